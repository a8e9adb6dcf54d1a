"""The error of a mean over many steps.

A place's errors last from day to day, so they do not average out. How far they do is measured at hidden stations: the
error of a period's mean is the mean of its stated errors, times one factor for each kind of period.
"""

from typing import NamedTuple

import numpy as np

from gridsolar.arrays import Dates, Floats, evenly, safe_divide
from gridsolar.geostat.scores import Z90
from gridsolar.interpolation.inputs.observations import Observations
from gridsolar.interpolation.models.calibration import FOLDS
from gridsolar.interpolation.models.fitted import FittedModel
from gridsolar.interpolation.models.holdout import in_folds, leave_one_out, station_folds
from gridsolar.interpolation.period_means import By, Months, Periods, years_of
from gridsolar.parallel.blas import one_blas_thread
from gridsolar.timestep import TimeStep

#: A long record is sampled in whole years: at least so many, and more while they hold no more than so many values.
LEAST_YEARS = 10
MOST_VALUES = 300_000
#: With fewer independent errors than the first, there is no factor. With fewer than the second, a percentile of them
#: is too unsure, and their root mean square serves.
LEAST_ERRORS = 3
ERRORS_FOR_A_PERCENTILE = 30


class StationErrors(NamedTuple):
    """The errors at hidden stations and the standard errors that were stated for them, in the variable's unit."""

    times: Dates
    step: TimeStep
    errors: Floats
    stated: Floats

    @classmethod
    def of(
        cls, fitted: FittedModel, observations: Observations, hide_all: bool, steps: np.ndarray | None = None
    ) -> "StationErrors":
        """At some steps, or else all. With `hide_all`, a station loses its secondary variables too."""
        observations = fitted.with_context(observations)
        wanted = observations.has_data() if steps is None else observations.has_data() & steps
        years = years_of(observations.times)
        with_data = np.unique(years[wanted])
        count = max(MOST_VALUES // (observations.station_count * observations.step.per_year), LEAST_YEARS)
        rows = np.flatnonzero(wanted & np.isin(years, with_data[evenly(len(with_data), count)]))
        sample = observations.during(rows[np.argsort(observations.times[rows])])
        if not len(rows):
            return cls(sample.times, sample.step, sample.own_values, sample.own_values)
        with one_blas_thread():
            if hide_all and fitted.secondary_layers(sample):
                held_out = in_folds(fitted, sample, station_folds(sample, FOLDS), hide_all=True)
            else:
                held_out = leave_one_out(fitted, sample)
        errors = held_out.errors(sample)
        # As on a map, whose stated error takes in what all the readings share.
        stated = np.sqrt(np.maximum(held_out.variance, 0) + sample.shared_error**2) * sample.unit_factors()
        is_known = np.isfinite(errors + stated)
        return cls(sample.times, sample.step, np.where(is_known, errors, np.nan), np.where(is_known, stated, np.nan))

    def factor(self, by: By, baseline: "StationErrors | None" = None) -> float | None:
        """For means, or for their anomalies from a baseline. It is None if the stations cannot show it."""
        if not len(self.times) or (baseline is not None and not len(baseline.times)):
            return None
        periods = Periods(by, self.times, self.step)
        errors = self._months(self.errors)
        if baseline is not None:
            errors = errors.less(baseline._months(baseline.errors).normals())
        stated = periods.means(self._months(self.stated), of_errors=True)
        ratios = np.abs(safe_divide(periods.means(errors, of_errors=True), stated))
        # A station's years are much alike, so each station counts once; or once for each month of the year.
        is_known = np.isfinite(ratios)
        independent = np.minimum(is_known.sum(axis=0), 12 if by in ("month", "calendar-month") else 1).sum()
        return factor_from(ratios[is_known], int(independent))

    def _months(self, values: Floats) -> Months:
        return Months.of(values, self.times, self.step)


def factor_from(ratios: Floats, independent: int) -> float | None:
    """What makes the 90% interval hold at one more place, given the sizes of errors over their stated ones.

    The fewer of them are independent, the wider it is, since the factor is then unsure itself.
    """
    if independent < LEAST_ERRORS:
        return None
    if independent < ERRORS_FOR_A_PERCENTILE:
        return normal_factor(ratios, independent)
    # One more error is as likely to fall into any of the gaps between those that are known.
    return float(np.quantile(ratios, 0.9 * (1 + 1 / independent))) / Z90


def normal_factor(ratios: Floats, independent: int) -> float:
    """The same for errors that are normal: their root mean square, widened by Student's t."""
    from scipy.special import stdtrit

    return float(np.sqrt(np.mean(ratios**2)) * stdtrit(independent, 0.95)) / Z90
