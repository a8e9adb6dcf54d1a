"""An estimator: a kernel, a drift and a neighbourhood, ready to be given stations."""

from dataclasses import dataclass

import numpy as np

from gridsolar.arrays import Floats, Integers
from gridsolar.geostat.drift import Drift
from gridsolar.geostat.kernels import Kernel
from gridsolar.geostat.sites import SAME_PLACE, Sites
from gridsolar.geostat.solution import Estimate, Solution
from gridsolar.geostat.spans import GlobalSolution


@dataclass(frozen=True)
class Estimator:
    kernel: Kernel
    degree: int = 0

    def solve(self, sites: Sites, values: Floats) -> Solution:
        """Bind the estimator to values shaped (step, station), with NaN for a gap."""
        first, place = distinct_places(sites)
        sites, values = sites[first], averaged(values, place)
        return _ByPlace(GlobalSolution(self.kernel, Drift.over(sites, self.degree), sites, values), place)


def distinct_places(sites: Sites) -> tuple[Integers, Integers]:
    """One site for each distinct place, and the place of each site.

    Places are sorted by their coordinates, so the order in which stations were given cannot change a result.
    """
    keys = np.column_stack([sites.variable, sites.time, np.round(sites.position / (10 * SAME_PLACE)) + 0.0])
    _, first, place = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    return first, place.ravel()


def averaged(values: Floats, place: Integers) -> Floats:
    """At each step, the mean of the values that share a place."""
    order = np.argsort(place, kind="stable")
    ordered = np.asarray(values, dtype=float)[:, order]
    starts = np.flatnonzero(np.diff(place[order], prepend=-1))
    if len(starts) == len(place):
        return ordered
    count = np.add.reduceat(np.isfinite(ordered), starts, axis=1, dtype=float)
    return np.add.reduceat(np.nan_to_num(ordered), starts, axis=1) / np.where(count > 0, count, np.nan)


class _ByPlace(Solution):
    """A solution over distinct places, which answers for the stations as they were given."""

    def __init__(self, inner: Solution, place: Integers) -> None:
        self.inner, self.place = inner, place
        self.lowered, self.run_length, self.local = inner.lowered, inner.run_length, inner.local

    def predict(self, targets: Sites) -> Estimate:
        return self.inner.predict(targets)

    def leave_one_out(self) -> Estimate:
        value, variances, row = self.inner.leave_one_out()
        return Estimate(value[:, self.place], variances[:, self.place], row)
