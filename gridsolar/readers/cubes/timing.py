"""The time that each step of a cube covers, whatever its calendar and wherever its stamp stands."""

import re
import warnings
from typing import NamedTuple

import numpy as np
import xarray as xr

from gridsolar.arrays import Dates, Integers
from gridsolar.errors import InputError
from gridsolar.tables.dates import calendar_dates

DAY = 86_400
MONTH = 30 * DAY
NO_TIME = np.iinfo(np.int64).min


class Timing(NamedTuple):
    """Seconds since 1970. With bounds in the file, `length` is known and `seconds` are the middles of the steps."""

    seconds: Integers
    length: int | None = None


def with_time(dataset: xr.Dataset, name: str, label: str) -> tuple[xr.Dataset, str]:
    """A dataset in which a variable has a time axis, even if of one step; and that axis."""
    times = [str(key) for key, coordinate in dataset[name].coords.items() if _is_time(str(key), coordinate)]
    if axes := [key for key in times if key in dataset[name].dims]:
        return dataset, max(axes, key=lambda key: (dataset.sizes[key] > 1, "time" in key))
    if single := [key for key in times if not dataset[key].ndim]:
        time = max(single, key=lambda key: (key == "valid_time", key == "time"))
        return dataset.expand_dims(time), time
    raise InputError(f"{label}: {name} has no time axis. Give a cube over time, latitude and longitude.")


def _is_time(name: str, coordinate: xr.DataArray) -> bool:
    return (
        coordinate.dtype.kind == "M" or " since " in str(coordinate.attrs.get("units", "")) or name in ("time", "date")
    )


def timing_of(dataset: xr.Dataset, name: str, label: str) -> Timing:
    time = dataset[name]
    bounds = dataset.get(time.attrs.get("bounds", ""))
    if bounds is None or bounds.shape != (time.size, 2):
        monthly = time.attrs.get("step") == "month" or str(time.attrs.get("units")).startswith("months since")
        return Timing(_seconds(time.values, time, label), MONTH if monthly else None)
    starts, ends = (_seconds(edge, time, label) for edge in bounds.values.T)
    known = (starts != NO_TIME) & (ends != NO_TIME)
    length = int(np.median((ends - starts)[known])) if known.any() else 0
    if length <= 0:
        return Timing(_seconds(time.values, time, label))
    low, high = bounds.values.T
    return Timing(_seconds(low + (high - low) / 2, time, label), length)


def step_length(seconds: Integers, label: str) -> int:
    """In seconds, with `MONTH` for any month."""
    gaps = np.diff(np.unique(seconds))
    if not len(gaps):
        return DAY
    usual = np.unique(gaps, return_counts=True)
    return checked_length(int(usual[0][usual[1].argmax()]) if gaps.min() < DAY else int(gaps.min()), label)


def checked_length(length: int, label: str) -> int:
    if 27 * DAY <= length <= 31 * DAY:
        return MONTH
    if DAY % length or 6 * 3600 < length < DAY:
        raise InputError(f"{label}: its steps are {length / 3600:g} hours long. Give hours, days or months.")
    return length


def _seconds(values: np.ndarray, time: xr.DataArray, label: str) -> Integers:
    """To the nearest minute, since single precision misses by a second. A date that no real calendar has is dropped."""
    if values.dtype.kind in "fiu" and (dates := _by_calendar(values, str(time.attrs.get("units", "")))) is not None:
        values = dates
    if values.dtype.kind in "fiu":
        described = {key: time.attrs[key] for key in ("units", "calendar") if key in time.attrs}
        try:
            with warnings.catch_warnings(action="ignore"):
                values = xr.decode_cf(xr.Dataset({"at": ("n", values.astype(float), described)}))["at"].values
        except (ValueError, OverflowError):
            values = np.zeros(0)
    if values.dtype.kind == "O" and hasattr(values[0], "year"):
        year, month, day, second = np.array(
            [(t.year, t.month, t.day, t.hour * 3600 + t.minute * 60 + t.second) for t in values]
        ).T
        values = calendar_dates(year, month, day) + second.astype("timedelta64[s]")
    if values.dtype.kind != "M":
        raise InputError(f"{label}: cannot read its times. They need CF units, such as 'hours since 2000-01-01'.")
    seconds = values.astype("datetime64[s]").view(np.int64)
    return np.where(np.isnat(values), NO_TIME, (seconds + 15) // 30 * 30)


def _by_calendar(values: np.ndarray, units: str) -> Dates | None:
    """Times that CF does not allow but providers write: months since a date, or numbers such as 20240621."""
    if not values.size or not np.isfinite(values).all():
        return None
    if match := re.match(r"months since (\d{4})-(\d\d?)", units):
        year, month = np.divmod(12 * int(match[1]) + int(match[2]) - 1 + np.floor(values).astype(int), 12)
        return calendar_dates(year, month + 1, np.ones(1))
    if " since " in units:
        return None
    whole = values.astype(np.int64)
    dates = calendar_dates(whole // 10_000, whole // 100 % 100, whole % 100)
    return None if np.isnat(dates).any() else dates + (values % 1 * DAY).round().astype("timedelta64[s]")
