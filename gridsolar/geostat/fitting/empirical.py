"""Empirical variograms, pooled over steps: sums for each pair of stations, then sums over the pairs in each bin."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from gridsolar.arrays import Booleans, Floats, Integers, compiled, present_mean, safe_divide, slices
from gridsolar.geostat.sites import distances

# Pairs are handled a square of this many stations at a time, so memory does not grow with the network's square.
STATIONS_AT_ONCE = 1024
# A network of no more stations than this cannot spare its longer pairs.
HANDFUL = 12

#: For the stations of some rows against those of some columns: the steps that each pair has, and the sum of its terms.
PairSums = Callable[[slice, slice], tuple[Floats, Floats]]


class Binned(NamedTuple):
    """An empirical variogram. An empty bin has no pairs, and NaN for the rest."""

    pairs: Floats
    distance: Floats
    gamma: Floats

    def part(self, which: np.ndarray | tuple[int, int]) -> "Binned":
        """Some of its classes, or the variogram of one pair of variables."""
        return Binned(self.pairs[which], self.distance[which], self.gamma[which])


@dataclass(frozen=True)
class Bins:
    """Distance classes (edges[k - 1], edges[k]] in km, of pairs whose line is within `tolerance`° of `azimuth`.

    Sums have one more class in front, for pairs at no distance.
    """

    edges: tuple[float, ...]
    azimuth: float | None = None
    #: By default, four directions take in every pair.
    tolerance: float = 22.5

    def sums(self, a: Floats, b: Floats, count: Floats, total: Floats) -> Floats:
        """For each class: the number of pairs, and the sums of their distances and their terms."""
        if self.azimuth is not None:
            count = np.where(_degrees_off(a, b, self.azimuth) <= self.tolerance, count, 0)
        edges = np.array(self.edges, dtype=float)
        return _add_up(distances(a, b), count.astype(float, copy=False), total, edges)


def _degrees_off(a: Floats, b: Floats, azimuth: float) -> Floats:
    """The angle between an azimuth and the line through each pair of positions, from 0 to 90."""
    east = a[:, None, 0] - b[:, 0]
    north = a[:, None, 1] - b[:, 1]
    bearing = np.degrees(np.arctan2(east, north))
    return np.abs((bearing - azimuth + 90) % 180 - 90)


def default_edges(position: Floats, count: int = 15) -> tuple[float, ...]:
    """Equal classes out to half the diagonal of the network; for a handful of stations, to the whole diagonal."""
    diagonal = float(np.linalg.norm(np.ptp(position, axis=0)))
    # A little over the whole, or rounding could lose the longest pair.
    share = 0.5 if len(position) > HANDFUL else 1.001
    return tuple(np.linspace(0, diagonal * share, count + 1))


def direct_sums(position: Floats, values: Floats, bins: Sequence[Bins], robust: bool = False) -> Floats:
    """Over each unordered pair of stations within each step of `values` (step, station); shaped (bins, 3, class).

    The term is the squared difference, or for Cressie's `robust` estimator the square root of the absolute one.
    """
    if not robust:
        # Centring leaves differences as they are, and spares the matrix products a loss of digits.
        values = _centred(values)

    def pair_sums(rows: slice, columns: slice) -> tuple[Floats, Floats]:
        a = values[:, rows]
        b = values[:, columns]
        if robust:
            # The compiled loop is faster on contiguous copies.
            count, total = _root_differences(a.copy(), b.copy())
        elif rows == columns:
            count, total = _squared_differences_within(a)
        else:
            count, total = _squared_differences(a, b)
        if rows == columns:
            # A square on the diagonal holds each pair twice, and each station with itself.
            count = np.triu(count, 1)
        return count, total

    return _over_squares(position, position, bins, pair_sums, upper=True)


def cross_sums(position: Floats, a: Floats, b: Floats, bins: Sequence[Bins]) -> Floats:
    """Of (a_i - a_j)(b_i - b_j), where both variables are present. As in gstat, a pair counts in both orders."""
    both = np.isfinite(a + b)
    a = np.nan_to_num(_centred(np.where(both, a, np.nan)))
    b = np.nan_to_num(_centred(np.where(both, b, np.nan)))

    def pair_sums(rows: slice, columns: slice) -> tuple[Floats, Floats]:
        has_i = both[:, rows].astype(float)
        has_j = both[:, columns].astype(float)
        a_i = a[:, rows]
        a_j = a[:, columns]
        b_i = b[:, rows]
        b_j = b[:, columns]
        count = has_i.T @ has_j
        if rows == columns:
            np.fill_diagonal(count, 0)
        # Multiplied out, the sum over steps is four matrix products.
        at_one_station = (a_i * b_i).T @ has_j + has_i.T @ (a_j * b_j)
        return count, at_one_station - a_i.T @ b_j - b_i.T @ a_j

    return _over_squares(position, position, bins, pair_sums)


def pseudo_sums(at_a: Floats, at_b: Floats, a: Floats, b: Floats, bins: Sequence[Bins], centre: bool = True) -> Floats:
    """Of (a_i - b_j)² over all pairs, so the sites need not be shared. With b a later a, it is space and time."""
    if centre:
        a = _centred(a)
        b = _centred(b)
    else:
        # One mean for both leaves the differences as they are, and still spares the products a loss of digits.
        common = present_mean(np.hstack([a, b]), axis=1)[:, None]
        a = a - common
        b = b - common

    def pair_sums(rows: slice, columns: slice) -> tuple[Floats, Floats]:
        return _squared_differences(a[:, rows], b[:, columns])

    return _over_squares(at_a, at_b, bins, pair_sums)


def finished(sums: Floats, robust: bool = False) -> Binned:
    """Matheron's or Cressie's estimator from sums shaped (..., 3, class)."""
    pairs, distance, total = np.moveaxis(sums, -2, 0)
    mean = safe_divide(total, pairs)
    if robust:
        # Cressie's correction for the bias of the fourth power, as gstat has it.
        bias = 0.457 + safe_divide(0.494, pairs)
        mean = mean**4 / bias
    return Binned(pairs, safe_divide(distance, pairs), mean / 2)


def _centred(values: Floats) -> Floats:
    return _less_row_means(np.ascontiguousarray(values, dtype=float))


@compiled
def _less_row_means(values: Floats) -> Floats:
    out = np.empty_like(values)
    for step in range(len(values)):
        row = values[step]
        total = 0.0
        count = 0
        for j in range(len(row)):
            is_present = np.isfinite(row[j])
            total += row[j] if is_present else 0.0
            count += is_present
        mean = total / max(count, 1)
        for j in range(len(row)):
            out[step, j] = row[j] - mean
    return out


def _over_squares(a: Floats, b: Floats, bins: Sequence[Bins], pair_sums: PairSums, upper: bool = False) -> Floats:
    """The sums of each class, over the table of all pairs or its `upper` half, a square at a time."""
    sums = np.zeros((len(bins), 3, len(bins[0].edges)))
    for rows, columns in product(slices(len(a), STATIONS_AT_ONCE), slices(len(b), STATIONS_AT_ONCE)):
        if upper and columns.start < rows.start:
            continue
        count, total = pair_sums(rows, columns)
        sums += [classes.sums(a[rows], b[columns], count, total) for classes in bins]
    return sums


@compiled
def _root_differences(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """For each pair of stations, the steps that both have and Σ √|a - b| over them."""
    shape = (a.shape[1], b.shape[1])
    count = np.zeros(shape)
    total = np.zeros(shape)
    for i in range(a.shape[1]):
        for step in range(len(a)):
            for j in range(b.shape[1]):
                root = np.sqrt(abs(a[step, i] - b[step, j]))
                # A gap makes the root NaN, which fails every comparison.
                is_present = root >= 0
                count[i, j] += is_present
                total[i, j] += root if is_present else 0.0
    return count, total


def _squared_differences(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """For each pair of stations, the steps that both have and Σ (a - b)² over them: three masked matrix products."""
    has_a = np.isfinite(a)
    has_b = np.isfinite(b)
    a = np.nan_to_num(a)
    b = np.nan_to_num(b)
    # Counts are exact in single precision, and twice as fast.
    count = has_a.astype(np.float32).T @ has_b.astype(np.float32)
    squares = (a * a).T @ has_b + has_a.T @ (b * b)
    return count, squares - 2 * (a.T @ b)


def _squared_differences_within(values: Floats) -> tuple[Any, Floats]:
    """The same for stations against themselves, where only one matrix product is needed, and symmetry halves it."""
    values = np.ascontiguousarray(values)
    present = np.isfinite(values)
    values = np.where(present, values, 0.0)
    count, squares = _sums_where_present(values, present, np.ascontiguousarray(present.T))
    total = values.T @ values
    total *= -2
    total += squares
    total += squares.T
    return count, total


@compiled
def _sums_where_present(values: Floats, present: Booleans, steps_of_station: Booleans) -> tuple[Integers, Floats]:
    """Over the steps of each row's station: how many readings each column's station has, and the sum of their squares.

    Most stations report nearly always or hardly ever, so either their gaps or their readings are few to go through.
    """
    steps, stations = values.shape
    count = np.zeros((stations, stations), np.int32)
    squares = np.zeros((stations, stations))
    whole_count = np.zeros(stations, np.int32)
    whole_squares = np.zeros(stations)
    _add_steps(values, present, np.arange(steps), whole_count, whole_squares)
    for station in range(stations):
        by_gaps = 2 * whole_count[station] > steps
        fewer = np.flatnonzero(steps_of_station[station] != by_gaps)
        _add_steps(values, present, fewer, count[station], squares[station])
        if by_gaps:
            for other in range(stations):
                count[station, other] = whole_count[other] - count[station, other]
                squares[station, other] = whole_squares[other] - squares[station, other]
    return count, squares


@compiled
def _add_steps(values: Floats, present: Booleans, steps: Integers, count: Integers, squares: Floats) -> None:
    """Four at a time, since stores limit the speed."""
    left_over = len(steps) % 4
    for step in steps[:left_over]:
        count += present[step]
        squares += values[step] ** 2
    for first in range(left_over, len(steps), 4):
        a, b, c, d = steps[first : first + 4].astype(np.uint64)
        for j in range(len(squares)):
            squares[j] += values[a, j] ** 2 + values[b, j] ** 2 + values[c, j] ** 2 + values[d, j] ** 2
        for j in range(len(count)):
            count[j] += np.uint8(present[a, j] + present[b, j] + present[c, j] + present[d, j])


@compiled
def _add_up(distance: Floats, count: Floats, total: Floats, edges: Floats) -> Floats:
    sums = np.zeros((3, len(edges)))
    for i in range(distance.shape[0]):
        for j in range(distance.shape[1]):
            lag = distance[i, j]
            if count[i, j] > 0 and lag <= edges[-1] and (lag > edges[0] or lag == 0):
                # Counting the edges below a lag finds its class with no branch.
                k = 0
                for edge in edges:
                    k += lag > edge
                sums[0, k] += count[i, j]
                sums[1, k] += count[i, j] * lag
                sums[2, k] += total[i, j]
    return sums
