"""Variogram models: sums of structures, for one variable or for several."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gridsolar.arrays import Floats
from gridsolar.errors import InputError, suggestion
from gridsolar.geostat.models.notation import Term, read_terms, written
from gridsolar.geostat.models.shapes import SHAPES
from gridsolar.geostat.sites import Lags, Sites, on_plane

Sill = float | tuple[tuple[float, ...], ...]
POINT_KINDS = ("nugget", "error")


@dataclass(frozen=True)
class Structure:
    """One term of a model. A table of sills, a row and a column for each variable, makes it a coregionalisation."""

    kind: str
    sill: Sill
    range: float = 0.0
    kappa: float = 0.5
    azimuth: float = 0.0
    ratio: float = 1.0

    def __post_init__(self) -> None:
        if self.kind not in SHAPES:
            raise InputError(f"The model has an unknown structure {self.kind!r}. {suggestion(self.kind, SHAPES)}")
        if fault := self._sill_fault() or self._shape_fault():
            raise InputError(f"In the model's {self.kind} structure, {fault}.")

    def __str__(self) -> str:
        given = [field.name for field in fields(self)[1:] if getattr(self, field.name) != field.default]
        return f"{self.kind}({', '.join(f'{name}={written(getattr(self, name))}' for name in given)})"

    @property
    def bounded(self) -> bool:
        return self.kind not in ("power", "logarithmic") and (self.kind != "linear" or self.range > 0)

    def correlation(self, distance: Floats) -> Floats:
        return SHAPES[self.kind](distance, self.range, self.kappa)

    def sill_at(self, lags: Lags) -> Any:
        return np.array(self.sill)[lags.variables] if isinstance(self.sill, tuple) else self.sill

    def _sill_fault(self) -> str | None:
        if isinstance(self.sill, int | float) and 0 <= self.sill < np.inf:
            return None
        try:
            table = np.atleast_2d(np.array(self.sill, dtype=float))
        except (ValueError, TypeError):
            return "sill must be a number or a square table of numbers"
        if table.shape != (len(table),) * 2 or not np.isfinite(table).all() or not np.allclose(table, table.T):
            return "sill must be a finite number or a symmetric table"
        if np.linalg.eigvalsh(table)[0] < -1e-9 * np.abs(table).max():
            return "sill must not be negative, and a table of sills must be positive semi-definite"
        return None

    def _shape_fault(self) -> str | None:
        numbers = (self.range, self.kappa, self.azimuth, self.ratio)
        if not all(isinstance(number, int | float) and np.isfinite(number) for number in numbers):
            return "range, kappa, azimuth and ratio must be finite numbers"
        if self.range < 0 or (self.range == 0 and self.kind not in (*POINT_KINDS, "linear", "logarithmic")):
            return "range must be given, in km, and be above 0"
        if self.kind == "power" and self.range > 2:
            return "range is the exponent, and must be at most 2"
        if not 0 < self.kappa <= 50:
            return "kappa must be above 0 and at most 50"
        return None if 0 < self.ratio <= 1 else "ratio is the short range over the long one, above 0 and at most 1"


@dataclass(frozen=True, init=False, repr=False)
class Model:
    """A variogram model: a sum of structures, with gstat's formulas. Lengths are km.

    A model prints as the text that makes it.

    Examples
    --------
    >>> model = Model("nugget(sill=0.001) + exponential(sill=0.01, range=200)")
    >>> print(model)
    nugget(sill=0.001) + exponential(sill=0.01, range=200)
    >>> model.semivariance([0, 200]).round(5).tolist()
    [0.0, 0.00732]
    """

    structures: tuple[Structure, ...]

    def __init__(self, text: "str | list[Structure]") -> None:
        structures = [structure_of(term) for term in read_terms(text)] if isinstance(text, str) else text
        if len({np.shape(structure.sill) for structure in structures}) != 1:
            raise InputError("Every structure of the model needs a sill of the same size: all numbers, or all tables.")
        object.__setattr__(self, "structures", tuple(structures))

    def __str__(self) -> str:
        return " + ".join(map(str, self.structures))

    def __repr__(self) -> str:
        return f"Model({str(self)!r})"

    def semivariance(self, east: ArrayLike, north: ArrayLike = 0.0) -> Floats:
        """The semivariance at lags in km; that of the first variable, where there are several."""
        dx, dy = np.broadcast_arrays(east, north)
        lags = Lags(Sites.at(np.zeros((1, 3))), Sites.at(on_plane(dx.ravel(), dy.ravel())))
        parts = [s.sill_at(lags) * (1 - s.correlation(lags.distance(s.azimuth, s.ratio))) for s in self.structures]
        return np.sum(parts, axis=0).reshape(dx.shape)


def variable_count(model: Model) -> int:
    return len(np.atleast_2d(model.structures[0].sill))


def as_sill(table: Floats) -> Sill:
    return float(table[0, 0]) if len(table) == 1 else tuple(map(tuple, ((table + table.T) / 2).tolist()))


def scaled(model: Model, factor: float | Floats) -> Model:
    """With every sill multiplied by a number, or by a table of them."""
    return Model([replace(s, sill=as_sill(np.atleast_2d(s.sill) * factor)) for s in model.structures])


def reordered(model: Model, order: list[int]) -> Model:
    """With its variables in another order."""
    return Model([replace(s, sill=as_sill(np.atleast_2d(s.sill)[np.ix_(order, order)])) for s in model.structures])


def between_variables(model: Model, first: int, second: int, distance: Floats) -> Floats:
    """The direct or cross semivariance of two variables, along the long axis of any anisotropy."""
    return np.sum([np.atleast_2d(s.sill)[first, second] * (1 - s.correlation(distance)) for s in model.structures], 0)


def short(number: float, digits: int = 4) -> float:
    return float(f"{number:.{digits}g}")


def rounded(model: Model) -> Model:
    """A fitted model with numbers short enough to read, so that the printed model is the one in use."""

    def tidy(structure: Structure) -> Structure:
        table = np.atleast_2d(structure.sill)
        # A little more on the diagonal keeps a table positive semi-definite through the rounding.
        table = np.vectorize(short)(table + np.diag(np.diag(table)) * 1e-3 * (len(table) - 1))
        numbers: dict[str, Any] = {name: short(getattr(structure, name)) for name in ("range", "azimuth", "ratio")}
        return replace(structure, sill=as_sill(table), **numbers)

    return Model([tidy(structure) for structure in model.structures])


def first_guess(text: str, sill: float | Floats, reach: float) -> Model:
    """A model from text that may leave numbers out, such as "nugget + matern(kappa=1.5)"."""
    terms, structures = read_terms(text), []
    for index, (name, given) in enumerate(terms, start=1):
        length = {"power": 1.0, "linear": 0.0, "logarithmic": 1.0}.get(name, reach * 4.0 ** (index - len(terms)))
        share = 0.1 if name in POINT_KINDS else 1 / reach if name in ("power", "linear") else 1.0
        guess = {"sill": as_sill(np.atleast_2d(sill) * share), "range": 0.0 if name in POINT_KINDS else length}
        structures.append(structure_of(Term(name, guess | given)))
    return Model(structures)


def structure_of(term: Term) -> Structure:
    keys = [field.name for field in fields(Structure)[1:]]
    for key in term.arguments:
        if key not in keys:
            raise InputError(f"The model's {term.name} structure has no {key!r}. {suggestion(key, keys)}")
    if "sill" not in term.arguments and term.name in SHAPES:
        raise InputError(f"The model's {term.name} structure needs a sill, as in {term.name}(sill=0.01, ...).")
    return Structure(term.name, **{"sill": 0.0, **term.arguments})
