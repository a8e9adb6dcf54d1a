"""A secondary variable or a background as a first guess of the variable, by regression at the stations."""

import numpy as np

from gridsolar.arrays import Booleans
from gridsolar.geostat.estimators.merging import FirstGuessRegression
from gridsolar.interpolation.inputs.observations import Observations

#: Ten for each of the two coefficients of a line.
LEAST_PAIRS = 20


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


def residuals_of(observations: Observations, layer: int, regression: FirstGuessRegression) -> Observations:
    """What the first guess leaves of the variable."""
    own = observations.layer(0)
    other = observations.layer(layer).at_stations_of(own)
    return own.with_values(own.values - regression(other, own.phase))
