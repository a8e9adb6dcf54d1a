"""Regions: polygons from a file or a table, or a box."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import shapely

from gridsolar.arrays import Floats
from gridsolar.errors import InputError
from gridsolar.files.paths import existing
from gridsolar.options import Hints
from gridsolar.spatial.crs import LON_LAT, as_wkt, could_be_degrees, is_geographic, transformed, wrapped
from gridsolar.spatial.data_frames import geometry_column
from gridsolar.spatial.point_lists import read_list
from gridsolar.tables.decoding import as_utf8

RegionLike: TypeAlias = str | PathLike[str] | Sequence[float] | shapely.Geometry | pd.DataFrame

#: Straight edges bend in another CRS, so they are first cut into pieces: this many around the bounding box.
PIECES_AROUND = 400
#: A box this wide in degrees goes all round the globe, but for rounding.
WHOLE_GLOBE = 359.9


@dataclass(frozen=True)
class Region:
    shape: shapely.Geometry
    crs: str | None
    #: A box says how far a grid reaches; an outline also masks it.
    is_box: bool = False

    def within(self, crs: str | None, centre: float = 0.0) -> shapely.Geometry:
        """The shape in another CRS; in degrees, with longitudes around `centre`."""
        if crs is None or self.crs is None:
            return self.shape
        source = self.crs

        def move(points: Floats) -> Floats:
            x, y = transformed(points[:, 0], points[:, 1], source, crs)
            # Wrapping would lay the east edge of a box round the globe onto its west edge.
            is_whole_globe = self.is_box and np.ptp(x) >= WHOLE_GLOBE
            if is_geographic(crs) and not is_whole_globe:
                x = wrapped(x, centre)
            return np.column_stack([x, y])

        shape = self.shape
        if shape.length:  # Stations have no edges.
            shape = shapely.segmentize(shape, shape.envelope.length / PIECES_AROUND)
        moved = shapely.transform(shape, move)
        if not np.isfinite(shapely.get_coordinates(moved)).all():
            raise InputError(
                "The region lies outside the area of the grid's CRS. Check `region` and `crs`. For the whole globe, "
                "give `resolution` in degrees."
            )
        return shapely.make_valid(moved)


def read_region(region: RegionLike, crs: str | None = LON_LAT) -> Region:
    """From a file, a GeoDataFrame, a shapely geometry, or west, south, east, north.

    A geometry or a box is in degrees if it could be, and otherwise in `crs`.
    """
    if isinstance(region, shapely.Geometry):
        if crs and could_be_degrees(region.bounds):
            return Region(region, LON_LAT)
        return Region(region, crs)
    if isinstance(region, pd.DataFrame):
        return _from_table(region)
    if not isinstance(region, str | PathLike):
        return _box([float(number) for number in region], crs)
    bounds = _numbers_in(str(region))
    if bounds:
        return _box(bounds, crs)
    return _from_file(existing(region))


def _numbers_in(text: str) -> list[float]:
    """Empty unless the text is nothing but numbers."""
    parts = text.replace(",", " ").split()
    try:
        return [float(part) for part in parts]
    except ValueError:
        return []


def _box(bounds: list[float], crs: str | None) -> Region:
    remedy = "Give `region` as west,south,east,north, such as 3.2,50.7,7.3,53.6."
    if len(bounds) != 4 or not np.isfinite(bounds).all():
        raise InputError(f"The region {bounds} is not four numbers. {remedy}")
    west, south, east, north = bounds
    in_degrees = crs is not None and could_be_degrees(bounds)
    if in_degrees and west - east > 180:  # It lies across 180°, or across 0° in longitudes from 0 to 360.
        east += 360
    is_empty = west >= east or south >= north
    if is_empty or (is_geographic(crs) and not in_degrees):
        raise InputError(f"The region {bounds} is not a box in degrees or in the units of `crs`. {remedy}")
    if in_degrees:
        crs = LON_LAT
    return Region(shapely.box(west, south, east, north), crs, is_box=True)


def _from_table(frame: pd.DataFrame) -> Region:
    geometry = geometry_column(frame)
    if geometry is None:
        raise InputError("The table has no geometry column, so it is no region. Give a GeoDataFrame of polygons.")
    return region_of_shapes("The table", geometry.shapes, geometry.crs)


def _from_file(path: Path) -> Region:
    if path.suffix.lower() in (".csv", ".txt", ".xlsx", ".xls"):
        return _from_corners(path)
    shapes, crs, _ = read_shapes(path)
    return region_of_shapes(str(path), shapes, crs)


def read_shapes(path: Path, with_columns: bool = False) -> tuple[Any, str | None, pd.DataFrame]:
    """The geometries of a file, its CRS, and what else it says of each."""
    import pyogrio.errors
    import pyogrio.raw

    content: Path | bytes = path
    try:
        if path.suffix.lower() in (".json", ".geojson"):  # GDAL takes GeoJSON in UTF-8 alone.
            text, _ = as_utf8(path.read_bytes(), str(path))
            content = text.strip()
        columns: list[str] | None = None if with_columns else []
        description, _, geometries, cells = pyogrio.raw.read(content, columns=columns, force_2d=True)
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, UnicodeError, IndexError):
        raise InputError(f"{path}: not a region. Give GeoJSON, a GeoPackage or a shapefile of polygons.") from None
    shapes = []
    if geometries is not None:
        shapes = shapely.from_wkb(geometries)
    return shapes, description["crs"], pd.DataFrame(dict(zip(description["fields"], cells, strict=True)))


def _from_corners(path: Path) -> Region:
    """A table that lists the corners of one polygon."""
    places = read_list(path, None, Hints(), {})
    corners = places[["lon", "lat"]].dropna().to_numpy()
    shapes = []
    if len(corners) >= 3:
        shapes.append(shapely.Polygon(corners))
    return region_of_shapes(str(path), shapes, LON_LAT)


def region_of_shapes(label: str, shapes: Iterable[shapely.Geometry | None], crs: str | None) -> Region:
    """The union of the polygons. Points and lines among them are passed over."""
    polygons = [shapely.make_valid(shape) for shape in shapes if shapely.get_dimensions(shape) == 2]
    if not polygons:
        raise InputError(f"{label}: holds no polygon. A region is an outline; give points as the target itself.")
    union = shapely.union_all(polygons)
    crs = crs or LON_LAT
    if is_geographic(crs) and not could_be_degrees(union.bounds):
        raise InputError(f"{label}: its coordinates are not degrees, and it names no CRS. Save it with its CRS.")
    return Region(union, as_wkt(crs))
