"""A stratum's spread Q, a double sum over its pairs of cells, from single sums: ΣΣ (zᵢ - zⱼ)² = 2n Σz² - 2(Σz)².

A spread is "map", of the mean map; "steps", the mean over time of each step's; "variance", of the variance of
differences; or "correlation", of one minus the correlation.
"""

from collections.abc import Iterator

import numpy as np

from gridsolar.arrays import Floats, present_mean


def moments(values: Floats, spread: str) -> Iterator[Floats]:
    """For values (time, ...) with NaN gaps: each cell's part of n, of Σz and of Σz², at each step."""
    values = values.astype(float)
    mean = present_mean(values, axis=0)
    if spread != "steps":
        values = mean[None] if spread == "map" else values - mean
    present, values = np.isfinite(values), np.nan_to_num(values, copy=False)
    if spread == "correlation":
        length = np.sqrt((values**2).sum(axis=0))
        values /= np.where(length > 1e-12, length, np.inf)
        present = np.broadcast_to(np.isfinite(mean), values.shape)
    yield present.astype(float)
    yield values
    yield values * values


def spread_of(sums: Floats, spread: str) -> float:
    """Q, from the three moments summed over a stratum's cells."""
    count, total, squares = sums
    if spread == "correlation":  # Every pair but those of a cell with itself, which a constant series would spoil.
        return float(np.sqrt(max(count[0] * (count[0] - 1) - (total @ total - squares.sum()), 0)))
    each = np.maximum(2 * count * squares - 2 * total**2, 0)
    return float(np.sqrt(each).mean() if spread == "steps" else np.sqrt(each.mean()))
