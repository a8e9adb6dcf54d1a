"""One term of a variogram model: a shape with its sill, range and anisotropy."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from gridsolar.arrays import Floats
from gridsolar.errors import InputError, suggestion
from gridsolar.geostat.models.notation import Term, written_call
from gridsolar.geostat.models.shapes import SHAPES
from gridsolar.geostat.sites import Lags

Sill = float | tuple[tuple[float, ...], ...]
#: The structures that act at no distance alone.
POINT_KINDS = ("nugget", "error")

# An eigenvalue may fall this far below 0, as a share of the largest sill, through rounding alone.
SILL_TOLERANCE = 1e-9
# A power of the distance is a valid variogram up to the square.
LARGEST_POWER = 2
# A smoother Matérn model is as good as a Gaussian one, and its Bessel function overflows over ever more lags.
LARGEST_KAPPA = 50


@dataclass(frozen=True)
class Structure:
    """One term of a model. A table of sills, a row and a column for each variable, makes it a coregionalisation."""

    kind: str
    sill: Sill
    #: In km, along the long axis.
    range: float = 0.0
    #: The smoothness of a Matérn structure.
    kappa: float = 0.5
    #: Of the long axis, in degrees clockwise from north.
    azimuth: float = 0.0
    #: The short range over the long one.
    ratio: float = 1.0

    def __post_init__(self) -> None:
        if self.kind not in SHAPES:
            raise InputError(f"The model has an unknown structure {self.kind!r}. {suggestion(self.kind, SHAPES)}")
        fault = self._sill_fault() or self._shape_fault()
        if fault:
            raise InputError(f"In the model's {self.kind} structure, {fault}.")

    def __str__(self) -> str:
        given = {}
        for field in _NUMBERS:
            value = getattr(self, field.name)
            # Defaults are left out, to keep the text short. A sill has none, and is always written.
            if value != field.default:
                given[field.name] = value
        return written_call(self.kind, given)

    @property
    def is_point(self) -> bool:
        """Whether it acts at no distance alone, as a nugget does."""
        return self.kind in POINT_KINDS

    @property
    def has_range(self) -> bool:
        return not self.is_point and self.range > 0

    @property
    def bounded(self) -> bool:
        """Whether its semivariance levels off at the sill."""
        if self.is_point:
            return True
        return SHAPES[self.kind].bounded and self.has_range

    @property
    def sills(self) -> Floats:
        """The sill as a table, even for one variable."""
        return np.atleast_2d(np.array(self.sill, dtype=float))

    def correlation(self, distance: Floats) -> Floats:
        return SHAPES[self.kind].correlation(distance, self.range, self.kappa)

    def covariance(self, lags: Lags) -> Floats:
        """As a new array."""
        covariance = self.correlation(lags.distance(self.azimuth, self.ratio))
        covariance *= self.sill_at(lags)
        return covariance

    def sill_at(self, lags: Lags) -> Any:
        """The sill for the two variables of each pair."""
        if isinstance(self.sill, tuple):
            return self.sills[lags.variables]
        return self.sill

    def _sill_fault(self) -> str | None:
        # A fit makes many structures, so the usual case is settled without any linear algebra.
        if isinstance(self.sill, int | float) and 0 <= self.sill < np.inf:
            return None
        try:
            table = self.sills
        except (ValueError, TypeError):
            return "sill must be a number or a square table of numbers"
        is_square = table.shape == (len(table), len(table))
        if not is_square or not np.isfinite(table).all() or not np.allclose(table, table.T):
            return "sill must be a finite number or a symmetric table"
        if np.linalg.eigvalsh(table)[0] < -SILL_TOLERANCE * np.abs(table).max():
            return "sill must not be negative, and a table of sills must be positive semi-definite"
        return None

    def _shape_fault(self) -> str | None:
        for number in (self.range, self.kappa, self.azimuth, self.ratio):
            if not isinstance(number, int | float) or not np.isfinite(number):
                return "range, kappa, azimuth and ratio must be finite numbers"
        if self.range < 0 or (self.range == 0 and SHAPES[self.kind].needs_range):
            return "range must be given, in km, and be above 0"
        if self.kind == "power" and self.range > LARGEST_POWER:
            return f"range is the exponent, and must be at most {LARGEST_POWER}"
        if not 0 < self.kappa <= LARGEST_KAPPA:
            return f"kappa must be above 0 and at most {LARGEST_KAPPA}"
        if not 0 < self.ratio <= 1:
            return "ratio is the short range over the long one, above 0 and at most 1"
        return None


# The fields that the text of a structure can give: all but its kind.
_NUMBERS = fields(Structure)[1:]


def structure_of(term: Term) -> Structure:
    keys = [field.name for field in _NUMBERS]
    for key in term.arguments:
        if key not in keys:
            raise InputError(f"The model's {term.name} structure has no {key!r}. {suggestion(key, keys)}")
    if "sill" not in term.arguments and term.name in SHAPES:
        raise InputError(f"The model's {term.name} structure needs a sill, as in {term.name}(sill=0.01, ...).")
    # With a stand-in for its sill, an unknown structure gets as far as being refused by name.
    arguments: dict[str, Any] = {"sill": 0.0} | term.arguments
    return Structure(term.name, **arguments)


def as_sill(table: Floats) -> Sill:
    """A table of sills as a structure holds it: hashable, exactly symmetric, and a plain number for one variable."""
    if len(table) == 1:
        return float(table[0, 0])
    symmetric = (table + table.T) / 2
    return tuple(tuple(row) for row in symmetric.tolist())
