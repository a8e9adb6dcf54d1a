"""Correspondence analysis of a table of positive numbers."""

from typing import NamedTuple, Self

import numpy as np

from gridsolar.arrays import Floats


class Correspondence(NamedTuple):
    """The table as independence (row total × column total / total), plus axes of falling importance."""

    independence: Floats
    rows: Floats
    singular_values: Floats
    columns: Floats

    @classmethod
    def of(cls, table: Floats) -> Self:
        total = table.sum()
        expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / total
        departures = (table - expected) / np.sqrt(np.where(expected > 0, expected, 1.0) * total)
        rows, singular_values, columns = np.linalg.svd(departures, full_matrices=False)
        return cls(expected, rows[:, :-1], singular_values[:-1], columns[:-1])  # The last axis is always empty.

    @property
    def eigenvalues(self) -> Floats:
        """The inertia of each axis."""
        return self.singular_values**2

    def reconstitution(self, order: int) -> Floats:
        """The table as the first `order` axes give it."""
        departures = self.rows[:, :order] * self.singular_values[:order] @ self.columns[:order]
        return self.independence + np.sqrt(self.independence * self.independence.sum()) * departures
