"""Many small bordered systems, one for each distinct neighbourhood; the targets that share one share its factor.

Each is factored as L D Lᵀ. The stations' pivots come first; a drift term whose pivot vanishes cannot be estimated
from that neighbourhood, and is dropped.
"""

from typing import NamedTuple

import numpy as np

from gridsolar.arrays import Floats, Integers, compiled, scrambled
from gridsolar.geostat.models.drift import RANK_TOLERANCE, Drift
from gridsolar.geostat.models.kernels import Kernel
from gridsolar.geostat.sites import Lags, Sites
from gridsolar.geostat.solver.system import ZERO_VARIANCE, bordered


class Weights(NamedTuple):
    """Shaped like the index of neighbours. The variance is NaN where there is no estimate."""

    weights: Floats
    variance: Floats
    lowered: bool = False


def local_weights(kernel: Kernel, degree: int | None, stations: Sites, targets: Sites, index: Integers) -> Weights:
    own = kernel.at(targets[:1])
    if not len(stations):
        return Weights(np.zeros(index.shape), np.full(len(targets), own if degree is None else np.nan))
    drift = Drift.over(stations, degree, variables=int(max(stations.variable.max(), targets.variable[0])) + 1)
    among, lags = kernel.among(stations), Lags(stations, targets, index)
    sides, noise = kernel.between(lags), ZERO_VARIANCE * np.abs(among).max()
    if not kernel.bounded:
        # With no pivoting the diagonal must be large. The constant of the drift cancels whatever is added.
        shift = 2 * np.abs(among).max() or 1.0
        among = among + shift * np.equal(*Lags(stations, stations).variables)
        sides, own = sides + shift * np.equal(*lags.variables), own + shift
    keys = _set_keys(index, scrambled(np.arange(len(stations) + 1)))
    variance, levels = np.full(len(targets), own), drift.levels()
    terms = np.ascontiguousarray(kernel.basis_at(drift, targets))
    constant = -1 if degree is None else len(levels) // drift.variables * int(targets.variable[0])
    matrix = bordered(among, drift.basis(stations))
    lowered = _solve_sets(matrix, levels, constant, index, keys, np.argsort(keys), sides, terms, variance)
    variance[variance < noise] = 0.0
    return Weights(sides, variance, lowered)


@compiled
def _set_keys(index: Integers, of_station: np.ndarray) -> np.ndarray:
    keys = np.zeros(len(index), np.uint64)
    for j in range(len(index)):
        for k in range(index.shape[1]):
            keys[j] = keys[j] * np.uint64(0x100000001B3) + of_station[index[j, k] + 1]
    return keys


@compiled
def _solve_sets(
    matrix: Floats,
    levels: Integers,
    constant: int,
    index: Integers,
    keys: np.ndarray,
    order: Integers,
    sides: Floats,
    terms: Floats,
    variance: Floats,
) -> bool:
    """Turn `sides` into weights, and take what they explain off `variance`."""
    most = index.shape[1] + len(levels)
    members, slots = np.empty(most, np.intp), np.empty(most, np.intp)
    factor, pivots, work = np.empty((most, most)), np.empty(most), np.empty((most, 4))
    start, lowered = 0, False
    while start < len(order):
        stop, count = start + 1, 0
        while stop < len(order) and keys[order[stop]] == keys[order[start]]:
            stop += 1
        for slot in range(index.shape[1]):
            members[count], slots[count] = index[order[start], slot], slot
            count += members[count] >= 0
        for term in range(len(levels)):
            members[count + term] = len(matrix) - len(levels) + term
        dropped = _factorise(matrix, members[: count + len(levels)], levels, factor, pivots)
        if constant >= 0 and pivots[count + constant] == 0:
            for j in order[start:stop]:
                variance[j] = np.nan
        else:
            lowered |= dropped
            _solve(factor, pivots, slots[:count], order[start:stop], sides, terms, variance, work)
        start = stop
    return lowered


@compiled
def _factorise(matrix: Floats, members: Integers, levels: Integers, factor: Floats, pivots: Floats) -> bool:
    """Fill the upper triangle of `factor` with D Lᵀ, and `pivots` with 1 / D. Returns whether a term was dropped."""
    size, dropped = len(members), False
    count = size - len(levels)
    for i in range(size):
        source, row = matrix[members[i]], factor[i]
        for j in range(i, size):
            row[j] = source[members[j]]
        magnitude = 0.0
        for k in range(count if i >= count else 0):
            magnitude += factor[k, i] ** 2 * abs(pivots[k])
        _eliminate(factor, pivots, i, size)
        pivots[i] = 1 / row[i]
        if i >= count and not abs(row[i]) > RANK_TOLERANCE * magnitude:
            pivots[i], dropped = 0.0, True
        for k in range(count, i):
            if levels[k - count] == levels[i - count] and (pivots[k] == 0 or pivots[i] == 0):
                pivots[k] = pivots[i] = 0.0
    return dropped


@compiled
def _eliminate(factor: Floats, pivots: Floats, i: int, size: int) -> None:
    """Take the rows above off row i, four at a time. Unsigned indices spare the compiler a check for negative ones."""
    row, first, last = np.uint64(i), np.uint64(i), np.uint64(size)
    for k in range(0, i - 3, 4):
        a, b, c, d = np.uint64(k), np.uint64(k + 1), np.uint64(k + 2), np.uint64(k + 3)
        fa, fb = factor[a, row] * pivots[a], factor[b, row] * pivots[b]
        fc, fd = factor[c, row] * pivots[c], factor[d, row] * pivots[d]
        for j in range(first, last):
            factor[row, j] -= fa * factor[a, j] + fb * factor[b, j] + fc * factor[c, j] + fd * factor[d, j]
    for k in range(i - i % 4, i):
        a = np.uint64(k)
        fa = factor[a, row] * pivots[a]
        for j in range(first, last):
            factor[row, j] -= fa * factor[a, j]


@compiled
def _solve(
    factor: Floats,
    pivots: Floats,
    slots: Integers,
    targets: Integers,
    sides: Floats,
    terms: Floats,
    variance: Floats,
    work: Floats,
) -> None:
    """Four targets at a time, so that their sums stay in registers."""
    count = len(slots)
    size = count + terms.shape[1]
    for first in range(0, len(targets), 4):
        for lane in range(4):
            j = targets[min(first + lane, len(targets) - 1)]
            for k in range(size):
                work[k, lane] = sides[j, slots[k]] if k < count else terms[j, k - count]
        explained = _substitute(factor, pivots, size, work)
        for lane in range(min(4, len(targets) - first)):
            j = targets[first + lane]
            variance[j] -= explained[lane]
            for k in range(count):
                sides[j, slots[k]] = work[k, lane]


@compiled
def _substitute(factor: Floats, pivots: Floats, size: int, work: Floats) -> tuple[float, float, float, float]:
    """Solve for the four columns of `work` in place, and return each one's product with its solution."""
    ea = eb = ec = ed = 0.0
    for i in range(size):
        a, b, c, d = work[i, 0], work[i, 1], work[i, 2], work[i, 3]
        for k in range(i):
            f = factor[k, i]
            a, b, c, d = a - f * work[k, 0], b - f * work[k, 1], c - f * work[k, 2], d - f * work[k, 3]
        p = pivots[i]
        work[i, 0], work[i, 1], work[i, 2], work[i, 3] = a * p, b * p, c * p, d * p
        ea, eb, ec, ed = ea + a * a * p, eb + b * b * p, ec + c * c * p, ed + d * d * p
    for i in range(size - 1, -1, -1):
        a = b = c = d = 0.0
        for k in range(np.uint64(i + 1), np.uint64(size)):
            f = factor[i, k]
            a, b, c, d = a + f * work[k, 0], b + f * work[k, 1], c + f * work[k, 2], d + f * work[k, 3]
        for lane, total in enumerate((a, b, c, d)):
            work[i, lane] -= total * pivots[i]
    return ea, eb, ec, ed
