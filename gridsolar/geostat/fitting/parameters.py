"""A model as a vector that an optimiser may move freely: whatever it holds, the model is valid."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from gridsolar.arrays import Floats
from gridsolar.geostat.models.variogram import POINT_KINDS, Model, Structure, as_sill

LEAST_RATIO = 0.2


class Parameters:
    """Sills move as Cholesky factors, relative to each variable's total; ranges move as logarithms.

    If the start is anisotropic, one azimuth and ratio are fitted for all structures. They move as a point in a plane,
    at twice the azimuth, so that isotropy is an ordinary place and not an edge.
    """

    def __init__(self, start: Model, fixed: Collection[tuple[int, str]], ranges: tuple[float, float]) -> None:
        self.structures = start.structures
        tables = [np.atleast_2d(np.array(s.sill, dtype=float)) for s in self.structures]
        self.spread = np.sqrt(np.diag(np.sum(tables, axis=0)))
        self.lower = np.tril_indices(len(self.spread))
        self.sills = [i for i in range(len(tables)) if (i, "sill") not in fixed]
        self.ranges = [i for i, s in enumerate(self.structures) if has_range(s) and (i, "range") not in fixed]
        self.scale_is_free = not any(tables[i].any() for i in range(len(tables)) if i not in self.sills)
        leaning = next((s for s in self.structures if s.ratio != 1), None)
        self.anisotropic = leaning is not None
        entries = [entry for i in self.sills for entry in self._sill_entries(tables[i])]
        for structure in (self.structures[i] for i in self.ranges):
            low, high = (0.02, 1.98) if structure.kind == "power" else ranges
            entries.append((np.log(np.clip(structure.range, low, high)), np.log(low), np.log(high)))
        if leaning is not None:
            point = -np.log(leaning.ratio) * np.exp(2j * np.radians(leaning.azimuth))
            entries += [(part, np.log(LEAST_RATIO), -np.log(LEAST_RATIO)) for part in (point.real, point.imag)]
        self.start = np.array([entry[0] for entry in entries])
        self.bounds = [entry[1:] for entry in entries]

    def model(self, point: Floats) -> Model:
        changes: list[dict[str, Any]] = [{} for _ in self.structures]
        size = len(self.lower[0])
        for slot, i in enumerate(self.sills):
            factor = np.zeros((len(self.spread),) * 2)
            factor[self.lower] = point[slot * size : (slot + 1) * size]
            np.fill_diagonal(factor, np.exp(np.diag(factor)))
            changes[i]["sill"] = as_sill(factor @ factor.T * np.outer(self.spread, self.spread))
        for slot, i in enumerate(self.ranges, start=len(self.sills) * size):
            changes[i]["range"] = float(np.exp(point[slot]))
        moved = [replace(s, **change) for s, change in zip(self.structures, changes, strict=True)]
        return Model([tilted(s, point[-2:]) for s in moved] if self.anisotropic else moved)

    def _sill_entries(self, table: Floats) -> list[tuple[float, float, float]]:
        factor = np.linalg.cholesky(table / np.outer(self.spread, self.spread) + 1e-4 * np.eye(len(table)))
        return [
            (np.log(factor[i, j]), -6.0, 5.0) if i == j else (factor[i, j], -150.0, 150.0)
            for i, j in zip(*self.lower, strict=True)
        ]


def tilted(structure: Structure, point: Floats) -> Structure:
    """With the anisotropy that a point of the plane stands for."""
    if structure.kind in POINT_KINDS:
        return structure
    azimuth = float(np.degrees(np.arctan2(point[1], point[0])) / 2 % 180)
    return replace(structure, azimuth=azimuth, ratio=float(np.exp(-np.hypot(*point))))


def has_range(structure: Structure) -> bool:
    return structure.kind not in POINT_KINDS and structure.range > 0
