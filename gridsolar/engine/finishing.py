"""From estimates to map values: back to irradiation at each cell, clipped to what can be, in single precision."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from gridsolar.arrays import Booleans, Dates, Floats, Integers, compiled
from gridsolar.geostat.solution import Estimate
from gridsolar.solar.daily import mean_daylight

# Extraterrestrial irradiation is interpolated between latitudes this far apart, which errs by about 1e-7.
LATITUDE_STEP = 0.02


@dataclass(frozen=True)
class Gain:
    """What an estimate is multiplied by: a table (step, node), and where each cell lies between two nodes."""

    table: Floats
    node: Integers
    share: Floats

    @classmethod
    def of_one(cls, steps: int, cells: int) -> Self:
        return cls(np.ones((steps, 1)), np.zeros(cells, dtype=np.uint32), np.zeros(cells))

    @classmethod
    def of_sun(cls, dates: Dates, step: str, lat: Floats, lon: float = 0.0) -> Self:
        """Extraterrestrial irradiation, worked out for as few latitudes as will do."""
        nodes, node = np.unique(lat, return_inverse=True)
        first, last = np.floor(nodes[[0, -1]] / LATITUDE_STEP)
        if len(nodes) <= last - first + 2:
            nodes, share = np.append(nodes, nodes[-1]), np.zeros(len(lat))
        else:
            nodes = np.arange(first, last + 2) * LATITUDE_STEP
            share, node = np.modf(lat / LATITUDE_STEP - first)
        table = mean_daylight(dates, step, np.clip(nodes, -90, 90), lon).irradiation
        return cls(table, node.astype(np.uint32), share)

    def __getitem__(self, cells: slice | Integers) -> "Gain":
        return Gain(self.table, self.node[cells], self.share[cells])

    def values(self) -> Floats:
        """Shaped (step, cell)."""
        table = self.table.astype(np.float32)
        low = table.take(self.node, axis=1)
        if self.share.any():
            low += self.share.astype(np.float32) * np.diff(table, axis=1).take(self.node, axis=1)
        return low


def finish(
    estimate: Estimate, gain: Gain, bounds: tuple[float, float], reported: Booleans, out: list[Floats], start: int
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
