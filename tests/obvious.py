"""A slow, obvious solver to check the fast ones against: one dense solve for each step and target.

A point is a row of x and y in km, followed by any covariates. It shares no code with gridsolar.
"""

import numpy as np
from scipy.spatial.distance import cdist


def exponential(a, b, nugget=0.001, sill=0.01, reach=200):
    """The covariance between two sets of points. The defaults are those of `made.MODEL`."""
    distance = cdist(a[:, :2], b[:, :2])
    return sill * np.exp(-distance / reach) + nugget * (distance == 0)


def polynomial(points, degree):
    """The drift's terms: a polynomial in x and y, and then each covariate."""
    # In hundreds of km, the squares stay of a size with the constant.
    x = points[:, 0] / 100
    y = points[:, 1] / 100
    terms = [np.ones(len(points))]
    if degree >= 1:
        terms += [x, y]
    if degree >= 2:
        terms += [x * x, x * y, y * y]
    return np.column_stack([*terms, points[:, 2:]])


def solve(among, between, own, basis, at_target):
    """The weights, and the variance."""
    terms = basis.shape[1]
    matrix = np.block([[among, basis], [basis.T, np.zeros((terms, terms))]])
    side = np.concatenate([between, at_target])
    solved = np.linalg.solve(matrix, side)
    return solved[: len(among)], own - solved @ side


def each(estimate, stations, values, targets, nearest=None, metric=None):
    """`estimate(stations, values, target)` for each step and target, from the nearest stations present.

    Returns the values and the variances. Offsets are multiplied by `metric` before they are measured.
    """
    value = np.full((len(values), len(targets)), np.nan)
    variance = np.full_like(value, np.nan)
    if metric is None:
        metric = np.eye(2)
    for step, row in enumerate(values):
        present = np.flatnonzero(np.isfinite(row))
        if not len(present):
            continue
        for j, target in enumerate(targets):
            apart = np.linalg.norm((stations[present, :2] - target[:2]) @ metric, axis=1)
            near = present[np.argsort(apart)[:nearest]]
            value[step, j], variance[step, j] = estimate(stations[near], row[near], target[None])
    return value, variance


def left_out(estimate, stations, values, nearest=None):
    """The same for each reading, from the other stations. It is NaN in the gaps."""
    value = np.empty(values.shape)
    variance = np.empty(values.shape)
    for station in range(len(stations)):
        others = values.copy()
        others[:, station] = np.nan
        value[:, [station]], variance[:, [station]] = each(estimate, stations, others, stations[[station]], nearest)
    value[np.isnan(values)] = np.nan
    variance[np.isnan(values)] = np.nan
    return value, variance


def kriging(kernel=exponential, degree=0, measured=False):
    """An `estimate` for `each`. If `measured`, the square of Σ |λ| |z - ẑ| stands in for the variance."""

    def estimate(stations, values, target):
        weights, variance = solve(
            among=kernel(stations, stations),
            between=kernel(stations, target)[:, 0],
            own=kernel(target, target)[0, 0],
            basis=polynomial(stations, degree),
            at_target=polynomial(target, degree)[0],
        )
        value = weights @ values
        if measured:
            variance = (np.abs(weights) @ np.abs(values - value)) ** 2
        return value, variance

    return estimate


def inverse_distance(power):
    """An `estimate` for `each`, with the square of the error measure."""

    def estimate(stations, values, target):
        weights = cdist(stations, target)[:, 0] ** -power
        value = np.average(values, weights=weights)
        error = np.average(np.abs(values - value), weights=weights)
        return value, error**2

    return estimate


def positions(data):
    return np.column_stack([data.x, data.y])
