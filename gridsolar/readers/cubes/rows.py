"""The rows of all of a cube's files, numbered one after the other. A row is one file's field at one stamp."""

from functools import cached_property

import numpy as np

from gridsolar.arrays import Floats, Integers, ceil_div, groups
from gridsolar.readers.cubes.damage import unless_damaged
from gridsolar.readers.cubes.lazy import values_of
from gridsolar.readers.cubes.parts import Part
from gridsolar.spatial.crs import LON_LAT, transformed


class Rows:
    def __init__(self, parts: list[Part]) -> None:
        self.parts = parts
        self.counts = [len(part.timing.seconds) for part in parts]
        self.part_of_row = np.repeat(np.arange(len(parts)), self.counts)
        self.row_in_part = np.concatenate([np.arange(count) for count in self.counts])

    @property
    def first(self) -> Part:
        """All parts have its variable, unit and places."""
        return self.parts[0]

    @cached_property
    def shape(self) -> tuple[int, ...]:
        """In space: (y, x) or (station,)."""
        if self.first.is_grid:
            return self.first.values.shape[1:3]
        return self.first.values.shape[1:2]

    def shape_of(self, window: tuple[slice, ...]) -> list[int]:
        return [len(range(size)[side]) for side, size in zip(window, self.shape, strict=True)]

    def sparse_window(self, most: int) -> tuple[slice, ...]:
        """A window over the whole cube with at most so many cells along each axis."""
        return tuple(slice(None, None, ceil_div(size, most)) for size in self.shape)

    def lon_lat(self, window: tuple[slice, ...]) -> tuple[Floats, Floats]:
        """Of a window's cells, in a row. A cell that lies off the Earth has no values, so it is put at 0°, 0°."""
        axes = self.first.axes
        if not self.first.is_grid:
            return np.nan_to_num(axes.x[window]), np.nan_to_num(axes.y[window])
        x, y = np.meshgrid(axes.x[window[1]], axes.y[window[0]])
        lon, lat = transformed(x.ravel(), y.ravel(), str(axes.crs), LON_LAT)
        return np.nan_to_num(lon, posinf=0), np.nan_to_num(lat, posinf=0)

    def read(self, rows: Integers, window: tuple[slice, ...]) -> Floats:
        """In the files' own unit, with NaN for whatever is no reading."""
        out = np.empty((len(rows), *self.shape_of(window)), dtype=np.float32)
        parts = self.part_of_row[rows]
        for positions in groups(parts):
            part = self.parts[parts[positions[0]]]
            out[positions] = _read_part(part, self.row_in_part[rows[positions]], window)
        return out


def _read_part(part: Part, rows: Integers, window: tuple[slice, ...]) -> Floats:
    picked: Integers | slice = rows
    if (np.diff(rows) == 1).all():  # A slice is read much faster.
        picked = slice(rows[0], rows[-1] + 1)
    with unless_damaged(part.label):
        stored = values_of(part.values[(picked, *window)])
    # What single precision cannot hold becomes infinite, and so a gap.
    with np.errstate(over="ignore", invalid="ignore"):
        values = part.valid.only(stored.astype(np.float32, copy=False))
    if values.ndim > 1 + len(window):  # Of several versions, all but one are NaN.
        return np.fmax.reduce(values, axis=-1)
    return values
