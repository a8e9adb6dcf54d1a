"""From estimates to map values: back to irradiation at each cell, clipped to what can be, in single precision."""

import numpy as np

from gridsolar.arrays import Booleans, Floats, Integers, compiled
from gridsolar.geostat.solver.solution import Estimate
from gridsolar.solar.latitude_table import LatitudeTable


def finish(
    estimate: Estimate,
    gain: LatitudeTable,
    bounds: tuple[float, float],
    reported: Booleans,
    out: list[Floats],
    start: int,
) -> int:
    """Write value and standard error into `out`, from column `start`. Returns how many were clipped."""
    value, variances = np.ascontiguousarray(estimate.value), np.ascontiguousarray(estimate.variances)
    limits = (float(bounds[0]), float(bounds[1]))
    sun = (gain.table, gain.node, gain.share)
    return _finish(value, variances, estimate.row, sun, limits, reported, out[0], out[1], start)


@compiled
def _finish(
    value: Floats,
    variances: Floats,
    row: Integers,
    sun: tuple[Floats, Integers, Floats],
    bounds: tuple[float, float],
    reported: Booleans,
    out_value: Floats,
    out_std: Floats,
    start: int,
) -> int:
    table, node, share = sun
    count = value.shape[1]
    clipped, gain = 0, np.empty(count)
    for step in range(len(value)):
        if step == 0 or table.shape[1] > 1:
            _interpolate(table[step], node, share, gain)
        # Where the sun stays down nothing arrives, though no station can have a clearness index.
        dark = 0.0 if reported[step] else np.nan
        clipped += _finish_values(value[step], gain, bounds[0], bounds[1], dark, out_value[step][start : start + count])
        _finish_errors(variances[row[step]], gain, dark, out_std[step][start : start + count])
    return clipped


@compiled
def _interpolate(nodes: Floats, node: Integers, share: Floats, out: Floats) -> None:
    above = nodes[min(1, len(nodes) - 1) :]
    for j in range(len(out)):
        out[j] = nodes[node[j]] + share[j] * (above[node[j]] - nodes[node[j]])


@compiled
def _finish_values(estimates: Floats, gain: Floats, low: float, high: float, dark: float, out: Floats) -> int:
    clipped = 0
    for j in range(len(out)):
        estimate = estimates[j]
        clipped += (estimate < low) | (estimate > high)
        estimate = low if estimate < low else estimate
        value = (high if estimate > high else estimate) * gain[j]
        out[j] = value if gain[j] > 0 else dark
    return clipped


@compiled
def _finish_errors(variance: Floats, gain: Floats, dark: float, out: Floats) -> None:
    for j in range(len(out)):
        scaled = (0.0 if variance[j] < 1e-26 else variance[j]) * gain[j] * gain[j]
        out[j] = np.sqrt(np.float32(scaled if gain[j] > 0 else dark))
