"""Where to stop adding stations, judged from a falling curve. Each rule gives the index of a point."""

import numpy as np

from gridsolar.arrays import Floats

#: A shorter curve leaves no choice of where its two lines meet.
LEAST_POINTS_FOR_A_KNEE = 4
# A curve is level where it falls by less than this share over this many points. A single small step may be chance.
LEVEL_SHARE = 0.05
LEVEL_POINTS = 5


def knee(x: Floats, y: Floats) -> int:
    """The point at which two straight lines fit the curve best: the L-method of Salvador and Chan (2005).

    >>> knee(np.arange(8.0), np.array([9, 7, 5, 3, 2.9, 2.8, 2.7, 2.6]))
    3
    """
    last = len(x) - 1
    if len(x) < LEAST_POINTS_FOR_A_KNEE:
        return last

    def misfit(cut: int) -> float:
        left = _rmse_of_line(x[: cut + 1], y[: cut + 1])
        right = _rmse_of_line(x[cut:], y[cut:])
        # Each line counts by the length of curve that it covers.
        return cut * left + (last - cut) * right

    return min(range(1, last), key=misfit)


def levelling(y: Floats) -> int:
    """The first point from which the curve is level, or else the last.

    >>> levelling(np.array([9, 6, 4.1, 4, 4, 4, 4, 4, 4]))
    2
    """
    earlier = y[:-LEVEL_POINTS]
    fall = earlier - y[LEVEL_POINTS:]
    level = np.flatnonzero(fall < LEVEL_SHARE * earlier)
    if len(level):
        return int(level[0])
    return len(y) - 1


def first_below(y: Floats, threshold: float) -> int | None:
    """The first point at or below the threshold, if there is one."""
    below = np.flatnonzero(y <= threshold)
    if len(below):
        return int(below[0])
    return None


def _rmse_of_line(x: Floats, y: Floats) -> float:
    line = np.polyfit(x, y, 1)
    residuals = np.polyval(line, x) - y
    return float(np.sqrt(np.mean(residuals**2)))
