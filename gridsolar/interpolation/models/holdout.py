"""Estimates at stations that a recipe was not shown."""

from dataclasses import replace

import numpy as np

from gridsolar.arrays import Floats, Integers, evenly, groups
from gridsolar.geostat.estimators.estimator import distinct_places
from gridsolar.geostat.sites import distances
from gridsolar.geostat.solver.conditioning import uncrowded
from gridsolar.geostat.solver.search import compact_order
from gridsolar.interpolation.inputs.observations import Observations
from gridsolar.interpolation.models.fitted import FittedModel

# Calibration and comparison need no more values than this.
MOST_VALUES = 60_000


def sample_of(observed: Observations, most: int = MOST_VALUES) -> Observations:
    """An even sample of the steps at which the variable has values."""
    steps = np.flatnonzero(np.isfinite(observed.values[:, : observed.count]).any(axis=1))
    return observed.during(steps[evenly(len(steps), min(most // len(observed.sites) + 1, 2000))])


def left_out(recipe: FittedModel, observed: Observations) -> Floats:
    """Leave-one-out estimates and variances of the variable itself, shaped (2, step, station)."""
    held, own = recipe.at_points().solve(observed).leave_one_out(), slice(0, observed.count)
    return np.array([held.value[:, own], held.variance[:, own]])


def in_folds(recipe: FittedModel, observed: Observations, fold: Integers) -> Floats:
    """The same, with a whole fold of stations hidden at a time. Their helpers stay, as they would for `--at`."""
    out = np.full((2, len(observed.times), observed.count), np.nan)
    background = observed.layers()[-1].values.T if observed.has_background else None
    for hidden in (members for members in groups(fold) if fold[members[0]] >= 0):
        is_hidden = (observed.sites.variable == 0) & np.isin(observed.codes, observed.codes[hidden])
        solution = recipe.at_points().solve(replace(observed, values=np.where(is_hidden, np.nan, observed.values)))
        estimate = solution.predict(replace(observed.sites[: observed.count], background=background)[hidden])
        out[:, :, hidden] = estimate.value, estimate.variance
    return np.where(np.isfinite(observed.values[:, : observed.count]), out, np.nan)


def station_folds(observed: Observations, count: int) -> Integers:
    """Each fold is spread over the network. Stations that nearly coincide share one; those with no data have -1."""
    fold, active = np.full(observed.count, -1), observed.active()
    apart = active[distinct_places(observed.sites[active])[0]]
    apart = apart[uncrowded(observed.sites[apart], np.isfinite(observed.values[:, apart]).sum(axis=0))]
    fold[apart[compact_order(observed.sites.position[apart])]] = np.arange(len(apart)) % count
    twins = np.setdiff1d(active, apart)
    if len(twins):
        fold[twins] = fold[
            apart[distances(observed.sites.position[twins], observed.sites.position[apart]).argmin(axis=1)]
        ]
    return fold


def spatial_blocks(observed: Observations, count: int) -> Integers:
    """Compact regions with about as many stations each, cut one after another across their longest side."""
    fold = np.full(observed.count, -1)
    pending = [(observed.active(), 0, count)]
    while pending:
        members, first, parts = pending.pop()
        if parts == 1 or len(members) < 2:
            fold[members] = first
            continue
        position = observed.sites.position[members]
        ordered, few = members[np.argsort(position[:, np.ptp(position, axis=0).argmax()], kind="stable")], parts // 2
        cut = len(members) * few // parts
        pending += [(ordered[:cut], first, few), (ordered[cut:], first + few, parts - few)]
    return fold
