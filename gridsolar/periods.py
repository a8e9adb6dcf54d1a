"""Periods of time as users name them: a start and an end that are each a year, a month or a day."""

import re
from contextlib import suppress

import numpy as np
import xarray as xr

from gridsolar.arrays import Booleans, Dates, following
from gridsolar.errors import InputError
from gridsolar.timestep import ONE_DAY, Data, TimeStep, step_of

#: Training holds out a quarter of its period at a time, so it needs a step for each.
LEAST_TRAINING_STEPS = 4


def period_bounds(start: object, end: object) -> tuple[np.datetime64, np.datetime64]:
    """The first and last day of a period whose ends are each a year, a month, a day or None.

    >>> [str(day) for day in period_bounds("2024", "2024-02")]
    ['2024-01-01', '2024-02-29']
    """
    first = np.datetime64("0001-01-01")
    if start is not None:
        first = _read_date(start, "start").astype(TimeStep.DAY.dtype)
    last = np.datetime64("9999-12-31")
    if end is not None:
        # The end is inclusive, so the end of a year or a month is its last day.
        last = following(_read_date(end, "end")) - ONE_DAY
    if first > last:
        raise InputError(f"The period is empty: its start, {start}, is after its end, {end}. Change `start` or `end`.")
    return first, last


def overlaps_period(data: xr.DataArray | xr.Dataset, start: object, end: object) -> Booleans:
    """For each step, whether any part of it is in a period."""
    first, last = period_bounds(start, end)
    step = step_of(data)
    times = data["time"].values
    return (step.ends(times) > first) & (step.starts(times) < last + ONE_DAY)


def within_period(data: Data, start: object, end: object, label: str) -> Data:
    """The steps that overlap a period. `label` is what a message calls the data."""
    kept = np.flatnonzero(overlaps_period(data, start, end))
    if not len(kept):
        raise empty_period(label, start, end, data["time"].values, step_of(data))
    return data.isel(time=slice(kept[0], kept[-1] + 1))


def empty_period(label: str, start: object, end: object, times: Dates, step: TimeStep) -> InputError:
    held = f"{step.label(times.min())} to {step.label(times.max())}"
    asked = f"{start or 'the start'} to {end or 'the end'}"
    return InputError(f"{label}: no data from {asked}; the data run from {held}. Change the period.")


def split_period(data: Data, train: str | None, test: str | None) -> tuple[Booleans, Booleans]:
    """The steps of two periods, each START/END. One that is not given is the rest; with neither, they are halves."""
    if train is not None:
        training = _steps_in(data, train, "train")
    elif test is not None:
        training = ~_steps_in(data, test, "test")
    else:
        training = _earlier_half(data)
    testing = ~training if test is None else _steps_in(data, test, "test")
    if (training & testing).any():
        raise InputError(f"The periods {train} and {test} overlap, so the test would not be fair. Give separate ones.")
    if training.sum() < LEAST_TRAINING_STEPS or not testing.any():
        raise InputError(
            f"Training needs {LEAST_TRAINING_STEPS} steps and testing one; they have {training.sum()} and "
            f"{testing.sum()}. Change the periods."
        )
    return training, testing


def _earlier_half(data: Data) -> Booleans:
    steps = data.sizes["time"]
    half = steps // 2
    # Whole years where there are two or more, so that both periods see every season.
    whole_years = half - half % step_of(data).per_year
    return np.arange(steps) < (whole_years or half)


def split_span(period: str) -> tuple[str | None, str | None]:
    """The ends of START/END, either of which may be left out; or of one year, month or day."""
    start, slash, end = period.partition("/")
    if not slash:
        end = start
    return start or None, end or None


def _steps_in(data: Data, period: str, parameter: str) -> Booleans:
    inside = within_period(data, *split_span(period), f"`{parameter}`")
    return np.isin(data["time"].values, inside["time"].values)


def _read_date(value: object, which: str) -> np.datetime64:
    """A year, a month or a day, in that unit. A time of day behind it is passed over."""
    text = str(value).strip()
    date = re.match(r"\d{4}(-\d\d){0,2}(?=$|[T ])", text)
    if date:
        with suppress(ValueError):  # Such as the 30th of February.
            return np.datetime64(date[0])
    raise InputError(f"Cannot read the {which} {text!r}. Write a date like 2024-06-21, 2024-06 or 2024.")
