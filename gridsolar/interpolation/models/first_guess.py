"""A secondary variable or a background as a first guess of the variable, by regression at the stations."""

import numpy as np

from gridsolar.arrays import Booleans
from gridsolar.geostat.estimators.merging import FirstGuessRegression
from gridsolar.interpolation.inputs.observations import Observations

#: Ten for each of the two coefficients of a line.
LEAST_PAIRS = 20
#: A first guess that explains less of the variance is none, though its known mean may win it a comparison.
LEAST_EXPLAINED = 0.02


def pairs_with(observations: Observations, layer: int) -> Booleans:
    """Where the variable and another layer both have a value, shaped (step, station)."""
    own = observations.layer(0)
    other = observations.layer(layer).at_stations_of(own)
    return np.isfinite(own.values + other)


def fit_regression(observations: Observations, layer: int) -> FirstGuessRegression | None:
    """None if the two have too few values in common."""
    if pairs_with(observations, layer).sum() < LEAST_PAIRS:
        return None
    own = observations.layer(0)
    other = observations.layer(layer).at_stations_of(own)
    # Errors count in the variable's own unit, so a summer day weighs more than a winter one.
    weights = own.unit_factors() ** 2
    return FirstGuessRegression.fitted(other, own.values, own.phase, weights)


def explains_enough(observations: Observations, layer: int, regression: FirstGuessRegression) -> bool:
    """Whether it is better than a first guess that knows only the season."""
    own = observations.layer(0)
    nothing = np.where(pairs_with(observations, layer), 0.0, np.nan)
    of_season = FirstGuessRegression.fitted(nothing, own.values, own.phase, own.unit_factors() ** 2)
    return regression.variance <= (1 - LEAST_EXPLAINED) * of_season.variance


def residuals_of(observations: Observations, layer: int, regression: FirstGuessRegression) -> Observations:
    """What the first guess leaves of the variable."""
    own = observations.layer(0)
    other = observations.layer(layer).at_stations_of(own)
    return own.with_values(own.values - regression(other, own.phase))
