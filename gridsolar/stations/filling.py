"""Estimates for the gaps of a (step, station) table, from the pattern of the readings around them."""

from collections.abc import Iterator

import numpy as np

from gridsolar.arrays import Floats, Integers, groups, present_mean
from gridsolar.stations.correspondence import Correspondence

#: An order is done when no estimate moves by more than this share of the table's mean.
TOLERANCE = 1e-3
MOST_ROUNDS = 100


def by_rising_order(table: Floats) -> Iterator[tuple[Floats, float]]:
    """A positive table filled with 0, 1, 2... axes of its correspondence analysis, and the inertia that they hold.

    Each order starts from the one before. Wholly empty rows and columns stay NaN.
    """
    known = np.isfinite(table)
    used = np.ix_(known.any(axis=1), known.any(axis=0))
    seen, whole = known[used], table.copy()
    filled = np.where(seen, table[used], present_mean(table[used], axis=0))
    support = np.minimum.outer(seen.sum(axis=1), seen.sum(axis=0))
    for order in range(min(seen.shape) if filled.sum() > 0 else 0):
        # A row or column with few readings would be fitted exactly, and its gaps wildly, so it keeps a lower order.
        inertia = _settle(filled, ~seen & (support > 2 * order), order)
        whole[used] = filled
        yield whole.copy(), float(inertia[:order].sum() / inertia.sum()) if inertia.sum() > 1e-20 else 1.0


def _settle(filled: Floats, free: np.ndarray, order: int) -> Floats:
    for _ in range(MOST_ROUNDS):
        analysis = Correspondence.of(filled)
        estimates = np.maximum(analysis.reconstitution(order)[free], 0)
        moved = np.abs(estimates - filled[free]).max(initial=0)
        filled[free] = estimates
        if moved < TOLERANCE * filled.mean():
            break
    return analysis.eigenvalues


def by_calendar_month(values: Floats, months: Integers, enough: float = 1.0) -> Iterator[Floats]:
    """Monthly values filled at rising orders, with a (year, station) table for each calendar month.

    A month goes no further once its axes hold the share `enough` of its inertia.
    """
    filled, rising = values.copy(), [(rows, by_rising_order(values[rows])) for rows in groups(months)]
    while advanced := [(rows, orders, found) for rows, orders in rising if (found := next(orders, None))]:
        for rows, _, (table, _) in advanced:
            filled[rows] = table
        yield filled.copy()
        rising = [(rows, orders) for rows, orders, (_, share) in advanced if share < enough]


def station_levels(values: Floats, months: Integers, prior: float) -> Floats:
    """How far each station stands above the network in each calendar month, shaped (12, station).

    Levels and the network's own course are fitted together, so stations with different years compare. A month with
    `prior` readings lies halfway between its own level and the station's level over the year.
    """
    of_month = (months == np.arange(12)[:, None]).astype(float)
    counts, levels = of_month @ np.isfinite(values), np.zeros((12, values.shape[1]))
    for _ in range(MOST_ROUNDS):
        above = values - present_mean(values - levels[months], axis=1)[:, None]
        before, levels = levels, (of_month @ np.nan_to_num(above) + prior * present_mean(above, 0)) / (counts + prior)
        if np.nanmax(np.abs(levels - before), initial=0) <= TOLERANCE * np.nanmax(np.abs(levels), initial=0):
            break
    return levels
