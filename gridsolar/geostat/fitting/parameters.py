"""A model as a vector that an optimiser may move freely: whatever it holds, the model is valid."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gridsolar.arrays import Floats
from gridsolar.geostat.models.structure import Sill, Structure, as_sill
from gridsolar.geostat.models.variogram import Model, total_sills

# A narrower ellipse would more likely follow a chance line of stations than the field.
LEAST_RATIO = 0.2
#: Of a power structure. At 0 it would be a nugget, and at 2 its matrix is singular.
EXPONENT_LIMITS = (0.02, 1.98)
# Of the logarithm of a Cholesky factor's diagonal: a sill goes from 6e-6 of the first total to 22,000 times it.
DIAGONAL_LIMITS = (-6.0, 5.0)
# The other entries may be as large as the diagonal, about exp(5), and have either sign.
OFF_DIAGONAL_LIMITS = (-150.0, 150.0)
# Added to a standardised table of sills, so that even one of zeros has a Cholesky factor to start from.
FIRST_JITTER = 1e-4


class _Entry(NamedTuple):
    """One number of the vector."""

    start: float
    low: float
    high: float


class Parameters:
    """Sills move as Cholesky factors, relative to each variable's total; ranges move as logarithms.

    The vector holds the free sills, then the free ranges, and then any anisotropy. If the start is anisotropic, one
    azimuth and ratio are fitted for all structures.
    """

    def __init__(self, start: Model, fixed: Collection[tuple[int, str]], ranges: tuple[float, float]) -> None:
        self.structures = start.structures
        spread = np.sqrt(total_sills(start))
        self.scale = np.outer(spread, spread)
        self.lower_triangle = np.tril_indices(len(spread))
        self.free_ranges = free_ranges(start, fixed)
        self.free_sills = []
        #: Whether all sills may be multiplied by one factor. A sill that is fixed at 0 does not mind.
        self.scale_is_free = True
        for index, structure in enumerate(self.structures):
            if (index, "sill") not in fixed:
                self.free_sills.append(index)
            elif structure.sills.any():
                self.scale_is_free = False

        entries = []
        for index in self.free_sills:
            entries += self._sill_entries(self.structures[index].sills)
        for index in self.free_ranges:
            entries.append(_range_entry(self.structures[index], ranges))
        anisotropic = [structure for structure in self.structures if structure.ratio != 1]
        self.is_anisotropic = bool(anisotropic)
        if anisotropic:
            entries += _anisotropy_entries(anisotropic[0])
        self.start = np.array([entry.start for entry in entries])
        self.bounds = [(entry.low, entry.high) for entry in entries]

    def model(self, point: Floats) -> Model:
        """The model that a vector stands for."""
        # Changes are gathered first, because every new structure is checked, and a fit makes thousands.
        changes: list[dict[str, Any]] = [{} for _ in self.structures]
        size = len(self.lower_triangle[0])
        used = 0
        for index in self.free_sills:
            changes[index]["sill"] = self._sill(point[used : used + size])
            used += size
        for index in self.free_ranges:
            changes[index]["range"] = float(np.exp(point[used]))
            used += 1
        structures = [replace(old, **change) for old, change in zip(self.structures, changes, strict=True)]
        if self.is_anisotropic:
            structures = [with_anisotropy(structure, point[used:]) for structure in structures]
        return Model(structures)

    def _sill(self, numbers: Floats) -> Sill:
        factor = np.zeros(self.scale.shape)
        factor[self.lower_triangle] = numbers
        # With a positive diagonal, each valid table has just one factor.
        np.fill_diagonal(factor, np.exp(np.diag(factor)))
        return as_sill(factor @ factor.T * self.scale)

    def _sill_entries(self, table: Floats) -> list[_Entry]:
        standardised = table / self.scale + FIRST_JITTER * np.eye(len(table))
        factor = np.linalg.cholesky(standardised)
        entries = []
        for row, column in zip(*self.lower_triangle, strict=True):
            if row == column:
                entries.append(_Entry(np.log(factor[row, column]), *DIAGONAL_LIMITS))
            else:
                entries.append(_Entry(factor[row, column], *OFF_DIAGONAL_LIMITS))
        return entries


def free_ranges(model: Model, fixed: Collection[tuple[int, str]]) -> list[int]:
    """The structures whose range is to be fitted."""
    with_range = [index for index, structure in enumerate(model.structures) if structure.has_range]
    return [index for index in with_range if (index, "range") not in fixed]


def _range_entry(structure: Structure, limits: tuple[float, float]) -> _Entry:
    low, high = EXPONENT_LIMITS if structure.kind == "power" else limits
    start = np.clip(structure.range, low, high)
    return _Entry(np.log(start), np.log(low), np.log(high))


def _anisotropy_entries(structure: Structure) -> list[_Entry]:
    """The point that `with_anisotropy` would turn into this structure's anisotropy."""
    point = -np.log(structure.ratio) * np.exp(2j * np.radians(structure.azimuth))
    limit = -np.log(LEAST_RATIO)
    return [_Entry(point.real, -limit, limit), _Entry(point.imag, -limit, limit)]


def with_anisotropy(structure: Structure, point: Floats) -> Structure:
    """With the anisotropy that a point of the plane stands for.

    The point lies at twice the azimuth, and -log(ratio) from the origin. Isotropy is then an ordinary place and not an
    edge, and azimuths 180° apart are the same point.
    """
    if structure.is_point:
        return structure
    x, y = point
    azimuth = np.degrees(np.arctan2(y, x)) / 2 % 180
    ratio = np.exp(-np.hypot(x, y))
    return replace(structure, azimuth=float(azimuth), ratio=float(ratio))
