"""Predicts a cube's cells from the few that hold a station, with the kernels and the solver of `geostat`.

Hundreds of networks are scored on the same cells, so each predictor is written in its dual form,

    prediction (step, cell) = mean (cell) + departures (step, site) @ inverse (site, site) @ basis (site, cell),

in which the inverse alone depends on which other sites the network has. The first product gives the coefficients.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridsolar.arrays import Floats, safe_divide
from gridsolar.geostat.estimators.hybrid import HybridCovariance, HybridWeights
from gridsolar.geostat.models.drift import Drift
from gridsolar.geostat.models.kernels import Covariance, Kernel, Regularised
from gridsolar.geostat.models.variogram import Model, Structure
from gridsolar.geostat.sites import Lags, Sites, distances
from gridsolar.geostat.solver.inverse_distance import InverseDistance
from gridsolar.geostat.solver.system import System
from gridsolar.network.cells import Cells

#: The labels that results use. The first three are those of Yang and Reindl (2015), and the last is `HybridKriging`.
PREDICTORS = ("nearest", "idw", "kriging", "learnt")
# On the diagonal of a correlation matrix, this keeps it invertible and is too small to show in a result.
JITTER = 1e-9
# The weight of a station on its own cell, where others have at most 1. With more, taking that station out of a sum
# again would leave too few digits of the rest.
LARGEST_WEIGHT = 1e5


class Predictor(ABC):
    """In every method, `sites` and `cells` hold the training period."""

    #: Whether predictions are divided by the sum of the sites' basis.
    is_weighted_mean = False

    @abstractmethod
    def departures(self, sites: Cells, readings: Floats) -> Floats:
        """What is interpolated of the readings (step, site)."""

    @abstractmethod
    def inverse(self, sites: Cells) -> Floats:
        """Of the kernel among the sites."""

    @abstractmethod
    def basis(self, sites: Cells, cells: Cells) -> Floats:
        """How strongly each site acts on each cell."""

    @abstractmethod
    def mean(self, cells: Cells) -> Floats | float:
        """What the predictions depart from."""

    def coefficients(self, sites: Cells, readings: Floats) -> Floats:
        """What each site contributes at each step."""
        return self.departures(sites, readings) @ self.inverse(sites)


class InverseDistanceSquared(Predictor):
    is_weighted_mean = True

    def departures(self, sites: Cells, readings: Floats) -> Floats:
        return readings

    def inverse(self, sites: Cells) -> Floats:
        return np.eye(len(sites))

    def basis(self, sites: Cells, cells: Cells) -> Floats:
        distance = distances(sites.position, cells.position)
        weights = InverseDistance(power=2).raw(distance, axis=0)
        return np.minimum(weights, LARGEST_WEIGHT)

    def mean(self, cells: Cells) -> float:
        return 0.0


class NearestStation(InverseDistanceSquared):
    """The reading of the site that has the largest basis, and so no sum at all."""


@dataclass(frozen=True)
class SimpleKriging(Predictor):
    """Around one mean, with the correlogram ρ(d) = (1 - nugget) exp(-d / range), which is 1 at d = 0."""

    nugget: float
    #: In km.
    range: float
    known_mean: float

    @cached_property
    def kernel(self) -> Kernel:
        nugget = Structure("nugget", self.nugget)
        exponential = Structure("exponential", 1 - self.nugget, self.range)
        return Covariance(Model([nugget, exponential]))

    def departures(self, sites: Cells, readings: Floats) -> Floats:
        return readings - self.known_mean

    def inverse(self, sites: Cells) -> Floats:
        return _known_mean_system(self.kernel, sites.sites).inverse

    def basis(self, sites: Cells, cells: Cells) -> Floats:
        return self.kernel.between(Lags(sites.sites, cells.sites))

    def mean(self, cells: Cells) -> float:
        return self.known_mean


@dataclass(frozen=True)
class HybridKriging(Predictor):
    """Simple kriging of standardised departures from each cell's own mean.

    The correlation is the cube's own, tapered with distance and blended with the correlogram. Maps use the same kernel
    for the steps that their cube does not cover.
    """

    simple: SimpleKriging
    #: The share of the cube's own correlation, and the km over which it fades.
    share: float
    taper: float
    #: From 0, where every cell has the mean of the whole cube, to 1, where each has its own.
    own_mean_share: float = 1.0

    @cached_property
    def kernel(self) -> Kernel:
        # The patterns are put on the sites directly, so no column of covariates is read.
        blend = HybridWeights(column=0, share=self.share, taper=self.taper)
        correlation = HybridCovariance(self.simple.kernel, blend, sill=1.0)
        return Regularised(correlation, JITTER)

    def departures(self, sites: Cells, readings: Floats) -> Floats:
        departures = safe_divide(readings - self.mean(sites), sites.std)
        # A site counts as being at its mean where it has a gap, or if it never varied and so has no scale.
        return np.nan_to_num(departures)

    def inverse(self, sites: Cells) -> Floats:
        return self._system(sites).inverse

    def basis(self, sites: Cells, cells: Cells) -> Floats:
        lags = Lags(sites.sites_with_patterns, cells.sites_with_patterns)
        return self.kernel.between(lags) * cells.std

    def mean(self, cells: Cells) -> Floats:
        offset = np.nan_to_num(cells.mean - self.simple.known_mean)
        return self.simple.known_mean + self.own_mean_share * offset

    def covariance(self, sites: Cells, cells: Cells) -> Floats:
        """Of the values themselves, shaped (site, cell)."""
        return sites.std[:, None] * self.basis(sites, cells)

    def kriging_variance(self, sites: Cells, cells: Cells) -> tuple[float, Floats]:
        """The mean variance of irradiation that a network leaves, and what closing each of its sites would add."""
        system = self._system(sites)
        weights, variance = system.weights(cells.sites_with_patterns)
        # The system is in standardised terms. This goes back to irradiation, and takes the mean over the cells.
        scale = cells.std**2 * cells.variance_weights / len(cells)
        remaining = np.maximum(variance, 0) @ scale
        # By the inverse of a partitioned matrix, closing site i adds λᵢ² / (K⁻¹)ᵢᵢ, so nothing is solved again.
        added = weights**2 @ scale / np.diag(system.inverse)
        return float(remaining), added

    def _system(self, sites: Cells) -> System:
        return _known_mean_system(self.kernel, sites.sites_with_patterns)


def predictor_named(label: str, model: HybridKriging) -> Predictor:
    predictors = (NearestStation(), InverseDistanceSquared(), model.simple, model)
    return predictors[PREDICTORS.index(label)]


def _known_mean_system(kernel: Kernel, sites: Sites) -> System:
    return System(kernel, Drift.over(sites, None), sites)
