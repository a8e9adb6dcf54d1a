"""Empirical variograms, pooled over steps: sums for each pair of stations, then sums over the pairs in each bin."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridsolar.arrays import Floats, compiled, present_mean, slices
from gridsolar.geostat.sites import distances

# Pairs are handled a square of this many stations at a time, so memory does not grow with the network's square.
STATIONS_AT_ONCE = 1024


class Binned(NamedTuple):
    """An empirical variogram. An empty bin has no pairs, and NaN for the rest."""

    pairs: Floats
    distance: Floats
    gamma: Floats


@dataclass(frozen=True)
class Bins:
    """Distance classes (edges[k - 1], edges[k]] in km, of pairs whose line is within `tolerance`° of `azimuth`.

    Sums have one more class in front, for pairs at no distance.
    """

    edges: tuple[float, ...]
    azimuth: float | None = None
    tolerance: float = 22.5

    def sums(self, a: Floats, b: Floats, count: Floats, total: Floats) -> Floats:
        """For each class: the number of pairs, and the sums of their distances and their terms."""
        if self.azimuth is not None:
            bearing = np.degrees(np.arctan2(a[:, None, 0] - b[:, 0], a[:, None, 1] - b[:, 1]))
            count = count * (np.abs((bearing - self.azimuth + 90) % 180 - 90) <= self.tolerance)
        return _add_up(distances(a, b), count.astype(float, copy=False), total, np.array(self.edges, dtype=float))


def default_edges(position: Floats, count: int = 15) -> tuple[float, ...]:
    """Equal classes out to half the diagonal of the network; for a handful of stations, to the whole diagonal."""
    diagonal = float(np.linalg.norm(np.ptp(position, axis=0)))
    return tuple(np.linspace(0, diagonal * (0.5 if len(position) > 12 else 1.001), count + 1))


def direct_sums(position: Floats, values: Floats, bins: Bins) -> Floats:
    """Sums over each unordered pair of stations, within each step of `values` (step, station)."""
    centred = values - present_mean(values, axis=1)[:, None]  # Differences are unchanged, and lose no digits.
    sums = np.zeros((3, len(bins.edges)))
    parts = list(slices(len(position), STATIONS_AT_ONCE))
    for index, rows in enumerate(parts):
        for columns in parts[index:]:
            count, total = _squared_differences(centred[:, rows], None if rows == columns else centred[:, columns])
            sums += bins.sums(position[rows], position[columns], np.triu(count, 1) if rows == columns else count, total)
    return sums


def finished(sums: Floats) -> Binned:
    """Matheron's estimator from sums shaped (..., 3, class)."""
    pairs, distance, total = np.moveaxis(sums, -2, 0)
    count = np.where(pairs > 0, pairs, np.nan)
    return Binned(pairs, distance / count, np.maximum(total, 0) / (2 * count))


def _squared_differences(a: Floats, b: Floats | None) -> tuple[Floats, Floats]:
    """For each pair of stations, the steps that both have and Σ (a - b)² over them: three masked matrix products."""
    has_a, a = np.isfinite(a), np.nan_to_num(a)
    flags_a = has_a.astype(np.float32)  # Counts are exact in single precision, and twice as fast.
    if b is None:
        squares = (a * a).T @ has_a
        return flags_a.T @ flags_a, squares + squares.T - 2 * (a.T @ a)
    has_b, b = np.isfinite(b), np.nan_to_num(b)
    return flags_a.T @ has_b.astype(np.float32), (a * a).T @ has_b + has_a.T @ (b * b) - 2 * (a.T @ b)


@compiled
def _add_up(distance: Floats, count: Floats, total: Floats, edges: Floats) -> Floats:
    sums = np.zeros((3, len(edges)))
    for i in range(distance.shape[0]):
        for j in range(distance.shape[1]):
            h = distance[i, j]
            if count[i, j] > 0 and h <= edges[-1] and (h > edges[0] or h == 0):
                k = 0
                for edge in edges:
                    k += h > edge
                sums[0, k] += count[i, j]
                sums[1, k] += count[i, j] * h
                sums[2, k] += total[i, j]
    return sums
