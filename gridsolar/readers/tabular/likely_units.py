"""The units under which a column of bare numbers would be global irradiation."""

import numpy as np
import pandas as pd

from gridsolar.readers.clock import DAY
from gridsolar.readers.plausibility import Sample, units_that_pass
from gridsolar.readers.records import Records
from gridsolar.timestep import TimeStep
from gridsolar.units import Unit
from gridsolar.variables import GHI

#: The first rows tell as well as all of a large file's, and they hold whole days.
ROWS_JUDGED = 50_000
#: It leaves the numbers as they are written.
_AS_WRITTEN = Unit("", GHI.quantity)


def likely_units(records: Records, variable: str, places: pd.DataFrame) -> list[str]:
    """Those that pass the check against the sun, best first."""
    rows = np.flatnonzero(np.isfinite(records.values[variable]))[:ROWS_JUDGED]
    readings = pd.DataFrame(
        {"station": records.code_index[rows], "time": records.times[rows], "value": records.values[variable][rows]}
    )
    step = records.step
    steps_a_day = 1.0
    if step is TimeStep.HOUR:
        step = TimeStep.DAY
        steps_a_day = _steps_a_day(readings)
        # A step with no row counts as night.
        shares = readings["value"].clip(lower=0) / steps_a_day
        readings = shares.groupby([readings["station"], readings["time"].dt.floor("D")]).sum().reset_index()
    stations = readings["station"].to_numpy()
    lat = places["lat"].reindex(records.codes).to_numpy(float)[stations]
    sample = Sample.of(readings["value"], readings["time"].to_numpy("datetime64[s]"), lat, stations, step)
    return units_that_pass(sample, _AS_WRITTEN, steps_a_day)


def _steps_a_day(readings: pd.DataFrame) -> float:
    gaps = readings.sort_values("time").groupby("station")["time"].diff().dt.total_seconds()
    gaps = gaps[gaps > 0]
    if gaps.empty:
        return 1.0
    return DAY / float(gaps.median())
