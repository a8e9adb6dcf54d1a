"""Finds a place in a store."""

import numpy as np
import xarray as xr

from gridsolar.arrays import Floats
from gridsolar.errors import InputError
from gridsolar.geostat.sites import distances
from gridsolar.spatial.crs import LON_LAT, is_geographic, transformed, wrapped
from gridsolar.spatial.places import Metric, Places
from gridsolar.spatial.rasters import Axes, axes_of

#: How far from one of a store's points a place may lie, in km.
SAME_SITE = 1.0


def cell_at(maps: xr.Dataset, lat: float, lon: float, label: str) -> dict[str, int]:
    """The position of the cell that holds a place, or of the listed point that stands there."""
    if not (abs(lat) <= 90 and abs(lon) <= 360):
        raise InputError(f"There is no latitude {lat:g}, longitude {lon:g}. Give degrees north and east.")
    place = Places(np.array([lon]), np.array([lat]), LON_LAT)
    if "station" in maps.dims:
        return {"station": _point_at(maps, place, label)}
    axes = axes_of(maps, label)
    row, column = cells_of(axes, place)
    if row[0] < 0:
        west, south, east, north = lon_lat_bounds(axes)
        raise InputError(
            f"{label}: latitude {lat:g}, longitude {lon:g} is outside its maps, which cover latitudes {south:.2f} to "
            f"{north:.2f} and longitudes {west:.2f} to {east:.2f}. Choose a point inside."
        )
    return {axes.y_name: int(row[0]), axes.x_name: int(column[0])}


def cells_of(axes: Axes, places: Places) -> tuple[np.ndarray, np.ndarray]:
    """The row and column of each place; both -1 outside the grid."""
    x, y = places.within(axes.crs)
    with np.errstate(invalid="ignore"):
        x = wrapped(x, (axes.x[0] + axes.x[-1]) / 2) if is_geographic(axes.crs) else x
    row, column = _index(axes.y, y, axes.x), _index(axes.x, x, axes.y)
    outside = (row < 0) | (column < 0)
    return np.where(outside, -1, row), np.where(outside, -1, column)


def lon_lat_bounds(axes: Axes) -> tuple[float, float, float, float]:
    """West, south, east and north of a grid's outer edges. East passes 180° if the grid does."""
    ends = (_edges(axes.x, axes.y)[[0, -1]], _edges(axes.y, axes.x)[[0, -1]])
    x, y = (side.ravel() for side in np.meshgrid(*(np.linspace(low, high, 41) for low, high in ends)))
    lon, lat = (x, y) if axes.crs is None else transformed(x, y, axes.crs, LON_LAT)
    on_earth, middle = np.isfinite(lon + lat), lon[len(lon) // 2]
    lon, lat = wrapped(lon[on_earth], middle) + wrapped(middle) - middle, np.clip(lat[on_earth], -90, 90)
    return float(lon.min()), float(lat.min()), float(lon.max()), float(lat.max())


def _edges(axis: Floats, other: Floats) -> Floats:
    """Rising. A grid one cell wide is taken to have square cells."""
    centres = np.sort(axis)
    gaps = np.diff(centres) if len(axis) > 1 else np.abs(np.diff(other[:2])) if len(other) > 1 else [1e-6]
    return np.concatenate([[centres[0] - gaps[0] / 2], (centres[1:] + centres[:-1]) / 2, [centres[-1] + gaps[-1] / 2]])


def _index(axis: Floats, values: Floats, other: Floats) -> np.ndarray:
    edges = _edges(axis, other)
    rising = np.clip(np.searchsorted(edges, values) - 1, 0, len(axis) - 1)
    return np.where((values >= edges[0]) & (values <= edges[-1]), np.argsort(axis)[rising], -1)


def _point_at(maps: xr.Dataset, place: Places, label: str) -> int:
    frame = Metric.around(place)
    with np.errstate(invalid="ignore"):
        points = Places(maps["lon"].values, maps["lat"].values, LON_LAT) if "lat" in maps.coords else Places.of(maps)
        apart = np.nan_to_num(distances(frame.positions(place), frame.positions(points))[0], nan=np.inf)
    if apart.min() > SAME_SITE:
        raise InputError(
            f"{label}: holds points, and the nearest, {maps['station'].values[apart.argmin()]}, is "
            f"{apart.min():,.1f} km away. Give that point's coordinates, or map yours with --at."
        )
    return int(apart.argmin())
