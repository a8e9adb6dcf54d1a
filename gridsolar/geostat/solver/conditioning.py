"""How closely stations stand, and whether a kernel's matrix over them can be inverted accurately."""

import numpy as np

from gridsolar.arrays import Floats, Integers
from gridsolar.geostat.models.drift import Drift
from gridsolar.geostat.models.kernels import Kernel
from gridsolar.geostat.sites import Sites, distances

# Past this, fewer than about five digits of a variance are right.
WORST_CONDITION = 1e11
LARGEST_TRIAL = 400
#: On the diagonal, this lets a constant field be solved, and leaves it an error of 0.
NO_VARIANCE = 1e-30
# Stations closer than this share of the usual spacing count as one.
CROWDED = 0.2


def needed_jitter(kernel: Kernel, degree: int | None, sites: Sites, size: int) -> float:
    """What to add to the diagonal of systems of `size` stations, or 0. Judged where the stations stand closest."""
    crowded = sites.position[[spacing(sites.position).argmin()]]
    trial = sites[np.argsort(distances(crowded, sites.position)[0], kind="stable")[: min(size, LARGEST_TRIAL)]]
    matrix, basis = kernel.among(trial), Drift.over(trial, degree).basis(trial)
    # Variables differ in their units, and that alone harms nothing.
    scale = np.sqrt(np.abs(np.diag(matrix))) if kernel.bounded and np.diag(matrix).min() > 0 else np.ones(len(trial))
    matrix, basis = matrix / scale / scale[:, None], basis / scale[:, None]
    largest = np.abs(matrix).sum(axis=1).max()
    if largest == 0:
        return NO_VARIANCE
    contrasts = np.linalg.svd(basis)[0][:, basis.shape[1] :] if basis.size else np.eye(len(trial))
    smallest = np.abs(np.linalg.eigvalsh(contrasts.T @ matrix @ contrasts)).min(initial=np.inf)
    return float(100 * largest / WORST_CONDITION * scale.min() ** 2) if smallest * WORST_CONDITION < largest else 0.0


def spacing(position: Floats) -> Floats:
    """The distance from each position to the nearest other one."""
    return nearest_others(position, 1)[0][:, 0] if len(position) > 1 else np.full(len(position), np.inf)


def nearest_others(position: Floats, count: int) -> tuple[Floats, Integers]:
    """For each position, the distances to the nearest others, and which they are."""
    if len(position) > 1000:
        from scipy.spatial import KDTree

        return KDTree(position).query(position, k=list(range(2, count + 2)))
    apart = distances(position, position) + np.diag(np.full(len(position), np.inf))
    which = apart.argmin(axis=1)[:, None] if count == 1 else np.argsort(apart, axis=1, kind="stable")[:, :count]
    return np.take_along_axis(apart, which, axis=1), which


def uncrowded(sites: Sites, counts: Integers) -> Integers:
    """The stations with data, less all but the fullest of any that nearly coincide.

    Two stations on one field agree far better than the map's other errors suggest. Left in, they pull the nugget to
    nothing, and the intervals come out too narrow.
    """
    kept = []
    for variable in np.unique(sites.variable[counts > 0]):
        members = np.flatnonzero((sites.variable == variable) & (counts > 0))
        position, apart = sites.position[members], spacing(sites.position[members])
        limit = CROWDED * np.quantile(apart, 0.6) if 3 < len(members) <= 5000 else 0.0
        keep = apart >= limit
        close = np.flatnonzero(~keep)
        for i in close[np.argsort(-counts[members[close]], kind="stable")]:
            keep[i] = distances(position[[i]], position[close[keep[close]]]).min(initial=np.inf) >= limit
        kept.append(members[keep])
    return np.sort(np.concatenate(kept)) if kept else np.zeros(0, dtype=np.intp)
