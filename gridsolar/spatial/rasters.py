"""Rasters and cubes as grids: their axes and their CRS."""

import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from gridsolar.arrays import Floats
from gridsolar.errors import InputError
from gridsolar.files.paths import PathLike, existing, is_remote
from gridsolar.spatial.crs import LON_LAT, as_wkt, crs_of, is_geographic, km_per_unit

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
    """A Zarr store, a NetCDF file, or anything that GDAL reads. Values are read when indexed, and never cached."""
    plain: dict[str, Any] = {"decode_times": False, "decode_timedelta": False, "cache": False}
    if is_remote_store(name):
        return _remote_store(str(name), plain)
    path = existing(name).resolve()
    try:
        with warnings.catch_warnings(action="ignore"):
            if path.is_dir():
                return xr.open_dataset(path, engine="zarr", **plain)
            with path.open("rb") as file:
                start = file.read(4)
            if start.startswith((b"CDF", b"\x89HDF")):
                return _whole(xr.open_dataset(path, engine="netcdf4", **plain), path, start)
            import rioxarray

            bands = rioxarray.open_rasterio(path, mask_and_scale=True, cache=False)
    except InputError:
        raise
    except (OSError, ValueError, KeyError):
        bands = None
    if not isinstance(bands, xr.DataArray):
        raise InputError(f"{name}: is not a whole raster or cube. Give a GeoTIFF, a NetCDF file or a Zarr store.")
    return bands.to_dataset(name="band_data")


def is_remote_store(name: object) -> bool:
    """Tasks read these where they lie. Any other remote file is fetched first."""
    return is_remote(name) and str(name).rstrip("/").endswith(".zarr")


def _remote_store(url: str, options: dict[str, Any]) -> xr.Dataset:
    from gridsolar.files.remote import filesystem, reaching

    with reaching(url):
        if not filesystem(url).exists(url):
            raise InputError(f"{url}: no such store. Check the address.")
        return xr.open_dataset(url, engine="zarr", **options)


def _whole(dataset: xr.Dataset, path: Path, start: bytes) -> xr.Dataset:
    """The classic NetCDF format reads zeros past the end of a file that was cut short."""
    size = sum(data.size * np.dtype(data.encoding.get("dtype", "i1")).itemsize for data in dataset.variables.values())
    if start.startswith(b"CDF") and path.stat().st_size < size:
        raise InputError(f"{path}: is cut short. Download it again.")
    return dataset


def axes_of(data: xr.Dataset | xr.DataArray, label: str = "The raster") -> Axes:
    x_name, y_name = (_axis(data, axis) for axis in "xy")
    if x_name is None or y_name is None:
        raise InputError(f"{label}: has no x and y, or longitude and latitude, axes. Give a regular grid.")
    in_degrees = x_name.lower() in ("lon", "longitude") or "east" in str(data[x_name].attrs.get("units", ""))
    crs = crs_of(data) or (as_wkt(LON_LAT) if in_degrees else None)
    factor = 1 / km_per_unit(crs) if data[x_name].attrs.get("units") == "km" else 1.0
    crs = as_wkt(LON_LAT) if in_degrees and not is_geographic(crs) else crs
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
