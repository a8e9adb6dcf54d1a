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
        return cls(np.ones((steps, 2)), np.zeros(cells, dtype=np.uint32), np.zeros(cells))

    @classmethod
    def of_sun(cls, dates: Dates, step: str, lat: Floats) -> Self:
        """Extraterrestrial irradiation, worked out for as few latitudes as will do."""
        nodes, node = np.unique(lat, return_inverse=True)
        first, last = np.floor(nodes[[0, -1]] / LATITUDE_STEP)
        if len(nodes) <= last - first + 2:
            nodes, share = np.append(nodes, nodes[-1]), np.zeros(len(lat))
        else:
            nodes = np.arange(first, last + 2) * LATITUDE_STEP
            share, node = np.modf(lat / LATITUDE_STEP - first)
        table = mean_daylight(dates, step, np.clip(nodes, -90, 90)).irradiation
        return cls(table, node.astype(np.uint32), share)

    def __getitem__(self, cells: slice | Integers) -> "Gain":
        return Gain(self.table, self.node[cells], self.share[cells])

    def values(self) -> Floats:
        low, high = self.table[:, self.node], self.table[:, self.node + 1]
        return low + self.share * (high - low)


def finish(
    estimate: Estimate, gain: Gain, bounds: tuple[float, float], reported: Booleans, out: list[Floats], start: int
) -> int:
    """Write value and standard error into the two arrays of `out`, from column `start`. Returns how many were clipped."""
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
    low, high = bounds
    clipped, gain = 0, np.empty(value.shape[1])
    for step in range(len(value)):
        here, above = table[step], table[step, 1:]
        for j in range(len(gain)):
            gain[j] = here[node[j]] + share[j] * (above[node[j]] - here[node[j]])
        # Where the sun stays down nothing arrives, though no station can have a clearness index.
        dark = 0.0 if reported[step] else np.nan
        estimates, variance = value[step], variances[row[step]]
        values, stds = out_value[step, start:], out_std[step, start:]
        for j in range(len(gain)):
            estimate = estimates[j]
            clipped += (estimate < low) | (estimate > high)
            estimate = low if estimate < low else high if estimate > high else estimate
            values[j] = estimate * gain[j] if gain[j] > 0 else dark
        for j in range(len(gain)):
            spread = np.sqrt(np.float32(0.0 if variance[j] < 1e-26 else variance[j]))
            stds[j] = spread * gain[j] if gain[j] > 0 else dark
    return clipped
