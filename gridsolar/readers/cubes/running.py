"""Running sums and running means, as forecasts and ERA5-Land have, and what each of their steps adds."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from gridsolar.arrays import Booleans, Floats, Integers, evenly
from gridsolar.readers.clock import DAY, HOUR
from gridsolar.readers.cubes.rows import Rows
from gridsolar.readers.cubes.timing import NO_TIME
from gridsolar.solar.daily import daylight

#: In place of a row, where a value is the first of its run.
NO_ROW = -1
#: Running sums are told from this many days, and this many cells along each axis.
DAYS_SAMPLED = 3
CELLS_SAMPLED = 30
#: Those days are the sunniest of so many periods, since in the dark all kinds of sum look alike.
PERIODS_TRIED = 8
# These three are shares of the largest value in that sample.
#: A smaller fall is taken for the rounding of packed values.
NOISE = 1e-3
#: A smaller change counts as none.
STANDSTILL = 1e-4
#: A smaller value may stand still merely because it is night.
WELL_ABOVE_ZERO = 0.1
#: Reanalyses start a forecast every so many hours, the first at this hour of the day.
SHORT_CYCLES = ((12, 0), (12, 6), (6, 0))
#: With fewer steps in a cycle, a short day's own sums may never fall within one.
LEAST_STEPS_IN_A_CYCLE = 4


@dataclass(frozen=True)
class Runs:
    """For each row: its value covers the time from its origin to its end, in seconds since 1970."""

    origins: Integers
    ends: Integers
    #: The row of the same run that ends last before it.
    earlier: Integers

    @classmethod
    def of(cls, origins: Integers, ends: Integers) -> Self:
        order = np.lexsort((ends, origins))
        same_run = np.diff(origins[order]) == 0
        # Files may overlap. Rows that repeat each other have the same row before them.
        is_repeat = np.append(False, same_run & (np.diff(ends[order]) == 0))
        first_alike = np.maximum.accumulate(np.where(is_repeat, 0, np.arange(len(order))))
        has_earlier = np.append(False, same_run)[first_alike]
        earlier = np.empty_like(order)
        earlier[order] = np.where(has_earlier, order[first_alike - 1], NO_ROW)
        return cls(origins, ends, earlier)

    @property
    def starts(self) -> Integers:
        """Of the time that each row adds to its run."""
        return np.where(self.earlier == NO_ROW, self.origins, self.ends[self.earlier])

    def added(self, rows: Rows, wanted: Integers, window: tuple[slice, ...], length: int) -> Floats:
        """The sum or the mean of each row's last step alone. It is NaN if the row before it is missing."""
        earlier = self.earlier[wanted]
        has_earlier = earlier != NO_ROW
        needed = np.union1d(wanted, earlier[has_earlier])
        values = rows.read(needed, window)
        if not rows.first.is_sum:
            # A mean since the origin, times the steps since then, is the sum of those steps' means.
            steps_so_far = (self.ends[needed] - self.origins[needed]) / length
            values *= np.expand_dims(steps_so_far.astype(np.float32), tuple(range(1, values.ndim)))
        out = values[np.searchsorted(needed, wanted)]
        out[has_earlier] -= values[np.searchsorted(needed, earlier[has_earlier])]
        starts = np.where(has_earlier, self.ends[earlier], self.origins[wanted])
        out[self.ends[wanted] - starts != length] = np.nan
        return out


def stated_runs(rows: Rows) -> Runs | None:
    """Time bounds show running values when several start together, as 0-3 h and 0-6 h do."""
    bounds = [part.timing.bounds for part in rows.parts if part.timing.bounds is not None]
    if len(bounds) < len(rows.parts):
        return None
    runs = Runs.of(*np.concatenate(bounds).T)
    # A step of no length starts with the next one, and shows nothing.
    builds_on_another = (runs.earlier != NO_ROW) & (runs.starts > runs.origins) & (runs.origins != NO_TIME)
    # A month starts with its first day too.
    if (builds_on_another & (runs.ends - runs.starts <= DAY)).any():
        return runs
    return None


def runs_in_values(rows: Rows, ends: Integers, length: int) -> Runs | None:
    """Running sums carry the same unit as those of one step, so only the values can tell: they never fall in a run."""
    candidates = list(_possible_origins(rows, ends, length))
    if not candidates:
        return None
    sampled, values = _sample_with_light(rows, ends, length)
    largest = float(np.nanmax(values, initial=0))
    if not largest or (length >= DAY and not _is_more_than_a_day(largest, rows, ends[sampled])):
        return None
    for origins in candidates:
        in_sample = Runs.of(origins[sampled], ends[sampled])
        if _rises_within(in_sample, values, length) and not _goes_on_between(in_sample, values):
            return Runs.of(origins, ends)
    return None


def _possible_origins(rows: Rows, ends: Integers, length: int) -> Iterator[Integers]:
    """The ways in which providers start their sums anew. Where several fit the values, the first is right."""
    stated = [part.timing.origins for part in rows.parts if part.timing.origins is not None]
    if len(stated) == len(rows.parts):
        yield np.concatenate(stated)
    if length >= DAY:
        return
    yield _cycle_starts(ends, hours=24, first_hour=0)
    # Each file is one forecast; or else all of them are one simulation.
    known_ends = np.where(ends == NO_TIME, ends.max(), ends)
    first_ends = np.full(len(rows.parts), ends.max())
    np.minimum.at(first_ends, rows.part_of_row, known_ends)
    yield first_ends[rows.part_of_row]
    yield np.full(len(ends), first_ends.min())
    for hours, first_hour in SHORT_CYCLES:
        if hours * HOUR >= LEAST_STEPS_IN_A_CYCLE * length:
            yield _cycle_starts(ends, hours, first_hour)


def _cycle_starts(ends: Integers, hours: int, first_hour: int) -> Integers:
    """A sum that ends just as a cycle starts is the last of the cycle before."""
    into_cycle = (ends - first_hour * HOUR - 1) % (hours * HOUR) + 1
    return ends - into_cycle


def _sample_with_light(rows: Rows, ends: Integers, length: int) -> tuple[Integers, Floats]:
    """Some rows, and their values shaped (row, cell)."""
    window = rows.sparse_window(CELLS_SAMPLED)
    duration = DAYS_SAMPLED * DAY + length
    times = np.unique(ends[ends != NO_TIME])
    early_enough = times[times <= max(times[-1] - duration, times[0])]
    starts = early_enough[evenly(len(early_enough), PERIODS_TRIED)]
    _, lat = rows.lon_lat(window)
    sun = daylight(starts.astype("datetime64[s]"), np.median(lat)).irradiation
    for start in starts[np.argsort(-sun, kind="stable")]:
        sampled = np.flatnonzero((ends >= start) & (ends <= start + duration))
        values = rows.read(sampled, window).reshape(len(sampled), -1)
        if np.nanmax(values, initial=0) > 0:
            break
    return sampled, values


def _is_more_than_a_day(value: float, rows: Rows, ends: Integers) -> bool:
    """Days' own sums may rise for a while by chance, but never pass what the top of the atmosphere gets."""
    unit = rows.first.unit
    _, lat = rows.lon_lat(rows.sparse_window(CELLS_SAMPLED))
    most = daylight(ends.max().astype("datetime64[s]"), lat).irradiation.max()
    return unit is not None and value * unit.factor > most


def _rises_within(runs: Runs, values: Floats, length: int) -> bool:
    largest = np.nanmax(values)
    has_earlier = runs.earlier != NO_ROW
    levels = values[has_earlier]
    rises = levels - values[runs.earlier[has_earlier]]
    if (rises < -NOISE * largest).any() or not (rises > NOISE * largest).any():
        return False
    # A morning's sums do not fall either. They would have to hold their level, or go on for half a day.
    holds_level = (np.abs(rises) <= STANDSTILL * largest) & (levels > WELL_ABOVE_ZERO * largest)
    times_seen = np.unique(runs.ends[has_earlier] % DAY)
    return bool(holds_level.any() or len(times_seen) * length >= DAY / 2)


def _goes_on_between(runs: Runs, values: Floats) -> bool:
    """Whether the sums go on where they ought to start anew."""
    largest = np.nanmax(values)
    # A run's first row is compared with the last of the run before, which ends at its origin.
    is_border: Booleans = (runs.earlier == NO_ROW)[:, None] & (runs.origins[:, None] == runs.ends)
    is_border &= runs.origins[:, None] != runs.origins
    first, last = np.nonzero(is_border)
    is_telling = (values[last] > WELL_ABOVE_ZERO * largest) & np.isfinite(values[first])
    falls = values[first] < values[last] - NOISE * largest
    return bool(is_telling.any() and not falls.any())
