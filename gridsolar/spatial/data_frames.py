"""The places that a DataFrame or a GeoDataFrame holds. geopandas is no dependency, so it is never imported.

Shapely takes a tenth of a second to import, which a table with no geometry is spared.
"""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from gridsolar.arrays import Floats
from gridsolar.errors import InputError
from gridsolar.options import Hints
from gridsolar.spatial.crs import LON_LAT, as_wkt, could_be_degrees, grid_mapping, is_geographic, transformed, wrapped
from gridsolar.tables.columns import find_role
from gridsolar.tables.numbers import read_angles
from gridsolar.tables.table import Table
from gridsolar.units import words

#: About a kilometre: more than coordinates that were rounded for a table, or a change of datum, can differ by.
SAME_PLACE_DEGREES = 0.01


class GeometryColumn(NamedTuple):
    name: Hashable
    #: Shapely geometries, with None where a row has none.
    shapes: np.ndarray
    crs: str | None

    @property
    def has_polygons(self) -> bool:
        import shapely

        return bool((shapely.get_dimensions(self.shapes) == 2).any())

    @property
    def is_points(self) -> bool:
        import shapely

        kinds = shapely.get_type_id(self.shapes)
        return bool(np.isin(kinds, [shapely.GeometryType.POINT, shapely.GeometryType.MISSING]).all())


def geometry_column(frame: pd.DataFrame) -> GeometryColumn | None:
    """A GeoDataFrame's active geometry, or else a column of shapely geometries that is called `geometry`."""
    name = getattr(frame, "active_geometry_name", None) or "geometry"
    if name not in frame.columns:
        return None
    import shapely

    column = frame[name]
    shapes = np.array(column, dtype=object)
    shapes[column.isna().to_numpy()] = None  # pandas may mark a gap with NaN, which shapely refuses.
    if not shapely.is_geometry(shapes).any() or not shapely.is_valid_input(shapes).all():
        return None
    shapes[shapely.is_empty(shapes)] = None  # GEOS raises an error for the x of an empty point.
    # The column's array carries the CRS, even once its GeoDataFrame has become a plain DataFrame.
    crs = getattr(column.array, "crs", None)
    if crs is not None:
        crs = as_wkt(crs)
    return GeometryColumn(name, shapes, crs)


def points_of(frame: pd.DataFrame) -> xr.Dataset:
    """Every column of a table as a coordinate along `station`, with one entry for each row.

    Other spellings of latitude and longitude become `lat` and `lon`, and so does a geometry column of points. Points
    in a projected CRS also give `x`, `y` and `spatial_ref`. A row with no place gets NaN, and nothing is refused for
    having no coordinates.

    >>> import shapely
    >>> points = points_of(pd.DataFrame({"height": [2.0], "geometry": [shapely.Point(5.2, 52.1)]}))
    >>> {name: column.item() for name, column in points.coords.items()}
    {'height': 2.0, 'lon': 5.2, 'lat': 52.1}
    """
    geometry = geometry_column(frame)
    if geometry is not None:
        frame = frame.drop(columns=[geometry.name])
    columns = {str(name): column.to_numpy() for name, column in frame.items()}
    columns = _with_lat_and_lon(columns)
    points = xr.Dataset(coords={name: ("station", values) for name, values in columns.items()})
    if geometry is None:
        return points
    return _placed_by(geometry, points)


def signed_by_name(degrees: Floats, name: str) -> Floats:
    """With the sign that a column's name, such as `Longitude (W)`, implies."""
    if words(name)[-1] in ("w", "west", "s", "south"):
        return -np.abs(degrees)
    return degrees


def _with_lat_and_lon(columns: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The columns, with latitude and longitude as numbers under their standard names."""
    spellings = {}
    for role in ("lat", "lon"):
        name = role if role in columns else find_role(role, columns)
        if name is None:  # One alone may be something else, such as a column called "long".
            return columns
        spellings[role] = name
    renamed = {name: values for name, values in columns.items() if name not in spellings.values()}
    for role, name in spellings.items():
        renamed[role] = signed_by_name(_degrees(columns[name], name), name)
    return renamed


def _degrees(values: np.ndarray, name: str) -> Floats:
    if values.dtype.kind in "fiu":
        return values
    # Text is read as it would be in a file, whose first line is the header.
    frame = pd.DataFrame({name: values}, index=np.arange(len(values)) + 2)
    return read_angles(Table("The table", frame, Hints()), name)


def _placed_by(geometry: GeometryColumn, points: xr.Dataset) -> xr.Dataset:
    has_lon_lat = "lon" in points.coords and "lat" in points.coords
    if not geometry.is_points:
        if has_lon_lat:  # Such as districts with their centres.
            return points
        raise InputError(
            f"The column {geometry.name} holds lines or polygons, and points are needed. Give their centroids, or "
            "cover polygons with Grid.over."
        )
    import shapely

    x = shapely.get_x(geometry.shapes)
    y = shapely.get_y(geometry.shapes)
    crs = geometry.crs or LON_LAT
    if is_geographic(crs) and not could_be_degrees(shapely.total_bounds(geometry.shapes)):
        if has_lon_lat:
            return points
        raise InputError(
            f"The points in the column {geometry.name} are not in degrees, and no projection is named. Give a "
            "GeoDataFrame with its CRS. If they are degrees, put longitude first."
        )
    lon, lat = transformed(x, y, crs, LON_LAT)
    # A geometry is often made from such columns and then projected. They still hold the exact numbers.
    if has_lon_lat and _is_at(points, lon, lat):
        return points
    coordinates: dict[str, Any] = {"lon": ("station", lon), "lat": ("station", lat)}
    if not is_geographic(crs):
        coordinates["x"] = ("station", x)
        coordinates["y"] = ("station", y)
        coordinates["spatial_ref"] = grid_mapping(crs)
    return points.assign_coords(coordinates)


def _is_at(points: xr.Dataset, lon: Floats, lat: Floats) -> bool:
    """Whether the points' own lon and lat agree with these, wherever these are known."""
    known = np.isfinite(lon + lat)
    east = wrapped(points["lon"].values[known] - lon[known])
    north = points["lat"].values[known] - lat[known]
    return bool((np.hypot(east, north) <= SAME_PLACE_DEGREES).all())
