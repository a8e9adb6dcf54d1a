"""Where to stop adding stations, judged from a falling curve."""

import numpy as np

from gridsolar.arrays import Floats


def knee(x: Floats, y: Floats) -> int:
    """The L-method (Salvador and Chan): the index of the point at which two straight lines fit the curve best.

    >>> knee(np.arange(8.0), np.array([9, 7, 5, 3, 2.9, 2.8, 2.7, 2.6]))
    3
    """
    last = len(x) - 1
    if last < 3:
        return last
    cuts = range(1, last)
    return min(cuts, key=lambda c: c * _misfit(x[: c + 1], y[: c + 1]) + (last - c) * _misfit(x[c:], y[c:]))


def levelling(y: Floats, over: int = 5, share: float = 0.05) -> int:
    """The first point after which the next few gain less than a share of its value."""
    flat = np.flatnonzero(y[:-over] - y[over:] < share * y[:-over])
    return int(flat[0]) if len(flat) else len(y) - 1


def first_below(y: Floats, threshold: float) -> int | None:
    return int(np.argmax(y <= threshold)) if (y <= threshold).any() else None


def _misfit(x: Floats, y: Floats) -> float:
    return float(np.sqrt(np.mean((np.polyval(np.polyfit(x, y, 1), x) - y) ** 2)))
