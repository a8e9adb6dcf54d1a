"""The "learnt" predictor in a map: kriging of standardised departures from a cube's mean, with the cube's covariance.

The last covariates of each site are the cube's climatology there: its mean, its standard deviation, and then its
loadings on the cube's patterns. Scaled to length 1, two sites' loadings multiply to their correlation in the cube.
"""

from dataclasses import dataclass, replace

import numpy as np

from gridsolar.arrays import Floats
from gridsolar.geostat.models.kernels import Kernel
from gridsolar.geostat.models.shapes import exponential
from gridsolar.geostat.sites import Lags, Sites
from gridsolar.geostat.solver.solution import Estimate, Solution, Wrapper

# A constant cell has no loadings and no spread. These keep its correlation with itself 1, and its departures finite.
LEAST_LOADING = 1e-9
LEAST_SPREAD = 1e-6


@dataclass(frozen=True)
class HybridWeights:
    #: The first of the covariates that come from the cube.
    column: int
    #: The share of the cube's own correlation, and the km over which it fades.
    share: float
    taper: float

    def moments_and_loadings(self, sites: Sites) -> tuple[Floats, Floats, Sites]:
        """Each site's mean and spread, and the sites with their loadings as background and no covariates."""
        climatology = sites.covariates[:, self.column :]
        mean = climatology[:, 0]
        spread = np.maximum(climatology[:, 1], LEAST_SPREAD)
        loadings = climatology[:, 2:] + LEAST_LOADING
        unit_loadings = loadings / np.linalg.norm(loadings, axis=1, keepdims=True)
        no_covariates = np.empty((len(sites), 0))
        if sites.error_variance is not None:
            sites = replace(sites, error_variance=sites.error_variance / spread**2)
        return mean, spread, replace(sites, covariates=no_covariates, background=unit_loadings)


@dataclass(frozen=True)
class HybridCovariance(Kernel):
    """A fitted kernel, blended with the cube's empirical correlation times the kernel's `sill`."""

    kernel: Kernel
    weights: HybridWeights
    sill: float

    def between(self, lags: Lags) -> Floats:
        # Far apart, a cube's correlations are mostly sampling noise, so they are tapered with distance.
        taper = exponential(lags.distance(), self.weights.taper, 0)
        empirical = self.sill * _cube_correlation(lags) * taper
        share = self.weights.share
        return (1 - share) * self.kernel.between(lags) + share * empirical


def _cube_correlation(lags: Lags) -> Floats:
    first = np.asarray(lags.a.background)
    second = np.asarray(lags.b.background)
    if lags.index is None:
        return first @ second.T
    # Axes: j is the target, k its neighbour, and r the pattern.
    return np.einsum("jkr,jr->jk", first[lags.index], second)


class Destandardised(Wrapper):
    """Standardised departures, back in the variable's own terms."""

    def __init__(self, inner: Solution, weights: HybridWeights, sites: Sites) -> None:
        super().__init__(inner)
        self.weights = weights
        self.sites = sites

    def predict(self, targets: Sites) -> Estimate:
        mean, spread, with_loadings = self.weights.moments_and_loadings(targets)
        return _restored(self.inner.predict(with_loadings), mean, spread)

    def leave_one_out(self) -> Estimate:
        mean, spread, _ = self.weights.moments_and_loadings(self.sites)
        return _restored(self.inner.leave_one_out(), mean, spread)


def _restored(estimate: Estimate, mean: Floats, spread: Floats) -> Estimate:
    value = mean + spread * estimate.value
    variances = spread**2 * estimate.variances
    return Estimate(value, variances, estimate.row)
