"""Finds out, before any work, whether a kernel's matrix can be inverted accurately."""

import numpy as np

from gridsolar.arrays import Floats
from gridsolar.geostat.drift import Drift
from gridsolar.geostat.kernels import Kernel
from gridsolar.geostat.sites import Sites, distances

# Past this, fewer than about five digits of a variance are right.
WORST_CONDITION = 1e11
LARGEST_TRIAL = 400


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
        return 1e-30
    contrasts = np.linalg.svd(basis)[0][:, basis.shape[1] :] if basis.size else np.eye(len(trial))
    smallest = np.abs(np.linalg.eigvalsh(contrasts.T @ matrix @ contrasts)).min(initial=np.inf)
    return float(100 * largest / WORST_CONDITION * scale.min() ** 2) if smallest * WORST_CONDITION < largest else 0.0


def spacing(position: Floats) -> Floats:
    """The distance from each position to the nearest other one."""
    if len(position) > 1500:
        from scipy.spatial import KDTree

        return KDTree(position).query(position, k=[2])[0][:, 0]
    return (distances(position, position) + np.diag(np.full(len(position), np.inf))).min(axis=1)
