"""Means over months and years, by stated rules for what is missing. Maps and stations' errors go the same way.

Arrays have time first, and may be lazy. They are first reduced to months, a calendar year at a time.
"""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Self

import dask.array as da
import numpy as np

from gridsolar.arrays import Dates, Floats, Integers, safe_divide
from gridsolar.monthly import one_month
from gridsolar.timestep import ONE_DAY, TimeStep, calendar_months, days_in

By = Literal["month", "year", "calendar-month", "all"]

#: The mean of a whole record needs this share of its days, as a normal does of its years (WMO-No. 1203).
LEAST_SHARE = 0.8
#: A station's error over a year, or over a longer record, is known well enough from so many days.
DAYS_FOR_AN_ERROR = 300


def years_of(times: Dates) -> Integers:
    return times.astype("datetime64[Y]").astype(int) + 1970


class Months(NamedTuple):
    """Each array is shaped (year, 12, *places), over the years that have any step."""

    #: Over the steps that have a value, or else 0.
    mean: Any
    #: The days that those steps cover.
    days: Any
    #: The length of the month if it has enough of them, and otherwise 0.
    length: Any

    @classmethod
    def of(cls, values: Any, times: Dates, step: TimeStep) -> Self:
        """`times` must rise."""
        runs = [run for _, run in _runs(years_of(times))]
        if not isinstance(values, da.Array):
            return cls(*np.concatenate([_year(values[run], times[run], step) for run in runs], axis=1))
        # With one year in each block, no task needs another's values.
        blocks = values.rechunk({0: tuple(int(run.stop - run.start) for run in runs)})
        other_axes = (1,) * (values.ndim - 1)
        dates = da.from_array(times.reshape(-1, *other_axes), (blocks.chunks[0], *other_axes))
        chunks = ((len(cls._fields),), (1,) * len(runs), (12,), *blocks.chunks[1:])
        meta = np.empty((0,) * len(chunks), dtype=np.float32)
        return cls(*da.map_blocks(_year, blocks, dates, step, new_axis=[0, 2], chunks=chunks, meta=meta))

    def normals(self) -> Any:
        """The mean of each calendar month, over the years in which it has enough days."""
        return _weighted_mean(self.mean, self.length, axis=0)

    def less(self, normals: Any) -> "Months":
        is_known = np.isfinite(normals)
        return Months(np.where(is_known, self.mean - normals, 0), self.days * is_known, self.length * is_known)


@dataclass(frozen=True)
class Periods:
    """The periods that some steps fall into."""

    by: By
    times: Dates
    step: TimeStep

    def means(self, months: Months, of_errors: bool = False) -> Any:
        """Shaped (period, *places). Stations' errors may lack more than a map, since they only set a factor."""
        places = months.mean.shape[2:]
        if self.by == "month":
            means = np.where(months.length > 0, months.mean, np.float32(np.nan))
            return means.reshape(-1, *places)[self._rows()]
        if self.by == "calendar-month":
            return months.normals()[self._rows()]
        if self.by == "year":
            least = DAYS_FOR_AN_ERROR if of_errors else TimeStep.DAY.per_year
            return _weighted_mean(months.mean, months.length, axis=1, least=least)
        least = LEAST_SHARE * self.days()[0]
        if of_errors:
            least = min(least, DAYS_FOR_AN_ERROR)
        return _weighted_mean(months.mean, months.days, axis=(0, 1), least=least)[None]

    def bounds(self) -> tuple[Dates, Dates]:
        """The first instant of each period, and the first after it. Calendar months are dated in the first year."""
        if self.by == "all":
            return self.step.starts(self.times[:1]), self.step.ends(self.times[-1:])
        years = np.unique(self.times.astype("datetime64[Y]"))
        if self.by == "year":
            return years.astype("datetime64[s]"), (years + np.timedelta64(1, "Y")).astype("datetime64[s]")
        months = (years[:, None] + np.arange(12).astype("timedelta64[M]")).ravel()[self._rows()]
        return TimeStep.MONTH.starts(months), TimeStep.MONTH.ends(months)

    def days(self) -> Floats:
        """The length of each period. That of a calendar month is its mean over the years."""
        if self.by == "calendar-month":
            months = np.unique(TimeStep.MONTH.starts(self.times))
            return np.array([days_in(months[calendar_months(months) == row]).mean() for row in self._rows()])
        starts, ends = self.bounds()
        return (ends - starts) / ONE_DAY

    def of_steps(self) -> Integers:
        """The period that each step is in."""
        if self.by == "calendar-month":
            return np.searchsorted(self._rows(), calendar_months(self.times))
        return np.searchsorted(self.bounds()[0], self.times, side="right") - 1

    def _rows(self) -> Integers:
        """The months that have a step: in the calendar, or among all those of the years."""
        months = calendar_months(self.times)
        if self.by == "calendar-month":
            return np.unique(months)
        _, year = np.unique(years_of(self.times), return_inverse=True)
        return np.unique(12 * year + months)


def _weighted_mean(values: Any, weights: Any, axis: int | tuple[int, ...], least: float = 0.0) -> Any:
    total = (values * weights).sum(axis=axis, dtype=float)
    weight = weights.sum(axis=axis, dtype=float)
    return safe_divide(total, weight * (weight >= least)).astype(np.float32)


def _year(values: Floats, times: Dates, step: TimeStep) -> Floats:
    """The fields of `Months` for one year, shaped (field, 1, 12, *places)."""
    times = times.ravel()
    out = np.zeros((len(Months._fields), 1, 12, *values.shape[1:]), dtype=np.float32)
    mean, days, length = out[:, 0]
    for row, steps in _runs(calendar_months(times)):
        if step is TimeStep.MONTH:
            has_enough = np.isfinite(values[steps.start])
            mean[row] = np.where(has_enough, values[steps.start], 0)
            days[row] = has_enough * days_in(times[steps])[0]
        else:
            mean[row], days[row], has_enough = one_month(times[steps], values[steps])
        length[row] = has_enough * days_in(times[steps])[0]
    return out


def _runs(labels: Integers) -> list[tuple[int, slice]]:
    """Each of some rising labels, with its steps."""
    distinct, first, counts = np.unique(labels, return_index=True, return_counts=True)
    return [(label, slice(start, start + count)) for label, start, count in zip(distinct, first, counts, strict=True)]
