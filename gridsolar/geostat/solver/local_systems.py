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
from gridsolar.geostat.solver.system import ZERO_VARIANCE, among_readings, bordered

# The multiplier of the 64-bit FNV hash.
HASH_PRIME = 0x100000001B3
# In place of the constant's index, where the mean is known.
NO_CONSTANT = -1


class Weights(NamedTuple):
    """Shaped like the index of neighbours. The variance is NaN where there is no estimate."""

    weights: Floats
    variance: Floats
    #: Whether any neighbourhood had to drop a term of the drift.
    lowered: bool = False
    #: The estimates of one step, if they were asked for. The weights then mean nothing.
    value: Floats | None = None


class _Targets(NamedTuple):
    """A row of each for every target."""

    #: The right-hand side: the kernel to the neighbours, which turns into their weights; and the drift.
    sides: Floats
    terms: Floats
    variance: Floats
    value: Floats


def local_weights(
    kernel: Kernel, degree: int | None, stations: Sites, targets: Sites, index: Integers, readings: Floats | None = None
) -> Weights:
    """The kriging weights of each target's neighbours. `index` lists those among `stations`, padded with -1.

    With the `readings` of one step, it gives their estimates instead, which takes half the work for each target.
    """
    at_target = kernel.at(targets[:1])
    if not len(stations):
        # A known mean is an estimate even with no station.
        unaided = at_target if degree is None else np.nan
        return Weights(np.zeros(index.shape), np.full(len(targets), unaided))

    variable = int(targets.variable[0])
    variables = max(int(stations.variable.max()), variable) + 1
    drift = Drift.over(stations, degree, variables)
    lags = Lags(stations, targets, index)
    among = among_readings(kernel, stations)
    sides = kernel.between(lags)
    largest = np.abs(among).max()
    if not kernel.bounded:
        # With no pivoting the diagonal must be large. The constant of the drift cancels whatever is added.
        shift = 2 * largest or 1.0
        among = among + shift * _same_variable(Lags(stations, stations))
        sides = sides + shift * _same_variable(lags)
        at_target += shift

    levels = drift.levels()
    constant = NO_CONSTANT
    if degree is not None:
        # Each variable has a block of terms, which starts with its constant.
        constant = len(levels) // variables * variable
    matrix = bordered(among, drift.basis(stations))
    terms = np.ascontiguousarray(kernel.basis_at(drift, targets))
    variance = np.full(len(targets), at_target)
    # Sorting by a hash brings together the targets that have the same neighbours.
    station_keys = scrambled(np.arange(len(stations) + 1))
    keys = _neighbourhood_keys(index, station_keys)
    of_targets = _Targets(sides, terms, variance, np.full(len(targets), np.nan))
    # The drift's rows of the system have no reading.
    padded = np.empty(0) if readings is None else np.concatenate([readings, np.zeros(len(levels))])
    lowered = _solve_sets(matrix, levels, constant, index, keys, np.argsort(keys), padded, of_targets)
    variance[variance < ZERO_VARIANCE * largest] = 0.0
    return Weights(sides, variance, lowered, None if readings is None else of_targets.value)


def _same_variable(lags: Lags) -> np.ndarray:
    first, second = lags.variables
    return first == second


@compiled
def _neighbourhood_keys(index: Integers, station_keys: np.ndarray) -> np.ndarray:
    """A hash of each row of `index`. The first of `station_keys` stands for the padding."""
    keys = np.zeros(len(index), np.uint64)
    for j in range(len(index)):
        key = np.uint64(0)
        for k in range(index.shape[1]):
            key = key * np.uint64(HASH_PRIME) + station_keys[np.uint64(index[j, k] + 1)]
        keys[j] = key
    return keys


@compiled
def _solve_sets(
    matrix: Floats,
    levels: Integers,
    constant: int,
    index: Integers,
    keys: np.ndarray,
    order: Integers,
    readings: Floats,
    targets: _Targets,
) -> bool:
    """Find weights, or values if there are `readings`, and variances. Returns whether a term was dropped."""
    term_count = len(levels)
    first_term = len(matrix) - term_count
    most = index.shape[1] + term_count
    # A neighbourhood's rows of `matrix`, and the columns of `index` in which its stations stand.
    # Unsigned indices, here and below, spare the compiler a check for negative ones.
    members = np.empty(most, np.uint64)
    slots = np.empty(most, np.uint64)
    factor = np.empty((most, most))
    pivots = np.empty(most)
    own_readings = np.empty(most)
    work = np.empty((most, 4))
    lowered = False
    start = 0
    while start < len(order):
        # The targets from `start` to `stop` share a neighbourhood.
        stop = start + 1
        while stop < len(order) and keys[order[stop]] == keys[order[start]]:
            stop += 1
        count = 0
        for slot in range(index.shape[1]):
            station = index[order[start], slot]
            members[count] = station
            slots[count] = slot
            # Padding is written over by the next station, which needs no branch.
            count += station >= 0
        for term in range(term_count):
            members[count + term] = first_term + term
        dropped = _factorise(matrix, members[: count + term_count], levels, factor, pivots)
        if constant != NO_CONSTANT and pivots[count + constant] == 0:
            # No neighbour has the targets' variable, so its level is unknown.
            for j in order[start:stop]:
                targets.variance[j] = np.nan
        elif len(readings):
            lowered |= dropped
            for k in range(count + term_count):
                own_readings[k] = readings[members[k]]
            _estimate(factor, pivots, slots[:count], order[start:stop], targets, own_readings, work)
        else:
            lowered |= dropped
            _weigh(factor, pivots, slots[:count], order[start:stop], targets, work)
        start = stop
    return lowered


@compiled
def _factorise(matrix: Floats, members: Integers, levels: Integers, factor: Floats, pivots: Floats) -> bool:
    """Fill the upper triangle of `factor` with D Lᵀ, and `pivots` with 1 / D. Returns whether a term was dropped."""
    size = len(members)
    count = size - len(levels)
    dropped = False
    for i in range(size):
        source = matrix[members[i]]
        row = factor[i]
        for j in range(np.uint64(i), np.uint64(size)):
            row[j] = source[members[j]]
        is_term = i >= count
        # A term's pivot is judged against what it would be with no other term before it.
        magnitude = 0.0
        if is_term:
            for k in range(count):
                magnitude += factor[k, i] ** 2 * abs(pivots[k])
        _eliminate(factor, pivots, i, size)
        pivots[i] = 1 / row[i]
        if is_term and not abs(row[i]) > RANK_TOLERANCE * magnitude:
            pivots[i] = 0.0
            dropped = True
        # The terms of one level, such as east and north, stay or go together.
        for k in range(count, i):
            if levels[k - count] == levels[i - count] and (pivots[k] == 0 or pivots[i] == 0):
                pivots[k] = 0.0
                pivots[i] = 0.0
    return dropped


@compiled
def _eliminate(factor: Floats, pivots: Floats, i: int, size: int) -> None:
    """Take the rows above off row i, four at a time."""
    row = np.uint64(i)
    stop = np.uint64(size)
    for k in range(0, i - 3, 4):
        a = np.uint64(k)
        b = np.uint64(k + 1)
        c = np.uint64(k + 2)
        d = np.uint64(k + 3)
        fa = factor[a, row] * pivots[a]
        fb = factor[b, row] * pivots[b]
        fc = factor[c, row] * pivots[c]
        fd = factor[d, row] * pivots[d]
        for j in range(row, stop):
            factor[row, j] -= fa * factor[a, j] + fb * factor[b, j] + fc * factor[c, j] + fd * factor[d, j]
    # Up to three rows are left over.
    for k in range(i - i % 4, i):
        a = np.uint64(k)
        fa = factor[a, row] * pivots[a]
        for j in range(row, stop):
            factor[row, j] -= fa * factor[a, j]


@compiled
def _weigh(factor: Floats, pivots: Floats, slots: Integers, which: Integers, targets: _Targets, work: Floats) -> None:
    """Four targets at a time, each in a lane of `work`, so that their sums stay in registers."""
    size = len(slots) + targets.terms.shape[1]
    for first in range(0, len(which), 4):
        for lane in range(4):
            # Spare lanes repeat the last target.
            _load(targets, which[min(first + lane, len(which) - 1)], slots, work, lane)
        explained = _substitute_forward(factor, pivots, size, work)
        _substitute_back(factor, pivots, size, work)
        for lane in range(min(4, len(which) - first)):
            j = which[first + lane]
            targets.variance[j] -= explained[lane]
            side = targets.sides[j]
            for k in range(len(slots)):
                side[slots[k]] = work[k, lane]


@compiled
def _estimate(
    factor: Floats, pivots: Floats, slots: Integers, which: Integers, targets: _Targets, readings: Floats, work: Floats
) -> None:
    """The estimate is `(L⁻¹ z)ᵀ D⁻¹ L⁻¹ side`. The readings z take the first lane of all, and turn into `L⁻¹ z`."""
    size = len(slots) + targets.terms.shape[1]
    for first in range(-1, len(which), 4):
        for lane in range(4):
            if first + lane < 0:
                for k in range(size):
                    work[k, lane] = readings[k]
            else:
                _load(targets, which[min(first + lane, len(which) - 1)], slots, work, lane)
        explained = _substitute_forward(factor, pivots, size, work)
        if first < 0:
            for k in range(size):
                readings[k] = work[k, 0] / pivots[k] if pivots[k] else 0.0
        for lane in range(max(-first, 0), min(4, len(which) - first)):
            value = 0.0
            for k in range(size):
                value += readings[k] * work[k, lane]
            targets.value[which[first + lane]] = value
            targets.variance[which[first + lane]] -= explained[lane]


@compiled
def _load(targets: _Targets, target: int, slots: Integers, work: Floats, lane: int) -> None:
    """Put a target's right-hand side into a lane."""
    for k in range(len(slots)):
        work[k, np.uint64(lane)] = targets.sides[np.uint64(target), slots[k]]
    for term in range(targets.terms.shape[1]):
        work[len(slots) + term, lane] = targets.terms[target, term]


@compiled
def _substitute_forward(factor: Floats, pivots: Floats, size: int, work: Floats) -> tuple[float, float, float, float]:
    """Take the four columns of `work` through L and D, and return what each explains of a variance."""
    explained_a = explained_b = explained_c = explained_d = 0.0
    for i in range(np.uint64(size)):
        a = work[i, 0]
        b = work[i, 1]
        c = work[i, 2]
        d = work[i, 3]
        for k in range(i):
            entry = factor[k, i]
            a -= entry * work[k, 0]
            b -= entry * work[k, 1]
            c -= entry * work[k, 2]
            d -= entry * work[k, 3]
        pivot = pivots[i]
        work[i, 0] = a * pivot
        work[i, 1] = b * pivot
        work[i, 2] = c * pivot
        work[i, 3] = d * pivot
        explained_a += a * a * pivot
        explained_b += b * b * pivot
        explained_c += c * c * pivot
        explained_d += d * d * pivot
    return explained_a, explained_b, explained_c, explained_d


@compiled
def _substitute_back(factor: Floats, pivots: Floats, size: int, work: Floats) -> None:
    """And then through Lᵀ, which leaves their solutions."""
    for signed_row in range(size - 1, -1, -1):
        row = np.uint64(signed_row)
        a = b = c = d = 0.0
        # From the far end, so that the sum need not wait for the row that has only just been solved.
        for signed_column in range(size - 1, signed_row, -1):
            column = np.uint64(signed_column)
            entry = factor[row, column]
            a += entry * work[column, 0]
            b += entry * work[column, 1]
            c += entry * work[column, 2]
            d += entry * work[column, 3]
        pivot = pivots[row]
        work[row, 0] -= a * pivot
        work[row, 1] -= b * pivot
        work[row, 2] -= c * pivot
        work[row, 3] -= d * pivot
