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
    usual = [name for wanted in NAME_COLUMNS for name in columns if key(name) == wanted]
    distinct = [
        name for name in columns if all(isinstance(cell, str) for cell in table[name]) and table[name].is_unique
    ]
    candidates = [chosen] if chosen else [name for name in usual if table[name].nunique() > (count > 1)] + distinct
    cells = table[candidates[0]] if candidates else [None] * count
    return [str(number) if pd.isna(cell) or cell == "" else str(cell) for number, cell in enumerate(cells, start=1)]


def cells_of_zone(region: Region, axes: Axes) -> ZoneCells:
    # The grid's longitudes may run from 0 or from -180, and the region must follow them.
    shape = region.within(axes.crs, axes.middle_x)
    x_edges = _edges(axes.x, axes.y)
    y_edges = _edges(axes.y, axes.x)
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
            for half in np.array_split(max(rows, columns, key=len), 2):
                cut(part, *((half, columns) if len(rows) >= len(columns) else (rows, half)))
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


def _equal_area(points: Floats) -> Floats:
    return np.column_stack([points[:, 0], np.sin(np.radians(points[:, 1]))])


def _edges(centres: Floats, other_axis: Floats) -> Floats:
    """The lower and the upper edge of each cell, shaped (cell, 2). A grid that is one cell wide has square cells."""
    if len(centres) == 1:
        size = abs(other_axis[1] - other_axis[0]) if len(other_axis) > 1 else 1.0
        return centres[:, None] + np.array([-size, size]) / 2
    between = (centres[1:] + centres[:-1]) / 2
    edges = np.concatenate([[2 * centres[0] - between[0]], between, [2 * centres[-1] - between[-1]]])
    return np.sort(np.column_stack([edges[:-1], edges[1:]]), axis=1)
