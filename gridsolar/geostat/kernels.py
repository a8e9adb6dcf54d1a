"""Kernels: the upper left of the bordered system, and its right-hand side."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from gridsolar.arrays import Floats
from gridsolar.geostat.models import POINT_KINDS, Model
from gridsolar.geostat.sites import Lags, Sites


class Kernel(ABC):
    """A covariance, or anything that can stand in for one once the drift is taken out."""

    @abstractmethod
    def between(self, lags: Lags) -> Floats:
        """The kernel from stations to targets."""

    def among(self, sites: Sites) -> Floats:
        """The kernel between stations."""
        return self.between(Lags(sites, sites))

    def at(self, target: Sites) -> float:
        """The kernel from one target to itself."""
        return float(self.between(Lags(target, target))[0, 0])

    @property
    def bounded(self) -> bool:
        """Whether it is a true covariance, which needs no drift."""
        return True


@dataclass(frozen=True)
class Covariance(Kernel):
    """A variogram model as its total sill minus its semivariance. Measurement error acts between stations alone."""

    model: Model

    def between(self, lags: Lags) -> Floats:
        return self.total(lags, without=("error",))

    def among(self, sites: Sites) -> Floats:
        return self.total(Lags(sites, sites))

    @property
    def bounded(self) -> bool:
        return all(structure.bounded for structure in self.model.structures)

    def total(self, lags: Lags, without: tuple[str, ...] = ()) -> Floats:
        kept = [structure for structure in self.model.structures if structure.kind not in without]
        total = None
        for structure in (s for s in kept if s.kind not in POINT_KINDS):
            part = structure.correlation(lags.distance(structure.azimuth, structure.ratio))
            part *= structure.sill_at(lags)
            total = part if total is None else np.add(total, part, out=total)
        total = np.zeros_like(lags.distance()) if total is None else total
        # Targets seldom stand on a station, so looking first saves a pass over the array.
        if total.size and lags.distance().min() == 0:
            total += (lags.distance() == 0) * sum(s.sill_at(lags) for s in kept if s.kind in POINT_KINDS)
        return total
