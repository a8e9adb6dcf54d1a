"""An estimator: a kernel, a drift and a neighbourhood, ready to be given stations."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from gridsolar.arrays import Floats, Integers, safe_divide
from gridsolar.errors import InputError
from gridsolar.geostat.estimators.per_step import Mixture
from gridsolar.geostat.models.drift import Drift
from gridsolar.geostat.models.kernels import Kernel
from gridsolar.geostat.sites import Lags, Sites, rounded_position
from gridsolar.geostat.solver.inverse_distance import Detrended, InverseDistance, InverseDistanceSolution
from gridsolar.geostat.solver.local import LocalSolution
from gridsolar.geostat.solver.local_systems import local_weights
from gridsolar.geostat.solver.measure import MeasuredSpan
from gridsolar.geostat.solver.patches import PatchSolution
from gridsolar.geostat.solver.pooled_kriging import PooledKriging
from gridsolar.geostat.solver.pools import PooledWeightedMean
from gridsolar.geostat.solver.search import Search
from gridsolar.geostat.solver.solution import Estimate, Solution, Wrapper
from gridsolar.geostat.solver.spans import GlobalSolution, Span
from gridsolar.geostat.solver.system import System

# The matrix of so many values takes 0.8 GB, and inverting it takes several copies.
LARGEST_SYSTEM = 10_000
# The error of the nearest station is measured on so many neighbours: enough to surround a target, and still local.
NEIGHBOURS_OF_NEAREST = 8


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
        """As `Drift` takes it: None for a known mean."""
        return self.degree if self.mean is None else None

    def solve(self, sites: Sites, values: Floats) -> Solution:
        """Bind the estimator to values shaped (step, station), with NaN for a gap."""
        # Two stations at one place would make the system singular.
        first, place = distinct_places(sites, self.repeats)
        mean = self.mean or 0.0
        departures = averaged(values, place) - mean
        return _AsGiven(self._solve(sites[first], departures), place, mean)

    def check_size(self, stations: int) -> None:
        """Refuse one system of more stations than memory is likely to hold."""
        if stations <= LARGEST_SYSTEM or isinstance(self.kernel, InverseDistance):
            return
        if self.patches or self._search_among(stations) is not None:
            return
        gigabytes = 8 * stations**2 / 1e9
        raise InputError(
            f"One system of all {stations:,} values would take {gigabytes:,.1f} GB for each copy, and "
            f"the limit is {LARGEST_SYSTEM:,} values. Give a smaller `nearest`, such as 32, or none."
        )

    def error_covariance(self, sites: Sites, targets: Sites, variables: tuple[int, int]) -> Floats:
        """How the errors of two variables go together at each target, with every station present."""
        assert isinstance(self.kernel, Kernel)
        out = np.empty(len(targets))
        for run, stations in self._neighbourhoods(sites, targets):
            first = _of_variable(targets[run], variables[0])
            second = _of_variable(targets[run], variables[1])
            system = System(self.kernel, Drift.over(stations, self.drift_degree), stations)
            solved = system.inverse @ system.right_side(second)
            explained = np.sum(system.right_side(first) * solved, axis=0)
            covariance = self.kernel.between(Lags(first[:1], second[:1]))[0, 0]
            out[run] = covariance - explained
        return out

    def _neighbourhoods(self, sites: Sites, targets: Sites) -> Iterator[tuple[slice, Sites]]:
        """Runs of targets, each with the stations that all of them use."""
        if self.search is None:
            yield slice(0, len(targets)), sites
            return
        for target in range(len(targets)):
            run = slice(target, target + 1)
            _, near, index = next(self.search.parts(sites, targets[run]))
            yield run, sites[near[index[index >= 0]]]

    def _search_among(self, stations: int) -> Search | None:
        """A search that must find every station is no search."""
        if self.search is None or self.search.finds_all(stations):
            return None
        return self.search

    def _solve(self, sites: Sites, values: Floats) -> Solution:
        drift = Drift.over(sites, self.drift_degree)
        if isinstance(self.kernel, InverseDistance):
            solve = partial(self._weighted_mean, self.kernel, sites)
            # A weighted mean already follows a constant, so only further terms need taking out.
            if len(drift.levels()) > 1:
                return Detrended(solve, drift, sites, values)
            return solve(values)
        search = self._search_among(len(sites))
        if search is not None and self.measured:
            weigh = partial(local_weights, self.kernel, self.drift_degree)
            return LocalSolution(weigh, search, sites, values, "measure")
        if search is not None:
            return PooledKriging(self.kernel, self.drift_degree, search, sites, values)
        if self.patches:
            within_patch = replace(self, patches=False)
            return PatchSolution(within_patch._solve, sites, values)
        if self.mixed:
            return Mixture([self.kernel, *self.mixed], drift, sites, values)
        kind = MeasuredSpan if self.measured else Span
        return GlobalSolution(self.kernel, drift, sites, values, kind)

    def _weighted_mean(self, weighting: InverseDistance, sites: Sites, values: Floats) -> Solution:
        if weighting.nearest:
            asked = self.search or Search()
            around = replace(asked, count=asked.count or NEIGHBOURS_OF_NEAREST)
            return PooledWeightedMean(weighting, around, sites, values)
        search = self._search_among(len(sites))
        if search is not None:
            return PooledWeightedMean(weighting, search, sites, values)
        return InverseDistanceSolution(weighting, sites, values)


def _of_variable(sites: Sites, variable: int) -> Sites:
    return replace(sites, variable=np.full(len(sites), variable))


def distinct_places(sites: Sites, repeats: bool = False) -> tuple[Integers, Integers]:
    """One site for each distinct place, and the place of each site. With `repeats`, every site is a place.

    Places are sorted by their coordinates, so the order in which stations were given cannot change a result.
    Two instruments at one place stay apart if their errors differ, so that the better one counts for more.
    """
    keys = np.column_stack([sites.variable, sites.time, rounded_position(sites.position), sites.errors])
    # NumPy sorts by the last key first.
    order = np.lexsort(keys.T[::-1])
    differs_from_last = np.diff(keys[order], axis=0).any(axis=1)
    is_new = np.concatenate([[True], differs_from_last | repeats])
    place = np.empty(len(order), dtype=np.intp)
    place[order] = np.cumsum(is_new) - 1
    return order[is_new], place


def averaged(values: Floats, place: Integers) -> Floats:
    """At each step, the mean of the values that share a place."""
    order = np.argsort(place, kind="stable")
    ordered = np.asarray(values, dtype=float)[:, order]
    starts = np.flatnonzero(np.diff(place[order], prepend=-1))
    # As a rule no place is shared, and there is nothing to add up.
    if len(starts) == len(place):
        return ordered
    count = np.add.reduceat(np.isfinite(ordered), starts, axis=1, dtype=float)
    total = np.add.reduceat(np.nan_to_num(ordered), starts, axis=1)
    return safe_divide(total, count)


class _AsGiven(Wrapper):
    """A solution over distinct places and around a mean, which answers for the stations as they were given."""

    def __init__(self, inner: Solution, place: Integers, mean: float) -> None:
        super().__init__(inner)
        self.place = place
        self.mean = mean

    def predict(self, targets: Sites) -> Estimate:
        estimate = self.inner.predict(targets)
        # Adding 0 would still cost a pass over the map.
        if not self.mean:
            return estimate
        return estimate.shifted(self.mean)

    def leave_one_out(self) -> Estimate:
        value, variances, row = self.inner.leave_one_out()
        return Estimate(value[:, self.place] + self.mean, variances[:, self.place], row)
