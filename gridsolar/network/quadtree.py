"""The variance quadtree of Yang and Reindl (2015): split the stratum of largest spread into four, again and again."""

from collections.abc import Callable, Iterator
from itertools import product
from typing import NamedTuple

from gridsolar.arrays import Booleans

# Stands for the spread of a single cell. It is below every true spread, so such a stratum is never the one to split.
UNSPLITTABLE = -1.0


class Stratum(NamedTuple):
    """A rectangle of cells. As in a slice, each stop is one past the end."""

    row_start: int
    row_stop: int
    column_start: int
    column_stop: int

    @property
    def window(self) -> tuple[slice, slice]:
        rows = slice(self.row_start, self.row_stop)
        columns = slice(self.column_start, self.column_stop)
        return rows, columns

    def quarters(self) -> "list[Stratum]":
        """There are only two if the stratum is one cell wide."""
        row_halves = _halves(self.row_start, self.row_stop)
        column_halves = _halves(self.column_start, self.column_stop)
        return [Stratum(*rows, *columns) for rows, columns in product(row_halves, column_halves)]


def edges(size: int, depth: int) -> list[int]:
    """Where an axis can be cut by the first `depth` levels of splitting.

    >>> edges(10, depth=2)
    [0, 2, 5, 7, 10]
    """
    parts = [(0, size)]
    for _ in range(depth):
        parts = [half for part in parts for half in _halves(*part)]
    starts = [start for start, _ in parts]
    return [*starts, size]


def splits(valid: Booleans, spread_of: Callable[[Stratum], float]) -> Iterator[tuple[list[Stratum], float]]:
    """The strata before the first split and after each, with their largest Q. Strata with no valid cell are dropped."""
    rows, columns = valid.shape
    whole = Stratum(0, rows, 0, columns)
    spreads = {whole: spread_of(whole)}
    while True:
        widest = max(spreads, key=spreads.__getitem__)
        yield list(spreads), max(spreads[widest], 0.0)
        if valid[widest.window].sum() < 2:
            return
        del spreads[widest]
        for quarter in widest.quarters():
            cells = valid[quarter.window].sum()
            if cells > 1:
                spreads[quarter] = spread_of(quarter)
            elif cells == 1:
                spreads[quarter] = UNSPLITTABLE


def _halves(start: int, stop: int) -> list[tuple[int, int]]:
    if stop - start <= 1:
        return [(start, stop)]
    middle = (start + stop) // 2
    return [(start, middle), (middle, stop)]
