"""The four ways to place a network. Each takes a count of sites, or with None finds one by its stopping rule."""

from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from gridsolar.arrays import Floats, Integers, evenly
from gridsolar.errors import InputError
from gridsolar.geostat.sites import distances
from gridsolar.network import placing, stopping
from gridsolar.network.cube_period import StratumSpreads
from gridsolar.network.design_space import DesignSpace
from gridsolar.network.quadtree import Stratum, splits
from gridsolar.options import Siting

# With no count, curves are followed this far. A knee depends on where its curve ends, so these affect the plan.
GREEDY_STATIONS = 100
# These two are as far as Yang and Reindl (2015) went.
QUADTREE_SPLITS = 220
CLUSTER_COUNTS = range(5, 71)
# A threshold may lie much further down the curve than the knee.
GREEDY_STATIONS_TO_THRESHOLD = 1000
QUADTREE_SPLITS_TO_THRESHOLD = 4 * QUADTREE_SPLITS

#: New sites keep this share of the network's mean spacing from existing stations, beside which they would add little.
CLEARANCE = 0.25
#: Each size of network takes time to test. Greedy has up to twice this many, which is enough to draw its curve.
GREEDY_SIZES = 40
#: Clusters and lattices are placed anew for each size, so they have fewer.
SEPARATE_SIZES = 5


@dataclass(frozen=True)
class Curve:
    """What a stopping rule looks at, against the number of stations."""

    stations: Floats
    values: Floats
    name: str


@dataclass(frozen=True)
class Design:
    #: Networks of rising size, as cell numbers, with any existing stations first.
    networks: list[Integers]
    curve: Curve | None = None
    strata: list[Stratum] = field(default_factory=list)

    @property
    def network(self) -> Integers:
        """The one to build."""
        return self.networks[-1]


def greedy_design(space: DesignSpace, count: int | None) -> Design:
    """Each site in turn is the one that takes most off the kriging variance."""
    existing = space.existing
    candidates = _clear_of_existing(space, count)
    if count:
        most = count
    elif space.options.threshold:
        most = min(GREEDY_STATIONS_TO_THRESHOLD, len(candidates))
    else:
        most = min(GREEDY_STATIONS, len(candidates) // 2 + 1)

    cells = np.concatenate([existing, candidates])
    placed = placing.greedy(space.model, space.series(cells), space.targets, len(existing))
    order = []
    variances = []
    for index, variance in islice(placed, len(existing), len(existing) + most):
        order.append(index)
        variances.append(variance)
    stations = np.arange(1.0, len(order) + 1)
    curve = Curve(stations, space.error_percent(variances), "Error that the model expects (%)")

    if not count:
        count = _stopping_point(curve, space.options) + 1
    chosen = cells[order[:count]]
    networks = [np.concatenate([existing, chosen[:size]]) for size in _greedy_sizes(len(chosen))]
    return Design(networks, curve)


def quadtree_design(space: DesignSpace, count: int | None) -> Design:
    """A site at the centre of each stratum of the variance quadtree."""
    partitions, curve = _split_strata(space, count)
    if not count:
        partitions = partitions[: _stopping_point(curve, space.options) + 1]
    elif len(partitions[-1]) > count:
        partitions[-1] = _trimmed(space, partitions[-1], partitions[-2], count)

    site_of = {stratum: _central_cell(space, stratum) for stratum in set().union(*partitions)}
    # A split adds no site if only one quarter has cells that count. The later partition then stands for that size.
    network_of_size = {}
    for strata in partitions:
        sites = np.array([site_of[stratum] for stratum in strata])
        network_of_size[len(sites)] = _made_distinct(space, sites)
    return Design(list(network_of_size.values()), curve, partitions[-1])


def kmeans_design(space: DesignSpace, count: int | None) -> Design:
    """A site for each cluster of cells with like series."""
    cells = space.targets
    if count and count > len(cells):
        # The sample of candidates grows with the count, and that of targets does not.
        cells = space.series(space.candidate_cells)
    scores = placing.principal_components(cells)
    sizes = _cluster_counts(count, len(cells))
    labellings = []
    networks = []
    for size in sizes:
        labels, central = placing.kmeans(scores, size)
        labellings.append(labels)
        networks.append(space.nearest_candidates(cells.position[central]))
    if count or len(sizes) < stopping.LEAST_POINTS_FOR_A_KNEE:
        return Design(networks)

    index = space.options.index
    values = [placing.cluster_index(scores, labels, index) for labels in labellings]
    curve = Curve(np.array(sizes, dtype=float), np.array(values), f"{index.title()} index")
    knee = stopping.knee(curve.stations, curve.values)
    return Design(networks[: knee + 1], curve)


def lattice_design(space: DesignSpace, count: int | None) -> Design:
    """Sites on a square lattice."""
    if not count:
        # A lattice has no curve of its own to stop on.
        count = len(greedy_design(space, None).network)
    networks = []
    for size in _separate_sizes(count):
        nodes = placing.lattice(space.candidate_positions, size)
        networks.append(space.nearest_candidates(nodes))
    return Design(networks)


METHODS = {"greedy": greedy_design, "quadtree": quadtree_design, "kmeans": kmeans_design, "grid": lattice_design}


def _stopping_point(curve: Curve, options: Siting) -> int:
    if options.threshold is not None:
        point = stopping.first_below(curve.values, options.threshold)
        if point is None:
            raise InputError(
                f"With {curve.stations[-1]:,.0f} stations the curve is still at {curve.values[-1]:.3g}. "
                "Raise `threshold`."
            )
        return point
    if options.stop == "knee":
        return stopping.knee(curve.stations, curve.values)
    return stopping.levelling(curve.values)


def _clear_of_existing(space: DesignSpace, count: int | None) -> Integers:
    """The candidates that are not beside an existing station; or if those are too few, that are not on one."""
    candidates = space.candidate_cells
    if not len(space.existing):
        return candidates
    area = np.prod(np.ptp(space.targets.position[:, :2], axis=0))
    stations = len(space.existing) + (count or 0)
    mean_spacing = np.sqrt(area / stations)
    distance = distances(space.series(space.existing).position, space.candidate_positions)
    clear = distance.min(axis=0) > CLEARANCE * mean_spacing
    if clear.sum() >= (count or 1):
        return candidates[clear]
    return np.setdiff1d(candidates, space.existing)


def _greedy_sizes(count: int) -> Integers:
    """Sizes spread evenly up to the count, and the quadtree's 1, 4, 7 ..., so that the two can be compared."""
    even_sizes = evenly(count, GREEDY_SIZES) + 1
    quadtree_sizes = np.arange(1, count + 1, 3)[:GREEDY_SIZES]
    return np.union1d(even_sizes, quadtree_sizes)


def _separate_sizes(count: int) -> list[int]:
    smallest = min(CLUSTER_COUNTS.start, count)
    sizes = np.linspace(smallest, count, SEPARATE_SIZES).round()
    return np.unique(sizes).astype(int).tolist()


def _cluster_counts(count: int | None, cells: int) -> list[int]:
    if count:
        return _separate_sizes(count)
    # The indices are defined only for fewer clusters than cells.
    possible = [size for size in CLUSTER_COUNTS if size < cells]
    return possible or [1]


def _split_strata(space: DesignSpace, count: int | None) -> tuple[list[list[Stratum]], Curve]:
    """The strata after each split, until there are `count` or the curve is long enough to judge."""
    spreads = StratumSpreads(space.period, space.counted, space.options.spread)
    most_splits = QUADTREE_SPLITS_TO_THRESHOLD if space.options.threshold else QUADTREE_SPLITS
    partitions = []
    largest_spreads = []
    for done, (strata, largest) in enumerate(splits(space.counted, spreads)):
        partitions.append(strata)
        largest_spreads.append(largest)
        if count and len(strata) >= count:
            break
        if not count and done == most_splits:
            break
    stations = np.array([len(strata) for strata in partitions], dtype=float)
    return partitions, Curve(stations, np.array(largest_spreads), "Largest spread Q of a stratum")


def _trimmed(space: DesignSpace, strata: list[Stratum], before_split: list[Stratum], count: int) -> list[Stratum]:
    """The last split overshot the count, so those of its quarters go that have the fewest cells."""
    quarters = sorted(set(strata) - set(before_split))
    quarters.sort(key=lambda quarter: space.counted[quarter.window].sum())
    dropped = quarters[: len(strata) - count]
    return [stratum for stratum in strata if stratum not in dropped]


def _central_cell(space: DesignSpace, stratum: Stratum) -> int:
    """The allowed cell nearest the middle of the stratum's cells that count."""
    corner = np.array([stratum.row_start, stratum.column_start])
    middle = corner + np.argwhere(space.counted[stratum.window]).mean(axis=0)
    allowed = corner + np.argwhere(space.allowed[stratum.window])
    if not len(allowed):
        # The stratum has no allowed land, so its site stands outside it.
        allowed = np.argwhere(space.allowed)
    squared_distance = ((allowed - middle) ** 2).sum(axis=1)
    row, column = allowed[squared_distance.argmin()]
    return int(np.ravel_multi_index((row, column), space.period.shape))


def _made_distinct(space: DesignSpace, cells: Integers) -> Integers:
    """Strata with no allowed land can land on one cell. All but the first then move on to the next nearest."""
    if len(np.unique(cells)) == len(cells):
        return cells
    return space.nearest_candidates(space.period.positions(cells))
