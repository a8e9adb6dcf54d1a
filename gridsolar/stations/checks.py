"""Quality control. A flag gives the reason for leaving a value out; the value itself is never changed.

Every check has fixed limits and looks only a bounded way back and ahead, so adding a day leaves old flags alone.
Values are shaped (step, station).
"""

from enum import IntEnum

import numpy as np

from gridsolar.arrays import Booleans, Floats, Integers, groups, slices

FLAT_STEPS = 5
LEAST_NEIGHBOURS = 4
#: A drift is two or more months in a row that stand this far, as a log ratio, from the station's usual.
DRIFT, DRIFT_MONTHS = 0.14, 36


class Flag(IntEnum):
    good = 0
    out_of_range = 1
    false_zero = 2
    flat_line = 3
    unlike_neighbours = 4
    drift = 5


def too_bright(ghi: Floats, top: Floats, elevation: Floats) -> Booleans:
    """Over 0.9 of `top`, the extraterrestrial sum; a little more on a mountain, and more again in twilight."""
    share = np.minimum((0.9 + 3e-5 * elevation) * top + 0.15, 0.99 * top)
    return ghi > share + 0.25 * np.maximum(1 - top / 1.5, 0)


def too_dark(ghi: Floats, top: Floats) -> Booleans:
    """Under 0.01 of the extraterrestrial sum. In twilight a true reading may round to 0."""
    return (ghi < -0.01) | ((ghi < 0.01 * top) & (top > 0.5))


def flat_lines(values: Floats, may_repeat: Booleans) -> Booleans:
    """Runs of one value, while most stations change."""
    change = np.diff(values, axis=0)
    others_move = (np.abs(change) > 0).sum(axis=1) > np.isfinite(change).sum(axis=1) / 2
    same = np.vstack([np.zeros(values.shape[1], dtype=bool), (change == 0) & others_move[:, None]]) & ~may_repeat
    steps = np.arange(len(values))[:, None]
    start = np.maximum.accumulate(np.where(same, 0, steps), axis=0)
    stop = np.minimum.accumulate(np.where(np.roll(same, -1, axis=0), len(values), steps)[::-1], axis=0)[::-1]
    return stop - start + 1 >= FLAT_STEPS


def neighbourhood(values: Floats, neighbours: Integers) -> Floats:
    """The least, median and greatest value of each station's neighbours; NaN where too few have one."""
    out = np.full((3, *values.shape), np.nan)
    for run in slices(len(values), 2_000_000 // max(neighbours.size, 1) + 1) if neighbours.size else ():
        around = np.sort(values[run].astype(np.float32)[:, neighbours], axis=2)
        count = np.isfinite(around).sum(axis=2, keepdims=True)
        low, below, above, high = (
            np.take_along_axis(around, np.maximum(rank, 0), axis=2)[..., 0]
            for rank in (0 * count, (count - 1) // 2, count // 2, count - 1)
        )
        out[:, run] = np.where(count[..., 0] >= LEAST_NEIGHBOURS, [low, (below + above) / 2, high], np.nan)
    return out


def unlike_neighbours(values: Floats, low: Floats, high: Floats, margin: float) -> Booleans:
    """Outside the range of the neighbours by a margin, which widens where they disagree among themselves."""
    room = margin + (high - low) / 2
    return (values < low - room) | (values > high + room)


def drifts(clearness: Floats, reference: Floats, months: Integers, least_steps: int) -> Booleans:
    """Months in which the ratio to the reference is off its usual level, and off that month of other years."""
    both = np.isfinite(clearness + reference)
    first = months.min()
    ratio = np.full((months.max() - first + 1, clearness.shape[1]), np.nan)
    for steps in groups(months):
        own, other = (np.where(both[steps], part[steps], 0).sum(axis=0) for part in (clearness, reference))
        usable = (both[steps].sum(axis=0) >= least_steps) & (own > 0) & (other > 0)
        ratio[months[steps[0]] - first, usable] = np.log(own[usable] / other[usable])
    side = np.array([_side(ratio, month) for month in range(len(ratio))])
    lasting = (side != 0) & (
        (side == np.vstack([0 * side[:1], side[:-1]])) | (side == np.vstack([side[1:], 0 * side[:1]]))
    )
    return lasting[months - first] & np.isfinite(clearness)


def _side(ratio: Floats, month: int) -> Floats:
    """1 or -1 for each station that stands above or below its usual in a month, or 0."""
    near = np.arange(max(month - DRIFT_MONTHS, 0), min(month + DRIFT_MONTHS // 3 + 1, len(ratio)))
    usual = _median(ratio[near], least=6)
    limit = np.maximum(DRIFT, 5 * _median(np.abs(ratio[near] - usual), least=6))
    # A mountain or a foggy valley leaves its neighbours in the same months every year.
    seasonal = _median(ratio[near[(near % 12 == month % 12) & (near != month)]], least=2)
    is_off = (np.abs(ratio[month] - usual) > limit) & ~(np.abs(ratio[month] - seasonal) < DRIFT / 2)
    return np.where(is_off, np.sign(ratio[month] - usual), 0)


def _median(rows: Floats, least: int) -> Floats:
    count = np.isfinite(rows).sum(axis=0)
    if len(rows) < least:
        return np.full(rows.shape[1], np.nan)
    ordered, columns = np.sort(rows, axis=0), np.arange(rows.shape[1])
    return np.where(count >= least, (ordered[(count - 1) // 2, columns] + ordered[count // 2, columns]) / 2, np.nan)
