"""Readings whose date lies far from all the others, so that one typo cannot stretch a store by decades."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from gridsolar.arrays import Dates, Integers
from gridsolar.errors import InputError, listing
from gridsolar.store.tables import runs_of
from gridsolar.timestep import ONE_DAY, Data, TimeStep, step_of

#: A gap of so many days sets dates apart. A year that is wrong by one makes a longer gap, and few outages do.
FAR_DAYS = 300
#: Monthly records often lack a year or two.
FAR_DAYS_OF_MONTHS = 1800
# Dates that stand apart are strays only if they are so few, and hold less than this share of what the main run does.
# So a backfill passes, and so do campaigns of a few days each year.
MOST_STRAY_STEPS = 7
STRAY_SHARE = 0.25
#: Even a whole input is a stray if it is so far from the store. A service seldom stands still for ten years.
TOO_FAR_DAYS = 3650


class Tally(NamedTuple):
    """How many readings there are at each step."""

    times: Dates
    counts: Integers


class _Run(NamedTuple):
    """Steps with readings, with no long gap among them."""

    times: Dates
    new_readings: int
    stored_readings: int


def without_stray_dates(new: Data, stored: xr.Dataset | None) -> tuple[Data, list[str]]:
    """The new readings that belong with the rest, and a sentence on each date that is held back."""
    has_reading = _readings(new)
    tally = Tally(new["time"].values, has_reading.sum(axis=1))
    stored_tally = None
    if stored is not None:
        stored_tally = Tally(stored["time"].values, _readings(stored).sum(axis=1))
    kept, strays = set_strays_aside(new, tally, stored_tally)
    notes = []
    for times in strays:
        stations = new["station"].values[has_reading[np.isin(tally.times, times)].any(axis=0)]
        notes.append(note_on_strays(times, step_of(new), f" (station {listing(stations)})"))
    return kept, notes


def set_strays_aside(new: Data, tally: Tally, stored: Tally | None) -> tuple[Data, list[Dates]]:
    """For stations or a cube: the data without the strays, and the dates of each group of those."""
    step = step_of(new)
    far = ONE_DAY * (FAR_DAYS_OF_MONTHS if step is TimeStep.MONTH else FAR_DAYS)
    runs = _runs(tally, stored, far)
    if not runs:
        return new, []
    largest = max(run.new_readings + run.stored_readings for run in runs)
    main = max(runs, key=lambda run: run.new_readings)
    if main.new_readings and stored is not None:
        _check_near_store(main, stored.times.astype("datetime64[s]"), step)
    strays = []
    kept = []
    for run in runs:
        is_small = len(run.times) <= MOST_STRAY_STEPS and run.new_readings < STRAY_SHARE * largest
        if is_small and not run.stored_readings and run is not main:
            strays.append(run.times)
        else:
            kept.append(run.times)
    return _cut(new, np.concatenate(kept), strays, far), strays


def note_on_strays(times: Dates, step: TimeStep, whose: str = "") -> str:
    return (
        f"The readings of {listing(map(step.label, times))}{whose} lie far from all other dates, so they are held "
        "back. Correct the date; or, if it is right, give them in an update of their own."
    )


def _readings(data: xr.Dataset | xr.DataArray) -> np.ndarray:
    """Whether there is a reading of any variable, shaped (step, station)."""
    variables = [data] if isinstance(data, xr.DataArray) else list(data.data_vars.values())
    has_reading = np.zeros((data.sizes["time"], data.sizes["station"]), dtype=bool)
    for variable in variables:
        if variable.dtype.kind == "f" and set(variable.dims) == {"time", "station"}:
            variable = variable.transpose("time", "station")
            for run in runs_of(variable):
                has_reading[run] |= np.isfinite(variable.variable[run].values)
    return has_reading


def _runs(new: Tally, stored: Tally | None, far: np.timedelta64) -> list[_Run]:
    parts = [new] if stored is None else [new, stored]
    times = np.concatenate([part.times.astype("datetime64[s]") for part in parts])
    counts = np.concatenate([part.counts for part in parts])
    is_new = np.arange(len(times)) < len(new.times)
    order = np.argsort(times)
    order = order[counts[order] > 0]
    if not len(order):
        return []
    after_gaps = np.flatnonzero(np.diff(times[order]) > far) + 1
    runs = []
    for members in np.split(order, after_gaps):
        new_readings = int(counts[members[is_new[members]]].sum())
        runs.append(_Run(np.unique(times[members]), new_readings, int(counts[members].sum()) - new_readings))
    return runs


def _check_near_store(run: _Run, times: Dates, step: TimeStep) -> None:
    if run.stored_readings or len(run.times) > MOST_STRAY_STEPS:
        return
    days_apart = max(times[0] - run.times[-1], run.times[0] - times[-1]) / ONE_DAY
    has_leapt_ahead = times[-1] <= np.datetime64("now") < run.times[0] - ONE_DAY
    if days_apart > TOO_FAR_DAYS or has_leapt_ahead:
        raise InputError(
            f"The readings of {step.label(run.times[0])} lie far from those in the store, which run from "
            f"{step.label(times[0])} to {step.label(times[-1])}, so it was left as it is. Correct the date; or, if it "
            f"is right, give more than {MOST_STRAY_STEPS} {step}s at once."
        )


def _cut(new: Data, kept: Dates, strays: list[Dates], far: np.timedelta64) -> Data:
    """Without the strays, and without the empty steps that led to them or to any row with no value."""
    times = new["time"].values.astype("datetime64[s]")
    is_kept = ~np.isin(times, np.concatenate([times[:0], *strays]))
    if times.min() < kept[0] - far:
        is_kept &= times >= kept[0]
    if times.max() > kept[-1] + far:
        is_kept &= times <= kept[-1]
    if is_kept.all() or not is_kept.any():
        return new
    step = step_of(new)
    whole = step.every(times[is_kept])
    cut = new.isel(time=is_kept).assign_coords(time=step.starts(times[is_kept])).reindex(time=whole)
    if "hour" in cut.dims:
        cut = cut.sel(hour=slice(whole[0] - ONE_DAY, step.ends(whole)[-1] + ONE_DAY))
    return cut.assign_coords(time=step.axis(whole))
