"""Coordinate reference systems. They travel as WKT text, which is cheap to send to a worker and to store."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pyproj
import xarray as xr

from gridsolar.arrays import Floats
from gridsolar.errors import InputError

LON_LAT = "EPSG:4326"
#: A projection is taken for the ground while its scale is within this of 1. UTM and national grids keep well inside
#: it, and Europe's equal-area projection does as far as the Canary Islands.
SCALE_TOLERANCE = 0.05
#: In km. A scale is measured over a step that is short enough for it not to change, and far above rounding.
_SCALE_STEP = 0.1

# Standard names and units are those of the CF conventions.
_COLUMN_ATTRIBUTES = {
    "lon": {"standard_name": "longitude", "long_name": "longitude", "units": "degrees_east"},
    "lat": {"standard_name": "latitude", "long_name": "latitude", "units": "degrees_north"},
    "elevation": {"standard_name": "surface_altitude", "long_name": "elevation", "units": "m"},
    "station": {"long_name": "station code"},
}
_AXIS_LONG_NAMES = {"x": "easting", "y": "northing"}
_ROTATED_POLE_NAMES = {"x": "grid_longitude", "y": "grid_latitude"}


@lru_cache(maxsize=64)
def parsed(crs: str) -> pyproj.CRS:
    try:
        return pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        raise InputError(f"Unknown CRS {crs[:200]!r}. Give an EPSG code such as EPSG:28992, or PROJ text.") from None


def as_wkt(crs: Any) -> str:
    """From an EPSG code, PROJ text, WKT, or a CRS object of pyproj or rasterio."""
    if hasattr(crs, "to_wkt"):
        crs = crs.to_wkt()
    return parsed(str(crs)).to_wkt()


def is_geographic(crs: str | None) -> bool:
    return crs is not None and parsed(crs).is_geographic


def is_projected(crs: str | None) -> bool:
    """Unlike a site's own plane, a projection has a place on the Earth."""
    return crs is not None and parsed(crs).is_projected


def km_per_unit(crs: str | None) -> float:
    """The length of one unit of a projection's axes. Plain coordinates, with no CRS, are km."""
    if crs is None:
        return 1.0
    metres = parsed(crs).axis_info[0].unit_conversion_factor
    return metres / 1000


def is_web_mercator(crs: str) -> bool:
    return "Pseudo Mercator" in as_wkt(crs)


def ground_lengths(x: Floats, y: Floats, crs: str) -> Floats:
    """The longest and the shortest that 1 km of a projection is on the ground, in km. Shaped (place, 2).

    Places that lie off the Earth, as in the corners of a map of the world, are left out.

    >>> ground_lengths(np.array([0.0]), np.array([8.4e6]), "EPSG:3857").round(2).tolist()  # At 60° N.
    [[0.5, 0.5]]
    """
    step = _SCALE_STEP / km_per_unit(crs)
    ellipsoid = pyproj.Geod(ellps="WGS84")
    start = transformed(x, y, crs, LON_LAT)
    steps_on_ground = []
    for end in (transformed(x + step, y, crs, LON_LAT), transformed(x, y + step, crs, LON_LAT)):
        # As lists, because pyproj would take an array of one for a scalar.
        azimuth, _, metres = ellipsoid.inv(*(degrees.tolist() for degrees in (*start, *end)))
        bearing = np.radians(azimuth)
        steps_on_ground.append([metres * np.sin(bearing), metres * np.cos(bearing)])
    jacobians = np.transpose(steps_on_ground) / (1000 * _SCALE_STEP)
    on_earth = np.isfinite(jacobians).all(axis=(1, 2))
    return np.linalg.svd(jacobians[on_earth], compute_uv=False)


def transformed(x: Floats, y: Floats, source: str, target: str) -> tuple[Floats, Floats]:
    """Coordinates in another CRS. Longitude is always x."""
    transformer = _transformer(source, target)
    if transformer is None:
        return x, y
    if np.size(x) == 1:  # pyproj would take an array of one for a scalar.
        x, y = transformer.transform(np.ravel(x).tolist(), np.ravel(y).tolist())
        return np.array(x), np.array(y)
    return transformer.transform(x, y)


def wrapped(lon: Floats, centre: float = 0.0) -> Floats:
    """Longitudes within 180° of a centre. Those already there keep every digit, which `%` would not promise."""
    turns = np.floor((lon - centre + 180) / 360)
    return lon - 360 * turns


def could_be_degrees(bounds: Sequence[float]) -> bool:
    """Whether west, south, east and north are on the globe, with longitudes from -180 or from 0."""
    west, south, east, north = bounds
    largest_lon = max(abs(west), abs(east))
    largest_lat = max(abs(south), abs(north))
    return largest_lon <= 360 and largest_lat <= 90


def coordinate_attributes(name: str, crs: str | None) -> dict[str, str]:
    """The CF attributes of an axis, or of a column of a list of stations."""
    if name in _COLUMN_ATTRIBUTES:
        return dict(_COLUMN_ATTRIBUTES[name])
    if name not in _AXIS_LONG_NAMES:
        return {"long_name": name}
    if is_geographic(crs):  # Angles are called x and y only about a rotated pole.
        standard_name = _ROTATED_POLE_NAMES[name]
        units = "degrees"
    else:
        standard_name = f"projection_{name}_coordinate"
        units = _length_unit(km_per_unit(crs))
    return {"standard_name": standard_name, "long_name": _AXIS_LONG_NAMES[name], "units": units}


def grid_mapping(crs: str) -> xr.Variable:
    """The CF scalar coordinate that describes a CRS, to be named `spatial_ref`."""
    attributes = parsed(crs).to_cf()
    attributes["spatial_ref"] = as_wkt(crs)  # This is GDAL's name for crs_wkt.
    attributes["long_name"] = "CRS"
    return xr.Variable((), np.int32(0), attributes)


def crs_of(data: xr.DataArray | xr.Dataset) -> str | None:
    """The CRS that a CF grid mapping gives, if there is one."""
    variables = data.variables if isinstance(data, xr.Dataset) else data.coords
    for variable in variables.values():
        attributes = variable.attrs
        wkt = attributes.get("crs_wkt") or attributes.get("spatial_ref")
        if wkt:
            return as_wkt(wkt)
        if "grid_mapping_name" in attributes:
            return pyproj.CRS.from_cf(attributes).to_wkt()
    return None


@lru_cache(maxsize=64)
def _transformer(source: str, target: str) -> pyproj.Transformer | None:
    """None where the two are the same, so that coordinates keep every digit."""
    source_crs = parsed(source)
    target_crs = parsed(target)
    if source_crs.equals(target_crs, ignore_axis_order=True):
        return None
    return pyproj.Transformer.from_crs(source_crs, target_crs, always_xy=True)


def _length_unit(km: float) -> str:
    """Any other length, such as a foot, is written as a multiple of a metre."""
    named = {1.0: "km", 0.001: "m"}
    return named.get(km, f"{km * 1000!r} m")
