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


@dataclass(frozen=True)
class InverseDistance:
    """With `nearest`, the weights serve the error measure alone: that of the nearest station by itself is always 0."""

    power: float = 2.0
    nearest: bool = False

    def __str__(self) -> str:
        return "nearest()" if self.nearest else f"idw(power={written(self.power)})"

    def raw(self, distance: Floats, axis: int) -> Floats:
        """Relative to the nearest station along `axis`, so that no power overflows. Infinity weighs nothing."""
        apart = np.where(distance > 0, distance, np.inf)
        least = apart.min(axis, keepdims=True, initial=1e150)
        return np.where(distance > 0, (least / apart) ** self.power, ON_THE_SPOT)

    def local_weights(self, stations: Sites, targets: Sites, index: Integers) -> Weights:
        distance = Lags(stations, targets, index).distance() if len(stations) else np.zeros(index.shape)
        weights = self.raw(np.where(index >= 0, distance, np.inf), axis=1)
        total = weights.sum(axis=1)
        return Weights(weights / np.where(total > 0, total, 1)[:, None], np.where(total > 0, 0.0, np.nan))


class InverseDistanceSolution(Solution):
    """From all stations. One set of weights serves every step: gaps change only the sum that they are divided by."""

    def __init__(self, weighting: InverseDistance, sites: Sites, values: Floats) -> None:
        self.weighting, self.sites, self.values = weighting, sites, values
        self.known, self.present = np.nan_to_num(values), np.isfinite(values).astype(float)
        self.lowered = np.zeros(len(values), dtype=bool)
        self.run_length = max(RUN_SIZE // sum(values.shape), 16)

    def predict(self, targets: Sites) -> Estimate:
        return Estimate.of(*self._from(Lags(self.sites, targets).distance()))

    def leave_one_out(self) -> Estimate:
        out = np.empty((2, *self.values.shape))
        for run in slices(len(self.sites), self.run_length):
            distance = Lags(self.sites, self.sites[run]).distance()
            out[:, :, run] = self._from(np.where(distance > 0, distance, np.inf))
        return Estimate.of(*np.where(self.present > 0, out, np.nan))

    def _from(self, distance: Floats) -> tuple[Floats, Floats]:
        weights = self.weighting.raw(distance, axis=0)
        total = self.present @ weights
        total[total == 0] = np.nan
        value = self.known @ weights / total
        return value, (measure(self.values, weights, value) / total) ** 2


class Detrended(Solution):
    """Each step's least-squares drift, plus a weighted mean of what it leaves."""

    def __init__(self, solve: Callable[[Floats], Solution], drift: Drift, sites: Sites, values: Floats) -> None:
        self.solve, self.drift, self.present = solve, drift, np.isfinite(values)
        self.basis = drift.basis(sites)
        kept = drift.supported(sites, self.present)
        gram = np.einsum("ti,ia,ib->tab", self.present, self.basis, self.basis, optimize=True)
        self.inverse = np.linalg.pinv(gram * (kept[:, :, None] & kept[:, None, :]), hermitian=True)
        self.slopes = np.einsum("tab,tb->ta", self.inverse, np.nan_to_num(values) @ self.basis)
        self.residuals = values - self.slopes @ self.basis.T
        self.inner = solve(self.residuals)
        self.lowered = np.asarray(~kept.all(axis=1) & self.present.any(axis=1))
        self.run_length, self.local = self.inner.run_length, self.inner.local

    def predict(self, targets: Sites) -> Estimate:
        estimate = self.inner.predict(targets)
        return estimate._replace(value=estimate.value + self.slopes @ self.drift.basis(targets).T)

    def leave_one_out(self) -> Estimate:
        """Without a station the slopes move by a known amount, which acts on its drift terms less its neighbours'."""
        pull = np.einsum("tab,ib->tia", self.inverse, self.basis)
        free = 1 - (pull * self.basis).sum(axis=2)
        change = pull * (self.residuals / np.where(free > 1e-9, free, np.nan))[:, :, None]
        around = [self.solve(np.where(self.present, term, np.nan)).leave_one_out().value for term in self.basis.T]
        correction = (change * (self.basis - np.stack(around, axis=2))).sum(axis=2)
        estimate = self.inner.leave_one_out()
        return estimate._replace(value=estimate.value + self.slopes @ self.basis.T - correction)
