"""Empirical variograms, pooled over steps: sums for each pair of stations, then sums over the pairs in each bin."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product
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


def direct_sums(position: Floats, values: Floats, bins: Sequence[Bins], robust: bool = False) -> Floats:
    """Over each unordered pair of stations within each step of `values` (step, station); shaped (bins, 3, class).

    The term is the squared difference, or for Cressie's `robust` estimator the square root of the absolute one.
    """
    # Centring leaves differences as they are, and spares the matrix products a loss of digits.
    centred = values if robust else _centred(values)

    def terms(rows: slice, columns: slice) -> tuple[Floats, Floats]:
        a, b = centred[:, rows], centred[:, columns]
        count, total = (
            _root_differences(a.copy(), b.copy()) if robust else _squared_differences(a, None if rows == columns else b)
        )
        return np.triu(count, 1) if rows == columns else count, total

    return _over_squares(position, position, bins, terms, upper=True)


def cross_sums(position: Floats, a: Floats, b: Floats, bins: Sequence[Bins]) -> Floats:
    """Of (a_i - a_j)(b_i - b_j), where both variables are present. As in gstat, a pair counts in both orders."""
    both = np.isfinite(a + b)
    a, b = (np.nan_to_num(_centred(np.where(both, values, np.nan))) for values in (a, b))

    def terms(rows: slice, columns: slice) -> tuple[Floats, Floats]:
        i, j = ((both[:, part].astype(float), a[:, part], b[:, part]) for part in (rows, columns))
        count = i[0].T @ j[0]
        total = (i[1] * i[2]).T @ j[0] + i[0].T @ (j[1] * j[2]) - i[1].T @ j[2] - i[2].T @ j[1]
        return count * (1 - np.eye(len(count))) if rows == columns else count, total

    return _over_squares(position, position, bins, terms)


def pseudo_sums(at_a: Floats, at_b: Floats, a: Floats, b: Floats, bins: Sequence[Bins], centre: bool = True) -> Floats:
    """Of (a_i - b_j)² over all pairs, so the sites need not be shared. With b a later a, it is space and time."""
    common = present_mean(np.hstack([a, b]), axis=1)[:, None]
    a, b = (_centred(a), _centred(b)) if centre else (a - common, b - common)
    return _over_squares(at_a, at_b, bins, lambda rows, columns: _squared_differences(a[:, rows], b[:, columns]))


def finished(sums: Floats, robust: bool = False) -> Binned:
    """Matheron's or Cressie's estimator from sums shaped (..., 3, class)."""
    pairs, distance, total = np.moveaxis(sums, -2, 0)
    count = np.where(pairs > 0, pairs, np.nan)
    mean = (total / count) ** 4 / (0.457 + 0.494 / count) if robust else total / count
    return Binned(pairs, distance / count, mean / 2)


def _centred(values: Floats) -> Floats:
    return values - present_mean(values, axis=1)[:, None]


def _over_squares(
    a: Floats,
    b: Floats,
    bins: Sequence[Bins],
    terms: Callable[[slice, slice], tuple[Floats, Floats]],
    upper: bool = False,
) -> Floats:
    sums = np.zeros((len(bins), 3, len(bins[0].edges)))
    for rows, columns in product(slices(len(a), STATIONS_AT_ONCE), slices(len(b), STATIONS_AT_ONCE)):
        if columns.start >= rows.start or not upper:
            count, total = terms(rows, columns)
            sums += [classes.sums(a[rows], b[columns], count, total) for classes in bins]
    return sums


@compiled
def _root_differences(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    count, total = np.zeros((a.shape[1], b.shape[1])), np.zeros((a.shape[1], b.shape[1]))
    for i in range(a.shape[1]):
        for step in range(len(a)):
            for j in range(b.shape[1]):
                root = np.sqrt(abs(a[step, i] - b[step, j]))
                count[i, j] += root >= 0
                total[i, j] += root if root >= 0 else 0.0
    return count, total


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
