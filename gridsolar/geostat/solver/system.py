"""The bordered system `[K F; Fᵀ 0]` of a kernel K and a drift F, inverted once for a set of stations."""

import numpy as np

from gridsolar.arrays import Floats
from gridsolar.geostat.models.drift import Drift
from gridsolar.geostat.models.kernels import Kernel
from gridsolar.geostat.sites import Lags, Sites

# A variance this small, as a share of the kernel's size, is the rounding error of an exact zero.
ZERO_VARIANCE = 1e-13


class System:
    """Simple, ordinary, universal and external-drift kriging, cokriging and radial bases differ only in K and F."""

    def __init__(self, kernel: Kernel, drift: Drift, sites: Sites) -> None:
        self.kernel = kernel
        self.drift = drift
        self.sites = sites
        matrix = bordered(among_readings(kernel, sites), drift.basis(sites))
        inverse = np.linalg.inv(matrix)
        # Rounding leaves the inverse a little asymmetric, and the algebra of gaps takes it to be symmetric.
        self.inverse = (inverse + inverse.T) / 2
        count = len(sites)
        #: Below this, a variance is rounding error.
        self.noise = ZERO_VARIANCE * np.abs(matrix[:count, :count]).max()

    def right_side(self, targets: Sites) -> Floats:
        """Kernel and drift at the targets, shaped (station + term, target)."""
        to_stations = self.kernel.between(Lags(self.sites, targets))
        terms = self.kernel.basis_at(self.drift, targets)
        return np.vstack([to_stations, terms.T])

    def weights(self, targets: Sites) -> tuple[Floats, Floats]:
        """The weights (station, target) with every station present, and the variance that they leave."""
        side = self.right_side(targets)
        solved = self.inverse @ side
        explained = np.einsum("ij,ij->j", solved, side)
        # The targets are of one variable, so the first has the variance of them all.
        variance = self.kernel.at(targets[:1]) - explained
        # The rows after the stations' hold the Lagrange multipliers.
        return solved[: len(self.sites)], variance

    def coefficients(self, values: Floats) -> tuple[Floats, Floats]:
        """The dual form of the estimator: a coefficient for each station's kernel, and one for each drift term."""
        count = len(self.sites)
        solved = values @ self.inverse[:count]
        return solved[..., :count], solved[..., count:]


def among_readings(kernel: Kernel, sites: Sites) -> Floats:
    """The kernel between stations, with each one's own measurement error on the diagonal."""
    among = kernel.among(sites)
    if sites.error_variance is None:
        return among
    return among + np.diag(sites.error_variance)


def bordered(kernel: Floats, basis: Floats) -> Floats:
    """The matrix `[K F; Fᵀ 0]`."""
    count, terms = basis.shape
    size = count + terms
    matrix = np.zeros((size, size))
    matrix[:count, :count] = kernel
    matrix[:count, count:] = basis
    matrix[count:, :count] = basis.T
    return matrix
