"""Zones, such as districts, and the area that each has in each cell of a grid."""

from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import shapely

from gridsolar.arrays import Floats, Integers
from gridsolar.errors import InputError, suggestion
from gridsolar.files.paths import PathLike, existing
from gridsolar.spatial.crs import is_geographic
from gridsolar.spatial.data_frames import geometry_column
from gridsolar.spatial.locating import cell_edges
from gridsolar.spatial.rasters import Axes
from gridsolar.spatial.regions import Region, read_shapes, region_of_shapes
from gridsolar.tables.columns import key

#: The public parameter `zones`.
ZonesLike: TypeAlias = PathLike | pd.DataFrame

#: The columns that name a zone, in order of preference. Failing these, it is the first whose texts all differ.
NAME_COLUMNS = ("zone", "name", "naam", "nom", "nome", "nombre", "admin", "district", "region", "id", "code")
#: A block of no more cells than this is cut out cell by cell. A larger one is halved first.
CELLS_AT_ONCE = 64
#: A share of a cell under this is the rounding error of an edge that runs along it.
LEAST_SHARE = 1e-9
#: The cells of a zone's bounding box. Their rows, columns and areas are held at once, at 200 MB for each array.
LARGEST_WINDOW = 25_000_000


class ZoneCells(NamedTuple):
    """The cells that a zone lies in."""

    rows: Integers
    columns: Integers
    #: The zone's area in each, and in all, which takes in what lies off the grid. Only their ratios mean anything.
    areas: Floats
    whole: float


def read_zones(zones: ZonesLike, name_column: str | None, has_crs: bool) -> dict[str, Region]:
    """By name. Polygons that share a name, such as the islands of one province, are one zone.

    For a grid that has no CRS, their coordinates are taken to be the grid's own.
    """
    if isinstance(zones, pd.DataFrame):
        geometry = geometry_column(zones)
        if geometry is None:
            raise InputError("The table of `zones` has no geometry column. Give a GeoDataFrame of polygons.")
        label = "The table of `zones`"
        shapes = geometry.shapes
        crs = geometry.crs
        table = pd.DataFrame(zones).reset_index(drop=not zones.index.name)
    else:
        label = str(zones)
        shapes, crs, table = read_shapes(existing(zones), with_columns=True)
    shapes = np.array(list(shapes), dtype=object)
    by_name: dict[str, list[shapely.Geometry]] = {}
    for name, shape in zip(_names(table, len(shapes), name_column, label), shapes, strict=True):
        if shapely.get_dimensions(shape) == 2 and not shape.is_empty:
            by_name.setdefault(name, []).append(shape)
    if not by_name:
        raise InputError(f"{label}: holds no polygon. Give the outline of each zone.")
    if not has_crs:
        return {name: Region(shapely.union_all(shapely.make_valid(parts)), None) for name, parts in by_name.items()}
    return {name: region_of_shapes(label, parts, crs) for name, parts in by_name.items()}


def _names(table: pd.DataFrame, count: int, chosen: str | None, label: str) -> list[str]:
    """A zone with no name gets its number in the file, from 1."""
    columns = [str(name) for name in table.columns]
    if chosen is not None and chosen not in columns:
        raise InputError(f"{label}: has no column {chosen!r} for `zone_name`. {suggestion(chosen, columns)}")
    column = chosen or _naming_column(table, columns)
    names = [str(number) for number in range(1, count + 1)]
    if column is not None:
        for row, cell in enumerate(table[column]):
            if not pd.isna(cell) and cell != "":
                names[row] = str(cell)
    return names


def _naming_column(table: pd.DataFrame, columns: list[str]) -> str | None:
    # A column that says the same of several polygons, as their country does, names none of them.
    least_names = min(len(table), 2)
    for wanted in NAME_COLUMNS:
        for column in columns:
            if key(column) == wanted and table[column].nunique() >= least_names:
                return column
    for column in columns:
        is_text = all(isinstance(cell, str) for cell in table[column])
        if is_text and table[column].is_unique:
            return column
    return None


def cells_of_zone(region: Region, axes: Axes) -> ZoneCells:
    # The grid's longitudes may run from 0 or from -180, and the region must follow them.
    shape = region.within(axes.crs, axes.middle_x)
    x_edges = _bounds_of_cells(axes.x, axes.y)
    y_edges = _bounds_of_cells(axes.y, axes.x)
    if is_geographic(axes.crs):
        # Against the sine of latitude, areas are true.
        shape = shapely.transform(shape, _equal_area)
        y_edges = np.sin(np.radians(np.clip(y_edges, -90, 90)))
    shape = shapely.make_valid(shape)
    found: list[tuple[Integers, Integers, Floats]] = []

    def cut(part: shapely.Geometry, rows: Integers, columns: Integers) -> None:
        """Halving the block again and again leaves little of a long outline for each cell to be cut from."""
        block = shapely.box(x_edges[columns].min(), y_edges[rows].min(), x_edges[columns].max(), y_edges[rows].max())
        part = shapely.intersection(part, block)
        if not part.area:
            return
        is_full = part.area >= block.area * (1 - LEAST_SHARE)
        if not is_full and len(rows) * len(columns) > CELLS_AT_ONCE:
            for half in _halves(rows, columns):
                cut(part, *half)
            return
        row, column = (index.ravel() for index in np.meshgrid(rows, columns, indexing="ij"))
        west, east = x_edges[column].T
        south, north = y_edges[row].T
        whole = (east - west) * (north - south)
        areas = whole if is_full else shapely.area(shapely.intersection(part, shapely.box(west, south, east, north)))
        is_touched = areas > LEAST_SHARE * np.minimum(whole, shape.area)
        found.append((row[is_touched], column[is_touched], areas[is_touched]))

    west, south, east, north = shape.bounds
    rows = np.flatnonzero((y_edges[:, 1] > south) & (y_edges[:, 0] < north))
    columns = np.flatnonzero((x_edges[:, 1] > west) & (x_edges[:, 0] < east))
    if len(rows) * len(columns) > LARGEST_WINDOW:
        raise InputError(f"That area spans over {LARGEST_WINDOW:,} cells. Ask in parts.")
    if len(rows) and len(columns):
        cut(shape, rows, columns)
    if not found:
        return ZoneCells(rows[:0], columns[:0], np.zeros(0), shape.area)
    row, column, areas = map(np.concatenate, zip(*found, strict=True))
    return ZoneCells(row, column, areas, shape.area)


def _halves(rows: Integers, columns: Integers) -> list[tuple[Integers, Integers]]:
    """A block of cells, cut across its longer side."""
    if len(rows) >= len(columns):
        return [(half, columns) for half in np.array_split(rows, 2)]
    return [(rows, half) for half in np.array_split(columns, 2)]


def _equal_area(points: Floats) -> Floats:
    return np.column_stack([points[:, 0], np.sin(np.radians(points[:, 1]))])


def _bounds_of_cells(axis: Floats, other_axis: Floats) -> Floats:
    """The lower and the upper edge of each cell, in the axis's own order. They are shaped (cell, 2)."""
    edges = cell_edges(axis, other_axis)
    rank = np.argsort(np.argsort(axis))
    return np.column_stack([edges[rank], edges[rank + 1]])
