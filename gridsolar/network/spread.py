"""A stratum's spread Q, a double sum over its pairs of cells, from single sums: ΣΣ (zᵢ - zⱼ)² = 2n Σz² - 2(Σz)².

Single sums add up over tiles and strata, and need no matrix of pairs. The kinds of spread are:

- "map": Q² = ΣΣ (zᵢ - zⱼ)², on the mean map;
- "steps": the mean over time of each step's Q;
- "variance": Q² = ΣΣ var(zᵢ - zⱼ);
- "correlation": Q² = ΣΣ (1 - corr(zᵢ, zⱼ)).
"""

from collections.abc import Iterator

import numpy as np

from gridsolar.arrays import Floats, present_mean

# A centred series that is shorter than this is the rounding error of a constant one, and correlates with nothing.
LEAST_LENGTH = 1e-12


def moments(values: Floats, spread: str) -> Iterator[Floats]:
    """For values (time, ...) with NaN gaps: each cell's part of n, of Σz and of Σz², at each step.

    They come one at a time, since each is as large as the tile.
    """
    values = values.astype(float)
    mean = present_mean(values, axis=0)
    if spread == "map":
        values = mean[None]
    elif spread != "steps":
        values -= mean
    present = np.isfinite(values)
    values = np.nan_to_num(values, copy=False)
    if spread == "correlation":
        length = np.sqrt((values**2).sum(axis=0))
        values /= np.where(length > LEAST_LENGTH, length, np.inf)
        # A correlation belongs to whole series, so a cell with any data counts at every step.
        present = np.broadcast_to(np.isfinite(mean), values.shape)
    yield present.astype(float)
    yield values
    yield values * values


def spread_from_sums(sums: Floats, spread: str) -> float:
    """Q, from the three moments summed over a stratum's cells, shaped (moment, step)."""
    count, total, squares = sums
    if spread == "correlation":
        # Pairs of a cell with itself are left out. They should add 0, but a constant series would add 1.
        pairs = count[0] * (count[0] - 1)
        sum_of_correlations = total @ total - squares.sum()
        return float(np.sqrt(max(pairs - sum_of_correlations, 0)))
    # Rounding can take the difference below 0.
    double_sums = np.maximum(2 * count * squares - 2 * total**2, 0)
    if spread == "steps":
        return float(np.sqrt(double_sums).mean())
    return float(np.sqrt(double_sums.mean()))
