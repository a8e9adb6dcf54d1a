"""The N nearest stations that report, when gaps change from step to step.

A target's neighbours are searched for once: its *pool* holds more than it needs, nearest first. Each step then takes
the first N of those that report.
"""

from abc import abstractmethod
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridsolar.arrays import Booleans, Floats, Integers, compiled, groups, slices
from gridsolar.geostat.sites import Lags, Sites
from gridsolar.geostat.solver.inverse_distance import InverseDistance
from gridsolar.geostat.solver.local import LocalSolution, Mode, Weigher
from gridsolar.geostat.solver.search import LARGEST_NEIGHBOURHOOD, Search, compact_order
from gridsolar.geostat.solver.solution import Estimate

#: Setting up a pool costs about as much as solving so many patterns of gaps by themselves.
LEAST_PATTERNS = 8
#: A pool is twice the neighbourhood, and so many more. A step with more gaps than that is solved by itself.
SPARE_STATIONS = 8
#: The estimates of one run take a few megabytes.
VALUES_IN_A_RUN = 200_000
SHORTEST_RUN = 32


class Pools(NamedTuple):
    """Those of some targets, as a compiled loop takes them."""

    #: Shaped (target, place in its pool): a column of `readings`, or -1 past the pool's end.
    members: Integers
    #: Whether each pool holds every station that its target could use.
    is_everything: Booleans
    #: Shaped (step, station).
    readings: Floats
    #: Whether there is a reading, shaped (station, step).
    reports: Booleans
    #: How many stations a step wants, and the fewest that will do.
    wanted: int
    least: int


class Served(NamedTuple):
    """Each is shaped (target, step), so that a compiled loop writes straight through memory."""

    value: Floats
    variance: Floats
    is_settled: Booleans

    def of_targets(self, run: slice) -> "Served":
        """Views, which write into the whole."""
        return Served(self.value[run], self.variance[run], self.is_settled[run])


class PooledSolution(LocalSolution):
    """With few patterns of gaps, and for what a pool cannot settle, it works as any `LocalSolution` does."""

    def __init__(self, weigh: Weigher, search: Search, sites: Sites, values: Floats, mode: Mode = "kriging") -> None:
        super().__init__(weigh, search, sites, values, mode)
        self.count = search.count or 0
        self.pool_size = 2 * self.count + SPARE_STATIONS
        self.stations = np.flatnonzero(self.patterns.any(axis=0))
        has_one_layer = not sites.variable.any() and not sites.time.any()
        has_pool = self.count > 0 and self.pool_size < LARGEST_NEIGHBOURHOOD
        self.is_pooled = has_one_layer and has_pool and len(self.patterns) >= LEAST_PATTERNS
        if self.is_pooled:
            self.run_length = max(min(VALUES_IN_A_RUN // len(values), self.run_length), SHORTEST_RUN)

    @abstractmethod
    def serve(self, lags: Lags, pools: Pools, out: Served) -> None:
        """Estimate each step that its pool can serve. `lags` are from the pools' stations to their targets."""

    def predict(self, targets: Sites) -> Estimate:
        if not self.is_pooled:
            return super().predict(targets)
        return Estimate.of(*self._from_pools(targets))

    def leave_one_out(self) -> Estimate:
        if not self.is_pooled:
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
        shape = (len(targets), len(self.values))
        served = Served(np.full(shape, np.nan), np.full(shape, np.nan), np.zeros(shape, dtype=bool))
        sites = self.sites[self.stations]
        barred = None if own is None else np.searchsorted(self.stations, own)
        search = replace(self.search, count=self.pool_size, least=1)
        for run, near, found in search.parts(sites, targets, barred):
            if not len(near):
                continue
            index = search.nearest_first(sites[near], targets[run], found)
            is_everything = ((index >= 0).sum(axis=1) < self.pool_size) | (len(sites) <= self.pool_size)
            readings = np.ascontiguousarray(self.values[:, self.stations[near]])
            reports = np.ascontiguousarray(~np.isnan(readings).T)
            pools = Pools(index, is_everything, readings, reports, self.count, self.search.least)
            self.serve(Lags(sites[near], targets[run], index), pools, served.of_targets(run))

        if own is not None:  # There is nothing to estimate where the station itself has a gap.
            is_gap = np.isnan(self.values[:, own].T)
            served.is_settled[is_gap] = True
            served.value[is_gap] = np.nan
            served.variance[is_gap] = np.nan
        self._settle(served, targets, own)
        return np.ascontiguousarray(served.value.T), np.ascontiguousarray(served.variance.T)

    def _settle(self, served: Served, targets: Sites, own: Integers | None) -> None:
        """Fill in what the pools could not, a pattern of gaps at a time."""
        open_steps = np.flatnonzero(~served.is_settled.all(axis=0))
        for members in groups(self.pattern_of_step[open_steps]):
            steps = open_steps[members]
            stations = np.flatnonzero(self.patterns[self.pattern_of_step[steps[0]]])
            which = np.flatnonzero(~served.is_settled[:, steps[0]])
            if len(stations):
                barred = None if own is None else np.searchsorted(stations, own[which])
                value, variance = self._estimate(stations, steps, targets[which], barred)
                served.value[np.ix_(which, steps)] = value.T
                served.variance[np.ix_(which, steps)] = variance.T


class PooledWeightedMean(PooledSolution):
    """Inverse distance, or the nearest station, with the square of the error measure for a variance."""

    def __init__(self, weighting: InverseDistance, search: Search, sites: Sites, values: Floats) -> None:
        super().__init__(weighting.local_weights, search, sites, values, "nearest" if weighting.nearest else "measure")
        self.weighting = weighting

    def serve(self, lags: Lags, pools: Pools, out: Served) -> None:
        distance = np.where(pools.members >= 0, lags.distance(), np.inf)
        _weighted_means(self.weighting.raw(distance, axis=1), self.weighting.nearest, pools, out)


@compiled
def find_depths(pools: Pools, target: int, out: Integers) -> Integers:
    """A target's pool. `out` gets how far down it each step's last station stands, or 0 if it cannot serve the step."""
    pool = pools.members[target, : np.count_nonzero(pools.members[target] >= 0)]
    wanted = pools.wanted
    found = np.zeros(len(out), np.intp)
    out[:] = 0
    # A station at a time, so that the loop over the steps can be vectorised.
    for station in pool:
        reports = pools.reports[station]
        still_wanting = 0
        for step in range(len(out)):
            wants = found[step] < wanted
            out[step] += wants
            found[step] += wants & reports[step]
            still_wanting += wants
        if not still_wanting:
            break
    least = pools.least if pools.is_everything[target] else max(wanted, pools.least)
    for step in range(len(out)):
        out[step] *= found[step] >= least
    return pool


@compiled
def _weighted_means(raw_weights: Floats, takes_nearest: bool, pools: Pools, out: Served) -> None:
    depth = np.empty(len(pools.readings), np.intp)
    for target in range(len(pools.members)):
        pool = find_depths(pools, target, depth)
        weights = raw_weights[target]
        for step in np.flatnonzero(depth):
            row = pools.readings[step]
            total = 0.0
            weighted = 0.0
            heaviest = -1
            for k in range(depth[step]):
                if not np.isnan(row[pool[k]]):
                    total += weights[k]
                    weighted += weights[k] * row[pool[k]]
                    # Of two that weigh the same, the station that comes first wins.
                    if heaviest < 0 or (weights[k], -pool[k]) > (weights[heaviest], -pool[heaviest]):
                        heaviest = k
            # The weights are relative to a station that may be absent, beside which all the others can underflow.
            if not total > 0:
                continue
            value = row[pool[heaviest]] if takes_nearest else weighted / total
            measure = 0.0
            for k in range(depth[step]):
                if not np.isnan(row[pool[k]]):
                    measure += weights[k] * abs(row[pool[k]] - value)
            out.value[target, step] = value
            out.variance[target, step] = (measure / total) ** 2
            out.is_settled[target, step] = True
