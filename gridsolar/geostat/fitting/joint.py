"""Least-squares fits of the models that describe more than one variogram: coregionalisations, and space with time."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from gridsolar.arrays import Floats
from gridsolar.errors import InputError
from gridsolar.geostat.fitting.empirical import Binned
from gridsolar.geostat.fitting.least_squares import fit_least_squares
from gridsolar.geostat.models.spacetime import FAMILIES, PARTS, SpaceTimeModel
from gridsolar.geostat.models.variogram import POINT_KINDS, Model, Structure, as_sill, rounded, short


def fit_coregionalisation(binned: Binned, pseudo: np.ndarray, start: Model) -> Model:
    """From variograms shaped (variable, variable, class), where `pseudo` marks the pseudo-cross ones.

    The ranges are those of the first variable. Each table of sills in turn is fitted to what the others leave, and
    replaced by the nearest positive semi-definite one (Goulard and Voltz's algorithm).
    """
    structures = fit_least_squares(Binned(*(part[0, 0] for part in binned)), start, "pairs")[0].structures
    weights = np.where(binned.distance > 0, binned.pairs, 0.0)
    shapes = np.array([1 - s.correlation(np.nan_to_num(binned.distance)) for s in structures])
    gamma = np.nan_to_num(binned.gamma)
    for i, j in np.argwhere(pseudo):
        gamma[i, j] -= _offset(Binned(*(part[i, j] for part in binned)), shapes[:, i, j], structures)
    spread = np.sqrt(np.einsum("iik->i", gamma * weights) / np.maximum(np.einsum("iik->i", weights), 1)) + 1e-150
    gamma /= np.outer(spread, spread)[:, :, None]
    sills = np.zeros(shapes.shape[:3])
    for _ in range(300):
        for k, shape in enumerate(shapes):
            left = gamma - np.einsum("sij,sijk->ijk", sills, shapes) + sills[k][:, :, None] * shape
            best = (weights * shape * left).sum(axis=2) / np.maximum((weights * shape**2).sum(axis=2), 1e-300)
            values, vectors = np.linalg.eigh((best + best.T) / 2)
            sills[k] = vectors * np.maximum(values, 0) @ vectors.T
    tables = sills * np.outer(spread, spread)
    return Model([replace(s, sill=as_sill(table)) for s, table in zip(structures, tables, strict=True)])


def _offset(binned: Binned, shapes: Floats, structures: tuple[Structure, ...]) -> float:
    """A pseudo-cross-variogram is the cross-variogram plus its own value at no distance: measured, or extrapolated."""
    if binned.pairs[0]:
        return float(binned.gamma[0])
    filled = binned.pairs > 0
    smooth = [shape for shape, s in zip(shapes, structures, strict=True) if s.kind not in POINT_KINDS]
    design, root = np.column_stack([np.ones(len(filled)), *smooth])[filled], np.sqrt(binned.pairs[filled])
    return float(np.linalg.lstsq(design * root[:, None], binned.gamma[filled] * root)[0][0]) if filled.any() else 0.0


def fit_space_time(binned: Binned, time_lags: Floats, family: str) -> tuple[SpaceTimeModel, float]:
    """From a variogram shaped (time lag, class). Every part is a nugget plus an exponential."""
    filled = binned.pairs > 0
    if not filled[time_lags > 0].any() or not np.nanmax(binned.gamma) > 0:
        raise InputError("A space-time model needs values that vary, at steps that follow each other. Give --model.")
    h, u = binned.distance[filled], np.broadcast_to(time_lags[:, None], filled.shape)[filled]
    # Relative misfits, or the large differences between days would drown the small ones between neighbours.
    gamma, top = binned.gamma[filled], float(np.nanmax(binned.gamma))
    root = np.sqrt(binned.pairs[filled] / binned.pairs.sum()) / np.maximum(gamma, top / 100)
    reach, duration = float(h.max()), float(u.max())
    share = 1.0 if family == "separable" else top / 2
    firsts = {name: [share / 10, share, duration if name == "time" else reach] for name in PARTS}
    firsts |= {"sill": [top], "k": [1 / top], "anisotropy": [reach / duration]}
    start = np.log(np.concatenate([firsts[name] for name in FAMILIES[family]]))
    found = least_squares(
        lambda point: root * (_space_time(family, np.exp(point)).semivariance(h, u) - gamma),
        start,
        bounds=(start - 9, start + 6),
        max_nfev=60,
    )
    return _space_time(family, np.exp(found.x), tidy=True), float(found.cost)


def _space_time(family: str, numbers: Floats, tidy: bool = False) -> SpaceTimeModel:
    left = numbers.tolist()
    parts: dict[str, Any] = {}
    for name in FAMILIES[family]:
        if name in PARTS:
            nugget, sill, reach, *left = left
            total = nugget + sill if family == "separable" else 1.0
            model = Model([Structure("nugget", nugget / total), Structure("exponential", sill / total, reach)])
            parts[name] = rounded(model) if tidy else model
        else:
            number, *left = left
            parts[name] = short(number) if tidy else number
    return SpaceTimeModel(family, **parts)
