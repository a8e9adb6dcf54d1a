"""Kernels: the upper left of the bordered system, and its right-hand side.

To add a kind of kriging, add a subclass of `NamedKernel` to this file. For a new shape of variogram, which can also be
summed with others and fitted, see `shapes.py`.
"""

from abc import ABC, abstractmethod
from dataclasses import MISSING, dataclass, fields
from typing import ClassVar, Self

import numpy as np

from gridsolar.arrays import Floats
from gridsolar.errors import InputError
from gridsolar.geostat.models.drift import Drift
from gridsolar.geostat.models.notation import Term, is_amount, written, written_call
from gridsolar.geostat.models.structure import POINT_KINDS, Structure
from gridsolar.geostat.models.variogram import Model
from gridsolar.geostat.sites import Lags, Sites


class Kernel(ABC):
    """A covariance, or anything that can stand in for one once the drift is taken out."""

    @abstractmethod
    def between(self, lags: Lags) -> Floats:
        """The kernel from stations to targets, as a new array shaped like the lags."""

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

    @property
    def least_degree(self) -> int:
        """The lowest degree of drift with which it is valid."""
        return 0


#: Each subclass of `NamedKernel`, by its name. They enter themselves.
NAMED_KERNELS: dict[str, type["NamedKernel"]] = {}


@dataclass(frozen=True)
class NamedKernel(Kernel):
    """A kernel of one variable that the text of a model can name, such as `cauchy(sill=0.01, range=100)`.

    A subclass is a frozen dataclass with a `name` and a `between`. Its fields are the numbers of that text, and are
    used as given. The text is what a store keeps, so a released name must not change::

        @dataclass(frozen=True)
        class Cauchy(NamedKernel):
            name = "cauchy"
            sill: float
            range: float

            def between(self, lags: Lags) -> Floats:
                return self.sill / (1 + (lags.distance() / self.range) ** 2)
    """

    name: ClassVar[str]

    def __init_subclass__(cls) -> None:
        NAMED_KERNELS[cls.name] = cls

    @classmethod
    def from_term(cls, term: Term) -> Self:
        known = [field.name for field in fields(cls)]
        needed = {field.name for field in fields(cls) if field.default is MISSING}
        has_right_names = needed <= set(term.arguments) <= set(known)
        if not has_right_names or not all(map(is_amount, term.arguments.values())):
            example = written_call(cls.name, dict.fromkeys(known, 1))
            raise InputError(f"Write that model like {example}, with no negative number.")
        return cls(**term.arguments)

    def __str__(self) -> str:
        # Defaults are written too, so that a store keeps its meaning if one of them changes.
        numbers = {field.name: getattr(self, field.name) for field in fields(self)}
        return written_call(self.name, numbers)


@dataclass(frozen=True)
class Covariance(Kernel):
    """A variogram model as its total sill minus its semivariance. Measurement error acts between stations alone."""

    model: Model

    def __str__(self) -> str:
        return str(self.model)

    def between(self, lags: Lags) -> Floats:
        return self.total(lags, without=("error",))

    def among(self, sites: Sites) -> Floats:
        return self.total(Lags(sites, sites))

    @property
    def bounded(self) -> bool:
        return all(structure.bounded for structure in self.model.structures)

    def total(self, lags: Lags, without: tuple[str, ...] = ()) -> Floats:
        """The sum of the structures, but for those of some kinds."""
        kept = [structure for structure in self.model.structures if structure.kind not in without]
        continuous = [structure for structure in kept if not structure.is_point]
        total = _sum_of_covariances(continuous, lags)
        # Targets seldom stand on a station, so looking first saves a pass over the array.
        if total.size and lags.distance().min() == 0:
            nugget = sum(structure.sill_at(lags) for structure in kept if structure.is_point)
            total += (lags.distance() == 0) * nugget
        return total


def _sum_of_covariances(structures: list[Structure], lags: Lags) -> Floats:
    if not structures:
        return np.zeros_like(lags.distance())
    # The arrays are large, so the first one becomes the sum.
    total = structures[0].covariance(lags)
    for structure in structures[1:]:
        total += structure.covariance(lags)
    return total


@dataclass(frozen=True)
class BlockMean(Covariance):
    """Targets are means over points at `offsets` (point, 2) from them, in km. A nugget averages out of a block."""

    offsets: Floats

    def between(self, lags: Lags) -> Floats:
        total = sum(self._to_points(lags, points) for points in self._points(lags.b))
        return np.divide(total, len(self.offsets))

    def at(self, target: Sites) -> float:
        points = Sites.join(self._points(target))
        covariances = self.total(Lags(points, points), without=POINT_KINDS)
        return float(covariances.mean())

    def basis_at(self, drift: Drift, targets: Sites) -> Floats:
        bases = [drift.basis(points) for points in self._points(targets)]
        return np.mean(bases, axis=0)

    def _points(self, targets: Sites) -> list[Sites]:
        return [targets.moved(east, north) for east, north in self.offsets]

    def _to_points(self, lags: Lags, points: Sites) -> Floats:
        return self.total(Lags(lags.a, points, lags.index), without=POINT_KINDS)


@dataclass(frozen=True)
class Independent(Kernel):
    """No correlation at all, which leaves the drift alone: a least-squares trend surface."""

    def __str__(self) -> str:
        return "trend()"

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
        if self.range:
            return f"{self.kind}(range={written(self.range)})"
        return f"{self.kind}()"

    @property
    def least_degree(self) -> int:
        if self.kind == "multiquadric":
            return 0
        return 1

    def between(self, lags: Lags) -> Floats:
        square = lags.distance() ** 2 + self.range**2
        if self.kind == "multiquadric":
            return -np.sqrt(square)
        if self.kind == "cubic":
            return np.sqrt(square) * square
        # The thin plate is r² log r, whose limit at r = 0 is 0.
        logarithm = np.log(np.where(square > 0, square, 1.0))
        return square * logarithm / 2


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

    @property
    def least_degree(self) -> int:
        return self.kernel.least_degree
