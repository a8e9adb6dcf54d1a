"""Estimation from each target's own neighbourhood, which differs with every pattern of gaps."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from gridsolar.arrays import Floats, Integers, compiled, distinct_rows, groups, slices
from gridsolar.geostat.sites import Sites
from gridsolar.geostat.solver.local_systems import Weights
from gridsolar.geostat.solver.search import Search, compact_order
from gridsolar.geostat.solver.solution import Estimate, Solution

#: From stations, targets and the index of each target's neighbours.
Weigher = Callable[[Sites, Sites, Integers], Weights]
#: "kriging" keeps the weigher's variance. "measure" replaces it by the square of Σ |λ| |z - ẑ|, and "nearest" does too,
#: but takes the value of the heaviest neighbour.
Mode = Literal["kriging", "measure", "nearest"]

# The weights of one run take a few megabytes, so that they stay in the last cache.
WEIGHTS_IN_A_RUN = 524_288
# A search by radius alone does not say how many neighbours it will find. This guess only sizes the runs.
USUAL_NEIGHBOURS = 128
# Short runs pay for more calls, and long ones draw on more stations.
SHORTEST_RUN = 64
LONGEST_RUN = 16_384


class LocalSolution(Solution):
    """Steps with the same gaps share their neighbourhoods and weights."""

    local = True

    def __init__(self, weigh: Weigher, search: Search, sites: Sites, values: Floats, mode: Mode = "kriging") -> None:
        self.weigh = weigh
        self.search = search
        self.sites = sites
        self.values = values
        self.mode = mode
        self.patterns, self.pattern_of_step = distinct_rows(np.isfinite(values))
        self.steps = groups(self.pattern_of_step)
        self.lowered = np.zeros(len(values), dtype=bool)
        neighbours = search.count or USUAL_NEIGHBOURS
        self.run_length = int(np.clip(WEIGHTS_IN_A_RUN // neighbours, SHORTEST_RUN, LONGEST_RUN))

    def predict(self, targets: Sites) -> Estimate:
        shape = (len(self.values), len(targets))
        value = np.full(shape, np.nan)
        variance = np.full(shape, np.nan)
        for present, steps in zip(self.patterns, self.steps, strict=True):
            # Secondary variables alone say nothing of the level of the targets' variable.
            if targets.variable[0] in self.sites.variable[present]:
                stations = np.flatnonzero(present)
                value[steps], variance[steps] = self._estimate(stations, steps, targets)
        return Estimate.of(value, variance)

    def leave_one_out(self) -> Estimate:
        """For the first variable at time 0."""
        value = np.full(self.values.shape, np.nan)
        variance = np.full(self.values.shape, np.nan)
        is_primary = (self.sites.variable == 0) & (self.sites.time == 0)
        # The search is fast for targets that lie together.
        order = compact_order(self.sites.position)
        order = order[is_primary[order]]
        for present, steps in zip(self.patterns, self.steps, strict=True):
            stations = np.flatnonzero(present)
            to_estimate = order[present[order]]
            for run in slices(len(to_estimate), self.run_length):
                left_out = to_estimate[run]
                own = np.searchsorted(stations, left_out)
                where = np.ix_(steps, left_out)
                value[where], variance[where] = self._estimate(stations, steps, self.sites[left_out], own)
        # It is a reading that is estimated, and its instrument errs too.
        return Estimate.of(value, variance + self.sites.errors)

    def _estimate(
        self, stations: Integers, steps: Integers, targets: Sites, own: Integers | None = None
    ) -> tuple[Floats, Floats]:
        """Values and variances at steps that have just these stations. `own` is one that each target may not use."""
        shape = (len(steps), len(targets))
        value = np.empty(shape)
        variance = np.empty(shape)
        sites = self.sites
        # With no gaps, a large network is spared a copy for every run.
        if len(stations) < len(sites):
            sites = sites[stations]
        for run, near, index in self.search.parts(sites, targets, own):
            readings = np.ascontiguousarray(self.values[np.ix_(steps, stations[near])])
            weights = self._weights(sites[near], targets[run], index, readings)
            self.lowered[steps] |= weights.lowered
            value[:, run], variance[:, run] = self._combined(readings, index, weights)
        return value, variance

    def _weights(self, stations: Sites, targets: Sites, index: Integers, readings: Floats) -> Weights:
        """A subclass may go straight on to the estimates."""
        return self.weigh(stations, targets, index)

    def _combined(self, readings: Floats, index: Integers, weights: Weights) -> tuple[Floats, Floats]:
        if weights.value is not None:
            value = weights.value[None]
        elif self.mode == "nearest" and index.size:
            heaviest = weights.weights.argmax(axis=1)
            nearest = index[np.arange(len(index)), heaviest]
            value = np.ascontiguousarray(readings[:, nearest])
        else:
            value = _weighted_sums(readings, index, weights.weights)
        # A target with too few neighbours has no variance, and its weights mean nothing.
        no_estimate = np.isnan(weights.variance)
        value[:, no_estimate] = np.nan
        if self.mode == "kriging":
            return value, weights.variance
        error = _measures(readings, index, weights.weights, value)
        error[:, no_estimate] = np.nan
        return value, error**2


@compiled
def _weighted_sums(values: Floats, index: Integers, weights: Floats) -> Floats:
    out = np.empty((len(values), len(index)))
    for step in range(len(values)):
        for j in range(len(index)):
            total = 0.0
            for k in range(index.shape[1]):
                if index[j, k] >= 0:
                    total += weights[j, k] * values[step, index[j, k]]
            out[step, j] = total
    return out


@compiled
def _measures(values: Floats, index: Integers, weights: Floats, estimates: Floats) -> Floats:
    """Σ |λ| |z - ẑ| over each target's neighbours."""
    out = np.zeros(estimates.shape)
    for step in range(len(values)):
        for j in range(len(index)):
            for k in range(index.shape[1]):
                if index[j, k] >= 0:
                    departure = values[step, index[j, k]] - estimates[step, j]
                    out[step, j] += abs(weights[j, k] * departure)
    return out
