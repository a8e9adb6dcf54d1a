"""Kernels: the upper left of the bordered system, and its right-hand side."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import reduce

import numpy as np

from gridsolar.arrays import Floats
from gridsolar.geostat.models.drift import Drift
from gridsolar.geostat.models.notation import written
from gridsolar.geostat.models.variogram import POINT_KINDS, Model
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

    def basis_at(self, drift: Drift, targets: Sites) -> Floats:
        """The drift at the targets."""
        return drift.basis(targets)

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


@dataclass(frozen=True)
class BlockMean(Covariance):
    """Targets are means over points at `offsets` (point, 2) from them, in km. A nugget averages out of a block."""

    offsets: Floats

    def between(self, lags: Lags) -> Floats:
        shifted = (Lags(lags.a, lags.b.moved(*offset), lags.index) for offset in self.offsets)
        return reduce(np.add, (self.total(part, POINT_KINDS) for part in shifted)) / len(self.offsets)

    def at(self, target: Sites) -> float:
        points = Sites.join([target.moved(*offset) for offset in self.offsets])
        return float(self.total(Lags(points, points), POINT_KINDS).mean())

    def basis_at(self, drift: Drift, targets: Sites) -> Floats:
        return np.mean([drift.basis(targets.moved(*offset)) for offset in self.offsets], axis=0)


@dataclass(frozen=True)
class Independent(Kernel):
    """No correlation at all, which leaves the drift alone: a least-squares trend surface."""

    def between(self, lags: Lags) -> Floats:
        return np.zeros_like(lags.distance())

    def among(self, sites: Sites) -> Floats:
        return np.eye(len(sites))

    def at(self, target: Sites) -> float:
        return 1.0


@dataclass(frozen=True)
class RadialBasis(Kernel):
    """Signed so that it acts as a covariance once a drift of its `least_degree` is taken out. `range` is R, in km."""

    kind: str
    range: float = 0.0
    bounded = False
    KINDS = ("multiquadric", "cubic", "thin_plate")

    def __str__(self) -> str:
        return f"{self.kind}({f'range={written(self.range)}' if self.range else ''})"

    @property
    def least_degree(self) -> int:
        return 0 if self.kind == "multiquadric" else 1

    def between(self, lags: Lags) -> Floats:
        square = lags.distance() ** 2 + self.range**2
        if self.kind == "thin_plate":
            return square * np.log(np.where(square > 0, square, 1.0)) / 2
        return np.sqrt(square) * (square if self.kind == "cubic" else -1.0)


@dataclass(frozen=True)
class Regularised(Kernel):
    """A kernel with a little added between each station and itself, so that its matrix can be inverted."""

    kernel: Kernel
    jitter: float

    def between(self, lags: Lags) -> Floats:
        return self.kernel.between(lags)

    def among(self, sites: Sites) -> Floats:
        return self.kernel.among(sites) + self.jitter * np.eye(len(sites))

    def at(self, target: Sites) -> float:
        return self.kernel.at(target)

    def basis_at(self, drift: Drift, targets: Sites) -> Floats:
        return self.kernel.basis_at(drift, targets)

    @property
    def bounded(self) -> bool:
        return self.kernel.bounded
