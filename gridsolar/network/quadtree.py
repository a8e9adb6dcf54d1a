"""The variance quadtree: split the stratum of largest spread into four, again and again."""

from collections.abc import Callable, Iterator
from itertools import product
from typing import NamedTuple

from gridsolar.arrays import Booleans


class Stratum(NamedTuple):
    top: int
    bottom: int
    left: int
    right: int

    @property
    def window(self) -> tuple[slice, slice]:
        return slice(self.top, self.bottom), slice(self.left, self.right)

    def quarters(self) -> "list[Stratum]":
        return [Stratum(*rows, *columns) for rows, columns in product(_halves(*self[:2]), _halves(*self[2:]))]


def edges(size: int, depth: int) -> list[int]:
    """Where an axis can be cut by the first `depth` levels of splitting."""
    parts = [(0, size)]
    for _ in range(depth):
        parts = [half for part in parts for half in _halves(*part)]
    return [start for start, _ in parts] + [size]


def splits(valid: Booleans, spread: Callable[[Stratum], float]) -> Iterator[tuple[list[Stratum], float]]:
    """The strata before the first split and after each, with their largest Q. Strata with no valid cell are dropped."""
    whole = Stratum(0, valid.shape[0], 0, valid.shape[1])
    strata = {whole: spread(whole)}
    while True:
        worst = max(strata, key=strata.__getitem__)
        yield list(strata), max(strata[worst], 0.0)
        if strata.pop(worst) < 0 or valid[worst.window].sum() < 2:
            return
        for quarter in worst.quarters():
            if cells := valid[quarter.window].sum():
                strata[quarter] = spread(quarter) if cells > 1 else -1.0


def _halves(start: int, stop: int) -> list[tuple[int, int]]:
    middle = (start + stop) // 2
    return [(start, middle), (middle, stop)] if stop - start > 1 else [(start, stop)]
