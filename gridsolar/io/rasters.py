"""Rasters and cubes as grids: their axes and their CRS."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from gridsolar.arrays import Floats
from gridsolar.errors import InputError
from gridsolar.io.crs import LON_LAT, as_wkt, crs_of, km_per_unit
from gridsolar.io.files import PathLike, existing

_AXES = {
    "x": ("lon", "longitude", "x", "projection_x_coordinate", "easting", "rlon", "grid_longitude"),
    "y": ("lat", "latitude", "y", "projection_y_coordinate", "northing", "rlat", "grid_latitude"),
}


class Axes(NamedTuple):
    x_name: str
    y_name: str
    x: Floats
    y: Floats
    crs: str | None


def open_raster(name: PathLike) -> xr.Dataset:
    """A Zarr store, a NetCDF file, or anything that GDAL reads; lazily."""
    path = existing(name)
    try:
        if path.is_dir():
            return xr.open_zarr(path)
        if path.suffix.lower() in (".nc", ".nc4", ".cdf"):
            return xr.open_dataset(path, chunks={}, decode_times=False)
        import rioxarray

        bands = rioxarray.open_rasterio(path, masked=True, chunks=True)
        assert isinstance(bands, xr.DataArray)
        return bands.to_dataset(name="band_data")
    except (OSError, ValueError, KeyError):
        raise InputError(f"{path}: not a raster. Give a GeoTIFF, a NetCDF file or a Zarr store.") from None


def axes_of(data: xr.Dataset | xr.DataArray, label: str = "The raster") -> Axes:
    x_name, y_name = (_axis(data, axis) for axis in "xy")
    if x_name is None or y_name is None:
        raise InputError(f"{label}: has no x and y, or longitude and latitude, axes. Give a regular grid.")
    in_degrees = x_name.lower() in ("lon", "longitude") or "east" in str(data[x_name].attrs.get("units", ""))
    crs = crs_of(data) or (as_wkt(LON_LAT) if in_degrees else None)
    factor = 1 / km_per_unit(crs) if data[x_name].attrs.get("units") == "km" else 1.0
    return Axes(x_name, y_name, _decimal(data[x_name].values) * factor, _decimal(data[y_name].values) * factor, crs)


def has_axes(data: xr.Dataset | xr.DataArray) -> bool:
    return all(_axis(data, axis) for axis in "xy")


def _axis(data: xr.Dataset | xr.DataArray, axis: str) -> str | None:
    for name in (str(name) for name in data.dims if name in data.coords):
        attributes = data[name].attrs
        if name.lower() in _AXES[axis] or attributes.get("standard_name") in _AXES[axis]:
            return name
        if str(attributes.get("axis")).lower() == axis:
            return name
    return None


def _decimal(values: np.ndarray) -> Floats:
    """Single-precision 52.025 is 52.025002 in double precision, which would make a regular grid look irregular."""
    return values.astype(str).astype(float) if values.dtype == np.float32 else values.astype(float)
