"""The time that each step of a cube covers, whatever its calendar and wherever its stamp stands."""

import re
import warnings
from typing import NamedTuple, Self

import numpy as np
import xarray as xr

from gridsolar.arrays import Dates, Integers
from gridsolar.errors import InputError, warn
from gridsolar.readers.clock import DAY, HOUR, MINUTE, StampPosition
from gridsolar.tables.dates import calendar_dates
from gridsolar.timestep import TimeStep

#: The length that stands for any month.
MONTH = 30 * DAY
#: Stamps in the middle of months, or in a model's calendar, may be a little closer than February is long.
SHORTEST_MONTH = 27 * DAY
LONGEST_MONTH = 31 * DAY
#: From the first month's start to the last month's, as some tools bound a year.
SHORTEST_YEAR = 330 * DAY
#: NaT as an integer. It marks a date that the real calendar lacks, such as 30 February.
NO_TIME = np.iinfo(np.int64).min
#: Times are rounded to this many seconds, since single precision misses by a few. It keeps the middle of a minute.
RESOLUTION = 30
#: The CF standard name of the time at which a forecast started.
FORECAST_START = "forecast_reference_time"
USE_OF_ONE_MAP = "One such map has no days, but can guide a map of stations as a covariate: give it to `helpers` there."


class NotOverTime(InputError):
    """A raster with no days or months: undated, a year's, or a long-term mean."""

    @classmethod
    def of(cls, label: str, reason: str, other_remedy: str = "Otherwise give hours, days or months.") -> Self:
        return cls(f"{label}: {reason}. {USE_OF_ONE_MAP} {other_remedy}")


class Timing(NamedTuple):
    #: Since 1970. With bounds in the file, these are the middles of the steps.
    seconds: Integers
    #: The seconds in a step, if the file says.
    length: int | None = None
    #: The start and the end of each step, if the file says.
    bounds: Integers | None = None
    #: For a forecast: when the run of each step started.
    origins: Integers | None = None
    #: Which part of its step a stamp names, if the provider's own way is known.
    stamps: StampPosition | None = None


def with_time(dataset: xr.Dataset, name: str, label: str) -> tuple[xr.Dataset, str]:
    """A dataset in which a field has a time axis, even if of one step; and the name of that axis."""
    field = dataset[name]
    times = [str(key) for key, coordinate in field.coords.items() if is_time(str(key), coordinate)]
    axes = [time for time in times if time in field.dims]
    if axes:
        # A forecast has several, of which the one that varies is wanted.
        return dataset, max(axes, key=lambda axis: (dataset.sizes[axis] > 1, "time" in axis))
    # The axis itself may only count the steps, with their times in a coordinate along it.
    along_an_axis = [time for time in times if dataset[time].ndim == 1]
    if along_an_axis:
        time = max(along_an_axis, key=lambda name: (name == "valid_time", name == "time"))
        return dataset.swap_dims({dataset[time].dims[0]: time}), time
    scalars = [time for time in times if dataset[time].ndim == 0]
    if scalars:
        # Beside valid_time, time is when the forecast started.
        time = max(scalars, key=lambda scalar: (scalar == "valid_time", scalar == "time"))
        return dataset.expand_dims(time), time
    raise NotOverTime.of(label, f"{name} has no time axis", "Otherwise give a cube over time, latitude and longitude.")


def is_time(name: str, coordinate: xr.DataArray) -> bool:
    if coordinate.dtype.kind == "M" or name in ("time", "date"):
        return True
    return " since " in _units(coordinate)


def _units(time: xr.DataArray) -> str:
    return str(time.attrs.get("units", ""))


def timing_of(dataset: xr.Dataset, name: str, label: str) -> Timing:
    time = dataset[name]
    stamps = seconds_of(time.values, time, label)
    timing = Timing(stamps, origins=_origins(dataset, name, label), stamps=time.attrs.get("stamps"))
    # The bounds of a long-term mean go by another name.
    edges = dataset.get(time.attrs.get("bounds", time.attrs.get("climatology", "")))
    if edges is None or edges.shape != (time.size, 2):
        if time.attrs.get("step") == TimeStep.MONTH or _units(time).startswith("months since"):
            return timing._replace(length=MONTH)
        return timing
    low, high = np.sort(edges.values, axis=1).T
    starts = seconds_of(low, time, label)
    ends = seconds_of(high, time, label)
    known = (starts != NO_TIME) & (ends != NO_TIME)
    if not known.any():
        return timing
    length = int(np.median(ends[known] - starts[known]))
    if length >= SHORTEST_YEAR and (np.abs(np.diff(stamps)) <= LONGEST_MONTH).any():
        warn(f"{label}: each step is a mean over several years. It keeps the date that the file gives it.")
        return timing
    if known.all():
        timing = timing._replace(bounds=np.column_stack([starts, ends]))
    if length < 1:  # Bounds with nothing between them give no length.
        return timing
    # The middle is found in the file's own calendar, in which every bound exists.
    middles = low + (high - low) / 2
    return timing._replace(seconds=seconds_of(middles, time, label), length=length)


def _origins(dataset: xr.Dataset, time: str, label: str) -> Integers | None:
    for name, variable in dataset.variables.items():
        is_start = FORECAST_START in (name, variable.attrs.get("standard_name"))
        if is_start and name != time and variable.dims in ((), (time,)):
            starts = seconds_of(np.ravel(variable.values), dataset[name], label)
            return np.broadcast_to(starts, dataset[time].shape)
    return None


def seconds_of(values: np.ndarray, time: xr.DataArray, label: str) -> Integers:
    """Values in the units and calendar of `time`, as seconds since 1970."""
    if values.dtype.kind in "fiu":
        values = _decoded(values, time)
    if values.dtype == object and len(values) and hasattr(values[0], "year"):
        values = _in_real_calendar(values)
    if values.dtype.kind != "M":
        raise InputError(f"{label}: cannot read its times. They need CF units, such as 'hours since 2000-01-01'.")
    seconds = values.astype("datetime64[s]").view(np.int64)
    rounded = (seconds + RESOLUTION // 2) // RESOLUTION * RESOLUTION
    return np.where(np.isnat(values), NO_TIME, rounded)


def _decoded(numbers: np.ndarray, time: xr.DataArray) -> np.ndarray:
    """NumPy's or cftime's dates; or the numbers again, if they cannot be read."""
    dates = _outside_cf(numbers, _units(time))
    if dates is not None:
        return dates
    attributes = {key: time.attrs[key] for key in ("units", "calendar") if key in time.attrs}
    encoded = xr.Dataset({"stamps": ("step", numbers.astype(float), attributes)})
    try:
        with warnings.catch_warnings(action="ignore"):
            return xr.decode_cf(encoded)["stamps"].values
    except (ValueError, OverflowError):
        return numbers


def _in_real_calendar(dates: np.ndarray) -> Dates:
    """From cftime's dates. One that the real calendar lacks is NaT."""
    year, month, day = np.array([(date.year, date.month, date.day) for date in dates]).T
    seconds = [date.hour * HOUR + date.minute * MINUTE + date.second for date in dates]
    return calendar_dates(year, month, day) + np.array(seconds).astype("timedelta64[s]")


def _outside_cf(numbers: np.ndarray, units: str) -> Dates | None:
    """Times that xarray does not decode but providers write: months since a date, or numbers such as 20240621.5."""
    if not numbers.size or not np.isfinite(numbers).all():
        return None
    origin = re.match(r"months since (\d{4})-(\d\d?)", units)
    if origin:
        first_month = 12 * int(origin[1]) + int(origin[2]) - 1
        year, months_passed = np.divmod(first_month + np.floor(numbers).astype(int), 12)
        return calendar_dates(year, months_passed + 1, np.ones(1))
    if " since " in units:
        return None
    year, month_and_day = np.divmod(numbers.astype(np.int64), 10_000)
    month, day = np.divmod(month_and_day, 100)
    dates = calendar_dates(year, month, day)
    if np.isnat(dates).any():
        return None
    seconds = (numbers % 1 * DAY).round()
    return dates + seconds.astype("timedelta64[s]")
