"""The N nearest stations that report, when gaps change from step to step. It is exact, and solves no step anew.

A target's stations are put in order of distance, and the inverse B of their bordered matrix grows by one station at a
time. A step uses it once it has reached that step's Nth station. The few absent ones before that are taken out as in
`gaps`: with λ the weights of them all and m the absent ones, the estimate loses `λ[m]ᵀ B[m, m]⁻¹ (B z)[m]`, and the
variance gains `λ[m]ᵀ B[m, m]⁻¹ λ[m]`.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from gridsolar.arrays import Booleans, Floats, Integers, compiled, groups, slices
from gridsolar.geostat.models.kernels import Kernel
from gridsolar.geostat.sites import Lags, Sites
from gridsolar.geostat.solver.local import LocalSolution
from gridsolar.geostat.solver.local_systems import local_weights
from gridsolar.geostat.solver.search import LARGEST_NEIGHBOURHOOD, Search, compact_order
from gridsolar.geostat.solver.solution import Estimate
from gridsolar.geostat.solver.system import ZERO_VARIANCE, among_readings

#: Growing an inverse costs about as much as solving so many patterns of gaps by themselves.
LEAST_PATTERNS = 8
#: A target's pool is twice its neighbourhood, and so many more. A step with more gaps than that is solved by itself.
SPARE_STATIONS = 8
#: A station that adds less than this share of the kernel's size is all but a copy of the nearer ones. The inverse would
#: lose its digits, so that target is solved a step at a time.
LEAST_PIVOT = 1e-5
#: The estimates of one run take a few megabytes.
VALUES_IN_A_RUN = 200_000
SHORTEST_RUN = 32


def suits(search: Search, degree: int | None, sites: Sites) -> bool:
    """It is for ordinary and simple kriging of one variable. A further drift could lose its support to a gap."""
    has_one_layer = not sites.variable.any() and not sites.time.any()
    is_plain = not degree and not sites.covariates.shape[1]
    return has_one_layer and is_plain and 0 < 2 * (search.count or 0) < LARGEST_NEIGHBOURHOOD - SPARE_STATIONS - 1


class NearestWithGaps(LocalSolution):
    """With few patterns of gaps, and for what it cannot settle, it works as any `LocalSolution` does."""

    def __init__(self, kernel: Kernel, degree: int | None, search: Search, sites: Sites, values: Floats) -> None:
        super().__init__(partial(local_weights, kernel, degree), search, sites, values)
        assert search.count is not None
        self.kernel = kernel
        self.count = search.count
        #: How many rows the drift takes: one for the constant, or none for a known mean.
        self.border = int(degree is not None)
        self.pool = replace(search, count=2 * self.count + SPARE_STATIONS, least=1)
        self.stations = np.flatnonzero(self.patterns.any(axis=0))
        self.has_many_patterns = len(self.patterns) >= LEAST_PATTERNS
        if self.has_many_patterns:
            self.run_length = max(min(VALUES_IN_A_RUN // len(values), self.run_length), SHORTEST_RUN)

    def predict(self, targets: Sites) -> Estimate:
        if not self.has_many_patterns:
            return super().predict(targets)
        return Estimate.of(*self._from_pools(targets))

    def leave_one_out(self) -> Estimate:
        if not self.has_many_patterns:
            return super().leave_one_out()
        value = np.full(self.values.shape, np.nan)
        variance = np.full(self.values.shape, np.nan)
        order = self.stations[compact_order(self.sites.position[self.stations])]
        for run in slices(len(order), self.run_length):
            left_out = order[run]
            value[:, left_out], variance[:, left_out] = self._from_pools(self.sites[left_out], left_out)
        return Estimate.of(value, variance + self.sites.errors)

    def _from_pools(self, targets: Sites, own: Integers | None = None) -> tuple[Floats, Floats]:
        """`own` is the station that each target is, and may not use."""
        # With a row for each target, the compiled loop writes straight through memory.
        value = np.full((len(targets), len(self.values)), np.nan)
        variance = np.full_like(value, np.nan)
        is_settled = np.zeros(value.shape, dtype=bool)
        sites = self.sites[self.stations]
        barred = None if own is None else np.searchsorted(self.stations, own)
        for run, near, index in self.pool.parts(sites, targets, barred):
            if not len(near):
                continue
            index = self.search.nearest_first(sites[near], targets[run], index)
            among = among_readings(self.kernel, sites[near])
            sides = self.kernel.between(Lags(sites[near], targets[run], index))
            readings = np.ascontiguousarray(self.values[:, self.stations[near]])
            # A pool that is not full holds every station there is to find.
            is_everything = ((index >= 0).sum(axis=1) < (self.pool.count or 0)) | (len(sites) <= (self.pool.count or 0))
            system = (among, float(self.kernel.at(targets[:1])), self.border)
            wanted = (self.count, self.search.least)
            _krige(system, wanted, index, sides, is_everything, readings, value[run], variance[run], is_settled[run])

        is_wanted = np.ones(value.shape, dtype=bool) if own is None else np.isfinite(self.values[:, own].T)
        self._settle(is_wanted & ~is_settled, targets, own, value, variance)
        value[~is_wanted] = np.nan
        variance[~is_wanted] = np.nan
        return np.ascontiguousarray(value.T), np.ascontiguousarray(variance.T)

    def _settle(self, is_open: Booleans, targets: Sites, own: Integers | None, value: Floats, variance: Floats) -> None:
        """Fill in what the pools could not, a pattern of gaps at a time. The arrays are shaped (target, step)."""
        open_steps = np.flatnonzero(is_open.any(axis=0))
        for members in groups(self.pattern_of_step[open_steps]):
            steps = open_steps[members]
            stations = np.flatnonzero(self.patterns[self.pattern_of_step[steps[0]]])
            which = np.flatnonzero(is_open[:, steps[0]])
            if len(stations):
                barred = None if own is None else np.searchsorted(stations, own[which])
                found = self._estimate(stations, steps, targets[which], barred)
                value[np.ix_(which, steps)], variance[np.ix_(which, steps)] = (part.T for part in found)


@compiled
def _krige(
    system: tuple[Floats, float, int],
    wanted: tuple[int, int],
    index: Integers,
    sides: Floats,
    is_everything: Booleans,
    readings: Floats,
    value: Floats,
    variance: Floats,
    is_settled: Booleans,
) -> None:
    """Fill the last three. Each row of `index` is a target's pool, nearest first and padded with -1."""
    among, at_target, border = system
    largest = np.abs(among).max()
    most = index.shape[1] + border
    inverse = np.empty((most, most))
    # The right-hand side, the weights, and a step's readings; and room for the work of the two inner functions.
    side, weights, z, column, solved = np.empty((5, most))
    root = np.empty((most, most))
    absent = np.empty(most, np.intp)
    depth = np.empty(len(readings), np.intp)
    for target in range(len(index)):
        pool = index[target, : np.count_nonzero(index[target] >= 0)]
        _find_depths(readings, pool, wanted, is_everything[target], depth)
        order = _by_depth(depth, len(pool))
        side[:border] = 1.0
        side[border:] = sides[target]
        z[:border] = 0.0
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
            gaps = 0
            for k in range(grown):
                reading = readings[step, pool[k]]
                is_absent = reading != reading
                z[k + border] = 0.0 if is_absent else reading
                # The next station writes over this one unless it is absent, which needs no branch.
                absent[gaps] = k + border
                gaps += is_absent
            lost, gained = _without(inverse, weights, z, size, absent[:gaps], root, column, solved)
            value[target, step] = _dot(weights, z, size) - lost
            total = whole_variance + gained
            variance[target, step] = total if total >= ZERO_VARIANCE * largest else 0.0
            is_settled[target, step] = True


@compiled
def _find_depths(readings: Floats, pool: Integers, wanted: tuple[int, int], is_everything: bool, out: Integers) -> None:
    """For each step, how far down the pool its last station stands; or 0 if the pool cannot serve it."""
    count, least = wanted
    for step in range(len(readings)):
        row = readings[step]
        found = 0
        depth = 0
        # The first so many are needed in any case, and counting them needs no branch.
        while depth < min(count, len(pool)):
            found += row[pool[depth]] == row[pool[depth]]
            depth += 1
        while found < count and depth < len(pool):
            found += row[pool[depth]] == row[pool[depth]]
            depth += 1
        can_serve = found == count or (is_everything and found >= least)
        out[step] = depth if can_serve else 0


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
    inverse: Floats, weights: Floats, z: Floats, size: int, absent: Integers, root: Floats, left: Floats, right: Floats
) -> tuple[float, float]:
    """What the estimate loses and the variance gains. B[m, m] is factored as L Lᵀ, and both sides are solved with L."""
    lost = 0.0
    gained = 0.0
    for i in range(len(absent)):
        row = inverse[absent[i]]
        of_weights = weights[absent[i]]
        of_readings = _dot(row, z, size)
        diagonal = row[absent[i]]
        for j in range(i):
            entry = row[absent[j]]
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
