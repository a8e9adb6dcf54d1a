"""A slow, obvious solver to check the fast ones against: one dense solve for each step and target."""

import numpy as np
from scipy.spatial.distance import cdist


def exponential(a, b, nugget=0.001, sill=0.01, reach=200):
    distance = cdist(a[:, :2], b[:, :2])
    return sill * np.exp(-distance / reach) + nugget * (distance == 0)


def polynomial(points, degree):
    x, y = points[:, 0] / 100, points[:, 1] / 100
    return np.column_stack([x**0, x, y, x * x, x * y, y * y][: (1, 3, 6)[degree]] + list(points[:, 2:].T))


def solve(among, between, own, basis, at_target):
    """The weights, and the variance."""
    terms = basis.shape[1]
    side = np.concatenate([between, at_target])
    solved = np.linalg.solve(np.block([[among, basis], [basis.T, np.zeros((terms, terms))]]), side)
    return solved[: len(among)], own - solved @ side


def each(estimate, stations, values, targets, nearest=None, metric=None):
    """`estimate(stations, values, target)` for each step and target, from the nearest stations present."""
    out = np.full((len(values), len(targets), 2), np.nan)
    metric = np.eye(2) if metric is None else metric
    for step, row in enumerate(values):
        present = np.flatnonzero(np.isfinite(row))
        for j, target in enumerate(targets if len(present) else []):
            apart = np.linalg.norm((stations[present, :2] - target[:2]) @ metric, axis=1)
            near = present[np.argsort(apart)[:nearest]]
            out[step, j] = estimate(stations[near], row[near], target[None])
    return out[..., 0], out[..., 1]


def kriging(kernel=exponential, degree=0, measured=False):
    def estimate(stations, values, target):
        parts = kernel(stations, stations), kernel(stations, target)[:, 0], kernel(target, target)[0, 0]
        weights, variance = solve(*parts, polynomial(stations, degree), polynomial(target, degree)[0])
        value = weights @ values
        return value, (np.abs(weights) @ np.abs(values - value)) ** 2 if measured else variance

    return estimate


def inverse_distance(power):
    def estimate(stations, values, target):
        weights = cdist(stations, target)[:, 0] ** -power
        value = np.average(values, weights=weights)
        return value, np.average(np.abs(values - value), weights=weights) ** 2

    return estimate


def positions(data):
    return np.column_stack([data.x, data.y])
