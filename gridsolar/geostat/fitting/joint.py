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
from gridsolar.geostat.models.structure import Structure
from gridsolar.geostat.models.variogram import Model, rounded, significant, with_sills

# A round works on a few small tables, so a generous fixed number is simpler than a test of convergence.
ROUNDS = 300
# These keep a constant variable, and a pair of variables with no data, from dividing by 0.
LEAST_SPREAD = 1e-150
LEAST_WEIGHT = 1e-300

# A class counts as having at least 1 / this of the largest semivariance, so that one near 0 cannot decide the fit.
LARGEST_RELATIVE_WEIGHT = 100
# How far the logarithm of a number may fall and rise from its first guess: to 1/8,000 of it, and to 400 times it.
LARGEST_FALL = 9
LARGEST_RISE = 6
# More would polish numbers that are then rounded to four digits, and there are four families to try.
MOST_EVALUATIONS = 60


def fit_coregionalisation(binned: Binned, pseudo: np.ndarray, start: Model) -> Model:
    """From variograms shaped (variable, variable, class), where `pseudo` marks the pseudo-cross ones.

    The ranges are those of the first variable.
    """
    model, _ = fit_least_squares(binned.part((0, 0)), start, "pairs")
    distance = np.nan_to_num(binned.distance)
    shapes = np.array([1 - structure.correlation(distance) for structure in model.structures])
    gamma = np.nan_to_num(binned.gamma)
    for first, second in np.argwhere(pseudo):
        gamma[first, second] -= _offset(binned.part((first, second)), shapes[:, first, second], model)
    # Pairs at no distance serve the offset alone.
    weights = np.where(binned.distance > 0, binned.pairs, 0.0)

    # Standardised, the variables count alike whatever their units.
    direct_sums = np.einsum("iik->i", gamma * weights)
    direct_weights = np.maximum(np.einsum("iik->i", weights), 1)
    spread = np.sqrt(direct_sums / direct_weights) + LEAST_SPREAD
    scale = np.outer(spread, spread)
    sills = _goulard_voltz(gamma / scale[:, :, None], weights, shapes)
    return with_sills(model, sills * scale)


def _goulard_voltz(gamma: Floats, weights: Floats, shapes: Floats) -> Floats:
    """Goulard and Voltz's algorithm, for shapes (structure, variable, variable, class).

    Each table of sills in turn is fitted to what the others leave, and replaced by the nearest valid one.
    """
    sills = np.zeros(shapes.shape[:3])
    for _ in range(ROUNDS):
        for index, shape in enumerate(shapes):
            fitted = np.einsum("sij,sijk->ijk", sills, shapes)
            left_by_others = gamma - fitted + sills[index][:, :, None] * shape
            products = (weights * shape * left_by_others).sum(axis=2)
            squares = np.maximum((weights * shape**2).sum(axis=2), LEAST_WEIGHT)
            sills[index] = _nearest_semi_definite(products / squares)
    return sills


def _nearest_semi_definite(table: Floats) -> Floats:
    eigenvalues, eigenvectors = np.linalg.eigh((table + table.T) / 2)
    return eigenvectors * np.maximum(eigenvalues, 0) @ eigenvectors.T


def _offset(binned: Binned, shapes: Floats, model: Model) -> float:
    """A pseudo-cross-variogram is the cross-variogram plus its own value at no distance: measured, or extrapolated."""
    if binned.pairs[0]:
        return float(binned.gamma[0])
    filled = binned.pairs > 0
    if not filled.any():
        return 0.0
    # With no shared site, a nugget cannot be told from the offset, so only the other structures are fitted.
    is_continuous = [not structure.is_point for structure in model.structures]
    design = np.column_stack([np.ones(len(filled)), *shapes[is_continuous]])[filled]
    root_weights = np.sqrt(binned.pairs[filled])
    coefficients = np.linalg.lstsq(design * root_weights[:, None], binned.gamma[filled] * root_weights)[0]
    return float(coefficients[0])


def fit_space_time(binned: Binned, time_lags: Floats, family: str) -> tuple[SpaceTimeModel, float]:
    """A model and its misfit, from a variogram shaped (time lag, class). Every part is a nugget plus an exponential."""
    filled = binned.pairs > 0
    if not filled[time_lags > 0].any() or not np.nanmax(binned.gamma) > 0:
        raise InputError("A space-time model needs values that vary, at steps that follow each other. Give `model`.")
    pairs, distance, gamma = binned.part(filled)
    time_lag = np.broadcast_to(time_lags[:, None], filled.shape)[filled]
    largest = float(np.nanmax(binned.gamma))
    # Relative misfits, or the large differences between days would drown the small ones between neighbours.
    size = np.maximum(gamma, largest / LARGEST_RELATIVE_WEIGHT)
    root_weights = np.sqrt(pairs / binned.pairs.sum()) / size

    # The numbers move as logarithms, so they stay positive.
    def misfits(logarithms: Floats) -> Floats:
        model = _space_time(family, np.exp(logarithms))
        return root_weights * (model.semivariance(distance, time_lag) - gamma)

    start = np.log(_first_numbers(family, largest, float(distance.max()), float(time_lag.max())))
    bounds = (start - LARGEST_FALL, start + LARGEST_RISE)
    found = least_squares(misfits, start, bounds=bounds, max_nfev=MOST_EVALUATIONS)
    return _rounded(_space_time(family, np.exp(found.x))), float(found.cost)


def _first_numbers(family: str, variance: float, reach: float, duration: float) -> Floats:
    """The first guess of each argument of a family, in a row. A part has three numbers: nugget, sill and range."""
    # The parts of a separable model are correlations. The others share the variance.
    sill = 1.0 if family == "separable" else variance / 2
    nugget = sill / 10
    guesses = {
        "space": [nugget, sill, reach],
        "time": [nugget, sill, duration],
        "joint": [nugget, sill, reach],
        "sill": [variance],
        "k": [1 / variance],
        "anisotropy": [reach / duration],
    }
    return np.concatenate([guesses[name] for name in FAMILIES[family]])


def _space_time(family: str, numbers: Floats) -> SpaceTimeModel:
    """The model that a row of numbers stands for, in the order of `_first_numbers`."""
    remaining = iter(numbers.tolist())
    arguments: dict[str, Any] = {}
    for name in FAMILIES[family]:
        if name not in PARTS:
            arguments[name] = next(remaining)
            continue
        nugget = next(remaining)
        sill = next(remaining)
        reach = next(remaining)
        total = nugget + sill if family == "separable" else 1.0
        arguments[name] = Model([Structure("nugget", nugget / total), Structure("exponential", sill / total, reach)])
    return SpaceTimeModel(family, **arguments)


def _rounded(model: SpaceTimeModel) -> SpaceTimeModel:
    arguments: dict[str, Any] = {}
    for name in FAMILIES[model.family]:
        value = getattr(model, name)
        arguments[name] = rounded(value) if name in PARTS else significant(value)
    return replace(model, **arguments)
