"""Rules that place stations among cells: greedy reduction of variance, clusters, and a lattice."""

from collections.abc import Iterator

import numpy as np

from gridsolar.arrays import Floats, Integers, evenly
from gridsolar.geostat.sites import distances
from gridsolar.network.cells import Cells
from gridsolar.network.predictors import HybridKriging

# A candidate with less than this share of its variance left is already known, and dividing by the rest gives noise.
LEAST_VARIANCE_SHARE = 1e-7

# As in the clustering of Yang and Reindl (2015).
EXPLAINED_VARIANCE = 0.9
KMEANS_RUNS = 20

# The lattices that are tried, and the positions on which each is judged. More of either fits better and takes longer.
LATTICE_SPACINGS = 150
LATTICE_PROBES = 500


def greedy(model: HybridKriging, candidates: Cells, cells: Cells, existing: int = 0) -> Iterator[tuple[int, float]]:
    """Candidates in order of building, each with the mean variance of irradiation that is then left over `cells`.

    The first `existing` candidates are taken as they come. After those, each is the one that takes most off the total.
    Each station updates the covariances by rank one, as in a pivoted Cholesky factorisation, so no system is solved.
    """
    from scipy.linalg.blas import dger

    # These three are conditional on the stations so far. BLAS updates a matrix in place only in Fortran order.
    cross = model.covariance(candidates, cells) * np.sqrt(cells.variance_weights)
    cross = np.asfortranarray(cross)
    variance = candidates.std**2
    total = float(cells.std**2 @ cells.variance_weights)

    least_variance = LEAST_VARIANCE_SHARE * variance
    cholesky = np.zeros((0, len(candidates)))
    taken = np.zeros(len(candidates), dtype=bool)
    for turn in range(len(candidates)):
        informative = variance > least_variance
        # A station takes cov² / var off the variance of each cell.
        squares = np.einsum("ij,ij->i", cross, cross)
        reduction = squares / np.where(informative, variance, np.inf)
        reduction[taken] = -np.inf
        best = turn if turn < existing else int(reduction.argmax())
        taken[best] = True
        if informative[best]:
            std = np.sqrt(variance[best])
            prior = model.covariance(candidates[best : best + 1], candidates)[0]
            factor = (prior - cholesky[:, best] @ cholesky) / std
            # The row is copied because the update overwrites it.
            cross = dger(-1 / std, factor, cross[best].copy(), a=cross, overwrite_a=True)
            cholesky = np.vstack([cholesky, factor])
            variance -= factor**2
            total -= reduction[best]
        yield best, max(total, 0.0) / len(cells)


def principal_components(cells: Cells) -> Floats:
    """Each cell's scores on the components that hold most of the variance between cells."""
    from sklearn.decomposition import PCA

    filled = np.where(np.isnan(cells.values), np.nan_to_num(cells.mean), cells.values)
    series = filled.T.astype(float)
    if not np.ptp(series, axis=0).any():
        # All cells have the same series, so only their places can tell them apart.
        return cells.position
    return PCA(EXPLAINED_VARIANCE, svd_solver="full").fit_transform(series)


def kmeans(scores: Floats, count: int) -> tuple[Integers, Integers]:
    """Each cell's cluster, and the cell nearest each centre."""
    from sklearn.cluster import KMeans

    clusters = KMeans(count, n_init=KMEANS_RUNS, random_state=0).fit(scores)
    distance_from_centres = clusters.transform(scores).T
    return clusters.labels_, distinct_nearest(distance_from_centres)


def cluster_index(scores: Floats, labels: Integers, index: str) -> float:
    """How well the clusters stand apart, by the Davies-Bouldin or the Caliński-Harabasz index."""
    from sklearn.metrics import calinski_harabasz_score, davies_bouldin_score

    if index == "davies-bouldin":
        return float(davies_bouldin_score(scores, labels))
    return float(calinski_harabasz_score(scores, labels))


def lattice(position: Floats, count: int) -> Floats:
    """`count` of the positions, as near as can be to the nodes of a square lattice over them.

    The area may have any shape, so the spacing is found by trial, from one square for the whole area downwards.
    """
    plane = position[:, :2] - position[:, :2].min(axis=0)
    longest_side = float(plane.max()) or 1.0
    probes = position[evenly(len(position), LATTICE_PROBES)]
    # This stands if no lattice has enough nodes on the area.
    best = position[evenly(len(position), count)]
    least_misfit = np.inf
    for spacing in np.geomspace(longest_side * 1.01, longest_side / (count + 1), LATTICE_SPACINGS):
        nearest = _nearest_to_nodes(plane, spacing)
        if len(nearest) < count:
            continue
        chosen = position[nearest[:count]]
        # The mean square distance to the nearest site tells an even cover from one with holes.
        distance_to_site = distances(chosen, probes).min(axis=0)
        misfit = np.mean(distance_to_site**2)
        if misfit < least_misfit:
            best = chosen
            least_misfit = misfit
        if len(nearest) > 2 * count:  # Finer lattices would have most of their nodes left empty.
            break
    return best


def _nearest_to_nodes(plane: Floats, spacing: float) -> Integers:
    """In each square of a lattice, the position nearest its middle. Those that fit best come first."""
    sides = plane.max(axis=0)
    # The small addition gives a side of length 0, or of a whole number of squares, a square for its far end.
    squares_along = np.ceil(sides / spacing + 1e-9)
    # The lattice overhangs the area equally at both ends.
    margin = (squares_along * spacing - sides) / 2
    square, within = np.divmod(plane + margin, spacing)
    label = square[:, 0] * squares_along[1] + square[:, 1]
    off_centre = np.abs(within - spacing / 2).max(axis=1)
    order = np.lexsort((off_centre, label))
    first_of_square = np.diff(label[order], prepend=-1) > 0
    nearest = order[first_of_square]
    return nearest[np.argsort(off_centre[nearest], kind="stable")]


def distinct_nearest(distance: Floats) -> Integers:
    """For each row in turn, its nearest column that no earlier row took.

    >>> distinct_nearest(np.array([[1, 2, 3], [1, 5, 4]])).tolist()
    [0, 2]
    """
    taken: list[int] = []
    for row in distance.astype(float):
        row[taken] = np.inf
        taken.append(int(row.argmin()))
    return np.array(taken)
