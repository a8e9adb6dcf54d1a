"""Steps with gaps, solved from the system of all stations with no new factorisation.

Let B be the inverse of the bordered matrix, m the stations that a step lacks, and W the inverse of the Cholesky factor
of B[m, m]. Kriging the missing values from the rest gives `-Wᵀ W (B z)[m]`, with z zero at m, and the full network's
weights λ on that completed series give exactly the estimate from the stations present. Its variance is the full
network's plus `‖W λ[m]‖²`. Steps with the same gaps share W.
"""

import numpy as np

from gridsolar.arrays import Booleans, Floats, Integers, compiled, distinct_rows, groups

# From this many gaps on, BLAS beats the plain loop.
MANY_GAPS = 14


class Gaps:
    """The distinct patterns of missing stations among some steps, each with its W, packed end to end."""

    def __init__(self, inverse: Floats, absent: Booleans) -> None:
        self.patterns, self.pattern_of_step = distinct_rows(absent)
        sizes = self.patterns.sum(axis=1)
        self.missing = np.ascontiguousarray(np.nonzero(self.patterns)[1])
        self.starts = np.concatenate([[0], np.cumsum(sizes)])
        self.factor_starts = np.concatenate([[0], np.cumsum(sizes**2)])
        self.factors = np.empty(self.factor_starts[-1])
        self.log_determinants = np.zeros(len(sizes))
        for alike in groups(sizes):
            self._factorise(inverse, alike, int(sizes[alike[0]]))

    def _factorise(self, inverse: Floats, patterns: Integers, size: int) -> None:
        missing = self.missing[self.starts[patterns, None] + np.arange(size)]
        factors = np.linalg.inv(np.linalg.cholesky(inverse[missing[:, :, None], missing[:, None, :]]))
        self.log_determinants[patterns] = -2 * np.log(np.diagonal(factors, axis1=1, axis2=2)).sum(axis=1)
        self.factors[self.factor_starts[patterns, None] + np.arange(size * size)] = factors.reshape(len(patterns), -1)

    def pattern(self, which: int) -> tuple[Integers, Floats]:
        """The missing stations of one pattern, and its W."""
        missing = self.missing[self.starts[which] : self.starts[which + 1]]
        factor = self.factors[self.factor_starts[which] : self.factor_starts[which + 1]]
        return missing, factor.reshape(len(missing), len(missing))

    def completed(self, inverse: Floats, values: Floats) -> Floats:
        """The values (step, station), with each gap holding its estimate from the stations present."""
        filled = np.nan_to_num(values, nan=0.0)
        dual = filled @ inverse
        _fill_gaps(filled, dual, self.pattern_of_step, self.missing, self.starts, self.factors, self.factor_starts)
        return filled

    def widened(self, variance: Floats, weights: Floats) -> Floats:
        """The full network's variance plus what each pattern's gaps add, shaped (pattern, target)."""
        out = np.empty((len(self.patterns), len(variance)))
        _widen(
            variance, np.ascontiguousarray(weights), self.missing, self.starts, self.factors, self.factor_starts, out
        )
        return out


@compiled
def _fill_gaps(
    filled: Floats, dual: Floats, pattern: Integers, missing: Integers, starts: Integers, factors: Floats, at: Integers
) -> None:
    for step in range(len(filled)):
        which = pattern[step]
        stations = missing[starts[which] : starts[which + 1]]
        for row in range(len(stations)):
            factor = factors[at[which] + row * len(stations) :]
            total = 0.0
            for k in range(row + 1):
                total += factor[k] * dual[step, stations[k]]
            for k in range(row + 1):
                filled[step, stations[k]] -= factor[k] * total


@compiled
def _widen(
    base: Floats, weights: Floats, missing: Integers, starts: Integers, factors: Floats, at: Integers, out: Floats
) -> None:
    partial = np.empty(len(base))
    for which in range(len(out)):
        stations, factor = missing[starts[which] : starts[which + 1]], factors[at[which] : at[which + 1]]
        total = out[which]
        if 0 < len(stations) < MANY_GAPS:
            _first_squares(base, weights, stations, factor, total)
            for row in range(4, len(stations)):
                _add_square(weights, stations[: row + 1], factor[row * len(stations) :], partial, total)
            continue
        for j in range(len(base)):
            total[j] = base[j]
        if len(stations):
            _add_squares_by_blas(weights, stations, factor, total)


@compiled
def _first_squares(base: Floats, weights: Floats, stations: Integers, factor: Floats, total: Floats) -> None:
    """The base plus the squares of W's first four rows, in one pass. Rows that W lacks are zero."""
    size, w = len(stations), np.zeros(16)
    for row in range(min(size, 4)):
        for k in range(row + 1):
            w[4 * row + k] = factor[row * size + k]
    a, b = weights[stations[0]], weights[stations[min(1, size - 1)]]
    c, d = weights[stations[min(2, size - 1)]], weights[stations[min(3, size - 1)]]
    aa, ba, bb, ca, cb, cc, da, db, dc, dd = w[0], w[4], w[5], w[8], w[9], w[10], w[12], w[13], w[14], w[15]
    for j in range(len(total)):
        upper = (aa * a[j]) ** 2 + (ba * a[j] + bb * b[j]) ** 2 + (ca * a[j] + cb * b[j] + cc * c[j]) ** 2
        total[j] = base[j] + upper + (da * a[j] + db * b[j] + dc * c[j] + dd * d[j]) ** 2


@compiled
def _add_square(weights: Floats, stations: Integers, factor: Floats, partial: Floats, total: Floats) -> None:
    """Add `(factor · weights[stations])²` for five stations or more: four in each pass, as stores limit the speed."""
    last = len(stations) - 1
    for k in range(0, last + 1, 4):
        a, fa = weights[stations[k]], factor[k]
        b, fb = weights[stations[min(k + 1, last)]], factor[k + 1] if k + 1 <= last else 0.0
        c, fc = weights[stations[min(k + 2, last)]], factor[k + 2] if k + 2 <= last else 0.0
        d, fd = weights[stations[min(k + 3, last)]], factor[k + 3] if k + 3 <= last else 0.0
        if k == 0:
            for j in range(len(total)):
                partial[j] = fa * a[j] + fb * b[j] + fc * c[j] + fd * d[j]
        elif k + 4 <= last:
            for j in range(len(total)):
                partial[j] += fa * a[j] + fb * b[j] + fc * c[j] + fd * d[j]
        else:
            for j in range(len(total)):
                total[j] += (partial[j] + fa * a[j] + fb * b[j] + fc * c[j] + fd * d[j]) ** 2


@compiled
def _add_squares_by_blas(weights: Floats, stations: Integers, factor: Floats, total: Floats) -> None:
    size = len(stations)
    gathered = np.empty((size, len(total)))
    for k in range(size):
        source, row = weights[stations[k]], gathered[k]
        for j in range(len(total)):
            row[j] = source[j]
    product = np.dot(factor.reshape(size, size), gathered)
    for k in range(size):
        row = product[k]
        for j in range(len(total)):
            total[j] += row[j] ** 2
