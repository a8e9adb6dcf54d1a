"""A cube as network design sees it: sums and samples, read on Dask a tile at a time, so that its size is no limit."""

from collections.abc import Callable
from functools import partial
from itertools import count, pairwise
from typing import Any

import dask
import numpy as np
import xarray as xr

from gridsolar.arrays import Booleans, Floats, Integers
from gridsolar.network.cells import Cells
from gridsolar.network.quadtree import Stratum, edges
from gridsolar.network.spread import moments, spread_from_sums
from gridsolar.parallel.cluster import Progress, run_tasks
from gridsolar.spatial.crs import LON_LAT, wrapped
from gridsolar.spatial.grid import Grid
from gridsolar.spatial.places import Metric, Places
from gridsolar.timestep import step_of

#: A period with no more values than this is read once and held: 64 MB in single precision.
VALUES_IN_MEMORY = 16_000_000
#: A tile holds every step, and about this many values. Its sums take several copies in double precision.
TILE_VALUES = 3_000_000
#: Below this many cells a side, a long period would make very many small tasks.
LEAST_TILE_SIDE = 16
#: Stored chunks serve as tiles if they are at most this many times too long, since that spares rechunking.
CHUNK_TOLERANCE = 1.5
#: Sums are kept for this many levels of the quadtree, which is 64 × 64 strata. Each more takes four times the memory.
SUMMED_LEVELS = 6

#: The rows and the columns of a tile.
Window = tuple[slice, slice]
#: What to do with the values of a tile, which are shaped (step, row, column).
TileWork = Callable[[Floats], Any]


class CubePeriod:
    """One period of a cube over (time, y, x). Cells are numbered row by row."""

    def __init__(self, field: xr.DataArray, is_clearness: bool, progress: Progress) -> None:
        self.grid = Grid.like(field)
        self.shape = field.shape[1:]
        self.metric = Metric.around(self.grid.sketch())
        self.times = field["time"].values
        self.step = step_of(field)
        #: Whether the values are a clearness index that stands for irradiation.
        self.is_clearness = is_clearness
        self.progress = progress
        self.data = _held_or_tiled(field)

    @property
    def label(self) -> str:
        """The period as START/END."""
        span = self.step.span(self.times)
        return f"{span['start']}/{span['end']}"

    def covered(self) -> Booleans:
        """The cells with data at half or more of the steps at which the fullest cell has."""
        counts = np.zeros(self.shape, dtype=int)
        for window, tile_counts in self.by_tile("Surveying", lambda window: _count_present):
            counts[window] = tile_counts
        return (counts > 0) & (counts >= counts.max() / 2)

    def lon_lat(self, cells: Integers) -> tuple[Floats, Floats]:
        lon, lat = self._places(cells).within(LON_LAT)
        return wrapped(lon), lat

    def positions(self, cells: Integers) -> Floats:
        return self.metric.positions(self._places(cells))

    def series(self, cells: Integers) -> Cells:
        """Reads the values of some cells, from only the tiles that hold any."""
        row, column = np.unravel_index(cells, self.shape)

        def inside(window: Window) -> Booleans:
            rows, columns = window
            in_rows = (row >= rows.start) & (row < rows.stop)
            in_columns = (column >= columns.start) & (column < columns.stop)
            return in_rows & in_columns

        def picker(window: Window) -> TileWork | None:
            rows, columns = window
            wanted = inside(window)
            if not wanted.any():
                return None
            return partial(_pick, row[wanted] - rows.start, column[wanted] - columns.start)

        values = np.empty((len(self.times), len(cells)), dtype=np.float32)
        for window, picked in self.by_tile("Reading cells", picker):
            values[:, inside(window)] = picked
        if self.is_clearness:
            _, lat = self.lon_lat(cells)
            extraterrestrial = self.step.extraterrestrial(self.times, lat).values()
        else:
            extraterrestrial = np.ones_like(values)
        return Cells(self.positions(cells), values, extraterrestrial)

    def by_tile(self, stage: str, work_for: Callable[[Window], TileWork | None]) -> list[tuple[Window, Any]]:
        """The window and the result of each tile for which there is work. `stage` labels the progress."""
        if isinstance(self.data, np.ndarray):
            whole = (slice(0, self.shape[0]), slice(0, self.shape[1]))
            work = work_for(whole)
            if work is None:
                return []
            return [(whole, work(self.data))]

        _, row_chunks, column_chunks = self.data.chunks
        tiles = self.data.to_delayed(optimize_graph=False)[0]
        windows = []
        tasks = []
        for i, rows in enumerate(_chunk_slices(row_chunks)):
            for j, columns in enumerate(_chunk_slices(column_chunks)):
                work = work_for((rows, columns))
                if work is not None:
                    windows.append((rows, columns))
                    tasks.append(dask.delayed(work, pure=False)(tiles[i, j]))
        done = count(1)
        results = run_tasks(tasks, lambda: self.progress(stage, next(done), len(tasks)))
        return list(zip(windows, results, strict=True))

    def _places(self, cells: Integers) -> Places:
        row, column = np.unravel_index(cells, self.shape)
        return Places(self.grid.x[column], self.grid.y[row], self.grid.crs)


class StratumSpreads:
    """Gives the spread Q of any stratum, over the cells that count.

    One pass over the cube sums the moments over the blocks that the quadtree's first levels can make. A larger stratum
    is a rectangle of whole blocks. A smaller one is read again, which is quick since it is small.
    """

    def __init__(self, period: CubePeriod, counted: Booleans, spread: str) -> None:
        self.period = period
        self.counted = counted
        self.spread = spread
        self.row_edges = np.array(edges(period.shape[0], SUMMED_LEVELS))
        self.column_edges = np.array(edges(period.shape[1], SUMMED_LEVELS))

        steps = 1 if spread == "map" else len(period.times)
        blocks = (len(self.row_edges) - 1, len(self.column_edges) - 1)
        #: Shaped (moment, step, row of blocks, column of blocks).
        self.sums = np.zeros((3, steps, *blocks))
        for window, tile_sums in period.by_tile("Scoring strata", self._summing):
            down, across = self._blocks_of(window)
            rows = slice(down[0], down[-1] + 1)
            columns = slice(across[0], across[-1] + 1)
            # A block can lie across tiles, and then each adds its part.
            self.sums[:, :, rows, columns] += tile_sums

    def __call__(self, stratum: Stratum) -> float:
        row_ends = [stratum.row_start, stratum.row_stop]
        column_ends = [stratum.column_start, stratum.column_stop]
        if np.isin(row_ends, self.row_edges).all() and np.isin(column_ends, self.column_edges).all():
            rows = slice(*np.searchsorted(self.row_edges, row_ends))
            columns = slice(*np.searchsorted(self.column_edges, column_ends))
            sums = self.sums[:, :, rows, columns].sum(axis=(2, 3))
        else:
            rows, columns = stratum.window
            values = np.asarray(self.period.data[:, rows, columns])
            series = values[:, self.counted[rows, columns]]
            sums = np.array([moment.sum(axis=1) for moment in moments(series, self.spread)])
        return spread_from_sums(sums, self.spread)

    def _blocks_of(self, window: Window) -> tuple[Integers, Integers]:
        """The block in which each row of a tile lies, and each column."""
        rows, columns = window
        return _blocks_along(rows, self.row_edges), _blocks_along(columns, self.column_edges)

    def _summing(self, window: Window) -> TileWork:
        down, across = self._blocks_of(window)
        return partial(_sum_over_blocks, self.spread, self.counted[window], down, across)


def _held_or_tiled(field: xr.DataArray) -> Any:
    """The values in memory if they are few, or else as a Dask array whose tiles each hold every step."""
    if field.size <= VALUES_IN_MEMORY:
        return field.values
    cells_in_tile = TILE_VALUES / field.sizes["time"]
    side = max(int(np.sqrt(cells_in_tile)), LEAST_TILE_SIDE)
    chunks: dict[Any, Any] = {"time": -1}
    for axis in (1, 2):
        dim = field.dims[axis]
        if field.chunks and max(field.chunks[axis]) <= CHUNK_TOLERANCE * side:
            chunks[dim] = field.chunks[axis]
        else:
            chunks[dim] = side
    return field.chunk(chunks).data


def _chunk_slices(chunks: tuple[int, ...]) -> list[slice]:
    bounds = np.cumsum([0, *chunks]).tolist()
    return [slice(start, stop) for start, stop in pairwise(bounds)]


def _blocks_along(side: slice, block_edges: Integers) -> Integers:
    cells = np.arange(side.start, side.stop)
    return np.searchsorted(block_edges, cells, "right") - 1


# The work on a tile is in plain functions, so that a task carries only its own arguments to a worker.


def _count_present(tile: Floats) -> Integers:
    return np.isfinite(tile).sum(axis=0)


def _pick(row: Integers, column: Integers, tile: Floats) -> Floats:
    return tile[:, row, column]


def _sum_over_blocks(spread: str, counted: Booleans, down: Integers, across: Integers, tile: Floats) -> Floats:
    first_rows = np.flatnonzero(np.diff(down, prepend=-1))
    first_columns = np.flatnonzero(np.diff(across, prepend=-1))
    sums = []
    for moment in moments(np.where(counted, tile, np.nan), spread):
        over_rows = np.add.reduceat(moment, first_rows, axis=1)
        sums.append(np.add.reduceat(over_rows, first_columns, axis=2))
    return np.array(sums)
