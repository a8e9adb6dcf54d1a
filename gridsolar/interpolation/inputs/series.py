"""Readings as the values that are interpolated: for what follows the sun, their ratio to what it gives."""

from typing import Any

import numpy as np
import xarray as xr

from gridsolar.arrays import Floats, safe_divide
from gridsolar.parallel.runs import by_runs
from gridsolar.solar.daily import Daylight
from gridsolar.stations.table import LEAST_EXTRATERRESTRIAL, daylight_by_steps
from gridsolar.variables import Variable, described


def series_of(table: xr.DataArray, flags: xr.DataArray | None) -> tuple[Any, Any, Any]:
    """The values that are interpolated, whether each step has a reading, and its twilight."""
    variable = described(table.name)
    daylight = daylight_by_steps(table) if variable.maps_ratio else None
    readings = table.data

    def during(steps: slice) -> tuple[Any, Any, Any]:
        values = readings[steps].astype(float)
        values[np.isinf(values)] = np.nan
        if flags is not None:
            values[flags.values[steps] != 0] = np.nan
        reported = np.isfinite(values).any(axis=1)
        if daylight is None:
            return values, reported, np.zeros(len(values))
        divisor = solar_divisor(variable, daylight(steps))
        return _usable_ratio(values, divisor), reported, _twilight(values, divisor)

    if table.chunks:
        return during(slice(None))
    values = np.empty(table.shape)
    reported = np.empty(len(values), dtype=bool)
    twilight = np.empty(len(values))

    def fill(steps: slice) -> None:
        values[steps], reported[steps], twilight[steps] = during(steps)

    by_runs(fill, table.shape)
    return values, reported, twilight


def solar_divisor(variable: Variable, daylight: Daylight) -> Floats:
    assert variable.solar_ratio is not None
    return getattr(daylight, variable.solar_ratio.divisor)


def _twilight(values: Any, extraterrestrial: Floats) -> Any:
    """At each step, the root mean square of what the clearness index cannot express at the dimmest stations."""
    is_dim = extraterrestrial < LEAST_EXTRATERRESTRIAL
    if not is_dim.any():
        return np.zeros(len(values))
    counts = is_dim & np.isfinite(values)
    excess = np.where(counts, np.maximum(values - extraterrestrial, 0), 0)
    return np.sqrt((excess**2).sum(axis=1) / np.maximum(counts.sum(axis=1), 1))


def _usable_ratio(values: Any, divisor: Floats) -> Any:
    """Stations in twilight are left out of a step, unless it has no others."""
    if (divisor >= LEAST_EXTRATERRESTRIAL).all():
        return values / divisor
    ratio = safe_divide(values, divisor)
    in_daylight = np.where(divisor >= LEAST_EXTRATERRESTRIAL, ratio, np.nan)
    has_daylight = np.isfinite(in_daylight).any(axis=1, keepdims=True)
    return np.where(has_daylight, in_daylight, np.clip(ratio, 0, 1))
