"""Fits the predictors to the training period: the correlogram by least squares, the rest by cross-validation."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from gridsolar.arrays import Floats, Integers, evenly, present_mean, standardised
from gridsolar.geostat.sites import distances
from gridsolar.network.cells import Cells
from gridsolar.network.predictors import HybridKriging, SimpleKriging

#: The training period is held out in this many runs of steps. Single steps would be too like their neighbours.
FOLDS = 4
# Samples of cells, which trade noise against time. The correlogram is fitted to every pair of its own.
CORRELOGRAM_CELLS = 500
VALIDATION_CELLS = 600

# The correlogram's parameters are the nugget and the logarithm of the range over the longest distance. The least
# nugget keeps the kriging system well conditioned.
FIRST_GUESS = (0.05, 0.0)
LOWER_BOUNDS = (1e-4, -8)
UPPER_BOUNDS = (0.99, 8)

# The candidate settings of `HybridKriging`. A share of 1 is left out: from few steps, that covariance is singular.
SHARES = (0.3, 0.6, 0.85, 0.97)
#: As multiples of the area's diagonal.
TAPERS = (0.15, 0.5, 1.5, 6.0)
OWN_MEAN_SHARES = (1.0, 0.5, 0.0)


@dataclass(frozen=True)
class _Fold:
    #: During the steps that are kept.
    sites: Cells
    cells: Cells
    #: The sites' values, and the cells, during the steps that are held out.
    readings: Floats
    truth: Cells


class CrossValidation:
    """Predicts some cells from some sites in each part of the training period, knowing only the other parts."""

    def __init__(self, sites: Cells, cells: Cells) -> None:
        steps = np.arange(len(sites.values))
        # The folds are kept, so that all candidates share the means and patterns that each has worked out.
        self.folds = []
        for held_out in np.array_split(steps, min(FOLDS, len(steps))):
            kept = np.setdiff1d(steps, held_out)
            fold = _Fold(sites.during(kept), cells.during(kept), sites.values[held_out], cells.during(held_out))
            self.folds.append(fold)

    def rmse(self, model: HybridKriging) -> float:
        """Of irradiation."""
        sum_of_squares = 0.0
        count = 0
        for fold in self.folds:
            coefficients = model.coefficients(fold.sites, fold.readings)
            basis = model.basis(fold.sites, fold.cells)
            predicted = model.mean(fold.cells) + coefficients @ basis
            error = (predicted - fold.truth.values) * fold.truth.extraterrestrial
            sum_of_squares += np.nansum(error**2)
            count += int(np.isfinite(error).sum())
        return float(np.sqrt(sum_of_squares / max(count, 1)))


def fit_simple_kriging(train: Cells) -> SimpleKriging:
    """By least squares on the correlations in time between pairs of cells."""
    from scipy.optimize import least_squares

    sample = train[evenly(len(train), CORRELOGRAM_CELLS)]
    pairs = np.triu_indices(len(sample), 1)
    patterns = standardised(sample.values)[1]
    correlation = (patterns.T @ patterns)[pairs]
    distance = distances(sample.position, sample.position)[pairs]
    longest = float(distance.max(initial=1.0))

    def residuals(parameters: Floats) -> Floats:
        nugget, log_range = parameters
        range_km = longest * np.exp(log_range)
        modelled = (1 - nugget) * np.exp(-distance / range_km)
        # A single cell has no pair, and the optimiser needs at least one residual.
        return np.append(modelled - correlation, 0)

    found = least_squares(residuals, FIRST_GUESS, bounds=(LOWER_BOUNDS, UPPER_BOUNDS))
    nugget, log_range = found.x
    range_km = longest * float(np.exp(log_range))
    known_mean = float(present_mean(train.values))
    return SimpleKriging(float(nugget), range_km, known_mean)


def fit_hybrid_kriging(train: Cells, sites: Integers) -> HybridKriging:
    """The candidate that cross-validates best, for stations at the cells `sites` of `train`."""
    candidates = _candidates(train)
    others = np.setdiff1d(evenly(len(train), VALIDATION_CELLS), sites)
    if not len(others):
        return candidates[0]
    validation = CrossValidation(train[sites], train[others])
    return min(candidates, key=validation.rmse)


def _candidates(train: Cells) -> list[HybridKriging]:
    simple = fit_simple_kriging(train)
    sides = np.ptp(train.position, axis=0)
    diagonal = float(np.linalg.norm(sides)) or 1.0
    # The correlogram alone comes first, and so wins a tie. Its taper has no effect.
    blends = [(0.0, 1.0), *product(SHARES, TAPERS)]
    candidates = []
    for share, taper in blends:
        for own_mean_share in OWN_MEAN_SHARES:
            candidates.append(HybridKriging(simple, share, taper * diagonal, own_mean_share))
    return candidates
