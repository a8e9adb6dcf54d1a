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


class LocalSolution(Solution):
    local = True

    def __init__(self, weigh: Weigher, search: Search, sites: Sites, values: Floats, mode: Mode = "kriging") -> None:
        self.weigh, self.search, self.sites, self.values, self.mode = weigh, search, sites, values, mode
        self.patterns, which = distinct_rows(np.isfinite(values))
        self.steps = groups(which)
        self.lowered = np.zeros(len(values), dtype=bool)
        self.run_length = int(np.clip(131_072 // (search.count or 128), 64, 4096))

    def predict(self, targets: Sites) -> Estimate:
        value, variance = np.full((2, len(self.values), len(targets)), np.nan)
        for present, steps in zip(self.patterns, self.steps, strict=True):
            if (self.sites.variable[present] == targets.variable[0]).any():
                value[steps], variance[steps] = self._estimate(np.flatnonzero(present), steps, targets)
        return Estimate.of(value, variance)

    def leave_one_out(self) -> Estimate:
        """For the first variable at time 0."""
        value, variance = np.full((2, *self.values.shape), np.nan)
        order = compact_order(self.sites.position)
        order = order[(self.sites.variable[order] == 0) & (self.sites.time[order] == 0)]
        for present, steps in zip(self.patterns, self.steps, strict=True):
            stations, hidden = np.flatnonzero(present), order[present[order]]
            for run in slices(len(hidden), self.run_length):
                own, where = np.searchsorted(stations, hidden[run]), np.ix_(steps, hidden[run])
                value[where], variance[where] = self._estimate(stations, steps, self.sites[hidden[run]], own)
        return Estimate.of(value, variance)

    def _estimate(self, stations: Integers, steps: Integers, targets: Sites, own: Integers | None = None) -> Floats:
        out = np.empty((2, len(steps), len(targets)))
        sites = self.sites if len(stations) == len(self.sites) else self.sites[stations]
        for run, near, index in self.search.parts(sites, targets, own):
            weights, variance, lowered = self.weigh(sites[near], targets[run], index)
            self.lowered[steps] |= lowered
            values = np.ascontiguousarray(self.values[np.ix_(steps, stations[near])])
            out[0, :, run], out[1, :, run] = self._combined(values, index, weights, variance)
        return out

    def _combined(self, values: Floats, index: Integers, weights: Floats, variance: Floats) -> tuple[Floats, Floats]:
        nothing = 0 * variance  # NaN where there is no estimate.
        if self.mode == "nearest" and index.size:
            value = values[:, index[np.arange(len(index)), weights.argmax(axis=1)]] + nothing
        else:
            value = _weighted_sums(values, index, weights) + nothing
        return value, variance if self.mode == "kriging" else _measures(values, index, weights, value) ** 2 + nothing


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
    out = np.zeros(estimates.shape)
    for step in range(len(values)):
        for j in range(len(index)):
            for k in range(index.shape[1]):
                if index[j, k] >= 0:
                    out[step, j] += abs(weights[j, k] * (values[step, index[j, k]] - estimates[step, j]))
    return out
