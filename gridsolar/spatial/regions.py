"""Regions: the polygons of a vector file, or a box."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Any, TypeAlias

import numpy as np
import shapely

from gridsolar.errors import InputError
from gridsolar.files.paths import existing
from gridsolar.options import Hints
from gridsolar.spatial.crs import LON_LAT, as_wkt, is_geographic, transformed, wrapped
from gridsolar.spatial.point_lists import read_list
from gridsolar.tables.decoding import as_utf8

RegionLike: TypeAlias = str | PathLike[str] | Sequence[float] | shapely.Geometry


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

        def move(points: np.ndarray) -> np.ndarray:
            x, y = transformed(points[:, 0], points[:, 1], source, crs)
            whole_globe = np.ptp(x) >= 359.9 and self.is_box
            return np.column_stack([wrapped(x, centre) if is_geographic(crs) and not whole_globe else x, y])

        # Straight edges bend in another CRS.
        moved = shapely.transform(shapely.segmentize(self.shape, self.shape.envelope.length / 400), move)
        if not np.isfinite(shapely.get_coordinates(moved)).all():
            raise InputError("The region lies outside the area of the grid's CRS. Check --region and --crs.")
        return shapely.make_valid(moved)


def read_region(region: RegionLike, crs: str | None = LON_LAT) -> Region:
    """From a file, a shapely geometry in degrees, or west, south, east, north: in degrees, or else in `crs`."""
    if isinstance(region, shapely.Geometry):
        return Region(region, LON_LAT if _could_be_degrees(region.bounds) and crs else crs)
    if isinstance(region, str | PathLike):
        numbers = _numbers(str(region))
        return _from_file(region) if numbers is None else _box(numbers, crs)
    return _box([float(number) for number in region], crs)


def _numbers(text: str) -> list[float] | None:
    try:
        return [float(part) for part in text.replace(",", " ").split()] or None
    except ValueError:
        return None


def _could_be_degrees(bounds: Sequence[float]) -> bool:
    west, south, east, north = bounds
    return max(abs(west), abs(east)) <= 360 and max(abs(south), abs(north)) <= 90


def _box(bounds: list[float], crs: str | None) -> Region:
    remedy = "Give --region as west,south,east,north, such as 3.2,50.7,7.3,53.6."
    if len(bounds) != 4 or not np.isfinite(bounds).all():
        raise InputError(f"The region {bounds} is not four numbers. {remedy}")
    west, south, east, north = bounds
    degrees = crs is not None and _could_be_degrees(bounds)
    if degrees and west - east > 180:  # Across 180°, or across 0° in longitudes from 0 to 360.
        east += 360
    if west >= east or south >= north or (not degrees and is_geographic(crs)):
        raise InputError(f"The region {bounds} is not a box in degrees or in the units of --crs. {remedy}")
    return Region(shapely.box(west, south, east, north), LON_LAT if degrees else crs, is_box=True)


def _from_file(name: str | PathLike[str]) -> Region:
    import pyogrio.errors
    import pyogrio.raw

    path = existing(name)
    if path.suffix.lower() in (".csv", ".txt", ".xlsx", ".xls"):
        corners = read_list(path, None, Hints(), {})[["lon", "lat"]].dropna().to_numpy()
        return _from_shapes(str(path), [shapely.Polygon(corners)] if len(corners) > 2 else [], LON_LAT)
    try:
        # GDAL takes GeoJSON in UTF-8 alone.
        is_json = path.suffix.lower() in (".json", ".geojson")
        content = as_utf8(path.read_bytes(), str(path))[0].strip() if is_json else path
        description, _, geometries, _ = pyogrio.raw.read(content, columns=[], force_2d=True)
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, UnicodeError, IndexError):
        raise InputError(f"{path}: not a region. Give GeoJSON, a GeoPackage or a shapefile of polygons.") from None
    return _from_shapes(str(path), [] if geometries is None else shapely.from_wkb(geometries), description["crs"])


def _from_shapes(label: str, shapes: Any, crs: str | None) -> Region:
    polygons = [
        shapely.make_valid(shape) for shape in shapes if shape is not None and shapely.get_dimensions(shape) == 2
    ]
    if not polygons:
        raise InputError(f"{label}: holds no polygon. A region is an outline; for points, use --at.")
    shape = shapely.union_all(polygons)
    if is_geographic(crs or LON_LAT) and not _could_be_degrees(shape.bounds):
        raise InputError(f"{label}: its coordinates are not degrees, and it names no CRS. Save it with its CRS.")
    return Region(shape, as_wkt(crs or LON_LAT))
