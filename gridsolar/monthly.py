"""Monthly means of daily values, by the WMO's rule for missing days."""

import dask.array as da
import numpy as np
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view

from gridsolar.arrays import Dates, Floats, present_mean
from gridsolar.errors import InputError, check_choice
from gridsolar.timestep import ONE_DAY, TimeStep, days_in, step_of
from gridsolar.variables import described

# A month has a mean unless it lacks more days than the first, or more in a row than the second (WMO-No. 1203).
MOST_DAYS_MISSING = 10
MOST_DAYS_IN_A_ROW = 4
#: The same rule for a message.
MONTHLY_RULE = f"A month needs all but {MOST_DAYS_MISSING} of its days, and no gap over {MOST_DAYS_IN_A_ROW}."


def at_step(data: xr.DataArray, step: str | None) -> xr.DataArray:
    """Values at the step that a user asked for. With None, they keep their own."""
    own = step_of(data)
    if step is None or step == own:
        return data
    check_choice("step", step, (TimeStep.DAY, TimeStep.MONTH))
    if (own, step) != (TimeStep.DAY, TimeStep.MONTH):
        raise InputError(f"`step` is 'month' for daily values, or else that of the data, which is {own.value!r}.")
    return as_months(data)


def as_months(data: xr.DataArray) -> xr.DataArray:
    """Monthly means of daily values that have time first. They are lazy if the values are."""
    if described(data.name).is_direction:
        # As vectors, since 350° and 10° average to north.
        angle = np.radians(data.data)
        east = as_months(data.copy(data=np.sin(angle)).rename("east"))
        north = as_months(data.copy(data=np.cos(angle)).rename("north"))
        return east.copy(data=np.degrees(np.arctan2(east.data, north.data)) % 360).rename(data.name)
    days = data["time"].values
    means: Floats | da.Array
    if isinstance(data.data, da.Array):
        months, means = _lazy_monthly_means(days, data.data)
    else:
        months, means = monthly_means(days, data.values)
    coordinates = {name: values for name, values in data.coords.items() if "time" not in values.dims}
    time = {"time": TimeStep.MONTH.axis(months)}
    return xr.DataArray(means, {**coordinates, **time}, data.dims, data.name, data.attrs)


def monthly_means(days: Dates, values: Floats) -> tuple[Dates, Floats]:
    """The months, and the mean of each over axis 0. Days that are not listed count as missing."""
    months = TimeStep.MONTH.every(days)
    month_of_day = TimeStep.MONTH.starts(days)
    day_of_month = (days - month_of_day) // ONE_DAY
    means = np.full((len(months), *values.shape[1:]), np.nan, dtype=values.dtype)
    for row, length in enumerate(days_in(months)):
        inside = np.flatnonzero(month_of_day == months[row])
        whole_month = np.full((length, *values.shape[1:]), np.nan, dtype=values.dtype)
        whole_month[day_of_month[inside]] = values[inside]
        means[row] = _mean_if_complete(whole_month)
    return months, means


def _mean_if_complete(whole_month: Floats) -> Floats:
    missing = np.isnan(whole_month)
    lacks_too_many = missing.sum(axis=0) > MOST_DAYS_MISSING
    windows = sliding_window_view(missing, MOST_DAYS_IN_A_ROW + 1, axis=0)
    has_long_gap = windows.all(axis=-1).any(axis=0)
    return np.where(lacks_too_many | has_long_gap, np.nan, present_mean(whole_month, axis=0))


def _lazy_monthly_means(days: Dates, values: da.Array) -> tuple[Dates, da.Array]:
    months, lengths = np.unique(TimeStep.MONTH.starts(days), return_counts=True)
    # With one month in each block, no task needs another's values.
    blocks = values.rechunk({0: tuple(lengths.tolist())})
    other_axes = (1,) * (values.ndim - 1)
    dates = da.from_array(days.reshape(-1, *other_axes), (blocks.chunks[0], *other_axes))
    chunks = ((1,) * len(months), *blocks.chunks[1:])
    return months, da.map_blocks(_one_month, blocks, dates, chunks=chunks, meta=blocks._meta)


def _one_month(values: Floats, days: Dates) -> Floats:
    return monthly_means(days.ravel(), values)[1]
