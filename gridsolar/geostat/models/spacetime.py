"""The four space-time families of gstat (Gräler, Pebesma and Heuvelink 2016). Time is counted in steps."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from gridsolar.arrays import Floats
from gridsolar.errors import InputError
from gridsolar.geostat.models.kernels import Kernel
from gridsolar.geostat.models.notation import Term, is_amount, written_call
from gridsolar.geostat.models.structure import structure_of
from gridsolar.geostat.models.variogram import Model, variable_count
from gridsolar.geostat.sites import Lags, Sites

#: The arguments of each family, in the order in which they are written.
FAMILIES = {
    "separable": ("space", "time", "sill"),
    "product_sum": ("space", "time", "k"),
    "metric": ("joint", "anisotropy"),
    "sum_metric": ("space", "time", "joint", "anisotropy"),
}
#: The arguments that are variogram models. The others are numbers.
PARTS = ("space", "time", "joint")

#: Lags as a structure sees them, given the azimuth and the ratio of its anisotropy.
Distance = Callable[[float, float], Floats]


@dataclass(frozen=True)
class SpaceTimeModel(Kernel):
    """A covariance in space and time. Each family uses some of the fields, and the others add nothing."""

    family: str
    space: Model | None = None
    time: Model | None = None
    joint: Model | None = None
    sill: float = 1.0
    #: The weight of the product, in a product-sum model.
    k: float = 0.0
    #: The km that one step is worth.
    anisotropy: float = 0.0

    @classmethod
    def from_term(cls, term: Term) -> Self:
        _check_arguments(term)
        arguments: dict[str, Any] = {}
        for name, value in term.arguments.items():
            if name in PARTS:
                value = Model([structure_of(part) for part in value])
            arguments[name] = value
        if not all(map(_is_allowed, arguments.values())):
            raise InputError(f"A {term.name} model takes bounded parts of one variable, and no negative number.")
        return cls(term.name, **arguments)

    def __str__(self) -> str:
        arguments = {}
        for name in FAMILIES[self.family]:
            arguments[name] = getattr(self, name)
            if name in PARTS:
                arguments[name] = str(arguments[name])
        return written_call(self.family, arguments)

    def semivariance(self, distance: ArrayLike, time: ArrayLike) -> Floats:
        """At lags in km and in steps, along the long axis of any anisotropy."""
        in_space, in_time = np.array(np.broadcast_arrays(distance, time), dtype=float)
        no_lag = np.zeros(1)
        variance = self._covariance(_isotropic(no_lag), no_lag)
        return variance - self._covariance(_isotropic(in_space), in_time)

    def between(self, lags: Lags) -> Floats:
        return self._covariance(lags.distance, lags.time, without=("error",))

    def among(self, sites: Sites) -> Floats:
        lags = Lags(sites, sites)
        return self._covariance(lags.distance, lags.time)

    def _covariance(self, distance: Distance, time_lag: Floats, without: tuple[str, ...] = ()) -> Floats:
        def joint_distance(azimuth: float, ratio: float) -> Floats:
            return np.hypot(distance(azimuth, ratio), self.anisotropy * time_lag)

        space = _covariance_of(self.space, distance, without)
        time = _covariance_of(self.time, _isotropic(time_lag), without)
        if self.family == "separable":
            return self.sill * space * time
        # One formula serves the other three families, since a part that a family lacks is 0.
        joint = _covariance_of(self.joint, joint_distance, without)
        return space + time + self.k * space * time + joint


def _isotropic(lag: Floats) -> Distance:
    return lambda azimuth, ratio: lag


def _covariance_of(part: Model | None, distance: Distance, without: tuple[str, ...]) -> Any:
    if part is None:
        return 0
    total: Any = 0
    for structure in part.structures:
        if structure.kind not in without:
            correlation = structure.correlation(distance(structure.azimuth, structure.ratio))
            total = total + np.asarray(structure.sill) * correlation
    return total


def _check_arguments(term: Term) -> None:
    """Refuse a term unless it has just the arguments of its family, each of the right kind."""
    example: dict[str, Any] = {}
    kinds: dict[str, type] = {}
    for name in FAMILIES[term.name]:
        if name in PARTS:
            example[name] = "exponential(sill=1, range=100)"
            kinds[name] = list
        else:
            example[name] = 1
            kinds[name] = float
    given = {name: type(value) for name, value in term.arguments.items()}
    if given != kinds:
        raise InputError(
            f"Write a {term.name} model like {written_call(term.name, example)}, or as its name alone to fit it."
        )


def _is_allowed(argument: Model | float) -> bool:
    if not isinstance(argument, Model):
        return is_amount(argument)
    return variable_count(argument) == 1 and all(structure.bounded for structure in argument.structures)
