"""Time axes: days or months, each named by its first instant."""

import re
from typing import TypeVar

import numpy as np
import xarray as xr

from gridsolar.arrays import Dates
from gridsolar.errors import InputError

UNITS = {"day": "datetime64[D]", "month": "datetime64[M]"}
Data = TypeVar("Data", xr.Dataset, xr.DataArray)


def step_of(data: xr.DataArray | xr.Dataset) -> str:
    """What the time coordinate says it is; failing that, "month" for stamps that are months apart."""
    time = data["time"]
    if time.attrs.get("step") in UNITS:
        return str(time.attrs["step"])
    if time.dtype.kind != "M" or time.size < 2:
        return "day"
    days = np.diff(np.sort(time.values)) / np.timedelta64(1, "D")
    return "month" if 28 <= days.min() <= 31 else "day"


def time_axis(times: Dates, step: str) -> xr.Variable:
    return xr.Variable(
        "time", times.astype("datetime64[s]"), {"step": step, "long_name": f"first instant of the {step}"}
    )


def every_step(times: Dates, step: str) -> Dates:
    """All steps from the earliest to the latest."""
    steps = times.astype(UNITS[step])
    return np.arange(steps.min(), steps.max() + 1).astype("datetime64[s]")


def step_label(time: np.datetime64, step: str) -> str:
    return str(time.astype(UNITS.get(step, "datetime64[m]")))


def span_of(times: Dates, step: str) -> dict[str, str]:
    """For a summary."""
    return {"step": step, "start": step_label(times[0], step), "end": step_label(times[-1], step)}


def period_bounds(start: object, end: object) -> tuple[np.datetime64, np.datetime64]:
    """The first and last day of a period whose ends are each a year, a month, a day or None.

    >>> [str(day) for day in period_bounds("2024", "2024-02")]
    ['2024-01-01', '2024-02-29']
    """
    first = np.datetime64("0001-01-01") if start is None else _moment(start, "start").astype(UNITS["day"])
    last = np.datetime64("9999-12-31") if end is None else (_moment(end, "end") + 1).astype(UNITS["day"]) - 1
    if first > last:
        raise InputError(f"The period is empty: its start, {start}, is after its end, {end}. Change --start or --end.")
    return first, last


def within_period(data: Data, start: object, end: object, label: str) -> Data:
    first, last = period_bounds(start, end)
    step, times = step_of(data), data["time"].values
    steps = times.astype(UNITS[step])
    kept = np.flatnonzero((steps >= first.astype(UNITS[step])) & (steps <= last.astype(UNITS[step])))
    if not len(kept):
        raise empty_period(label, start, end, times, step)
    return data.isel(time=slice(kept[0], kept[-1] + 1))


def empty_period(label: str, start: object, end: object, times: Dates, step: str) -> InputError:
    span = f"{step_label(times.min(), step)} to {step_label(times.max(), step)}"
    asked = f"{start or 'the start'} to {end or 'the end'}"
    return InputError(f"{label}: no data from {asked}; the data run from {span}. Change the period.")


def _moment(value: object, which: str) -> np.datetime64:
    text = str(value).strip()
    try:
        if match := re.match(r"\d{4}(-\d\d){0,2}(?=$|[T ])", text):
            return np.datetime64(match[0])
    except ValueError:
        pass
    raise InputError(f"Cannot read the {which} {text!r}. Write a date like 2024-06-21, 2024-06 or 2024.")
