"""Exact neighbourhoods, found fast because targets that lie together have nearly the same ones."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gridsolar.arrays import Floats, Integers, compiled_exactly, groups
from gridsolar.errors import InputError
from gridsolar.geostat.sites import Sites, stretched

LARGEST_NEIGHBOURHOOD = 2000
# Targets are halved until they draw on no more stations than this, whose kernel matrix they then share.
SHARED_STATIONS = 300
TARGETS_IN_A_GROUP = 32


@dataclass(frozen=True)
class Search:
    """The `count` nearest stations within `radius` km, of each variable and time; none, if fewer than `least`.

    With a `ratio` below 1 the neighbourhood is an ellipse. Ties go to the station that comes first.
    """

    count: int | None = None
    radius: float | None = None
    least: int = 1
    azimuth: float = 0.0
    ratio: float = 1.0

    def parts(
        self, sites: Sites, targets: Sites, own: Integers | None = None
    ) -> Iterator[tuple[slice, Integers, Integers]]:
        """Runs of targets, the stations that they draw on, and each target's among those, padded with -1.

        `own` gives for each target a station that it may not use.
        """
        a, b = (np.ascontiguousarray(stretched(s.position, self.azimuth, self.ratio)) for s in (sites, targets))
        count = min(self.count or len(a), len(a)) + (own is not None)
        pending = [(slice(0, len(b)), _layers(sites))]
        while pending:
            run, layers = pending.pop()
            layers = [_may_be_near(a, layer, b[run], count, float(self.radius or np.inf)) for layer in layers]
            stations, size = np.concatenate(layers), run.stop - run.start
            if size > 1 and max(map(len, layers)) > max(SHARED_STATIONS, 3 * count if self.count else 0):
                pending += [
                    (slice(run.start, run.start + size // 2), layers),
                    (slice(run.start + size // 2, run.stop), layers),
                ]
            else:
                yield run, stations, self._index(a, b[run], layers, None if own is None else own[run])

    def _index(self, a: Floats, b: Floats, layers: list[Integers], own: Integers | None) -> Integers:
        parts, offset = [], 0
        for layer in layers:
            count = min(self.count or len(layer), len(layer))
            if count > LARGEST_NEIGHBOURHOOD:
                raise InputError(
                    f"A neighbourhood holds {count:,} stations, over the limit of {LARGEST_NEIGHBOURHOOD:,}. "
                    "Give --nearest, such as 32."
                )
            index = self._among(a[layer], b, count, None if own is None else _positions(own, layer))
            parts.append(np.where(index < 0, -1, index + offset) if offset else index)
            offset += len(layer)
        index = parts[0] if len(parts) == 1 else np.hstack(parts)
        if self.least > 1:
            index[(parts[0] >= 0).sum(axis=1) < self.least] = -1
        return index

    def _among(self, stations: Floats, targets: Floats, count: int, own: Integers | None) -> Integers:
        extra = own is not None and bool((own >= 0).any())
        index = np.full((len(targets), count + extra), -1, dtype=np.intp)
        if count:
            _find_nearest(stations, targets, float(self.radius or np.inf), index)
        if own is not None and extra:
            index[index == own[:, None]] = -1
        return index


def compact_order(position: Floats) -> Integers:
    """An order in which any run of positions lies close together: that of a Z-shaped space-filling curve."""
    axes = np.ascontiguousarray(position.T)
    plane = axes[np.argsort(np.ptp(axes, axis=1), kind="stable")[1:]]
    plane -= plane.min(axis=1, keepdims=True)
    cells: np.ndarray = (plane * (65535.99 / (plane.max() or 1))).astype(np.uint32)
    for shift, mask in ((8, 0x00FF00FF), (4, 0x0F0F0F0F), (2, 0x33333333), (1, 0x55555555)):
        cells = (cells | (cells << shift)) & mask
    return np.argsort(cells[0] | (cells[1] << 1))


def _layers(sites: Sites) -> list[Integers]:
    """The stations of each variable and time. The first layer is that of the first variable at time 0."""
    if not sites.variable.any() and not sites.time.any():
        return [np.arange(len(sites))]
    keys = np.column_stack([sites.variable, np.abs(sites.time), sites.time])
    return groups(np.unique(keys, axis=0, return_inverse=True)[1].ravel())


def _positions(wanted: Integers, among: Integers) -> Integers:
    return np.where(np.isin(wanted, among), np.searchsorted(among, wanted), -1)


@compiled_exactly
def _may_be_near(positions: Floats, stations: Integers, targets: Floats, count: int, radius: float) -> Integers:
    lengths, kept, found = np.empty(len(stations)), np.empty_like(stations), 0
    chosen = np.empty((len(stations), 3))
    for i in range(len(stations)):
        for axis in range(3):
            chosen[i, axis] = positions[stations[i], axis]
    outer = _sure_and_possible(chosen, targets, count, radius, lengths)[1]
    for i in range(len(stations)):
        kept[found] = stations[i]
        found += lengths[i] <= outer
    return kept[:found]


@compiled_exactly
def _find_nearest(stations: Floats, targets: Floats, radius: float, out: Integers) -> None:
    """Fill each row of `out` with its target's neighbours, in the order of the stations."""
    count, size = out.shape[1], len(stations)
    listed, doubtful, taken = np.empty(size, np.intp), np.empty(size, np.intp), np.empty(size, np.intp)
    lengths, row = np.empty(size), np.empty(size + 1, np.intp)
    for start in range(0, len(targets), TARGETS_IN_A_GROUP):
        group = targets[start : start + TARGETS_IN_A_GROUP]
        inner, outer = _sure_and_possible(stations, group, count, radius, lengths)
        possible = unsure = 0
        for i in range(size):
            if lengths[i] <= outer:
                listed[possible], taken[i], doubtful[unsure] = i, 1, i
                possible += 1
                unsure += lengths[i] >= inner
        for j in range(len(group)):
            _settle(stations, group[j], doubtful[:unsure], count - (possible - unsure), radius, lengths, taken)
            found = 0
            for k in range(possible):
                row[found] = listed[k]
                found += taken[listed[k]]
            for k in range(found):
                out[start + j, k] = row[k]


@compiled_exactly
def _sure_and_possible(
    stations: Floats, group: Floats, count: int, radius: float, lengths: Floats
) -> tuple[float, float]:
    """Measure from the group's centre. Nearer than the first result a station serves all; past the second, none.

    That holds because a target's last neighbour is no nearer or farther than the centre's, by more than the spread.
    """
    centre, spread, low, high = np.zeros(3), 0.0, 0.0, 0.0
    for j in range(len(group)):
        for axis in range(3):
            centre[axis] += group[j, axis] / len(group)
    for j in range(len(group)):
        spread = max(spread, np.sqrt(_square(group, j, centre)))
    for i in range(len(stations)):
        lengths[i] = np.sqrt(_square(stations, i, centre))
        high = max(high, lengths[i])
    for _ in range(12):  # Close in on the distance of the last neighbour.
        middle, within = (low + high) / 2, 0
        for i in range(len(stations)):
            within += lengths[i] <= middle
        low, high = (low, middle) if within >= count else (middle, high)
    return min(low - 2 * spread, radius - spread) - 1e-7, min(high + 2 * spread, radius + spread) + 1e-7


@compiled_exactly
def _settle(
    stations: Floats, target: Floats, doubtful: Integers, wanted: int, radius: float, squares: Floats, taken: Integers
) -> None:
    """Take the `wanted` nearest of the doubtful stations. Counting ranks has no branches, and so beats sorting."""
    size = len(doubtful)
    for k in range(size):
        squares[k] = _square(stations, doubtful[k], target)
    for k in range(size):
        rank, own = 0, squares[k]
        for other in range(size):
            rank += (squares[other] < own) | ((squares[other] == own) & (other < k))
        taken[doubtful[k]] = (rank < wanted) & (np.sqrt(own) <= radius)


@compiled_exactly
def _square(points: Floats, i: int, to: Floats) -> float:
    return (points[i, 0] - to[0]) ** 2 + (points[i, 1] - to[1]) ** 2 + (points[i, 2] - to[2]) ** 2
