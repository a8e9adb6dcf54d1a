"""Fits a model to an empirical variogram by weighted least squares.

Sills enter linearly, so for any ranges the best sills come from one non-negative least-squares solve. Only the ranges
are searched for, from a coarse scan, so the fit does not depend on a good first guess.
"""

from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize, nnls

from gridsolar.arrays import Floats
from gridsolar.errors import InputError
from gridsolar.geostat.fitting.empirical import Binned
from gridsolar.geostat.fitting.parameters import has_range, tilted
from gridsolar.geostat.models.variogram import Model, Structure
from gridsolar.geostat.sites import on_plane, stretched

WEIGHTS: dict[str, Callable[[Binned], Floats]] = {
    "pairs/distance2": lambda binned: binned.pairs / binned.distance**2,
    "pairs": lambda binned: binned.pairs,
    "equal": lambda binned: np.ones(len(binned.pairs)),
}
# Far past the longest lag, a structure is a straight line whatever its range.
LONGEST_RANGE = 30.0


def fit_least_squares(
    binned: Binned,
    start: Model,
    weights: str = "pairs/distance2",
    fixed: Collection[tuple[int, str]] = (),
    azimuths: Floats | None = None,
) -> tuple[Model, float]:
    """The best model with the structures of `start`, and its weighted sum of squares.

    `fixed` names what keeps its starting value, as (structure's index, "sill" or "range"). With the azimuth of each
    class, one anisotropy is fitted for all structures.
    """
    filled = (binned.pairs > 0) & (binned.distance > 0)
    if not filled.any():
        raise InputError("No two stations have data at the same step, so no variogram can be fitted. Give --model.")
    binned = Binned(*(column[filled] for column in binned))
    bearing = np.radians(np.zeros(filled.sum()) if azimuths is None else azimuths[filled])
    lags = on_plane(binned.distance * np.sin(bearing), binned.distance * np.cos(bearing))
    root = np.sqrt(WEIGHTS[weights](binned))
    free = [index for index, s in enumerate(start.structures) if has_range(s) and (index, "range") not in fixed]
    held = np.array([(index, "sill") in fixed for index in range(len(start.structures))])

    def best_sills(point: Floats) -> tuple[list[Structure], float]:
        structures = _moved(start, free, point)
        shapes = [s.correlation(np.linalg.norm(stretched(lags, s.azimuth, s.ratio), axis=1)) for s in structures]
        design = (1 - np.column_stack(shapes)) * root[:, None]
        sills = np.array([s.sill for s in structures], dtype=float)
        if not held.all():
            sills[~held] = nnls(design[:, ~held], binned.gamma * root - design[:, held] @ sills[held])[0]
        misfit = float(np.sum((binned.gamma * root - design @ sills) ** 2))
        return [replace(s, sill=float(sill)) for s, sill in zip(structures, sills, strict=True)], misfit

    limits = [np.log(range_limits(start.structures[index], binned.distance)) for index in free]
    first = [np.log(start.structures[index].range) for index in free]
    if azimuths is not None:
        limits, first = [*limits, *np.array([(-2.0, 2.0)] * 2)], [*first, 0.1, 0.1]
    best = minimised(lambda point: best_sills(point)[1], np.array(first), np.reshape(limits, (-1, 2)))
    structures, misfit = best_sills(best)
    return Model(structures), misfit


def _moved(start: Model, free: list[int], point: Floats) -> list[Structure]:
    ranges = dict(zip(free, np.exp(point).tolist(), strict=False))
    structures = [replace(s, range=ranges.get(index, s.range)) for index, s in enumerate(start.structures)]
    return [tilted(s, point[-2:]) for s in structures] if len(point) > len(free) else structures


def range_limits(structure: Structure, distance: Floats) -> tuple[float, float]:
    if structure.kind == "power":
        return 0.02, 1.98
    return min(distance.min() / 10, structure.range), max(distance.max() * LONGEST_RANGE, structure.range)


def minimised(cost: Callable[[Floats], float], first: Floats, limits: Floats) -> Floats:
    """The point of least cost within the limits: polished from the first guess, and from the best of a scan."""
    if not len(first):
        return first
    first = np.clip(first, limits[:, 0], limits[:, 1])
    scanned = first.copy()
    for axis, (low, high) in enumerate(limits):
        trials = np.tile(scanned, (40, 1))
        trials[:, axis] = np.linspace(low, high, 40)
        scanned = min([scanned, *trials], key=cost)
    options = {"xatol": 1e-7, "fatol": np.inf}
    ends = [minimize(cost, point, method="Nelder-Mead", bounds=limits, options=options) for point in (first, scanned)]
    return min(ends, key=lambda end: end.fun).x
