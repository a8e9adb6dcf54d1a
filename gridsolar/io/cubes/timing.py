"""The time that each step of a cube covers, whatever its calendar and wherever its stamp stands."""

import warnings
from typing import NamedTuple

import numpy as np
import xarray as xr

from gridsolar.arrays import Integers
from gridsolar.errors import InputError
from gridsolar.io.tables.dates import calendar_dates

DAY = 86_400
MONTH = 30 * DAY
NO_TIME = np.iinfo(np.int64).min


class Timing(NamedTuple):
    """Seconds since 1970. With bounds in the file, `length` is known and `seconds` are the middles of the steps."""

    seconds: Integers
    length: int | None = None


def time_name(data: xr.DataArray, label: str) -> str:
    for name, coordinate in data.coords.items():
        is_time = coordinate.dtype.kind == "M" or " since " in str(coordinate.attrs.get("units", ""))
        if coordinate.dims == (name,) and (is_time or name == "time") and (coordinate.size > 1 or "time" in str(name)):
            return str(name)
    raise InputError(f"{label}: {data.name} has no time axis. Give a cube over time, latitude and longitude.")


def timing_of(dataset: xr.Dataset, name: str, label: str) -> Timing:
    time = dataset[name]
    bounds = dataset.get(time.attrs.get("bounds", ""))
    if bounds is None or bounds.shape != (time.size, 2):
        monthly = time.attrs.get("step") == "month"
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
