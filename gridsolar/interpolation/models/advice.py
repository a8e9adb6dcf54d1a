"""What the columns that were not asked for would gain, as secondary variables."""

import warnings
from typing import Any

import numpy as np
import xarray as xr

from gridsolar.errors import GridsolarWarning, InputError
from gridsolar.geostat.scores import rmse_reduction
from gridsolar.interpolation.inputs.prepare import prepare
from gridsolar.interpolation.inputs.readings import Readings
from gridsolar.interpolation.models.fitted import FittedModel
from gridsolar.interpolation.models.holdout import leave_one_out
from gridsolar.interpolation.models.selection import corrected_by_weather
from gridsolar.parallel.blas import one_blas_thread
from gridsolar.stations.sunshine import is_from_sunshine
from gridsolar.stations.table import as_table
from gridsolar.units import parse_unit
from gridsolar.variables import GHI, described

#: The quantities that tell of cloud: a satellite's irradiation, sunshine, temperature, humidity and rain.
TELLING = ("irradiation", "duration", "temperature", "percentage", "depth")
#: Advice must cost little, so it rests on the latest steps with data, and on a sample of their values.
LATEST_STEPS = 365
MOST_VALUES = 10_000
#: A smaller gain is not worth the user's time.
LEAST_GAIN = 0.02


def unused_gain(readings: Readings, fitted: FittedModel, qc: bool, step: str | None) -> dict[str, Any] | None:
    """For a map of irradiation from the stations alone. It is None if there is nothing to gain.

    `helpers` are the variables to give, `at_stations` is the share by which they lower the RMSE at a station that has
    them, and `weather_stations` counts the stations that have them and no irradiation.
    """
    table = readings.table
    telling = [values for values in readings.unused if _is_telling(values)]
    is_alone = not readings.secondary and readings.cube is None
    if not (telling and is_alone and described(table.name).is_irradiation) or is_from_sunshine(table):
        return None
    times = np.sort(table["time"].values[table.notnull().any("station").values])[-LATEST_STEPS:]
    latest = [as_table(values).sel(time=times) for values in (table, *telling)]
    plain = FittedModel(
        fitted.metric,
        "kriging",
        fitted.model,
        search=fitted.search,
        jitter=fitted.jitter,
        patches=fitted.patches,
        climate=fitted.climate,
    )
    # The user did not ask for these columns, so their faults must neither stop the run nor clutter it.
    with warnings.catch_warnings(action="ignore", category=GridsolarWarning), one_blas_thread():
        try:
            observations = prepare(latest[0], latest[1:], qc=qc, step=step, metric=fitted.metric)
            found = corrected_by_weather(plain, plain.model, observations, MOST_VALUES)
        except InputError:
            return None
        if found is None:
            return None
        corrected, errors, sample = found
        before = leave_one_out(plain, sample).errors(sample)
    gain, is_clear = rmse_reduction(before, errors)
    if not is_clear or gain < LEAST_GAIN:
        return None
    assert sample.weather is not None
    names = sample.auxiliary.layer_names
    return {
        "helpers": [names[layer - 1] for layer in corrected.secondary_layers(sample)],
        "at_stations": round(gain, 3),
        "weather_stations": sample.weather.count_without_variable(),
    }


def _is_telling(values: xr.DataArray) -> bool:
    if set(values.dims) != {"time", "station"}:
        return False
    unit = parse_unit(str(values.attrs.get("units", "")))
    is_satellite = str(values.name).lower().startswith("sat") and unit is not None and unit.quantity == GHI.quantity
    return is_satellite or described(values.name).quantity in TELLING
