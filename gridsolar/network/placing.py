"""Rules that place stations among cells: greedy reduction of variance, clusters, and a lattice."""

from collections.abc import Iterator

import numpy as np

from gridsolar.arrays import Floats, Integers, evenly, present_mean
from gridsolar.geostat.sites import distances
from gridsolar.network.predictors import Cells, Learnt


def greedy(model: Learnt, candidates: Cells, cells: Cells, existing: int = 0) -> Iterator[tuple[int, float]]:
    """Candidates in order of building, each with the mean variance of irradiation that is then left over `cells`.

    The first `existing` candidates are taken as they come. After those, each is the one that takes most off the total.
    """
    from scipy.linalg.blas import dger

    weights = np.sqrt(present_mean(cells.gain**2, axis=0))
    cross = np.asfortranarray(model.covariance(candidates, cells) * weights)
    own, total = _variances(candidates), float(_variances(cells) @ weights**2)
    floor, factors = 1e-7 * own, np.zeros((0, len(candidates)))
    for turn in range(len(candidates)):
        worth = np.where(
            own > floor,
            np.einsum("ij,ij->i", cross, cross) / np.maximum(own, floor),
            np.where(own == -np.inf, -1.0, 0.0),
        )
        best = turn if turn < existing else int(worth.argmax())
        if own[best] > floor[best]:
            column = (
                model.covariance(candidates[best : best + 1], candidates)[0] - factors[:, best] @ factors
            ) / np.sqrt(own[best])
            cross = dger(-1 / np.sqrt(own[best]), column, cross[best].copy(), a=cross, overwrite_a=True)
            factors, own, total = np.vstack([factors, column]), own - column**2, total - worth[best]
        own[best] = -np.inf
        yield best, max(total, 0.0) / len(cells)


def variance_left(model: Learnt, sites: Cells, cells: Cells) -> tuple[float, Floats]:
    """The mean variance of irradiation that a network leaves, and what closing each of its sites would add."""
    among, cross = model.covariance(sites, sites), model.covariance(sites, cells)
    inverse = np.linalg.inv(among + 1e-9 * np.diag(np.diag(among)))
    weights, shares = inverse @ cross, present_mean(cells.gain**2, axis=0) / len(cells)
    left = np.maximum(_variances(cells) - (weights * cross).sum(axis=0), 0)
    return float(left @ shares), weights**2 @ shares / np.diag(inverse)


def _variances(cells: Cells) -> Floats:
    return np.maximum(
        np.nan_to_num(present_mean((cells.values - present_mean(cells.values, axis=0)).astype(float) ** 2, axis=0)),
        1e-20,
    )


def components(cells: Cells) -> Floats:
    """Each cell's scores on the principal components that hold 90% of the variance between cells."""
    from sklearn.decomposition import PCA

    filled = np.where(np.isnan(cells.values), np.nan_to_num(present_mean(cells.values, axis=0)), cells.values).T.astype(
        float
    )
    return PCA(0.9, svd_solver="full").fit_transform(filled) if np.ptp(filled, axis=0).any() else cells.position


def clustered(scores: Floats, count: int) -> tuple[Integers, Integers]:
    """The best of 20 runs of k-means: each cell's cluster, and the cell nearest each centre."""
    from sklearn.cluster import KMeans

    fit = KMeans(count, n_init=20, random_state=0).fit(scores)
    return fit.labels_, distinct_nearest(fit.transform(scores).T)


def cluster_index(scores: Floats, labels: Integers, index: str) -> float:
    from sklearn.metrics import calinski_harabasz_score, davies_bouldin_score

    return float((davies_bouldin_score if index == "davies-bouldin" else calinski_harabasz_score)(scores, labels))


def lattice(position: Floats, count: int) -> Floats:
    """`count` of the positions, as near as can be to the nodes of a square lattice over them."""
    plane, best = position[:, :2] - position[:, :2].min(axis=0), position[evenly(len(position), count)]
    misfit, longest = np.inf, float(np.ptp(plane, axis=0).max()) or 1.0
    for spacing in np.geomspace(longest * 1.01, longest / (count + 1), 150):
        margin = (np.ceil(np.ptp(plane, axis=0) / spacing + 1e-9) * spacing - np.ptp(plane, axis=0)) / 2
        node, offset = np.divmod(plane + margin, spacing)
        keys, off = node[:, 0] * 1e6 + node[:, 1], np.abs(offset - spacing / 2).max(axis=1)
        order = np.lexsort((off, keys))
        nearest = order[np.diff(keys[order], prepend=-1) > 0]
        if len(nearest) >= count:
            chosen = nearest[np.argsort(off[nearest], kind="stable")[:count]]
            # The widest gap that it leaves, on a sample, tells an even cover from one with holes.
            gap = np.mean(distances(position[chosen], position[evenly(len(position), 500)]).min(axis=0) ** 2)
            best, misfit = (position[chosen], gap) if gap < misfit else (best, misfit)
            if len(nearest) > 2 * count:
                break
    return best


def distinct_nearest(distance: Floats) -> Integers:
    """For each row in turn, its nearest column that no earlier row took."""
    taken: list[int] = []
    for row in distance.astype(float):
        row[taken] = np.inf
        taken.append(int(row.argmin()))
    return np.array(taken)
