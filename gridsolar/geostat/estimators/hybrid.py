"""The learnt predictor in a map: kriging of standardised departures from a cube's mean, with the cube's covariance.

The last covariates of each site are what the cube taught: its mean, its spread, and then its patterns.
"""

from dataclasses import dataclass, replace

import numpy as np

from gridsolar.arrays import Floats
from gridsolar.geostat.models.kernels import Kernel
from gridsolar.geostat.models.shapes import exponential
from gridsolar.geostat.sites import Lags, Sites
from gridsolar.geostat.solver.solution import Estimate, Solution, Wrapper


@dataclass(frozen=True)
class HybridWeights:
    #: The first of the covariates that come from the cube.
    column: int
    #: The share of the cube's own correlation, and the km over which it fades.
    share: float
    taper: float

    def taught(self, sites: Sites) -> tuple[Floats, Floats, Sites]:
        """Each site's mean and spread, and the sites with their patterns in place of covariates."""
        mean, spread, patterns = np.split(sites.covariates[:, self.column :], [1, 2], axis=1)
        patterns = patterns + 1e-9  # A constant cell has none, and its correlation with itself must still be 1.
        unit = patterns / np.linalg.norm(patterns, axis=1, keepdims=True)
        return mean[:, 0], np.maximum(spread[:, 0], 1e-6), replace(sites, covariates=patterns[:, :0], background=unit)


@dataclass(frozen=True)
class HybridCovariance(Kernel):
    kernel: Kernel
    blend: HybridWeights
    sill: float

    def between(self, lags: Lags) -> Floats:
        a, b = np.asarray(lags.a.background), np.asarray(lags.b.background)
        alike = a @ b.T if lags.index is None else np.einsum("jkr,jr->jk", a[lags.index], b)
        empirical = self.sill * alike * exponential(lags.distance(), self.blend.taper, 0)
        return (1 - self.blend.share) * self.kernel.between(lags) + self.blend.share * empirical


class Destandardised(Wrapper):
    """Standardised departures, back in the variable's own terms."""

    def __init__(self, inner: Solution, blend: HybridWeights, sites: Sites) -> None:
        super().__init__(inner)
        self.blend, self.sites = blend, sites

    def predict(self, targets: Sites) -> Estimate:
        mean, spread, plain = self.blend.taught(targets)
        return _restored(self.inner.predict(plain), mean, spread)

    def leave_one_out(self) -> Estimate:
        mean, spread, _ = self.blend.taught(self.sites)
        return _restored(self.inner.leave_one_out(), mean, spread)


def _restored(estimate: Estimate, mean: Floats, spread: Floats) -> Estimate:
    return Estimate(mean + spread * estimate.value, spread**2 * estimate.variances, estimate.row)
