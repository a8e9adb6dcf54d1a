"""Correspondence analysis of a table of positive numbers."""

from typing import NamedTuple, Self

import numpy as np

from gridsolar.arrays import Floats


class Correspondence(NamedTuple):
    """A table as its independence table, plus axes of falling importance.

    >>> analysis = Correspondence.of(np.array([[3.0, 1.0], [1.0, 3.0]]))
    >>> analysis.reconstitution(0).round(6).tolist()
    [[2.0, 2.0], [2.0, 2.0]]
    >>> analysis.reconstitution(1).round(6).tolist()
    [[3.0, 1.0], [1.0, 3.0]]
    """

    #: Row total × column total / total: what the table would be if rows and columns did not interact.
    independence: Floats
    #: Shaped (row, axis).
    rows: Floats
    singular_values: Floats
    #: Shaped (axis, column).
    columns: Floats

    @classmethod
    def of(cls, table: Floats) -> Self:
        total = table.sum()
        independence = np.outer(table.sum(axis=1), table.sum(axis=0)) / total
        # A row or column of zeros departs by nothing, so any divisor will do for it.
        divisor = np.where(independence > 0, independence, 1.0)
        residuals = (table - independence) / np.sqrt(divisor * total)
        rows, singular_values, columns = np.linalg.svd(residuals, full_matrices=False)
        # Taking the margins out lowers the rank by one, so the last axis is always empty.
        return cls(independence, rows[:, :-1], singular_values[:-1], columns[:-1])

    @property
    def eigenvalues(self) -> Floats:
        """The inertia of each axis."""
        return self.singular_values**2

    def reconstitution(self, order: int) -> Floats:
        """The table as the first `order` axes give it."""
        scaled_rows = self.rows[:, :order] * self.singular_values[:order]
        residuals = scaled_rows @ self.columns[:order]
        total = self.independence.sum()
        return self.independence + np.sqrt(self.independence * total) * residuals
