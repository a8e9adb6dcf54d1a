"""The terms of the regression on weather.

A station's *surprise* in a predictor is its own value, less what the stations of the mapped variable would have kriged
for it. A day that is warmer and drier than its neighbours suggest is, as a rule, brighter than they suggest too.
"""

from typing import NamedTuple

import numpy as np

from gridsolar.arrays import Booleans, Floats
from gridsolar.geostat.estimators.estimator import Estimator
from gridsolar.geostat.sites import Sites
from gridsolar.geostat.solver.solution import Estimate, Solution
from gridsolar.interpolation.inputs.weather import AFTER, BEFORE, FORMS, NOW, RUNNING_MEAN, Weather

#: Of each predictor. Stores keep a coefficient for each term, so their order must not change.
TERMS = 14
#: The terms that last from step to step, or tell of the station's own surroundings. The others pass with the weather.
LASTING = (0, 9, 10, 11)
#: How many of the terms a short record can support, and how many one that lacks a season can.
PLAIN_TERMS = 4
TERMS_WITHOUT_SEASONS = 12
#: A standardised estimate is held within this, so that its square cannot run away.
FURTHEST_LEVEL = 3.0
#: The same for its standard error, whose logarithm is taken.
RELATIVE_ERRORS = (0.03, 3.0)


class Sky(NamedTuple):
    """What the slopes of the regression may change with. Each is shaped (step, station)."""

    #: The estimate of the mapped variable, standardised.
    level: Floats
    #: The logarithm of that estimate's standard error, over the variable's own standard deviation.
    doubt: Floats
    #: The angle of the step in the year.
    phase: Floats

    @classmethod
    def of(cls, estimate: Estimate, mean: float, spread: float, phase: Floats) -> "Sky":
        level = np.clip((estimate.value - mean) / spread, -FURTHEST_LEVEL, FURTHEST_LEVEL)
        relative_error = np.sqrt(np.maximum(estimate.variance, 0)) / spread
        doubt = np.log(np.clip(relative_error, *RELATIVE_ERRORS))
        return cls(level, doubt, np.broadcast_to(phase[:, None], level.shape))


class Surprises(NamedTuple):
    #: Both are shaped like `Weather.values`.
    surprises: Floats
    values: Floats
    sky: Sky

    @classmethod
    def of(cls, weather: Weather, estimator: Estimator, has_reading: Booleans, sky: Sky) -> "Surprises":
        """`has_reading` says where the mapped variable has one. Only there do the predictors help to krige."""
        values = weather.values
        surprises = np.empty_like(values)
        for column in range(len(weather.names)):
            # The forms count as further steps, so that they share one system.
            forms = np.concatenate(np.moveaxis(values[:, :, column], 2, 0))
            is_used = np.tile(has_reading, (FORMS, 1)) & np.isfinite(forms)
            solution = estimator.solve(weather.sites, np.where(is_used, forms, np.nan))
            kriged = without_own_reading(solution, weather.sites, is_used).value
            surprises[:, :, column] = np.stack(np.split(forms - kriged, FORMS), axis=2)
        return cls(surprises, values, sky)

    def at_first(self, count: int) -> "Surprises":
        """At the first so many stations."""
        sky = Sky(*(part[:, :count] for part in self.sky))
        return Surprises(self.surprises[:, :count], self.values[:, :count], sky)

    def are_known(self, columns: list[int]) -> Booleans:
        """Where some predictors all have their terms."""
        has_predictors = np.isfinite(self.surprises[..., NOW][:, :, columns]).all(axis=2)
        return has_predictors & np.isfinite(self.sky.level + self.sky.doubt)

    def terms(self, where: Booleans, column: int) -> Floats:
        """Of one predictor, shaped (case, term)."""
        surprises = self.surprises[where, column]
        values = self.values[where, column]
        level, doubt, phase = (part[where] for part in self.sky)
        # A hill is always cooler than its neighbours, so a surprise counts from the station's usual one.
        lasting = surprises[:, RUNNING_MEAN]
        now = surprises[:, NOW] - lasting
        before = np.nan_to_num(surprises[:, BEFORE] - lasting)
        after = np.nan_to_num(surprises[:, AFTER] - lasting)
        plain = [lasting, now, before, after]
        # A clear sky cannot get brighter, and a station beside a pyranometer has little to add.
        by_sky = [now * level, now * level**2, now * doubt]
        # These can draw the estimate toward what the station's own weather says by itself.
        anomaly = values[:, NOW] - values[:, RUNNING_MEAN]
        own = [anomaly, anomaly * level, values[:, RUNNING_MEAN], level, np.ones_like(level)]
        by_season = [now * np.cos(phase), now * np.sin(phase)]
        return np.column_stack(plain + by_sky + own + by_season)


def without_own_reading(solution: Solution, sites: Sites, has_reading: Booleans) -> Estimate:
    """The estimate at each site, from the other sites alone. The solution's own sites are the first of them."""
    estimate = solution.predict(sites)
    left_out = solution.leave_one_out()
    steps, columns = np.nonzero(has_reading)
    variance = estimate.variance
    estimate.value[steps, columns] = left_out.value[steps, columns]
    variance[steps, columns] = left_out.variance[steps, columns]
    return Estimate.of(estimate.value, variance)
