"""The four space-time families of gstat (Gräler, Pebesma and Heuvelink 2016). Time is counted in steps."""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from gridsolar.arrays import Floats
from gridsolar.errors import InputError
from gridsolar.geostat.models.kernels import Kernel
from gridsolar.geostat.models.notation import Term, written
from gridsolar.geostat.models.variogram import Model, structure_of, variable_count
from gridsolar.geostat.sites import Lags, Sites

FAMILIES = {
    "separable": ("space", "time", "sill"),
    "product_sum": ("space", "time", "k"),
    "metric": ("joint", "anisotropy"),
    "sum_metric": ("space", "time", "joint", "anisotropy"),
}
PARTS = ("space", "time", "joint")


@dataclass(frozen=True)
class SpaceTimeModel(Kernel):
    """`anisotropy` is the km that one step is worth."""

    family: str
    space: Model | None = None
    time: Model | None = None
    joint: Model | None = None
    sill: float = 1.0
    k: float = 0.0
    anisotropy: float = 0.0

    @classmethod
    def from_term(cls, term: Term) -> Self:
        wanted = FAMILIES[term.name]
        kinds = {name: list if name in PARTS else float for name in wanted}
        if set(term.arguments) != set(wanted) or not all(isinstance(term.arguments[n], kinds[n]) for n in wanted):
            example = ", ".join(f"{n}={'exponential(sill=1, range=100)' if n in PARTS else 1}" for n in wanted)
            raise InputError(f"Write a {term.name} model like {term.name}({example}), or as its name alone to fit it.")
        read: dict[str, Any] = {
            name: Model([structure_of(part) for part in value]) if name in PARTS else value
            for name, value in term.arguments.items()
        }
        if not all(_is_plain(read[name]) if name in PARTS else 0 <= read[name] < np.inf for name in wanted):
            raise InputError(f"A {term.name} model takes bounded parts of one variable, and no negative number.")
        return cls(term.name, **read)

    def __str__(self) -> str:
        values = {
            field.name: getattr(self, field.name) for field in fields(self) if field.name in FAMILIES[self.family]
        }
        return f"{self.family}({', '.join(f'{n}={v if n in PARTS else written(v)}' for n, v in values.items())})"

    def semivariance(self, distance: ArrayLike, time: ArrayLike) -> Floats:
        h, u = (np.array(part, dtype=float) for part in np.broadcast_arrays(distance, time))
        return self._covariance(lambda *_: np.zeros(1), np.zeros(1), ()) - self._covariance(lambda *_: h, u, ())

    def between(self, lags: Lags) -> Floats:
        return self._covariance(lags.distance, lags.time, without=("error",))

    def among(self, sites: Sites) -> Floats:
        lags = Lags(sites, sites)
        return self._covariance(lags.distance, lags.time, without=())

    def _covariance(self, distance: Any, u: Floats, without: tuple[str, ...]) -> Floats:
        def part(model: Model | None, lag: Any) -> Any:
            kept = [s for s in (model.structures if model else ()) if s.kind not in without]
            return sum(np.asarray(s.sill) * s.correlation(lag(s.azimuth, s.ratio)) for s in kept)

        space, time = part(self.space, distance), part(self.time, lambda *_: u)
        if self.family == "separable":
            return self.sill * space * time
        joint = part(self.joint, lambda *shape: np.hypot(distance(*shape), self.anisotropy * u))
        return space + time + self.k * space * time + joint


def _is_plain(model: Model) -> bool:
    return variable_count(model) == 1 and all(structure.bounded for structure in model.structures)
