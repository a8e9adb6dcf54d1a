"""Search neighbourhoods: which stations each target uses."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gridsolar.arrays import Floats, Integers, groups
from gridsolar.errors import InputError
from gridsolar.geostat.sites import Sites, stretched
from gridsolar.geostat.solver.nearest import fill_nearest, may_be_near

# Every distinct neighbourhood costs the cube of its size, so a map with larger ones would hardly finish.
LARGEST_NEIGHBOURHOOD = 2000
# Targets are halved until they draw on no more stations than this, whose kernel matrix they then share.
SHARED_STATIONS = 300
# Large neighbourhoods may share this many times their own size, or the halving would go on to single targets.
SHARED_NEIGHBOURHOODS = 3

# Just under 2¹⁶, so that a cell's two numbers fit in 32 bits together.
CELLS_ACROSS = 65535.99
# Each shift and mask spreads the bits of a number further, until there is a 0 between any two.
BIT_SPREADING = ((8, 0x00FF00FF), (4, 0x0F0F0F0F), (2, 0x33333333), (1, 0x55555555))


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

    def finds_all(self, stations: int) -> bool:
        """Whether every target must get all of so many stations."""
        if self.radius or self.least != 1:
            return False
        return (self.count or 0) >= stations

    def parts(
        self, sites: Sites, targets: Sites, own: Integers | None = None
    ) -> Iterator[tuple[slice, Integers, Integers]]:
        """Runs of targets, the stations that they draw on, and each target's among those, padded with -1.

        `own` gives for each target a station that it may not use.
        """
        at_stations = self._circular(sites)
        at_targets = self._circular(targets)
        count = self._count_among(len(sites))
        if own is not None:
            # A target's own station will be found, and then struck out.
            count += 1
        most_shared = SHARED_STATIONS
        if self.count:
            most_shared = max(most_shared, SHARED_NEIGHBOURHOODS * count)

        pending = [(slice(0, len(targets)), _layers(sites))]
        while pending:
            run, layers = pending.pop()
            layers = [may_be_near(at_stations, layer, at_targets[run], count, self._reach) for layer in layers]
            size = run.stop - run.start
            if size > 1 and max(map(len, layers)) > most_shared:
                # Each half need only look among the stations that the whole run may use.
                middle = run.start + size // 2
                pending.append((slice(run.start, middle), layers))
                pending.append((slice(middle, run.stop), layers))
                continue
            barred = None if own is None else own[run]
            yield run, np.concatenate(layers), self._index(at_stations, at_targets[run], layers, barred)

    def nearest_first(self, sites: Sites, targets: Sites, index: Integers) -> Integers:
        """Each row of what `parts` gave in order of distance, with its padding last."""
        offsets = self._circular(sites)[index] - self._circular(targets)[:, None]
        squares = np.where(index < 0, np.inf, (offsets**2).sum(axis=2))
        return np.take_along_axis(index, np.argsort(squares, axis=1, kind="stable"), axis=1)

    @property
    def _reach(self) -> float:
        return float(self.radius or np.inf)

    def _count_among(self, stations: int) -> int:
        return min(self.count or stations, stations)

    def _circular(self, sites: Sites) -> Floats:
        """Positions in which the neighbourhood is a circle."""
        return np.ascontiguousarray(stretched(sites.position, self.azimuth, self.ratio))

    def _index(self, stations: Floats, targets: Floats, layers: list[Integers], own: Integers | None) -> Integers:
        """Each target's neighbours, as positions in the layers laid end to end."""
        parts = []
        offset = 0
        for layer in layers:
            index = self._in_layer(stations, targets, layer, own)
            if offset:
                index = np.where(index < 0, -1, index + offset)
            parts.append(index)
            offset += len(layer)
        index = parts[0]
        if len(parts) > 1:
            index = np.hstack(parts)
        if self.least > 1:
            # Only the first variable at time 0 counts toward the least.
            found = (parts[0] >= 0).sum(axis=1)
            index[found < self.least] = -1
        return index

    def _in_layer(self, stations: Floats, targets: Floats, layer: Integers, own: Integers | None) -> Integers:
        count = self._count_among(len(layer))
        if count > LARGEST_NEIGHBOURHOOD:
            raise InputError(
                f"A neighbourhood holds {count:,} stations, over the limit of {LARGEST_NEIGHBOURHOOD:,}. "
                "Give `nearest`, such as 32."
            )
        if own is None or not np.isin(own, layer).any():
            return self._nearest(stations[layer], targets, count)
        index = self._nearest(stations[layer], targets, count + 1)
        barred = _positions(own, layer)
        index[index == barred[:, None]] = -1
        return index

    def _nearest(self, stations: Floats, targets: Floats, count: int) -> Integers:
        index = np.full((len(targets), count), -1, dtype=np.intp)
        if count:
            fill_nearest(stations, targets, self._reach, index)
        return index


def compact_order(position: Floats) -> Integers:
    """An order in which any run of positions lies close together: that of a Z-shaped space-filling curve."""
    axes = np.ascontiguousarray(position.T)
    # The curve is flat, so it leaves out the axis along which the positions spread least.
    by_extent = np.argsort(np.ptp(axes, axis=1), kind="stable")
    plane = axes[by_extent[1:]]
    plane -= plane.min(axis=1, keepdims=True)
    extent = plane.max() or 1
    cells: np.ndarray = (plane * (CELLS_ACROSS / extent)).astype(np.uint32)
    # A cell's place on the curve is the bits of its two numbers, taken in turn.
    for shift, mask in BIT_SPREADING:
        cells = (cells | (cells << shift)) & mask
    return np.argsort(cells[0] | (cells[1] << 1))


def _layers(sites: Sites) -> list[Integers]:
    """The stations of each variable and time. The first layer is that of the first variable at time 0."""
    if not sites.variable.any() and not sites.time.any():
        return [np.arange(len(sites))]
    keys = np.column_stack([sites.variable, np.abs(sites.time), sites.time])
    _, layer = np.unique(keys, axis=0, return_inverse=True)
    return groups(layer.ravel())


def _positions(wanted: Integers, among: Integers) -> Integers:
    """Where each wanted number stands among some sorted ones, or -1."""
    return np.where(np.isin(wanted, among), np.searchsorted(among, wanted), -1)
