"""Lazy means over zones. Each task takes one tile of the grid, and skips it if no zone lies there."""

import dask
import dask.array as da
import numpy as np

from gridsolar.arrays import Floats, Integers, groups, safe_divide
from gridsolar.spatial.cells.zones import ZoneCells


def zone_means(maps: da.Array, zones: list[ZoneCells]) -> tuple[da.Array, da.Array]:
    """From (period, row, column) to (period, zone): the means, and the share of each zone's area that has a value."""
    rows, columns, areas = (np.concatenate([zone[field] for zone in zones]) for field in range(3))
    numbers = np.repeat(np.arange(len(zones)), [len(zone.areas) for zone in zones])
    tops = np.cumsum([0, *maps.chunks[1]])
    lefts = np.cumsum([0, *maps.chunks[2]])
    down = np.searchsorted(tops, rows, side="right") - 1
    across = np.searchsorted(lefts, columns, side="right") - 1

    parts = []
    for members in groups(down * len(lefts) + across):
        row = down[members[0]]
        column = across[members[0]]
        in_tile = (rows[members] - tops[row], columns[members] - lefts[column], areas[members], numbers[members])
        # As one key, it is sent to a worker once for all periods.
        cells = dask.delayed(in_tile, traverse=False)
        tile = maps.blocks[:, row, column]
        chunks = (tile.chunks[0], (2,), (len(zones),))
        parts.append(da.map_blocks(_sums, tile, cells, len(zones), chunks=chunks, meta=np.empty((0, 0, 0))))
    sums = da.stack(parts).sum(axis=0)
    total = sums[:, 0]
    covered = sums[:, 1]
    shares = safe_divide(covered, np.array([zone.whole for zone in zones]))
    return safe_divide(total, covered).astype(np.float32), np.minimum(shares, 1).astype(np.float32)


def _sums(tile: Floats, cells: tuple[Integers, Integers, Floats, Integers], zone_count: int) -> Floats:
    """Shaped (period, 2, zone): the sum of value times area, and of the area that has a value."""
    rows, columns, areas, numbers = cells
    sums = np.empty((len(tile), 2, zone_count))
    for period, layer in enumerate(tile):
        values = layer[rows, columns]
        sums[period, 0] = np.bincount(numbers, np.nan_to_num(values) * areas, zone_count)
        sums[period, 1] = np.bincount(numbers, np.isfinite(values) * areas, zone_count)
    return sums
