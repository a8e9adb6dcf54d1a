"""Coordinate reference systems. They travel as WKT text, which is cheap to send to a worker and to store."""

from functools import lru_cache
from typing import Any

import numpy as np
import pyproj
import xarray as xr

from gridsolar.arrays import Floats
from gridsolar.errors import InputError

LON_LAT = "EPSG:4326"
_COLUMN_ATTRIBUTES = {
    "lon": {"standard_name": "longitude", "long_name": "longitude", "units": "degrees_east"},
    "lat": {"standard_name": "latitude", "long_name": "latitude", "units": "degrees_north"},
    "elevation": {"standard_name": "surface_altitude", "long_name": "elevation", "units": "m"},
    "station": {"long_name": "station code"},
}


@lru_cache(maxsize=64)
def parsed(crs: str) -> pyproj.CRS:
    try:
        return pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        raise InputError(f"Unknown CRS {crs[:200]!r}. Give an EPSG code such as EPSG:28992, or PROJ text.") from None


def as_wkt(crs: Any) -> str:
    return parsed(crs.to_wkt() if hasattr(crs, "to_wkt") else str(crs)).to_wkt()


def is_geographic(crs: str | None) -> bool:
    return crs is not None and parsed(crs).is_geographic


def km_per_unit(crs: str | None) -> float:
    """Plain coordinates with no CRS are km."""
    return 1.0 if crs is None else parsed(crs).axis_info[0].unit_conversion_factor / 1000


def transformed(x: Floats, y: Floats, source: str, target: str) -> tuple[Floats, Floats]:
    transformer = _transformer(source, target)
    if transformer is None:
        return x, y
    if np.size(x) == 1:  # pyproj would take an array of one for a scalar.
        x, y = transformer.transform(np.ravel(x).tolist(), np.ravel(y).tolist())
        return np.array(x), np.array(y)
    return transformer.transform(x, y)


def wrapped(lon: Floats, centre: float = 0.0) -> Floats:
    """Longitudes within 180° of a centre. Those already there keep every digit."""
    return lon - 360 * np.floor((lon - centre + 180) / 360)


def coordinate_attributes(name: str, crs: str | None) -> dict[str, str]:
    """The CF attributes of an axis, or of a column of a list of stations."""
    if name not in ("x", "y"):
        return dict(_COLUMN_ATTRIBUTES.get(name, {"long_name": name}))
    long_name, angle = ("easting", "grid_longitude") if name == "x" else ("northing", "grid_latitude")
    if is_geographic(crs):
        return {"standard_name": angle, "long_name": long_name, "units": "degrees"}
    units = _length_unit(km_per_unit(crs))
    return {"standard_name": f"projection_{name}_coordinate", "long_name": long_name, "units": units}


def grid_mapping(crs: str) -> xr.Variable:
    """The CF scalar coordinate that describes a CRS, to be named `spatial_ref`."""
    return xr.Variable((), np.int32(0), parsed(crs).to_cf() | {"spatial_ref": as_wkt(crs), "long_name": "CRS"})


def crs_of(data: xr.DataArray | xr.Dataset) -> str | None:
    """The CRS that a CF grid mapping gives, if there is one."""
    variables = data.variables if isinstance(data, xr.Dataset) else data.coords
    for variable in variables.values():
        if text := variable.attrs.get("crs_wkt") or variable.attrs.get("spatial_ref"):
            return as_wkt(text)
        if "grid_mapping_name" in variable.attrs:
            return pyproj.CRS.from_cf(variable.attrs).to_wkt()
    return None


@lru_cache(maxsize=64)
def _transformer(source: str, target: str) -> pyproj.Transformer | None:
    if parsed(source).equals(parsed(target), ignore_axis_order=True):
        return None
    return pyproj.Transformer.from_crs(parsed(source), parsed(target), always_xy=True)


def _length_unit(km: float) -> str:
    return {1.0: "km", 0.001: "m"}.get(km, f"{km * 1000!r} m")
