"""Rasters, read at any places a window at a time."""

from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from math import prod
from typing import Self

import numpy as np
import xarray as xr

from gridsolar.arrays import Floats, Integers
from gridsolar.errors import InputError, warn
from gridsolar.spatial.crs import LON_LAT, could_be_degrees, is_geographic, parsed, wrapped
from gridsolar.spatial.places import Places
from gridsolar.spatial.rasters import Axes, axes_of

#: The most values to read at once, which are 64 MB in double precision.
LARGEST_WINDOW = 8_000_000
#: A window no more cells across than this is read whole, however many layers it has. Cutting it would save little.
SMALLEST_SIDE = 8


@dataclass(frozen=True)
class Packing:
    """How stored numbers stand for values, where the attributes show that nobody has decoded them yet.

    `rioxarray.open_rasterio` leaves a raster so, unless it is told to mask and scale.
    """

    no_data: tuple[float, ...] = ()
    scale: float = 1.0
    offset: float = 0.0

    @classmethod
    def of(cls, data: xr.DataArray) -> Self:
        # Decoding moves these from the attributes to the encoding, so they are never applied twice.
        codes: list[float] = []
        for name in ("_FillValue", "missing_value", "nodata"):
            with suppress(TypeError, ValueError):  # Such an attribute may also hold a remark.
                codes.extend(np.array(data.attrs.get(name, []), dtype=float).ravel())
        no_data = tuple(code for code in codes if not np.isnan(code))
        scale = float(data.attrs.get("scale_factor", 1.0))
        offset = float(data.attrs.get("add_offset", 0.0))
        return cls(no_data, scale, offset)

    def decoded(self, stored: np.ndarray) -> Floats:
        if self == Packing():
            return stored
        codes = np.array(self.no_data)
        if stored.dtype.kind == "f":  # In single precision, -9999.9 is not the -9999.9 of an attribute.
            with np.errstate(over="ignore"):
                codes = codes.astype(stored.dtype)
        values = np.where(np.isin(stored, codes), np.nan, stored.astype(float))
        return values * self.scale + self.offset


class Raster:
    """A grid of values over (..., y, x), interpolated linearly between the centres of cells that have data."""

    def __init__(self, data: xr.DataArray, label: str = "The raster") -> None:
        self.label = label
        self.axes = axes_of(data, label)
        #: As stored, and not yet read.
        self.values = data.variable.transpose(..., self.axes.y_name, self.axes.x_name)
        self.packing = Packing.of(data)

    def __call__(self, places: Places, reach: int = 0) -> Floats:
        """Shaped (..., place). A place in a cell with no data is NaN, unless data lie within `reach` cells."""
        row, column = self._positions(places)
        layers = self.values.shape[:-2]
        sampled = np.full((*layers, len(row)), np.nan)
        for group in _compact_groups(row, column, prod(layers)):
            sampled[..., group] = self._sampled(row[group], column[group], reach)
        return sampled

    def under(self, places: Places) -> xr.Variable:
        """The stored values of a window that holds these places, still unread; or all, if some place is outside."""
        row, column = self._positions(places)
        if np.isnan(row + column).any():
            return self.values
        return self.values[..., _around(row, reach=1), _around(column, reach=1)]

    def _positions(self, places: Places) -> tuple[Floats, Floats]:
        if self.axes.crs is None and places.crs is not None:
            # The stations are asked for first. The CRS is settled then, so that a target in another one is converted.
            self.axes = self._placed_among(places, places.crs)
        return _rows_and_columns(self.axes, places)

    def _placed_among(self, places: Places, crs: str) -> Axes:
        """A raster with no CRS is taken to be in degrees, or else in that of the places, if it then lies under them."""
        x = self.axes.x
        y = self.axes.y
        in_degrees = could_be_degrees((x.min(), y.min(), x.max(), y.max()))
        assumed = LON_LAT if in_degrees else crs
        axes = self.axes._replace(crs=assumed)
        row, column = _rows_and_columns(axes, places)
        if in_degrees != is_geographic(assumed) or np.isnan(row + column).all():
            raise InputError(f"{self.label}: names no CRS, so its cells cannot be placed. Save it with its CRS.")
        warn(f"{self.label}: names no CRS, and is taken to be in {parsed(assumed).name}. If not, save it with its CRS.")
        return axes

    def _sampled(self, row: Floats, column: Floats, reach: int) -> Floats:
        rows = _around(row, reach)
        columns = _around(column, reach)
        window = self.values[..., rows, columns]
        # This may run inside a task, which must not wait for others.
        stored = window.compute(scheduler="synchronous").values
        cells = self.packing.decoded(stored)
        row = row - rows.start
        column = column - columns.start
        values = _bilinear(cells, row, column)
        if np.isnan(values).any():
            for down, right in _shifts_by_distance(reach):
                neighbour = _nearest_cell(cells, row + down, column + right)
                values = np.where(np.isnan(values), neighbour, values)
        return values


def _rows_and_columns(axes: Axes, places: Places) -> tuple[Floats, Floats]:
    x, y = places.within(axes.crs)
    if is_geographic(axes.crs):
        x = wrapped(x, axes.middle_x)
    return _position(axes.y, y), _position(axes.x, x)


def _position(axis: Floats, values: Floats) -> Floats:
    """The position along an axis in cells. The outer half of an end cell counts as its centre, and beyond is NaN."""
    if len(axis) == 1:
        return np.where(np.isclose(values, axis[0]), 0.0, np.nan)
    first_edge = 1.5 * axis[0] - 0.5 * axis[1]
    last_edge = 1.5 * axis[-1] - 0.5 * axis[-2]
    knots = np.concatenate([[first_edge], axis, [last_edge]])
    indices = np.pad(np.arange(len(axis)), 1, mode="edge")
    if axis[-1] <= axis[0]:  # np.interp needs rising knots.
        knots = knots[::-1]
        indices = indices[::-1]
    position = np.interp(values, knots, indices, left=np.nan, right=np.nan)
    # A place on a cell's centre must get a whole number, and so exactly that cell's value.
    return position.round(6)


def _compact_groups(row: Floats, column: Floats, layers: int) -> list[Integers]:
    """The places on the raster, halved along their longer side until each group's window is small enough to read."""
    groups: list[Integers] = []
    pending = [np.flatnonzero(np.isfinite(row + column))]
    while pending:
        group = pending.pop()
        if not len(group):
            continue
        height = int(np.ptp(row[group])) + 2
        width = int(np.ptp(column[group])) + 2
        if layers * height * width <= LARGEST_WINDOW or max(height, width) <= SMALLEST_SIDE:
            groups.append(group)
            continue
        along = row if height > width else column
        in_order = group[np.argsort(along[group])]
        pending += np.array_split(in_order, 2)
    return groups


def _around(position: Floats, reach: int) -> slice:
    """The cells on both sides of every position, and `reach` more."""
    first = int(position.min()) - reach
    last = int(position.max()) + 1 + reach
    return slice(max(first, 0), last + 1)


def _shifts_by_distance(reach: int) -> list[tuple[int, int]]:
    """The steps down and right to each other cell within reach, the nearest first."""
    steps = range(-reach, reach + 1)
    shifts = [(down, right) for down in steps for right in steps if down or right]
    return sorted(shifts, key=lambda shift: shift[0] ** 2 + shift[1] ** 2)


def _nearest_cell(cells: Floats, row: Floats, column: Floats) -> Floats:
    height, width = cells.shape[-2:]
    return cells[..., _nearest_index(row, height), _nearest_index(column, width)]


def _nearest_index(position: Floats, size: int) -> Integers:
    return np.clip(np.rint(position), 0, size - 1).astype(np.intp)


def _bilinear(cells: Floats, row: Floats, column: Floats) -> Floats:
    nearest = _nearest_cell(cells, row, column).astype(float)
    # A target with the raster's own grid needs no interpolation.
    if not (row % 1).any() and not (column % 1).any():
        return nearest
    above = np.floor(row)
    left = np.floor(column)
    weighted_sum = np.zeros(nearest.shape)
    sum_of_weights = np.zeros(nearest.shape)
    for corner_row, corner_column in product((above, above + 1), (left, left + 1)):
        corner = _nearest_cell(cells, corner_row, corner_column)
        row_weight = 1 - np.abs(row - corner_row)
        column_weight = 1 - np.abs(column - corner_column)
        weight = row_weight * column_weight
        # A corner with no data leaves its weight to the others, so a coast does not eat into the land.
        known = np.isfinite(corner)
        weighted_sum += np.where(known, corner, 0) * weight
        sum_of_weights += known * weight
    return weighted_sum / np.where(np.isfinite(nearest), sum_of_weights, np.nan)
