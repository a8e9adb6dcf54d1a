"""Large networks: overlapping patches, each solved from its own nearby stations by the fast global path.

The network is halved again and again near its median. Each cut is a smooth ramp and not an edge, so the weights of the
patches sum to 1 everywhere and no seam shows. Patches depend on the stations alone, never on a grid or its chunks.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridsolar.arrays import Floats, Integers, compiled, compiled_exactly, groups
from gridsolar.geostat.sites import Sites
from gridsolar.geostat.solver.solution import Estimate, Solution, gathered

#: Above this many stations, patches take over where gridsolar chooses the model.
LARGE_NETWORK = 400
#: The most stations in a patch, and how many it is kriged from. A wider margin comes closer to one system of all
#: stations, and costs its square for every target.
STATIONS_INSIDE = 20
STATIONS_AROUND = 96
#: A step at which fewer of a patch's stations report takes `GROWTH` times as many.
LEAST_PRESENT = 40
GROWTH = 4
#: Half the width of a ramp, as a share of the extent that is cut. On a ramp, a target costs two estimates.
RAMP = 0.06
#: Solved patches are cached: all of them up to this many. Of a larger network it is as many as fit in so many bytes,
#: but at least those around a tile, which would otherwise be solved again for the next run of targets.
MOST_CACHED = 200
BYTES_CACHED = 120_000_000
LEAST_CACHED = 64


@dataclass(frozen=True)
class _Cut:
    """A branch of the tree of patches. Each side is another cut, or the number of a patch."""

    axis: int
    at: float
    #: Half the width of the ramp, in km.
    ramp: float
    below: "_Cut | int"
    above: "_Cut | int"


class _Part(NamedTuple):
    """The steps for which a patch uses the same stations."""

    steps: Integers
    stations: Integers
    solution: Solution


class PatchSolution(Solution):
    """The weighted mean of the estimates, and of the variances, of the patches that a target lies in."""

    # Long runs share out the cost of walking the tree.
    run_length = 2048

    def __init__(self, solve: Callable[[Sites, Floats], Solution], sites: Sites, values: Floats) -> None:
        self.solve = solve
        self.sites = sites
        self.values = values
        self.lowered = np.zeros(len(values), dtype=bool)
        # A station may be a site once for each variable and time, so every count of sites grows by this factor.
        self.layers = len(np.unique(sites.variable)) * len(np.unique(sites.time))
        #: The sites inside each patch.
        self.members: list[Integers] = []
        self.tree = self._halved(np.arange(len(sites)))
        self.cache: dict[int, list[_Part]] = {}
        self.most_cached = MOST_CACHED
        if len(self.members) > MOST_CACHED:
            # A patch holds two inverses, and about four numbers for each of its values.
            size = STATIONS_AROUND * self.layers
            self.most_cached = max(BYTES_CACHED // (8 * size * (2 * size + 4 * len(values))), LEAST_CACHED)

    def predict(self, targets: Sites) -> Estimate:
        steps = len(self.values)
        value = np.zeros((steps, len(targets)), targets.precision)
        variance = np.zeros_like(value)
        every_target = np.arange(len(targets))
        for patch, which, weight in _shares(self.tree, targets.position, every_target, np.ones(len(targets))):
            inside = targets[which]
            parts = [(part.steps, part.solution.predict(inside)) for part in self._solved(patch)]
            estimate = gathered(parts, steps, len(which))
            weight = weight.astype(targets.precision)
            _add_weighted(value, estimate.value, np.arange(steps), which, weight)
            _add_weighted(variance, estimate.variances, estimate.row, which, weight)
        return Estimate.of(value, variance)

    def leave_one_out(self) -> Estimate:
        """Each station is estimated by its own patch alone."""
        value = np.full(self.values.shape, np.nan)
        variance = np.full(self.values.shape, np.nan)
        for patch, members in enumerate(self.members):
            for part in self._solved(patch):
                estimate = part.solution.leave_one_out()
                columns = np.searchsorted(part.stations, members)
                where = np.ix_(part.steps, members)
                value[where] = estimate.value[:, columns]
                variance[where] = estimate.variance[:, columns]
        return Estimate.of(value, variance)

    def _halved(self, members: Integers) -> "_Cut | int":
        """The tree over some sites, cut across their longest side. Its patches are added to `self.members`."""
        position = self.sites.position[members]
        axis = int(np.ptp(position, axis=0).argmax())
        along = position[:, axis]
        # The mean keeps the cut off the edge, even if most stations are on it.
        at = (np.median(along) + along.mean()) / 2
        most_inside = STATIONS_INSIDE * self.layers
        if len(members) <= most_inside or not along.min() < at < along.max():
            self.members.append(members)
            return len(self.members) - 1
        # Two or three stations wide at most, so that a patch's ramps lie among the stations that it uses.
        narrowing = min(1.0, np.sqrt(2 * most_inside / len(members)))
        ramp = RAMP * np.ptp(along) * narrowing
        below = self._halved(members[along <= at])
        above = self._halved(members[along > at])
        return _Cut(axis, float(at), float(ramp), below, above)

    def _solved(self, patch: int) -> list[_Part]:
        """Patches are solved when first needed."""
        parts = self.cache.get(patch)
        if parts is None:
            parts = self._solve_patch(self.members[patch])
            latest = list(self.cache.items())[-self.most_cached :]
            # Threads share the cache, so it is replaced and never changed.
            self.cache = dict(latest) | {patch: parts}
        return parts

    def _solve_patch(self, members: Integers) -> list[_Part]:
        position = self.sites.position
        distance = _squares_from_box(position, position[members].min(axis=0), position[members].max(axis=0))
        counts = self._stations_needed(distance)
        parts = []
        # Steps that need the same stations share one solution.
        for steps in groups(counts):
            count = counts[steps[0]]
            # A patch always has its own members, so that each can be left out.
            stations = np.union1d(_nearest(distance, count), members)
            solution = self.solve(self.sites[stations], self.values[np.ix_(steps, stations)])
            self.lowered[steps] |= solution.lowered
            parts.append(_Part(steps, stations, solution))
        return parts

    def _stations_needed(self, distance: Floats) -> Integers:
        """For each step, how many of the nearest stations it takes for enough of them to be present."""
        count = STATIONS_AROUND * self.layers
        counts = np.full(len(self.values), count)
        wanting = np.arange(len(self.values))
        while count < len(distance) and len(wanting):
            readings = self.values[np.ix_(wanting, _nearest(distance, count))]
            present = np.isfinite(readings).sum(axis=1)
            wanting = wanting[present < LEAST_PRESENT * self.layers]
            count *= GROWTH
            counts[wanting] = count
        return counts


@compiled_exactly
def _squares_from_box(position: Floats, low: Floats, high: Floats) -> Floats:
    """The squared distance of each position from the box between two corners."""
    squares = np.zeros(len(position))
    for site in range(len(position)):
        for axis in range(3):
            beyond = max(low[axis] - position[site, axis], position[site, axis] - high[axis], 0.0)
            squares[site] += beyond * beyond
    return squares


def _nearest(distance: Floats, count: int) -> Integers:
    """Of two that are equally near, the first."""
    last = min(count, len(distance)) - 1
    within = np.flatnonzero(distance <= np.partition(distance, last)[last])
    return within[np.argsort(distance[within], kind="stable")[:count]]


def _shares(
    node: "_Cut | int", position: Floats, which: Integers, weight: Floats
) -> Iterator[tuple[int, Integers, Floats]]:
    """Each patch that has a say in some targets, with those targets and its weight in each."""
    if isinstance(node, int):
        yield node, which, weight
        return
    past_cut = position[which, node.axis] - node.at
    rise = np.clip(past_cut / (2 * node.ramp) + 0.5, 0, 1)
    # This cubic is level at both ends of the ramp, so the slope of a map has no seam either.
    share_above = rise * rise * (3 - 2 * rise)
    for side, share in ((node.below, 1 - share_above), (node.above, share_above)):
        has_say = share > 0
        if has_say.any():
            yield from _shares(side, position, which[has_say], (weight * share)[has_say])


@compiled
def _add_weighted(total: Floats, part: Floats, rows: Integers, which: Integers, weight: Floats) -> None:
    """`total[:, which] += weight * part[rows]`, with no temporary arrays."""
    # A patch's targets come in unbroken stretches, as the rows of a grid do, and a stretch can be vectorised.
    breaks = np.flatnonzero(which[1:] != which[:-1] + 1) + 1
    for step in range(len(total)):
        out = total[step]
        values = part[rows[step]]
        start = np.uint64(0)
        for stretch in range(len(breaks) + 1):
            stop = np.uint64(breaks[stretch] if stretch < len(breaks) else len(which))
            offset = np.uint64(which[start]) - start
            for j in range(start, stop):
                out[offset + j] += weight[j] * values[j]
            start = stop
