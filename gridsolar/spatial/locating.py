"""Finds a place in a store."""

import numpy as np
import xarray as xr

from gridsolar.arrays import Floats, Integers
from gridsolar.errors import InputError
from gridsolar.geostat.sites import distances
from gridsolar.spatial.crs import LON_LAT, is_geographic, transformed, wrapped
from gridsolar.spatial.places import Metric, Places
from gridsolar.spatial.rasters import Axes, axes_of

#: How far from one of a store's points a place may lie, in km. It allows for coordinates with only two decimals.
SAME_SITE = 1.0
#: The index of a place that is on no cell.
OUTSIDE = -1
#: A projected grid's edges bend in degrees, so its bounds come from a lattice. An odd side has a point in the middle.
_LATTICE_SIDE = 41
#: A grid of one cell has no size, and holds only its own centre.
_SIZE_OF_A_POINT = 1e-6


def cell_at(maps: xr.Dataset, lat: float, lon: float, label: str) -> dict[str, int]:
    """The position of the cell that holds a place, or of the listed point that stands there."""
    if not (abs(lat) <= 90 and abs(lon) <= 360):
        raise InputError(f"There is no latitude {lat:g}, longitude {lon:g}. Give degrees north and east.")
    place = Places(np.array([lon]), np.array([lat]), LON_LAT)
    if "station" in maps.dims:
        return {"station": _point_at(maps, place, label)}
    axes = axes_of(maps, label)
    rows, columns = cells_of(axes, place)
    if rows[0] == OUTSIDE:
        west, south, east, north = lon_lat_bounds(axes)
        raise InputError(
            f"{label}: latitude {lat:g}, longitude {lon:g} is outside its maps, which cover latitudes {south:.2f} to "
            f"{north:.2f} and longitudes {west:.2f} to {east:.2f}. Choose a point inside."
        )
    return {axes.y_name: rows.item(), axes.x_name: columns.item()}


def cells_of(axes: Axes, places: Places) -> tuple[Integers, Integers]:
    """The row and column of each place; both -1 outside the grid."""
    x, y = places.within(axes.crs)
    if is_geographic(axes.crs):
        with np.errstate(invalid="ignore"):  # A place that has no image in the CRS is infinite.
            x = wrapped(x, axes.middle_x)
    rows = _index(axes.y, y, other_axis=axes.x)
    columns = _index(axes.x, x, other_axis=axes.y)
    outside = (rows == OUTSIDE) | (columns == OUTSIDE)
    rows[outside] = OUTSIDE
    columns[outside] = OUTSIDE
    return rows, columns


def lon_lat_bounds(axes: Axes) -> tuple[float, float, float, float]:
    """West, south, east and north of a grid's outer edges. East passes 180° if the grid does."""
    x, y = np.meshgrid(_edge_to_edge(axes.x, axes.y), _edge_to_edge(axes.y, axes.x))
    lon, lat = transformed(x.ravel(), y.ravel(), axes.crs or LON_LAT, LON_LAT)
    middle = lon[len(lon) // 2]
    on_earth = np.isfinite(lon + lat)
    # Keep the longitudes together around the middle, and then move them all so that the middle is within ±180°.
    lon = wrapped(lon[on_earth], middle)
    lon = lon + wrapped(middle) - middle
    lat = np.clip(lat[on_earth], -90, 90)
    return float(lon.min()), float(lat.min()), float(lon.max()), float(lat.max())


def _edge_to_edge(axis: Floats, other_axis: Floats) -> Floats:
    edges = cell_edges(axis, other_axis)
    return np.linspace(edges[0], edges[-1], _LATTICE_SIDE)


def cell_edges(axis: Floats, other_axis: Floats) -> Floats:
    """The edges of the cells, rising."""
    centres = np.sort(axis)
    if len(axis) > 1:
        spacings = np.diff(centres)
    elif len(other_axis) > 1:  # A grid one cell wide is taken to have square cells.
        spacings = np.abs(np.diff(other_axis[:2]))
    else:
        spacings = np.array([_SIZE_OF_A_POINT])
    first = centres[0] - spacings[0] / 2
    between = (centres[1:] + centres[:-1]) / 2
    last = centres[-1] + spacings[-1] / 2
    return np.concatenate([[first], between, [last]])


def _index(axis: Floats, values: Floats, other_axis: Floats) -> Integers:
    """The cell of each value, along an axis that may rise or fall."""
    edges = cell_edges(axis, other_axis)
    rank = np.searchsorted(edges, values) - 1
    rank = np.clip(rank, 0, len(axis) - 1)
    inside = (values >= edges[0]) & (values <= edges[-1])
    return np.where(inside, np.argsort(axis)[rank], OUTSIDE)


def _point_at(maps: xr.Dataset, place: Places, label: str) -> int:
    points = _points_in(maps)
    metric = Metric.around(place)
    with np.errstate(invalid="ignore"):
        km = distances(metric.positions(place), metric.positions(points))[0]
    km = np.nan_to_num(km, nan=np.inf)
    nearest = int(km.argmin())
    if km[nearest] > SAME_SITE:
        code = maps["station"].values[nearest]
        raise InputError(
            f"{label}: holds points, and the nearest, {code}, is {km[nearest]:,.1f} km away. Give that point's "
            "coordinates, or map onto a list of points that has yours."
        )
    return nearest


def _points_in(maps: xr.Dataset) -> Places:
    if "lat" in maps.coords:  # Places.of would refuse the whole store for one station with no coordinates.
        return Places(maps["lon"].values, maps["lat"].values, LON_LAT)
    return Places.of(maps)
