"""An estimator: a kernel, a drift and a neighbourhood, ready to be given stations."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from gridsolar.arrays import Floats, Integers
from gridsolar.errors import InputError
from gridsolar.geostat.estimators.per_step import Mixture
from gridsolar.geostat.models.drift import Drift
from gridsolar.geostat.models.kernels import Kernel
from gridsolar.geostat.sites import SAME_PLACE, Lags, Sites
from gridsolar.geostat.solver.inverse_distance import Detrended, InverseDistance, InverseDistanceSolution
from gridsolar.geostat.solver.local import LocalSolution
from gridsolar.geostat.solver.local_systems import local_weights
from gridsolar.geostat.solver.measure import MeasuredSpan
from gridsolar.geostat.solver.patches import PatchSolution
from gridsolar.geostat.solver.search import Search
from gridsolar.geostat.solver.solution import Estimate, Solution, Wrapper
from gridsolar.geostat.solver.spans import GlobalSolution, Span
from gridsolar.geostat.solver.system import System

LARGEST_SYSTEM = 10_000


@dataclass(frozen=True)
class Estimator:
    kernel: Kernel | InverseDistance
    #: Of the polynomial drift. Each covariate of the sites adds a term.
    degree: int = 0
    #: A known mean, in place of the polynomial: simple kriging.
    mean: float | None = None
    search: Search | None = None
    #: Whether the error measure Σ |λ| |z - ẑ| stands in for the variance.
    measured: bool = False
    #: Whether stations at one place are separate readings. That needs a model with measurement error.
    repeats: bool = False
    #: Whether to solve a large network in overlapping patches.
    patches: bool = False
    #: Further kernels, to be mixed with the first by each step's likelihood.
    mixed: tuple[Kernel, ...] = ()

    @property
    def drift_degree(self) -> int | None:
        return self.degree if self.mean is None else None

    def solve(self, sites: Sites, values: Floats) -> Solution:
        """Bind the estimator to values shaped (step, station), with NaN for a gap."""
        first, place = distinct_places(sites, self.repeats)
        inner = self._solve(sites[first], averaged(values, place) - (self.mean or 0.0))
        return _AsGiven(inner, place, self.mean or 0.0)

    def check_size(self, stations: int) -> None:
        if (
            isinstance(self.kernel, Kernel)
            and self._search_among(stations) is None
            and not self.patches
            and stations > LARGEST_SYSTEM
        ):
            raise InputError(
                f"One system of all {stations:,} values would take {8 * stations**2 / 1e9:,.1f} GB for each copy, and "
                f"the limit is {LARGEST_SYSTEM:,} values. Give a smaller --nearest, such as 32, or none."
            )

    def error_covariance(self, sites: Sites, targets: Sites, variables: tuple[int, int]) -> Floats:
        """How the errors of two variables go together at each target, with every station present."""
        assert isinstance(self.kernel, Kernel)
        parts = [(slice(0, len(targets)), sites)]
        if self.search is not None:
            found = (next(self.search.parts(sites, targets[j : j + 1])) for j in range(len(targets)))
            parts = [(slice(j, j + 1), sites[near[index[index >= 0]]]) for j, (_, near, index) in enumerate(found)]
        out = np.empty(len(targets))
        for run, stations in parts:
            a, b = (replace(targets[run], variable=np.full(run.stop - run.start, which)) for which in variables)
            system = System(self.kernel, Drift.over(stations, self.drift_degree), stations)
            explained = np.sum(system.right_side(a) * (system.inverse @ system.right_side(b)), axis=0)
            out[run] = self.kernel.between(Lags(a[:1], b[:1]))[0, 0] - explained
        return out

    def _search_among(self, stations: int) -> Search | None:
        """A search that must find every station is no search."""
        search = self.search
        finds_all = search is not None and not search.radius and search.least == 1 and (search.count or 0) >= stations
        return None if finds_all else search

    def _solve(self, sites: Sites, values: Floats) -> Solution:
        drift, search = Drift.over(sites, self.drift_degree), self._search_among(len(sites))
        if isinstance(self.kernel, InverseDistance):
            solve = partial(self._weighted_mean, self.kernel, sites)
            return Detrended(solve, drift, sites, values) if len(drift.levels()) > 1 else solve(values)
        if search is not None:
            weigh = partial(local_weights, self.kernel, self.drift_degree)
            return LocalSolution(weigh, search, sites, values, "measure" if self.measured else "kriging")
        if self.patches:
            return PatchSolution(replace(self, patches=False)._solve, sites, values)
        if self.mixed:
            return Mixture([self.kernel, *self.mixed], drift, sites, values)
        return GlobalSolution(self.kernel, drift, sites, values, MeasuredSpan if self.measured else Span)

    def _weighted_mean(self, weighting: InverseDistance, sites: Sites, values: Floats) -> Solution:
        if weighting.nearest:
            search = replace(self.search or Search(), count=(self.search and self.search.count) or 8)
            return LocalSolution(weighting.local_weights, search, sites, values, "nearest")
        if (narrow := self._search_among(len(sites))) is not None:
            return LocalSolution(weighting.local_weights, narrow, sites, values, "measure")
        return InverseDistanceSolution(weighting, sites, values)


def distinct_places(sites: Sites, repeats: bool = False) -> tuple[Integers, Integers]:
    """One site for each distinct place, and the place of each site.

    Places are sorted by their coordinates, so the order in which stations were given cannot change a result.
    """
    keys = np.column_stack([sites.variable, sites.time, np.round(sites.position / (10 * SAME_PLACE))])
    order = np.lexsort(keys.T[::-1])
    is_new = np.concatenate([[True], np.diff(keys[order], axis=0).any(axis=1) | repeats])
    place = np.empty(len(order), dtype=np.intp)
    place[order] = np.cumsum(is_new) - 1
    return order[is_new], place


def averaged(values: Floats, place: Integers) -> Floats:
    """At each step, the mean of the values that share a place."""
    order = np.argsort(place, kind="stable")
    ordered = np.asarray(values, dtype=float)[:, order]
    starts = np.flatnonzero(np.diff(place[order], prepend=-1))
    if len(starts) == len(place):
        return ordered
    count = np.add.reduceat(np.isfinite(ordered), starts, axis=1, dtype=float)
    return np.add.reduceat(np.nan_to_num(ordered), starts, axis=1) / np.where(count > 0, count, np.nan)


class _AsGiven(Wrapper):
    """A solution over distinct places and around a mean, which answers for the stations as they were given."""

    def __init__(self, inner: Solution, place: Integers, mean: float) -> None:
        super().__init__(inner)
        self.place, self.mean = place, mean

    def predict(self, targets: Sites) -> Estimate:
        estimate = self.inner.predict(targets)
        return estimate._replace(value=estimate.value + self.mean) if self.mean else estimate

    def leave_one_out(self) -> Estimate:
        value, variances, row = self.inner.leave_one_out()
        return Estimate(value[:, self.place] + self.mean, variances[:, self.place], row)
