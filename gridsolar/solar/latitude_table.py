"""Extraterrestrial irradiation at the many cells of a map, from a table of few latitudes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from gridsolar.arrays import Floats, Integers

# Linear interpolation between latitudes this many degrees apart errs by about 1e-7.
LATITUDE_STEP = 0.02


@dataclass(frozen=True)
class LatitudeTable:
    """Values that depend on the step and the latitude alone, and where each cell lies between two of its nodes."""

    #: Shaped (step, node).
    table: Floats
    #: For each cell, the node to its south and its share of the way to the next.
    node: Integers
    share: Floats

    @classmethod
    def of(cls, values_at: Callable[[Floats], Floats], lat: Floats) -> Self:
        """Tabulate a function of latitude at as few nodes as the cells at `lat` need."""
        nodes, node = np.unique(lat, return_inverse=True)
        first, last = np.floor(nodes[[0, -1]] / LATITUDE_STEP)
        if len(nodes) <= last - first + 2:
            # The cells' own latitudes are fewer, as on a grid in degrees. The last is repeated, to have a next one.
            nodes = np.append(nodes, nodes[-1])
            share = np.zeros(len(lat))
        else:
            nodes = np.arange(first, last + 2) * LATITUDE_STEP
            share, node = np.modf(lat / LATITUDE_STEP - first)
        table = values_at(np.clip(nodes, -90, 90))
        return cls(table, node.astype(np.uint32), share)

    @classmethod
    def of_ones(cls, steps: int, cells: int) -> Self:
        """For a variable that does not follow the sun."""
        return cls(np.ones((steps, 1)), np.zeros(cells, dtype=np.uint32), np.zeros(cells))

    def __getitem__(self, cells: slice | Integers) -> "LatitudeTable":
        return LatitudeTable(self.table, self.node[cells], self.share[cells])

    def values(self) -> Floats:
        """Shaped (step, cell)."""
        table = self.table.astype(np.float32)
        values = table.take(self.node, axis=1)
        if self.share.any():
            rise = np.diff(table, axis=1).take(self.node, axis=1)
            values += self.share.astype(np.float32) * rise
        return values
