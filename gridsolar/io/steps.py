"""Time axes: days or months, each named by its first instant."""

import re
from typing import TypeVar

import numpy as np
import xarray as xr

from gridsolar.arrays import Booleans, Dates, Integers, following
from gridsolar.errors import InputError

UNITS = {"day": "datetime64[D]", "month": "datetime64[M]"}
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
#: Where the twelve months of a climate need dates, they take those of an ordinary year.
USUAL_YEAR = np.arange("2001-01", "2002-01", dtype="datetime64[M]").astype("datetime64[s]")
MONTH_AXIS = xr.Variable("month", np.arange(1, 13, dtype=np.int32), {"long_name": "calendar month", "units": "1"})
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


def calendar_months(times: Dates) -> Integers:
    """From 0 for January."""
    return times.astype("datetime64[M]").astype(int) % 12


def layers_of(data: xr.DataArray | xr.Dataset) -> tuple[str | None, list[str]]:
    """The dimension along which maps follow each other, if any, and a label for each map."""
    if "time" in data.dims:
        return "time", np.datetime_as_string(data["time"].values.astype(UNITS[step_of(data)])).tolist()
    return (
        ("month", [MONTHS[month - 1] for month in data["month"].values]) if "month" in data.dims else (None, ["Year"])
    )


def split_period(data: Data, train: str | None, test: str | None) -> tuple[Booleans, Booleans]:
    """The steps of two periods, each START/END. One that is not given is the rest; with neither, they are halves."""
    times = data["time"].values
    first, second = (
        None if text is None else np.isin(times, _named_period(data, text, flag))
        for flag, text in (("--train", train), ("--test", test))
    )
    if first is None:  # Whole years if there are two, so that both periods see every season.
        year, half = 12 if step_of(data) == "month" else 365, len(times) // 2
        first = np.arange(len(times)) < (half // year * year or half) if second is None else ~second
    second = ~first if second is None else second
    if (first & second).any():
        raise InputError(f"The periods {train} and {test} overlap, so the test would not be fair. Give separate ones.")
    if first.sum() < 4 or not second.any():
        raise InputError(
            f"Training needs 4 steps and testing one; they have {first.sum()} and {second.sum()}. Change the periods."
        )
    return first, second


def _named_period(data: Data, text: str, flag: str) -> Dates:
    start, slash, end = text.partition("/")
    return within_period(data, start or None, (end or None) if slash else start, flag)["time"].values


def every_step(times: Dates, step: str) -> Dates:
    """All steps from the earliest to the latest."""
    steps = times.astype(UNITS[step])
    return np.arange(steps.min(), following(steps.max())).astype("datetime64[s]")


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
    last = np.datetime64("9999-12-31") if end is None else following(_moment(end, "end")) - np.timedelta64(1, "D")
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
