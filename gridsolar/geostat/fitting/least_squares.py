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
from gridsolar.geostat.fitting.parameters import EXPONENT_LIMITS, free_ranges, with_anisotropy
from gridsolar.geostat.models.structure import Structure
from gridsolar.geostat.models.variogram import Model
from gridsolar.geostat.sites import on_plane, stretched

WEIGHTS: dict[str, Callable[[Binned], Floats]] = {
    "pairs/distance2": lambda binned: binned.pairs / binned.distance**2,
    "pairs": lambda binned: binned.pairs,
    "equal": lambda binned: np.ones(len(binned.pairs)),
}
# At this many times the longest lag, a structure is a straight line whatever its range.
LONGEST_RANGE = 30.0
# At 1 / this of the shortest lag, it is a nugget.
SHORTEST_RANGE = 10
# Each coordinate of the anisotropy (see `with_anisotropy`) stays within ± this, which allows a ratio of 1 to 7.
LARGEST_ANISOTROPY = 2.0
# It starts a little off isotropy, since Nelder and Mead's first step is in proportion to the start.
FIRST_ANISOTROPY = 0.1
# More points in the scan would find narrower valleys, and each costs a solve.
SCAN_POINTS = 40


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
        raise InputError("No two stations have data at the same step, so no variogram can be fitted. Give `model`.")
    binned = binned.part(filled)
    bearing = 0.0 if azimuths is None else np.radians(azimuths[filled])
    lags = on_plane(binned.distance * np.sin(bearing), binned.distance * np.cos(bearing))
    root_weights = np.sqrt(WEIGHTS[weights](binned))
    free = free_ranges(start, fixed)
    has_fixed_sill = np.array([(index, "sill") in fixed for index in range(len(start.structures))])

    def fitted_at(point: Floats) -> tuple[list[Structure], float]:
        structures = _structures_at(point, start, free)
        design = _unit_semivariances(structures, lags) * root_weights[:, None]
        return _with_best_sills(structures, has_fixed_sill, design, binned.gamma * root_weights)

    # A point of the search holds the logarithm of each free range, and then any anisotropy.
    first = [np.log(start.structures[index].range) for index in free]
    limits = [np.log(_range_limits(start.structures[index], binned.distance)) for index in free]
    if azimuths is not None:
        either_way = np.array([-LARGEST_ANISOTROPY, LARGEST_ANISOTROPY])
        first += [FIRST_ANISOTROPY, FIRST_ANISOTROPY]
        limits += [either_way, either_way]
    best = _minimised(lambda point: fitted_at(point)[1], np.array(first), np.array(limits))
    structures, misfit = fitted_at(best)
    return Model(structures), misfit


def _structures_at(point: Floats, start: Model, free: list[int]) -> list[Structure]:
    structures = list(start.structures)
    ranges = np.exp(point[: len(free)]).tolist()
    for index, reach in zip(free, ranges, strict=True):
        structures[index] = replace(structures[index], range=reach)
    anisotropy = point[len(free) :]
    if len(anisotropy):
        return [with_anisotropy(structure, anisotropy) for structure in structures]
    return structures


def _unit_semivariances(structures: list[Structure], lags: Floats) -> Floats:
    """For sills of 1, shaped (lag, structure)."""
    correlations = []
    for structure in structures:
        distance = np.linalg.norm(stretched(lags, structure.azimuth, structure.ratio), axis=1)
        correlations.append(structure.correlation(distance))
    return 1 - np.column_stack(correlations)


def _with_best_sills(
    structures: list[Structure], is_fixed: np.ndarray, design: Floats, gamma: Floats
) -> tuple[list[Structure], float]:
    """The structures with the sills that fit best, and their sum of squares. `design` and `gamma` are weighted."""
    sills = np.array([structure.sill for structure in structures], dtype=float)
    if not is_fixed.all():
        unexplained = gamma - design[:, is_fixed] @ sills[is_fixed]
        sills[~is_fixed], _ = nnls(design[:, ~is_fixed], unexplained)
    misfit = float(np.sum((gamma - design @ sills) ** 2))
    fitted = [replace(structure, sill=float(sill)) for structure, sill in zip(structures, sills, strict=True)]
    return fitted, misfit


def _range_limits(structure: Structure, distance: Floats) -> tuple[float, float]:
    """They always take in the first guess."""
    if structure.kind == "power":
        return EXPONENT_LIMITS
    shortest = min(distance.min() / SHORTEST_RANGE, structure.range)
    longest = max(distance.max() * LONGEST_RANGE, structure.range)
    return shortest, longest


def _minimised(cost: Callable[[Floats], float], first: Floats, limits: Floats) -> Floats:
    """The point of least cost within the limits: polished from the first guess, and from the best of a scan."""
    if not len(first):
        return first
    first = np.clip(first, limits[:, 0], limits[:, 1])
    scanned = first.copy()
    # One axis at a time, since a scan of all at once would grow as a power of their number.
    for axis, (low, high) in enumerate(limits):
        trials = np.tile(scanned, (SCAN_POINTS, 1))
        trials[:, axis] = np.linspace(low, high, SCAN_POINTS)
        scanned = min([scanned, *trials], key=cost)
    # The cost has the data's units, so only the size of the steps says when to stop.
    options = {"xatol": 1e-7, "fatol": np.inf}
    ends = [minimize(cost, point, method="Nelder-Mead", bounds=limits, options=options) for point in (first, scanned)]
    return min(ends, key=lambda end: end.fun).x
