"""Rasters, read at any places a window at a time."""

from itertools import product

import numpy as np
import xarray as xr

from gridsolar.arrays import Floats
from gridsolar.spatial.crs import is_geographic, wrapped
from gridsolar.spatial.places import Places
from gridsolar.spatial.rasters import axes_of

LARGEST_WINDOW = 8_000_000


class Raster:
    """A grid of values over (..., y, x), interpolated linearly between the centres of cells that have data."""

    def __init__(self, data: xr.DataArray, label: str = "The raster") -> None:
        self.axes = axes_of(data, label)
        self.values = data.variable.transpose(..., self.axes.y_name, self.axes.x_name)

    def __call__(self, places: Places, reach: int = 0) -> Floats:
        """Shaped (..., place). A place in a cell with no data is NaN, unless data lie within `reach` cells."""
        x, y = places.within(self.axes.crs)
        if is_geographic(self.axes.crs):
            x = wrapped(x, (self.axes.x[0] + self.axes.x[-1]) / 2)
        row, column = _fractional(self.axes.y, y), _fractional(self.axes.x, x)
        out = np.full((*self.values.shape[:-2], len(x)), np.nan)
        pending = [np.flatnonzero(np.isfinite(row + column))]
        while pending:
            which = pending.pop()
            spans = [int(np.ptp(index[which])) + 2 if len(which) else 0 for index in (row, column)]
            if np.prod([*self.values.shape[:-2], *spans]) > LARGEST_WINDOW and max(spans) > 8:
                pending += np.array_split(which[np.argsort((row if spans[0] > spans[1] else column)[which])], 2)
            elif len(which):
                out[..., which] = self._sampled(row[which], column[which], reach)
        return out

    def _sampled(self, row: Floats, column: Floats, reach: int) -> Floats:
        top, left = (max(int(index.min()) - reach, 0) for index in (row, column))
        window = self.values[..., top : int(row.max()) + reach + 2, left : int(column.max()) + reach + 2]
        # This may run inside a task, which must not wait for others.
        cells = window.compute(scheduler="synchronous").values
        value = _bilinear(cells, row - top, column - left)
        shifts = sorted(product(range(-reach, reach + 1), repeat=2), key=lambda shift: shift[0] ** 2 + shift[1] ** 2)
        for down, right in shifts[1:] if np.isnan(value).any() else ():
            value = np.where(np.isnan(value), _cell(cells, row - top + down, column - left + right), value)
        return value


def _fractional(axis: Floats, values: Floats) -> Floats:
    """The position along an axis in cells, out to half a cell past each end; NaN beyond."""
    if len(axis) == 1:
        return np.where(np.isclose(values, axis[0]), 0.0, np.nan)
    ends = [1.5 * axis[0] - 0.5 * axis[1], *axis, 1.5 * axis[-1] - 0.5 * axis[-2]]
    index, way = [0, *range(len(axis)), len(axis) - 1], 1 if axis[-1] > axis[0] else -1
    return np.interp(values, ends[::way], index[::way], left=np.nan, right=np.nan).round(6)


def _cell(cells: Floats, row: Floats, column: Floats) -> Floats:
    i, j = (
        np.clip(np.rint(index), 0, size - 1).astype(np.intp)
        for index, size in zip((row, column), cells.shape[-2:], strict=True)
    )
    return cells[..., i, j]


def _bilinear(cells: Floats, row: Floats, column: Floats) -> Floats:
    nearest = _cell(cells, row, column).astype(float)
    if not (row % 1).any() and not (column % 1).any():
        return nearest
    total, weight = np.zeros((2, *nearest.shape))
    for i, j in product((np.floor(row), np.floor(row) + 1), (np.floor(column), np.floor(column) + 1)):
        corner, share = _cell(cells, i, j), (1 - np.abs(row - i)) * (1 - np.abs(column - j))
        known = np.isfinite(corner)
        total += np.where(known, corner, 0) * share
        weight += known * share
    return total / np.where(np.isfinite(nearest), weight, np.nan)
