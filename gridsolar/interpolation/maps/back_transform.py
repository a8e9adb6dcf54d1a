"""From estimates to the values of a map: clipped to what can be, back in the variable's unit, in single precision.

It is one compiled pass, because NumPy's temporary arrays would cost more than the kriging itself.
"""

from typing import Any

import numpy as np

from gridsolar.arrays import Booleans, Floats, Integers, compiled
from gridsolar.geostat.solver.solution import Estimate
from gridsolar.solar.latitude_table import LatitudeTable

#: A variance under this is the rounding error of an exact 0, as at a station, and may even be negative.
ZERO_VARIANCE = 1e-26


def back_transform(
    estimate: Estimate,
    factors: LatitudeTable,
    bounds: tuple[float, float],
    reported: Booleans,
    value: Floats,
    std: Floats,
    start: int,
) -> tuple[int, int]:
    """Write estimates and their standard errors into `value` and `std`, from column `start` on.

    `factors` turn an estimate into the variable's unit, and `bounds` apply before they do. Returns how many estimates
    were clipped, and how many are then negative.
    """
    precision = estimate.value.dtype
    return _back_transform(
        np.ascontiguousarray(estimate.value),
        np.ascontiguousarray(estimate.variances, precision),
        estimate.row,
        (factors.table, factors.node, factors.share),
        np.array(bounds, precision),
        reported,
        value,
        std,
        start,
    )


@compiled
def _back_transform(
    estimates: Floats,
    variances: Floats,
    variance_row: Integers,
    factors: tuple[Floats, Integers, Floats],
    bounds: Floats,
    reported: Booleans,
    value: Floats,
    std: Floats,
    start: int,
) -> tuple[int, int]:
    table, node, share = factors
    low, high = bounds
    steps, cells = estimates.shape
    stop = start + cells
    factor = np.empty(cells, estimates.dtype)
    # Every number has the estimates' type, or the loops would work in double precision at half the speed.
    number: Any = estimates.dtype.type
    clipped = 0
    negative = 0
    for step in range(steps):
        # A table of one node holds only ones, which serve every step.
        if step == 0 or table.shape[1] > 1:
            _interpolate(table[step], node, share, factor)
        # Where the sun stays down nothing arrives, though no station can have a clearness index.
        in_the_dark = number(0.0 if reported[step] else np.nan)
        counts = _write_values(estimates[step], factor, low, high, in_the_dark, value[step][start:stop])
        clipped += counts[0]
        negative += counts[1]
        _write_errors(variances[variance_row[step]], factor, in_the_dark, std[step][start:stop])
    return clipped, negative


@compiled
def _interpolate(at_nodes: Floats, node: Integers, share: Floats, out: Floats) -> None:
    at_next_nodes = at_nodes[min(1, len(at_nodes) - 1) :]
    for cell in range(len(out)):
        below = at_nodes[node[cell]]
        above = at_next_nodes[node[cell]]
        out[cell] = below + share[cell] * (above - below)


# The two loops below choose by conditional expressions, which compile to vector instructions and keep a NaN as it is.


@compiled
def _write_values(
    estimates: Floats, factor: Floats, low: float, high: float, in_the_dark: float, out: Floats
) -> tuple[int, int]:
    zero = factor.dtype.type(0)
    # Counts of 32 bits fill a vector register as the values do.
    clipped = np.int32(0)
    negative = np.int32(0)
    for cell in range(len(out)):
        estimate = estimates[cell]
        clipped = np.int32(clipped + ((estimate < low) | (estimate > high)))
        estimate = low if estimate < low else estimate
        estimate = high if estimate > high else estimate
        negative = np.int32(negative + (estimate < zero))
        value = estimate * factor[cell]
        out[cell] = value if factor[cell] > zero else in_the_dark
    return int(clipped), int(negative)


@compiled
def _write_errors(variances: Floats, factor: Floats, in_the_dark: float, out: Floats) -> None:
    zero = factor.dtype.type(0)
    least = factor.dtype.type(ZERO_VARIANCE)
    for cell in range(len(out)):
        variance = zero if variances[cell] < least else variances[cell]
        variance = variance * factor[cell] * factor[cell]
        variance = variance if factor[cell] > zero else in_the_dark
        out[cell] = np.sqrt(np.float32(variance))
