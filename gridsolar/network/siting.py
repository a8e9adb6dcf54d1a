"""The four ways to place a network, on the training period of a cube."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

import numpy as np

from gridsolar.arrays import Booleans, Floats, Integers, evenly
from gridsolar.errors import InputError
from gridsolar.geostat.sites import distances
from gridsolar.network import placing, stopping
from gridsolar.network.cube_period import CubePeriod, thinned
from gridsolar.network.predictors import Cells, Correlogram, Learnt
from gridsolar.network.quadtree import Stratum, splits
from gridsolar.options import Siting

#: With no budget, curves are followed this far.
GREEDY_STATIONS, QUADTREE_SPLITS, CLUSTERS = 100, 220, range(5, 71)
WEIGHED_CELLS, CANDIDATES = 2500, 4000


@dataclass
class Design:
    """Networks of rising size, as cell numbers. The last is the one to build."""

    networks: list[Integers]
    #: What the stopping rule looked at, against the number of stations.
    curve: tuple[Floats, Floats] | None = None
    curve_name: str = ""
    strata: list[Stratum] = field(default_factory=list)


class Ground:
    """What the methods share: the cells that count, those that may take a site, and a sample of each."""

    def __init__(
        self, survey: CubePeriod, counted: Booleans, allowed: Booleans, existing: Integers, options: Siting
    ) -> None:
        self.survey, self.counted, self.allowed, self.existing, self.options = (
            survey,
            counted,
            allowed,
            existing,
            options,
        )
        self.weighed_cells = thinned(counted, WEIGHED_CELLS)
        self.candidate_cells = thinned(allowed, max(CANDIDATES, 5 * (options.count or 0)))
        self.cells = np.unique(np.concatenate([self.weighed_cells, self.candidate_cells, existing]))
        self.sample = survey.series(self.cells)
        self.weighed = self.series(self.weighed_cells)

    def series(self, cells: Integers) -> Cells:
        return self.sample[np.searchsorted(self.cells, cells)]

    @cached_property
    def model(self) -> Learnt:
        count = min((self.options.count or 30) + len(self.existing), len(self.weighed) // 2 + 1, 150)
        sites = placing.distinct_nearest(
            distances(placing.lattice(self.weighed.position, count), self.weighed.position)
        )
        return Learnt.tuned(self.weighed, sites, Correlogram.fitted(self.weighed))

    def percent(self, variance: Floats) -> Floats:
        return 100 * np.sqrt(variance) / abs(self.weighed.mean_irradiation)

    def nearest_allowed(self, position: Floats) -> Integers:
        return self.candidate_cells[
            placing.distinct_nearest(distances(position, self.series(self.candidate_cells).position))
        ]


def by_greed(ground: Ground, count: int | None) -> Design:
    old, new = ground.existing, ground.candidate_cells
    if len(old):  # A site beside an old station would add little but the comfort of a second opinion.
        position = ground.series(new).position
        room = np.sqrt(np.prod(np.ptp(ground.weighed.position[:, :2], axis=0)) / (len(old) + (count or 0))) / 4
        apart = distances(ground.series(old).position, position).min(axis=0) > room
        new = new[apart] if apart.sum() >= (count or 1) else np.setdiff1d(new, old)
    cells = np.concatenate([old, new])
    most = count or (min(len(new), 1000) if ground.options.threshold else min(GREEDY_STATIONS, len(new) // 2 + 1))
    order, left = zip(
        *islice(
            placing.greedy(ground.model, ground.series(cells), ground.weighed, len(old)), len(old), len(old) + most
        ),
        strict=True,
    )
    curve = np.arange(1.0, len(order) + 1), ground.percent(np.array(left))
    chosen = cells[list(order)][: count or _stop(curve, ground.options) + 1]
    sizes = np.union1d(evenly(len(chosen), 40), np.arange(0, len(chosen), 3)[:40]) + 1
    return Design([np.concatenate([old, chosen[:size]]) for size in sizes], curve, "Error that the model expects (%)")


def by_quadtree(ground: Ground, count: int | None) -> Design:
    states = []
    for strata, largest in splits(ground.counted, ground.survey.spreads(ground.counted, ground.options.spread)):
        states.append((strata, largest))
        if len(strata) >= count if count else len(states) > QUADTREE_SPLITS * (4 if ground.options.threshold else 1):
            break
    curve = np.array([float(len(strata)) for strata, _ in states]), np.array([largest for _, largest in states])
    kept = [strata for strata, _ in (states if count else states[: _stop(curve, ground.options) + 1])]
    while count and len(kept[-1]) > count:  # The last split overshot the budget, so its emptiest quarter goes.
        kept[-1].remove(min(set(kept[-1]) - set(kept[-2]), key=lambda s: (ground.counted[s.window].sum(), s)))
    site_of = {stratum: _centre(ground, stratum) for stratum in set().union(*kept)}
    networks = {len(strata): _distinct(ground, [site_of[stratum] for stratum in strata]) for strata in kept}
    return Design(list(networks.values()), curve, "Largest spread Q of a stratum", kept[-1])


def by_clusters(ground: Ground, count: int | None) -> Design:
    cells = ground.weighed if len(ground.weighed) >= (count or 0) else ground.series(ground.candidate_cells)
    scores = placing.components(cells)
    sizes = _few_sizes(count) if count else [size for size in CLUSTERS if size < len(scores)] or [1]
    fits = [placing.clustered(scores, size) for size in sizes]
    networks = [ground.nearest_allowed(cells.position[centres]) for _, centres in fits]
    if count or len(sizes) < 4:
        return Design(networks)
    curve = (
        np.array(sizes, dtype=float),
        np.array([placing.cluster_index(scores, labels, ground.options.index) for labels, _ in fits]),
    )
    return Design(networks[: stopping.knee(*curve) + 1], curve, f"{ground.options.index.title()} index")


def by_lattice(ground: Ground, count: int | None) -> Design:
    count = count or len(by_greed(ground, None).networks[-1])
    position = ground.series(ground.candidate_cells).position
    return Design([ground.nearest_allowed(placing.lattice(position, size)) for size in _few_sizes(count)])


METHODS = {"greedy": by_greed, "quadtree": by_quadtree, "kmeans": by_clusters, "grid": by_lattice}


def _stop(curve: tuple[Floats, Floats], options: Siting) -> int:
    if options.threshold is None:
        return stopping.knee(*curve) if options.stop == "knee" else stopping.levelling(curve[1])
    if (found := stopping.first_below(curve[1], options.threshold)) is None:
        raise InputError(
            f"With {curve[0][-1]:,.0f} stations the curve is still at {curve[1][-1]:.3g}. Raise --threshold."
        )
    return found


def _few_sizes(count: int) -> list[int]:
    return np.unique(np.linspace(min(5, count), count, 5).round().astype(int)).tolist()


def _centre(ground: Ground, stratum: Stratum) -> int:
    """The allowed cell nearest the middle of the stratum's cells that count."""
    row, column = np.nonzero(ground.counted[stratum.window])
    middle = np.array([row.mean() + stratum.top, column.mean() + stratum.left])
    inside = np.argwhere(ground.allowed[stratum.window]) + np.array([stratum.top, stratum.left])
    cells = inside if len(inside) else np.argwhere(ground.allowed)
    return int(np.ravel_multi_index(tuple(cells[((cells - middle) ** 2).sum(axis=1).argmin()]), ground.survey.shape))


def _distinct(ground: Ground, cells: list[int]) -> Integers:
    """Strata with no allowed land can land on one cell; all but the first then move on to the next nearest."""
    if len(set(cells)) == len(cells):
        return np.array(cells)
    return ground.nearest_allowed(ground.survey.positions(np.array(cells)))
