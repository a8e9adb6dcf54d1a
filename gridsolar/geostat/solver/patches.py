"""Large networks: overlapping patches, each solved from its own nearby stations by the fast global path.

The network is halved again and again at its median. Each cut is a smooth ramp and not an edge, so the weights of the
patches sum to 1 everywhere and no seam shows. Patches depend on the stations alone, never on a grid or its chunks.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from gridsolar.arrays import Floats, Integers, compiled, groups
from gridsolar.geostat.sites import Sites
from gridsolar.geostat.solver.solution import Estimate, Solution, gathered

STATIONS_INSIDE, STATIONS_AROUND = 20, 96
#: A step at which fewer of a patch's stations report takes four times as many.
LEAST_PRESENT = 40
#: Half the width of a ramp, as a share of the extent that is cut.
RAMP = 0.06
MOST_KEPT = 200


@dataclass(frozen=True)
class _Cut:
    axis: int
    at: float
    ramp: float
    sides: "tuple[_Cut | int, _Cut | int]"


class PatchSolution(Solution):
    local, run_length = True, 2048

    def __init__(self, solve: Callable[[Sites, Floats], Solution], sites: Sites, values: Floats) -> None:
        self.solve, self.sites, self.values = solve, sites, values
        self.lowered = np.zeros(len(values), dtype=bool)
        self.layers = len(np.unique(sites.variable)) * len(np.unique(sites.time))
        self.members: list[Integers] = []
        self.tree = self._halved(np.arange(len(sites)))
        self.kept: dict[int, list[tuple[Integers, Integers, Solution]]] = {}

    def predict(self, targets: Sites) -> Estimate:
        value, variance = np.zeros((2, len(self.values), len(targets)))
        for patch, which, weight in _shares(
            self.tree, targets.position, np.arange(len(targets)), np.ones(len(targets))
        ):
            parts = [(steps, solution.predict(targets[which])) for steps, _, solution in self._solved(patch)]
            part = gathered(parts, len(self.values), len(which))
            _add(value, part.value, np.arange(len(value)), which, weight)
            _add(variance, part.variances, part.row, which, weight)
        return Estimate.of(value, variance)

    def leave_one_out(self) -> Estimate:
        out = np.full((2, *self.values.shape), np.nan)
        for patch, members in enumerate(self.members):
            for steps, stations, solution in self._solved(patch):
                part, own = solution.leave_one_out(), np.searchsorted(stations, members)
                out[:, steps[:, None], members] = part.value[:, own], part.variance[:, own]
        return Estimate.of(*out)

    def _halved(self, members: Integers) -> "_Cut | int":
        position = self.sites.position[members]
        axis = int(np.ptp(position, axis=0).argmax())
        along = position[:, axis]
        at = (np.median(along) + along.mean()) / 2  # Never on the edge, even if most stations are.
        if len(members) <= STATIONS_INSIDE * self.layers or not along.min() < at < along.max():
            self.members.append(members)
            return len(self.members) - 1
        # Two or three stations wide at most, so that a patch's ramps lie among the stations that it uses.
        ramp = RAMP * np.ptp(along) * min(1.0, np.sqrt(2 * STATIONS_INSIDE * self.layers / len(members)))
        return _Cut(
            axis, float(at), float(ramp), (self._halved(members[along <= at]), self._halved(members[along > at]))
        )

    def _solved(self, patch: int) -> list[tuple[Integers, Integers, Solution]]:
        """Steps, the stations that they use, and their solution. Patches are solved when first needed."""
        if (found := self.kept.get(patch)) is not None:
            return found
        inside = self.sites.position[self.members[patch]]
        outside = np.maximum(inside.min(axis=0) - self.sites.position, self.sites.position - inside.max(axis=0))
        order = np.argsort(np.square(np.maximum(outside, 0)).sum(axis=1), kind="stable")
        counts = np.full(len(self.values), STATIONS_AROUND * self.layers)
        for count in STATIONS_AROUND * self.layers * 4 ** np.arange(8):
            if count < len(order) and (short := counts == count).any():
                present = np.isfinite(self.values[np.ix_(short, order[:count])]).sum(axis=1)
                counts[short] *= np.where(present < LEAST_PRESENT * self.layers, 4, 1)
        found = []
        for steps in groups(counts):
            stations = np.union1d(order[: counts[steps[0]]], self.members[patch])
            found.append((steps, stations, self.solve(self.sites[stations], self.values[np.ix_(steps, stations)])))
            self.lowered[steps] |= found[-1][2].lowered
        self.kept = {
            **dict(list(self.kept.items())[-MOST_KEPT:]),
            patch: found,
        }  # A new dict, as threads share this one.
        return found


def _shares(
    node: "_Cut | int", position: Floats, which: Integers, weight: Floats
) -> Iterator[tuple[int, Integers, Floats]]:
    """Each patch that has a say in some targets, with those targets and its weight in each."""
    if isinstance(node, int):
        yield node, which, weight
        return
    rise = np.clip((position[which, node.axis] - node.at) / (2 * node.ramp) + 0.5, 0, 1)
    smooth = rise * rise * (3 - 2 * rise)
    for side, share in zip(node.sides, (1 - smooth, smooth), strict=True):
        if (has_say := share > 0).any():
            yield from _shares(side, position, which[has_say], (weight * share)[has_say])


@compiled
def _add(total: Floats, part: Floats, rows: Integers, which: Integers, weight: Floats) -> None:
    for step in range(len(total)):
        out, values = total[step], part[rows[step]]
        for j in range(len(which)):
            out[np.uint64(which[j])] += weight[j] * values[j]
