"""Kriging from each target's pool of stations. It is exact, and solves no step anew.

The inverse B of the pool's bordered matrix grows by one station at a time, from the nearest on. A step uses it once it
has reached that step's last station. The few absent ones before that are taken out as in
`gaps`: with λ the weights of them all and m the absent ones, the estimate loses `λ[m]ᵀ B[m, m]⁻¹ (B z)[m]`, and the
variance gains `λ[m]ᵀ B[m, m]⁻¹ λ[m]`.
"""

from functools import partial
from typing import Any

import numpy as np

from gridsolar.arrays import Floats, Integers, compiled
from gridsolar.geostat.models.kernels import Kernel
from gridsolar.geostat.sites import Lags, Sites
from gridsolar.geostat.solver.local_systems import Weights, local_weights
from gridsolar.geostat.solver.pools import PooledSolution, Pools, Served, find_depths
from gridsolar.geostat.solver.search import Search
from gridsolar.geostat.solver.system import ZERO_VARIANCE, among_readings

#: A station that adds less than this share of the kernel's size is all but a copy of the nearer ones. The inverse would
#: lose its digits, so that target is solved a step at a time.
LEAST_PIVOT = 1e-5


class PooledKriging(PooledSolution):
    """For ordinary and simple kriging. Any further drift could lose its support to a gap."""

    def __init__(self, kernel: Kernel, degree: int | None, search: Search, sites: Sites, values: Floats) -> None:
        super().__init__(partial(local_weights, kernel, degree), search, sites, values)
        self.kernel = kernel
        self.degree = degree
        #: How many rows the drift takes: one for the constant, or none for a known mean.
        self.border = int(degree is not None)
        self.is_pooled &= not degree and not sites.covariates.shape[1]

    def _weights(self, stations: Sites, targets: Sites, index: Integers, readings: Floats) -> Weights:
        of_one_step = readings[0] if len(readings) == 1 else None
        return local_weights(self.kernel, self.degree, stations, targets, index, of_one_step)

    def serve(self, lags: Lags, pools: Pools, out: Served) -> None:
        among = among_readings(self.kernel, lags.a)
        at_target = float(self.kernel.at(lags.b[:1]))
        _krige(among, self.kernel.between(lags), at_target, self.border, pools, out)


@compiled
def _krige(among: Floats, sides: Floats, at_target: float, border: int, pools: Pools, out: Served) -> None:
    index = pools.members
    readings = pools.readings
    largest = np.abs(among).max()
    most = index.shape[1] + border
    inverse = np.empty((most, most))
    # The right-hand side, the weights, and a step's readings; and room for the work of the two inner functions.
    side, weights, z, column, solved = np.empty((5, most))
    root = np.empty((most, most))
    # Unsigned indices, here and below, spare the compiler a check for negative ones.
    absent = np.empty(most, np.uint64)
    depth = np.empty(len(readings), np.intp)
    for target in range(len(index)):
        pool = find_depths(pools, target, depth)
        order = _by_depth(depth, len(pool))
        side[:border] = 1.0
        side[border:] = sides[target]
        z[:border] = 0.0
        of_stations = z[border:]
        grown = 0
        whole_variance = 0.0
        for step in order:
            size = depth[step] + border
            if depth[step] > grown:
                while grown < depth[step] and _grow(inverse, among, pool, grown, border, largest, column, solved):
                    grown += 1
                if grown < depth[step]:
                    break
                _times(inverse, side, size, weights)
                whole_variance = at_target - _dot(weights, side, size)
            gaps = np.uint64(0)
            for k in range(np.uint64(grown)):
                reading = readings[np.uint64(step), np.uint64(pool[k])]
                of_stations[k] = reading
                # The next station writes over this one unless it is absent, which needs no branch.
                absent[gaps] = k + np.uint64(border)
                gaps += np.uint64(np.isnan(reading))
            for k in range(gaps):
                z[absent[k]] = 0.0
            lost, gained = _without(inverse, weights, z, size, absent, gaps, root, column, solved)
            out.value[target, step] = _dot(weights, z, size) - lost
            total = whole_variance + gained
            out.variance[target, step] = total if total >= ZERO_VARIANCE * largest else 0.0
            out.is_settled[target, step] = True


@compiled
def _by_depth(depth: Integers, deepest: int) -> Integers:
    """The steps that have a depth, the shallowest first: a counting sort."""
    starts = np.zeros(deepest + 2, np.intp)
    for each in depth:
        starts[each + 1] += 1
    starts = np.cumsum(starts)
    unserved = starts[1]
    order = np.empty(len(depth), np.intp)
    for step in range(len(depth)):
        order[starts[depth[step]]] = step
        starts[depth[step]] += 1
    return order[unserved:]


@compiled
def _grow(
    inverse: Floats,
    among: Floats,
    pool: Integers,
    new: int,
    border: int,
    largest: float,
    column: Floats,
    solved: Floats,
) -> bool:
    """Border the inverse with one more station of the pool. Returns whether that could be done accurately."""
    own = among[pool[new], pool[new]]
    if border and not new:
        # The constant's row comes first. By itself it has no inverse, so it starts together with the first station.
        inverse[0, 0] = -own
        inverse[0, 1] = 1.0
        inverse[1, 0] = 1.0
        inverse[1, 1] = 0.0
        return True
    size = new + border
    column[:border] = 1.0
    for k in range(new):
        column[k + border] = among[pool[new], pool[k]]
    _times(inverse, column, size, solved)
    # The variance of kriging the new station from the nearer ones.
    pivot = own - _dot(column, solved, size)
    if not pivot > LEAST_PIVOT * largest:
        return False
    for i in range(size):
        row = inverse[i]
        scaled = solved[i] / pivot
        for j in range(size):
            row[j] += scaled * solved[j]
        row[size] = -scaled
        inverse[size, i] = -scaled
    inverse[size, size] = 1 / pivot
    return True


@compiled
def _without(
    inverse: Floats,
    weights: Floats,
    z: Floats,
    size: int,
    absent: Integers,
    gaps: Any,
    root: Floats,
    left: Floats,
    right: Floats,
) -> tuple[float, float]:
    """What the estimate loses and the variance gains. B[m, m] is factored as L Lᵀ, and both sides are solved with L."""
    lost = 0.0
    gained = 0.0
    for i in range(gaps):
        row = absent[i]
        of_weights = weights[row]
        of_readings = 0.0
        for k in range(size):
            of_readings += inverse[row, k] * z[k]
        diagonal = inverse[row, row]
        for j in range(i):
            entry = inverse[row, absent[j]]
            for k in range(j):
                entry -= root[i, k] * root[j, k]
            # The diagonal of `root` holds reciprocals.
            entry *= root[j, j]
            root[i, j] = entry
            diagonal -= entry * entry
            of_weights -= entry * left[j]
            of_readings -= entry * right[j]
        root[i, i] = 1 / np.sqrt(diagonal)
        left[i] = of_weights * root[i, i]
        right[i] = of_readings * root[i, i]
        lost += left[i] * right[i]
        gained += left[i] * left[i]
    return lost, gained


@compiled
def _times(matrix: Floats, vector: Floats, size: int, out: Floats) -> None:
    for i in range(size):
        out[i] = _dot(matrix[i], vector, size)


@compiled
def _dot(first: Floats, second: Floats, size: int) -> float:
    total = 0.0
    for k in range(size):
        total += first[k] * second[k]
    return total
