"""Forecasts that are laid out by their start and their lead time, as fields over the time that they are valid for."""

from functools import partial

import numpy as np
import xarray as xr

from gridsolar.arrays import Integers, groups
from gridsolar.readers.clock import DAY, HOUR, MINUTE
from gridsolar.readers.cubes.lazy import lazy_field, values_of
from gridsolar.readers.cubes.timing import FORECAST_START, NO_TIME, is_time, seconds_of

#: The CF standard name of the lead time, and what files call it.
LEAD_NAMES = ("forecast_period", "step", "lead_time", "leadtime")
#: By the unit's name in the singular.
SECONDS_IN = {"second": 1, "minute": MINUTE, "hour": HOUR, "day": DAY, "s": 1, "h": HOUR}


def over_valid_time(dataset: xr.Dataset, name: str, label: str) -> xr.Dataset:
    """With the field's runs one after the other along `time`. Any other dataset is returned as it is."""
    field = dataset[name]
    lead = next((str(dim) for dim in field.dims if _lead_seconds(field[dim]) is not None), None)
    start = _start_name(field, lead)
    if lead is None or start is None:
        return dataset
    starts = np.ravel(seconds_of(np.ravel(field[start].values), field[start], label))
    leads = _lead_seconds(field[lead])
    assert leads is not None
    valid = np.add.outer(starts, leads)
    valid[starts == NO_TIME] = NO_TIME
    space = [dim for dim in field.dims if dim not in (start, lead)]
    runs = field.variable.transpose(*field[start].dims, lead, *space)
    shape = (valid.size, *(field.sizes[dim] for dim in space))
    flat = lazy_field(partial(_read_runs, runs, field[start].ndim == 1), ("time", *space), shape, field.attrs)
    over_time = [key for key, data in dataset.variables.items() if {start, lead} & {key, *data.dims}]
    times = {
        "time": valid.ravel().astype("datetime64[s]"),
        FORECAST_START: ("time", np.repeat(starts, len(leads)).astype("datetime64[s]")),
    }
    others = dataset.drop_vars([*over_time, *times, "valid_time"], errors="ignore")
    return others.assign_coords(times).assign({name: flat})


def _lead_seconds(axis: xr.DataArray) -> Integers | None:
    """None if the axis is no lead time."""
    if axis.dtype.kind == "m":
        return axis.values.astype("timedelta64[s]").view(np.int64)
    unit = str(axis.attrs.get("units", ""))
    seconds = SECONDS_IN.get(unit) or SECONDS_IN.get(unit.removesuffix("s"))
    is_named_so = axis.name in LEAD_NAMES or axis.attrs.get("standard_name") in LEAD_NAMES
    if seconds is None or not is_named_so:
        return None
    return (axis.values.astype(float) * seconds).round().astype(np.int64)


def _start_name(field: xr.DataArray, lead: str | None) -> str | None:
    """Beside a lead time, an axis of times or a single time is when the forecast started."""
    for name, coordinate in field.coords.items():
        is_axis_or_single = coordinate.dims in ((), (name,))
        if name not in (lead, "valid_time") and is_axis_or_single and is_time(str(name), coordinate):
            return str(name)
    return None


def _read_runs(runs: xr.Variable, has_several: bool, key: tuple[slice, ...]) -> np.ndarray:
    if not has_several:
        return values_of(runs[key])
    run_count, lead_count = runs.shape[:2]
    run_of_step, lead_of_step = np.divmod(np.arange(run_count * lead_count)[key[0]], lead_count)
    blocks = []
    for steps in groups(run_of_step):
        blocks.append(values_of(runs[(run_of_step[steps[0]], lead_of_step[steps], *key[1:])]))
    return np.concatenate(blocks)
