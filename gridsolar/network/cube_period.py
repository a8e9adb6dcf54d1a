"""A cube as network design sees it: sums and samples, read on Dask a tile at a time, so that its size is no limit."""

from collections.abc import Callable
from functools import partial
from typing import Any

import dask
import numpy as np
import xarray as xr

from gridsolar.arrays import Booleans, Floats, Integers
from gridsolar.network.predictors import Cells
from gridsolar.network.quadtree import Stratum, edges
from gridsolar.network.spread import moments, spread_of
from gridsolar.parallel.cluster import Progress, run_tasks
from gridsolar.spatial.crs import LON_LAT
from gridsolar.spatial.grid import Grid
from gridsolar.spatial.places import Metric, Places
from gridsolar.timestep import TimeStep, step_of

#: A cube with fewer values is held in memory, and all its cells are scored. A larger one is scored on a sample.
VALUES_IN_MEMORY = 16_000_000
DEPTH = 6
TILE_VALUES = 3_000_000


class CubePeriod:
    """One period of a cube over (time, y, x). Cells are numbered row by row."""

    def __init__(self, field: xr.DataArray, solar: bool, progress: Progress) -> None:
        self.grid, self.times, self.step = Grid.like(field), field["time"].values, step_of(field)
        self.solar, self.progress, self.shape = solar, progress, field.shape[1:]
        self.frame = Metric.around(self.grid.sketch())
        side = max(int(np.sqrt(TILE_VALUES / len(self.times))), 16)
        stored = field.chunks[1:] if field.chunks else ()
        tiles = dict(
            zip(field.dims[1:], [s if max(s) <= 1.5 * side else side for s in stored] or [side] * 2, strict=True)
        )
        self.data: Any = field.values if field.size <= VALUES_IN_MEMORY else field.chunk({"time": -1, **tiles}).data

    def covered(self) -> Booleans:
        """The cells with data at half or more of the steps at which the fullest cell has."""
        counts = np.zeros(self.shape, dtype=int)
        for window, found in self._by_tile("Surveying", lambda window: _count):
            counts[window] = found
        return (counts > 0) & (counts >= counts.max() / 2)

    def places(self, cells: Integers) -> Places:
        row, column = np.unravel_index(cells, self.shape)
        return Places(self.grid.x[column], self.grid.y[row], self.grid.crs)

    def positions(self, cells: Integers) -> Floats:
        return self.frame.positions(self.places(cells))

    def series(self, cells: Integers) -> Cells:
        row, column = np.unravel_index(cells, self.shape)

        def inside(window: tuple[slice, slice]) -> Booleans:
            return (
                (row >= window[0].start)
                & (row < window[0].stop)
                & (column >= window[1].start)
                & (column < window[1].stop)
            )

        def reader(window: tuple[slice, slice]) -> Callable[[Floats], Floats] | None:
            own = inside(window)
            return partial(_picked, row[own] - window[0].start, column[own] - window[1].start) if own.any() else None

        values = np.empty((len(self.times), len(cells)), dtype=np.float32)
        for window, found in self._by_tile("Reading cells", reader):
            values[:, inside(window)] = found
        lat = self.places(cells).within(LON_LAT)[1] if self.solar else None
        gain = np.ones_like(values) if lat is None else TimeStep(self.step).extraterrestrial(self.times, lat).values()
        return Cells(self.positions(cells), values, gain)

    def spreads(self, counted: Booleans, spread: str) -> Callable[[Stratum], float]:
        """Q of any stratum: from sums over the first levels' strata, or for a smaller one from its own cells."""
        rows, columns = (np.array(edges(size, DEPTH)) for size in self.shape)
        sums = np.zeros((3, 1 if spread == "map" else len(self.times), len(rows) - 1, len(columns) - 1))

        def labels(window: tuple[slice, slice]) -> list[Integers]:
            return [
                np.searchsorted(cuts, np.arange(side.start, side.stop), "right") - 1
                for cuts, side in zip((rows, columns), window, strict=True)
            ]

        for window, found in self._by_tile("Scoring strata", lambda w: partial(_summed, spread, counted[w], labels(w))):
            down, across = labels(window)
            sums[:, :, down[0] : down[-1] + 1, across[0] : across[-1] + 1] += found

        def of(stratum: Stratum) -> float:
            if np.isin(stratum[:2], rows).all() and np.isin(stratum[2:], columns).all():
                part = sums[
                    :, :, slice(*np.searchsorted(rows, stratum[:2])), slice(*np.searchsorted(columns, stratum[2:]))
                ]
                return spread_of(part.sum(axis=(2, 3)), spread)
            cells = np.asarray(self.data[:, stratum.window[0], stratum.window[1]])[:, counted[stratum.window]]
            return spread_of(np.array([moment.sum(axis=1) for moment in moments(cells, spread)]), spread)

        return of

    def _by_tile(self, what: str, work_for: Callable[[Any], Callable[[Floats], Any] | None]) -> list[tuple[Any, Any]]:
        if isinstance(self.data, np.ndarray):
            window = (slice(0, self.shape[0]), slice(0, self.shape[1]))
            return [(window, work(self.data))] if (work := work_for(window)) else []
        starts = [np.cumsum([0, *chunks]).tolist() for chunks in self.data.chunks[1:]]
        blocks = self.data.to_delayed(optimize_graph=False)[0]
        windows = {
            (i, j): (slice(*starts[0][i : i + 2]), slice(*starts[1][j : j + 2])) for i, j in np.ndindex(blocks.shape)
        }
        tasks = {
            tile: dask.delayed(work, pure=False)(blocks[tile]) for tile, w in windows.items() if (work := work_for(w))
        }
        done = iter(range(1, len(tasks) + 1))
        results = run_tasks(list(tasks.values()), lambda: self.progress(what, next(done), len(tasks)))
        return [(windows[tile], result) for tile, result in zip(tasks, results, strict=True)]


def thinned(mask: Booleans, most: int) -> Integers:
    """The cells of a mask on a regular sub-grid, no more than about `most`."""
    stride = max(int(np.ceil(np.sqrt(mask.sum() / most))), 1)
    kept = np.zeros_like(mask)
    kept[stride // 2 :: stride, stride // 2 :: stride] = True
    found = np.flatnonzero(mask & kept)
    return (
        found
        if most / 5 <= len(found) <= 2 * most or stride == 1
        else np.flatnonzero(mask)[:: -(-int(mask.sum()) // most)]
    )


def _count(block: Floats) -> Integers:
    return np.isfinite(block).sum(axis=0)


def _picked(row: Integers, column: Integers, block: Floats) -> Floats:
    return block[:, row, column]


def _summed(spread: str, counted: Booleans, labels: list[Integers], block: Floats) -> Floats:
    down, across = (np.flatnonzero(np.diff(label, prepend=-1)) for label in labels)
    parts = moments(np.where(counted, block, np.nan), spread)
    return np.array([np.add.reduceat(np.add.reduceat(moment, down, axis=1), across, axis=2) for moment in parts])
