"""Inverse distance weighting and the nearest station: the estimators that need no system."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gridsolar.arrays import Floats, Integers, slices
from gridsolar.geostat.models.drift import Drift
from gridsolar.geostat.models.notation import written
from gridsolar.geostat.sites import Lags, Sites
from gridsolar.geostat.solver.local_systems import Weights
from gridsolar.geostat.solver.measure import measure
from gridsolar.geostat.solver.solution import Estimate, Solution
from gridsolar.geostat.solver.spans import RUN_SIZE

# The weight of a station on the target itself: it outweighs all others, yet leaves them in force if it has a gap.
ON_THE_SPOT = 1e150
# Farther than any station, yet finite, so that a target with no station gets weights of 0 and not NaN.
OUT_OF_REACH = 1e150
# However large the network, so many targets share the cost of a call.
SHORTEST_RUN = 16
# A station whose leverage is this close to 1 is the only support of a drift term, and cannot be left out.
FULL_LEVERAGE = 1e-9


@dataclass(frozen=True)
class InverseDistance:
    """With `nearest`, the weights serve the error measure alone: that of the nearest station by itself is always 0."""

    power: float = 2.0
    nearest: bool = False

    def __str__(self) -> str:
        if self.nearest:
            return "nearest()"
        return f"idw(power={written(self.power)})"

    def raw(self, distance: Floats, axis: int) -> Floats:
        """Weights relative to the nearest station along `axis`, so that no power overflows. Infinity weighs nothing."""
        is_apart = distance > 0
        apart = np.where(is_apart, distance, np.inf)
        least = apart.min(axis, keepdims=True, initial=OUT_OF_REACH)
        return np.where(is_apart, (least / apart) ** self.power, ON_THE_SPOT)

    def local_weights(self, stations: Sites, targets: Sites, index: Integers) -> Weights:
        """The weights of each target's neighbours, which sum to 1."""
        distance: Floats = np.zeros(index.shape)
        if len(stations):
            distance = Lags(stations, targets, index).distance()
        # The index is padded with -1 where a target has fewer neighbours.
        distance = np.where(index >= 0, distance, np.inf)
        weights = self.raw(distance, axis=1)
        total = weights.sum(axis=1)
        has_neighbours = total > 0
        weights = weights / np.where(has_neighbours, total, 1)[:, None]
        return Weights(weights, variance=np.where(has_neighbours, 0.0, np.nan))


class InverseDistanceSolution(Solution):
    """From all stations. One set of weights serves every step: gaps change only the sum that they are divided by."""

    def __init__(self, weighting: InverseDistance, sites: Sites, values: Floats) -> None:
        self.weighting = weighting
        self.sites = sites
        self.values = values
        # Both are 0 in a gap, so that each sum over the stations present is one matrix product.
        self.known = np.nan_to_num(values)
        self.present = np.isfinite(values).astype(float)
        self.lowered = np.zeros(len(values), dtype=bool)
        self.run_length = max(RUN_SIZE // sum(values.shape), SHORTEST_RUN)

    def predict(self, targets: Sites) -> Estimate:
        distance = Lags(self.sites, targets).distance()
        value, variance = self._weighted_mean(distance)
        return Estimate.of(value, variance)

    def leave_one_out(self) -> Estimate:
        value = np.empty(self.values.shape)
        variance = np.empty(self.values.shape)
        for run in slices(len(self.sites), self.run_length):
            distance = Lags(self.sites, self.sites[run]).distance()
            # A station that is infinitely far from itself has no say in its own estimate.
            distance = np.where(distance > 0, distance, np.inf)
            value[:, run], variance[:, run] = self._weighted_mean(distance)
        absent = self.present == 0
        value[absent] = np.nan
        variance[absent] = np.nan
        return Estimate.of(value, variance)

    def _weighted_mean(self, distance: Floats) -> tuple[Floats, Floats]:
        """Estimates, and the squares of their error measure, from distances shaped (station, target)."""
        weights = self.weighting.raw(distance, axis=0)
        total = self.present @ weights
        total[total == 0] = np.nan
        value = self.known @ weights / total
        error = measure(self.values, weights, value) / total
        return value, error**2


class Detrended(Solution):
    """Each step's least-squares drift, plus a weighted mean of what it leaves."""

    def __init__(self, solve: Callable[[Floats], Solution], drift: Drift, sites: Sites, values: Floats) -> None:
        self.solve = solve
        self.drift = drift
        self.present = np.isfinite(values)
        self.basis = drift.basis(sites)

        # The normal equations of every step. Axes: t is the step, i the station, and a and b are terms.
        gram = np.einsum("ti,ia,ib->tab", self.present, self.basis, self.basis, optimize=True)
        # A term that a step cannot support is zeroed, and the pseudo-inverse then gives it no slope.
        kept = drift.supported(sites, self.present)
        both_kept = kept[:, :, None] & kept[:, None, :]
        self.inverse = np.linalg.pinv(gram * both_kept, hermitian=True)
        moments = np.nan_to_num(values) @ self.basis
        self.slopes = np.einsum("tab,tb->ta", self.inverse, moments)

        self.residuals = values - self.slopes @ self.basis.T
        self.inner = solve(self.residuals)
        self.lowered = np.asarray(~kept.all(axis=1) & self.present.any(axis=1))
        self.run_length = self.inner.run_length
        self.local = self.inner.local

    def predict(self, targets: Sites) -> Estimate:
        estimate = self.inner.predict(targets)
        return estimate.shifted(self.slopes @ self.drift.basis(targets).T)

    def leave_one_out(self) -> Estimate:
        """Without a station the slopes move by a known amount, which acts on its drift terms less its neighbours'."""
        terms_around = np.stack([self._from_neighbours(term) for term in self.basis.T], axis=2)
        correction = (self._slope_changes() * (self.basis - terms_around)).sum(axis=2)
        estimate = self.inner.leave_one_out()
        return estimate.shifted(self.slopes @ self.basis.T).shifted(-correction)

    def _slope_changes(self) -> Floats:
        """How far each slope falls when a station is left out, shaped (step, station, term)."""
        influence = np.einsum("tab,ib->tia", self.inverse, self.basis)
        leverage = (influence * self.basis).sum(axis=2)
        rest = 1 - leverage
        deleted_residuals = self.residuals / np.where(rest > FULL_LEVERAGE, rest, np.nan)
        return influence * deleted_residuals[:, :, None]

    def _from_neighbours(self, term: Floats) -> Floats:
        """A drift term at each station, as the weighted mean of the other stations present gives it."""
        values = np.where(self.present, term, np.nan)
        return self.solve(values).leave_one_out().value
