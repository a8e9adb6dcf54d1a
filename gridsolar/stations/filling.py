"""Estimates for the gaps of a (step, station) table, from the pattern of the readings around them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gridsolar.arrays import Booleans, Floats, Integers, groups, present_mean
from gridsolar.stations.correspondence import Correspondence

#: An iteration is done when no estimate moves by more than this share of the values' size. The figure is that of the
#: Senegal thesis, whose method this is (see docs/methods.md).
TOLERANCE = 1e-3
#: It stops after this many rounds anyway, since a table with many gaps settles very slowly.
MOST_ROUNDS = 100
#: With few readings for each axis, a row or column would be fitted exactly, and its gaps wildly.
READINGS_PER_AXIS = 2
#: A total inertia under this is rounding error.
NO_INERTIA = 1e-20


class FilledTable(NamedTuple):
    values: Floats
    #: The share of the table's inertia that the axes in use hold.
    inertia_share: float


def by_rising_order(table: Floats) -> Iterator[FilledTable]:
    """A positive table, filled with 0, 1, 2... axes of its correspondence analysis.

    Each order starts from the one before. Wholly empty rows and columns stay NaN.
    """
    is_known = np.isfinite(table)
    used = np.ix_(is_known.any(axis=1), is_known.any(axis=0))
    is_reading = is_known[used]
    # The margins of a table with gaps are not defined, so each gap starts at its station's mean.
    filled = np.where(is_reading, table[used], present_mean(table[used], axis=0))
    if not filled.sum() > 0:
        return
    # For each cell, the readings of its row or of its column, whichever has fewer.
    support = np.minimum.outer(is_reading.sum(axis=1), is_reading.sum(axis=0))
    for order in range(min(filled.shape)):
        # A gap with too little support keeps the estimate of a lower order.
        is_free = ~is_reading & (support > READINGS_PER_AXIS * order)
        inertia = _settle(filled, is_free, order)
        whole = table.copy()
        whole[used] = filled
        yield FilledTable(whole, _share_of_first(inertia, order))


def _settle(filled: Floats, is_free: Booleans, order: int) -> Floats:
    """Analyse the table and estimate its free cells by turns, in place. Returns the inertia of each axis."""
    for _ in range(MOST_ROUNDS):
        analysis = Correspondence.of(filled)
        # The next round's analysis needs a table with no negative value.
        estimates = np.maximum(analysis.reconstitution(order)[is_free], 0)
        moved = np.abs(estimates - filled[is_free]).max(initial=0)
        filled[is_free] = estimates
        if moved < TOLERANCE * filled.mean():
            break
    return analysis.eigenvalues


def _share_of_first(inertia: Floats, order: int) -> float:
    total = inertia.sum()
    if total > NO_INERTIA:
        return float(inertia[:order].sum() / total)
    # The independence table is exact, and leaves nothing for an axis to explain.
    return 1.0


def by_calendar_month(values: Floats, months: Integers, enough: float = 1.0) -> Iterator[Floats]:
    """Monthly values filled at rising orders, with a (year, station) table for each calendar month.

    A month goes no further once its axes hold the share `enough` of its inertia, or it has no more axes.
    """
    filled = values.copy()
    unfinished = [(rows, by_rising_order(values[rows])) for rows in groups(months)]
    while unfinished:
        going_on = []
        has_advanced = False
        for rows, orders in unfinished:
            table = next(orders, None)
            if table is None:
                continue
            filled[rows] = table.values
            has_advanced = True
            if table.inertia_share < enough:
                going_on.append((rows, orders))
        if has_advanced:
            yield filled.copy()
        unfinished = going_on


def calendar_means(values: Floats, months: Integers) -> Floats:
    """The mean over axis 0 in each of the twelve calendar months, which is NaN where a month has no value."""
    return np.array([present_mean(values[months == month], axis=0) for month in range(12)])


def station_levels(values: Floats, months: Integers, prior: float) -> Floats:
    """How far each station stands above the network in each calendar month, shaped (12, station).

    Levels and the network's own course are fitted together, so stations with different years compare. A month with
    `prior` readings lies halfway between its own level and the station's level over the year.
    """
    # A product with this (month, step) table sums the steps of each calendar month.
    in_month = (months == np.arange(12)[:, None]).astype(float)
    counts = in_month @ np.isfinite(values)
    levels = np.zeros(counts.shape)
    for _ in range(MOST_ROUNDS):
        network = present_mean(values - levels[months], axis=1)
        above = values - network[:, None]
        monthly_sums = in_month @ np.nan_to_num(above)
        yearly_level = present_mean(above, axis=0)
        previous = levels
        levels = (monthly_sums + prior * yearly_level) / (counts + prior)
        if _largest(levels - previous) <= TOLERANCE * _largest(levels):
            break
    return levels


def _largest(values: Floats) -> float:
    return np.nanmax(np.abs(values), initial=0)
