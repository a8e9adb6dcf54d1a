"""How closely stations stand, and whether a kernel's matrix over them can be inverted accurately."""

import numpy as np

from gridsolar.arrays import Booleans, Floats, Integers
from gridsolar.geostat.models.drift import Drift
from gridsolar.geostat.models.kernels import Kernel
from gridsolar.geostat.sites import Sites, distances
from gridsolar.geostat.solver.system import among_readings

# Past this, fewer than about five digits of a variance are right.
WORST_CONDITION = 1e11
# Jitter brings the condition this many times under the worst, since it was judged on a part of the network only.
JITTER_MARGIN = 100
# The most stations on which the condition is judged. Eigenvalues cost the cube of this.
LARGEST_TRIAL = 400
#: On the diagonal, this lets a constant field be solved, and leaves it an error of 0.
NO_VARIANCE = 1e-30

# Stations closer than this share of the usual spacing count as one.
CROWDED = 0.2
# The usual spacing is a quantile above the median, so that it holds even if half of the stations stand in pairs.
USUAL_SPACING_QUANTILE = 0.6
# Fewer stations have no usual spacing. More would make the loop over the crowded ones slow.
LEAST_TO_THIN = 4
MOST_TO_THIN = 5000
# Up to this many positions, a table of all distances is small, and spares the import of SciPy's k-d tree.
MOST_WITHOUT_TREE = 1000


def needed_jitter(kernel: Kernel, degree: int | None, sites: Sites, size: int) -> float:
    """What to add to the diagonal of systems of `size` stations, or 0. Judged where the stations stand closest."""
    trial = _densest_part(sites, min(size, LARGEST_TRIAL))
    matrix = among_readings(kernel, trial)
    basis = Drift.over(trial, degree).basis(trial)

    # Variables differ in their units, and that alone harms nothing.
    scale = np.ones(len(trial))
    if kernel.bounded and np.diag(matrix).min() > 0:
        scale = np.sqrt(np.diag(matrix))
    matrix = matrix / scale / scale[:, None]
    basis = basis / scale[:, None]

    # No eigenvalue is larger than the largest absolute row sum.
    largest = np.abs(matrix).sum(axis=1).max()
    if largest == 0:
        return NO_VARIANCE
    if _smallest_eigenvalue(matrix, basis) * WORST_CONDITION < largest:
        return float(JITTER_MARGIN * largest / WORST_CONDITION * scale.min() ** 2)
    return 0.0


def _densest_part(sites: Sites, count: int) -> Sites:
    """The stations around the closest pair."""
    most_crowded = spacing(sites.position).argmin()
    distance = distances(sites.position[[most_crowded]], sites.position)[0]
    order = np.argsort(distance, kind="stable")
    return sites[order[:count]]


def _smallest_eigenvalue(matrix: Floats, basis: Floats) -> float:
    """Among the combinations of stations that cancel the drift, which are all that the system has to solve for."""
    count, terms = basis.shape
    contrasts = np.eye(count)
    if terms:
        contrasts = np.linalg.svd(basis).U[:, terms:]
    eigenvalues = np.linalg.eigvalsh(contrasts.T @ matrix @ contrasts)
    return np.abs(eigenvalues).min(initial=np.inf)


def spacing(position: Floats) -> Floats:
    """The distance from each position to the nearest other one."""
    if len(position) < 2:
        return np.full(len(position), np.inf)
    distance, _ = nearest_others(position, 1)
    return distance[:, 0]


def nearest_others(position: Floats, count: int) -> tuple[Floats, Integers]:
    """For each position, the distances to the nearest others, and which they are."""
    if len(position) > MOST_WITHOUT_TREE:
        from scipy.spatial import KDTree

        # The first neighbour of a position is itself.
        ranks = list(range(2, count + 2))
        return KDTree(position).query(position, k=ranks)
    apart = distances(position, position)
    np.fill_diagonal(apart, np.inf)
    which = _smallest_in_rows(apart, count)
    return np.take_along_axis(apart, which, axis=1), which


def _smallest_in_rows(table: Floats, count: int) -> Integers:
    # The usual case needs no sort.
    if count == 1:
        return table.argmin(axis=1, keepdims=True)
    return np.argsort(table, axis=1, kind="stable")[:, :count]


def uncrowded(sites: Sites, counts: Integers) -> Integers:
    """The stations with data, less all but the fullest of any that nearly coincide.

    Two stations on one field agree far better than the map's other errors suggest. Left in, they pull the nugget to
    nothing, and the intervals come out too narrow. `counts` is the number of readings at each station.
    """
    kept = counts > 0
    for variable in np.unique(sites.variable[kept]):
        members = np.flatnonzero(kept & (sites.variable == variable))
        if LEAST_TO_THIN <= len(members) <= MOST_TO_THIN:
            kept[members] = _thinned(sites.position[members], counts[members])
    return np.flatnonzero(kept)


def _thinned(position: Floats, counts: Integers) -> Booleans:
    """Which stations of one variable to keep."""
    apart = spacing(position)
    limit = CROWDED * np.quantile(apart, USUAL_SPACING_QUANTILE)
    keep = apart >= limit
    crowded = np.flatnonzero(~keep)
    fullest_first = np.argsort(-counts[crowded], kind="stable")
    for station in crowded[fullest_first]:
        # Only a crowded station can be too close to another.
        taken = crowded[keep[crowded]]
        distance = distances(position[[station]], position[taken])
        keep[station] = distance.min(initial=np.inf) >= limit
    return keep
