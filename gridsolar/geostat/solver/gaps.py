"""Steps with gaps, solved from the system of all stations with no new factorisation.

Let B be the inverse of the bordered matrix, m the stations that a step lacks, and W the inverse of the Cholesky factor
of B[m, m]. Kriging the missing values from the rest gives `-Wᵀ W (B z)[m]`, with z zero at m, and the full network's
weights λ on that completed series give exactly the estimate from the stations present. Its variance is the full
network's plus `‖W λ[m]‖²`. Steps with the same gaps share W, which is lower triangular and is called `factor` here.
"""

from functools import cached_property
from typing import Any

import numpy as np

from gridsolar.arrays import Booleans, Floats, Integers, compiled, distinct_rows, groups

# From this many gaps on, BLAS beats the plain loop.
MANY_GAPS = 80
# Up to this many, a plain loop factors a pattern faster than a call of LAPACK does.
MOST_GAPS_BY_LOOP = 100

Four = tuple[Any, Any, Any, Any]


class Gaps:
    """The distinct patterns of missing stations among some steps, each with its W."""

    def __init__(self, inverse: Floats, absent: Booleans) -> None:
        self.patterns, self.pattern_of_step = distinct_rows(absent)
        sizes = self.patterns.sum(axis=1)
        # Patterns differ in size, so their stations and factors are packed end to end for the compiled loops.
        _, missing = np.nonzero(self.patterns)
        self.missing = np.ascontiguousarray(missing)
        self.starts = _starts(sizes)
        self.factor_starts = _starts(sizes**2)
        self.factors = np.empty(self.factor_starts[-1])
        #: Of each pattern's B[m, m].
        self.log_determinants = np.zeros(len(sizes))
        is_valid = _factorise_small(
            inverse, self.missing, self.starts, self.factors, self.factor_starts, self.log_determinants
        )
        if not is_valid:
            raise np.linalg.LinAlgError("A block of the inverse is not positive definite")
        large = np.flatnonzero(sizes > MOST_GAPS_BY_LOOP)
        for same_size in groups(sizes[large]):
            self._factorise(inverse, large[same_size], int(sizes[large[same_size[0]]]))

    def _factorise(self, inverse: Floats, patterns: Integers, size: int) -> None:
        """Patterns of one size make one stack of matrices, which NumPy factors in a single call."""
        missing = self.missing[self.starts[patterns, None] + np.arange(size)]
        blocks = inverse[missing[:, :, None], missing[:, None, :]]
        factors = np.linalg.inv(np.linalg.cholesky(blocks))
        # W is the inverse of a triangular root of B[m, m], hence the -2.
        diagonals = np.diagonal(factors, axis1=1, axis2=2)
        self.log_determinants[patterns] = -2 * np.log(diagonals).sum(axis=1)
        slots = self.factor_starts[patterns, None] + np.arange(size * size)
        self.factors[slots] = factors.reshape(len(patterns), -1)

    def pattern(self, which: int) -> tuple[Integers, Floats]:
        """The missing stations of one pattern, and its W."""
        missing = self.missing[self.starts[which] : self.starts[which + 1]]
        factor = self.factors[self.factor_starts[which] : self.factor_starts[which + 1]]
        size = len(missing)
        return missing, factor.reshape(size, size)

    def completed(self, inverse: Floats, values: Floats) -> Floats:
        """The values (step, station), with each gap holding its estimate from the stations present."""
        filled = np.where(np.isnan(values), 0.0, values)
        dual = filled @ inverse
        _fill_gaps(filled, dual, self.pattern_of_step, self.missing, self.starts, self.factors, self.factor_starts)
        return filled

    def sum_of_inverses(self) -> Floats:
        """Of each step's B[m, m], each put in its place in a matrix over all the stations."""
        total = np.zeros((self.patterns.shape[1],) * 2)
        steps = np.bincount(self.pattern_of_step).astype(float)
        _add_inverses(steps, self.missing, self.starts, self.factors, self.factor_starts, total)
        return total

    def widened(self, variance: Floats, weights: Floats) -> Floats:
        """The full network's variance plus what each pattern's gaps add, shaped (pattern, target).

        It is worked out in the precision that the weights have.
        """
        out = np.empty((len(self.patterns), len(variance)), weights.dtype)
        variance = variance.astype(weights.dtype, copy=False)
        factors = self._rounded_factors if weights.dtype == np.float32 else self.factors
        _widen(variance, np.ascontiguousarray(weights), self.missing, self.starts, factors, self.factor_starts, out)
        return out

    @cached_property
    def _rounded_factors(self) -> Floats:
        return self.factors.astype(np.float32)


def _starts(sizes: Integers) -> Integers:
    """Where each of some runs starts when they are packed end to end, and where the last one stops."""
    return np.concatenate([[0], np.cumsum(sizes)])


@compiled
def _factorise_small(
    inverse: Floats,
    missing: Integers,
    starts: Integers,
    factors: Floats,
    factor_starts: Integers,
    log_determinants: Floats,
) -> bool:
    """Fill in W and the determinant of each pattern that is small. Returns whether all of them have a factor."""
    root = np.empty((MOST_GAPS_BY_LOOP, MOST_GAPS_BY_LOOP))
    for which in range(len(log_determinants)):
        stations = missing[starts[which] : starts[which + 1]]
        size = len(stations)
        if size > MOST_GAPS_BY_LOOP:
            continue
        factor = factors[factor_starts[which] : factor_starts[which + 1]].reshape(size, size)
        for i in range(size):
            # Row i of the Cholesky factor.
            row = root[i]
            for j in range(i + 1):
                rest = inverse[stations[i], stations[j]]
                other = root[j]
                for k in range(j):
                    rest -= row[k] * other[k]
                row[j] = rest * factor[j, j] if j < i else rest
            if not row[i] > 0:
                return False
            log_determinants[which] += np.log(row[i])
            # Row i of its inverse, from the rows above.
            out = factor[i]
            out[:] = 0.0
            out[i] = 1 / np.sqrt(row[i])
            for j in range(i):
                weight = -row[j] * out[i]
                above = factor[j]
                for k in range(j + 1):
                    out[k] += weight * above[k]
    return True


@compiled
def _add_inverses(
    weights: Floats, missing: Integers, starts: Integers, factors: Floats, factor_starts: Integers, total: Floats
) -> None:
    """Add each pattern's `Wᵀ W`, times its weight."""
    for which in range(len(weights)):
        stations = missing[starts[which] : starts[which + 1]]
        size = len(stations)
        if not size:
            continue
        factor = factors[factor_starts[which] : factor_starts[which + 1]].reshape(size, size)
        block = np.dot(factor.T, factor)
        for i in range(size):
            for j in range(size):
                total[stations[i], stations[j]] += weights[which] * block[i, j]


@compiled
def _fill_gaps(
    filled: Floats,
    dual: Floats,
    pattern_of_step: Integers,
    missing: Integers,
    starts: Integers,
    factors: Floats,
    factor_starts: Integers,
) -> None:
    """Put `-Wᵀ W dual[m]` into the gaps of `filled`, one row of W at a time."""
    for step in range(len(filled)):
        which = pattern_of_step[step]
        stations = missing[starts[which] : starts[which + 1]]
        for row in range(len(stations)):
            factor = factors[factor_starts[which] + row * len(stations) :]
            total = 0.0
            for k in range(row + 1):
                total += factor[k] * dual[step, stations[k]]
            for k in range(row + 1):
                filled[step, stations[k]] -= factor[k] * total


@compiled
def _widen(
    base: Floats,
    weights: Floats,
    missing: Integers,
    starts: Integers,
    factors: Floats,
    factor_starts: Integers,
    out: Floats,
) -> None:
    """Fill each row of `out` with `base + ‖W weights[m]‖²` for its pattern."""
    partials = np.empty((2, len(base)), base.dtype)
    for which in range(len(out)):
        stations = missing[starts[which] : starts[which + 1]]
        size = len(stations)
        factor = factors[factor_starts[which] : factor_starts[which + 1]].reshape(size, size)
        total = out[which]
        for j in range(len(base)):
            total[j] = base[j]
        if size >= MANY_GAPS:
            _add_squares_by_blas(weights, stations, factor, total)
            continue
        # With few gaps, unrolled loops spare the copy that BLAS needs, and the zeros above W's diagonal.
        for row in range(0, size, 2):
            _add_two_squares(weights, stations[: row + 2], factor, row, partials, total)


@compiled
def _add_two_squares(
    weights: Floats, stations: Integers, factor: Floats, row: int, partials: Floats, total: Floats
) -> None:
    """Add `(factor[row] · weights[stations])²`, and the same for the next row.

    Loads and stores limit the speed, so each pass over the targets serves both rows and takes in four stations.
    """
    last = len(stations) - 1
    upper = partials[0]
    lower = partials[1]
    for k in range(0, last + 1, 4):
        # Past the last station, that one stands in and is multiplied by 0.
        a = weights[stations[k]]
        b = weights[stations[min(k + 1, last)]]
        c = weights[stations[min(k + 2, last)]]
        d = weights[stations[min(k + 3, last)]]
        first = _four_entries(factor, row, k)
        second = _four_entries(factor, row + 1, k)
        # The first pass starts the two sums, those in the middle add to them, and the last one squares them.
        if last < 4:
            for j in range(len(total)):
                x, y = _two_sums(first, second, a[j], b[j], c[j], d[j])
                total[j] += x * x + y * y
        elif k == 0:
            for j in range(len(total)):
                upper[j], lower[j] = _two_sums(first, second, a[j], b[j], c[j], d[j])
        elif k + 4 <= last:
            for j in range(len(total)):
                x, y = _two_sums(first, second, a[j], b[j], c[j], d[j])
                upper[j] += x
                lower[j] += y
        else:
            for j in range(len(total)):
                x, y = _two_sums(first, second, a[j], b[j], c[j], d[j])
                x += upper[j]
                y += lower[j]
                total[j] += x * x + y * y


@compiled
def _two_sums(first: Four, second: Four, a: float, b: float, c: float, d: float) -> tuple[float, float]:
    of_first = first[0] * a + first[1] * b + first[2] * c + first[3] * d
    of_second = second[0] * a + second[1] * b + second[2] * c + second[3] * d
    return of_first, of_second


@compiled
def _four_entries(factor: Floats, row: int, column: int) -> Four:
    """From a column on, with 0 outside the lower triangle. As plain numbers they can stay in registers."""
    # A plain 0.0 would turn every product into double precision.
    zero = factor.dtype.type(0)
    count = row + 1 - column if row < len(factor) else 0
    return (
        factor[row, column] if count > 0 else zero,
        factor[row, column + 1] if count > 1 else zero,
        factor[row, column + 2] if count > 2 else zero,
        factor[row, column + 3] if count > 3 else zero,
    )


@compiled
def _add_squares_by_blas(weights: Floats, stations: Integers, factor: Floats, total: Floats) -> None:
    size = len(stations)
    # BLAS needs the rows of the missing stations side by side.
    gathered = np.empty((size, len(total)), weights.dtype)
    for k in range(size):
        source = weights[stations[k]]
        row = gathered[k]
        for j in range(len(total)):
            row[j] = source[j]
    product = np.dot(factor, gathered)
    for k in range(size):
        row = product[k]
        for j in range(len(total)):
            total[j] += row[j] * row[j]
