"""Monthly means of daily values, by the WMO's rule for missing days."""

from typing import NamedTuple

import dask.array as da
import numpy as np
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view

from gridsolar.arrays import Booleans, Dates, Floats, Integers, groups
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
    means = np.full((len(months), *values.shape[1:]), np.nan, dtype=values.dtype)
    for steps in groups(TimeStep.MONTH.numbers(days)):
        month = one_month(days[steps], values[steps])
        row = np.searchsorted(months, month_of_day[steps[0]])
        means[row] = np.where(month.has_enough, month.mean, np.nan)
    return months, means


class Month(NamedTuple):
    """Each array has an entry for each place."""

    #: Over the days that have a value, or else 0; and how many those are.
    mean: Floats
    days: Integers
    has_enough: Booleans


def one_month(days: Dates, values: Floats) -> Month:
    """From some days of one month, along axis 0."""
    by_place = values.reshape(len(days), -1)
    day_of_month = (days - TimeStep.MONTH.starts(days)) // ONE_DAY
    is_unlisted = np.ones(days_in(days[:1])[0], dtype=bool)
    is_unlisted[day_of_month] = False
    # Most places have all the days or none, and a plain sum settles those.
    total = by_place.sum(axis=0)
    is_whole = np.isfinite(total)
    total[~is_whole] = 0
    count = is_whole * len(days)
    has_enough = is_whole & _has_enough(is_unlisted)
    gappy = np.flatnonzero(~is_whole)
    if len(gappy):
        gappy = gappy[np.isfinite(np.fmax.reduce(by_place, axis=0)[gappy])]
    if len(gappy):
        is_known = np.isfinite(by_place[:, gappy])
        total[gappy] = np.where(is_known, by_place[:, gappy], 0).sum(axis=0)
        count[gappy] = is_known.sum(axis=0)
        is_missing = np.ones((len(is_unlisted), len(gappy)), dtype=bool)
        is_missing[day_of_month] = ~is_known
        has_enough[gappy] = _has_enough(is_missing)
    mean = total / np.maximum(count, 1)
    return Month(*(array.reshape(values.shape[1:]) for array in (mean, count, has_enough)))


def _has_enough(is_missing: Booleans) -> Booleans:
    """Given every day of a month along axis 0."""
    if not is_missing.any():
        return np.ones(is_missing.shape[1:], dtype=bool)
    lacks_too_many = is_missing.sum(axis=0) > MOST_DAYS_MISSING
    windows = sliding_window_view(is_missing, MOST_DAYS_IN_A_ROW + 1, axis=0)
    has_long_gap = windows.all(axis=-1).any(axis=0)
    return ~(lacks_too_many | has_long_gap)


def _lazy_monthly_means(days: Dates, values: da.Array) -> tuple[Dates, da.Array]:
    months, lengths = np.unique(TimeStep.MONTH.starts(days), return_counts=True)
    # With one month in each block, no task needs another's values.
    blocks = values.rechunk({0: tuple(lengths.tolist())})
    other_axes = (1,) * (values.ndim - 1)
    dates = da.from_array(days.reshape(-1, *other_axes), (blocks.chunks[0], *other_axes))
    chunks = ((1,) * len(months), *blocks.chunks[1:])
    return months, da.map_blocks(_block_of_a_month, blocks, dates, chunks=chunks, meta=blocks._meta)


def _block_of_a_month(values: Floats, days: Dates) -> Floats:
    return monthly_means(days.ravel(), values)[1]
