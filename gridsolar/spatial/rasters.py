"""Rasters and cubes as grids: their axes and their CRS."""

import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from gridsolar.arrays import Floats
from gridsolar.errors import InputError
from gridsolar.files.paths import PathLike, existing, is_remote
from gridsolar.files.remote import has_store, is_store_address, reaching
from gridsolar.spatial.crs import LON_LAT, as_wkt, crs_of, is_geographic, km_per_unit
from gridsolar.spatial.rotation import open_bands

#: What an axis is called, as a dimension or in its CF standard name.
_AXIS_NAMES = {
    "x": ("lon", "longitude", "x", "projection_x_coordinate", "easting", "rlon", "grid_longitude"),
    "y": ("lat", "latitude", "y", "projection_y_coordinate", "northing", "rlat", "grid_latitude"),
}
#: Times are left to the readers of cubes, so that an odd calendar does not stop a file from opening.
OPEN_OPTIONS: dict[str, Any] = {"decode_times": False, "decode_timedelta": False, "cache": False}
# The first bytes of the two kinds of NetCDF file.
_CLASSIC_NETCDF = b"CDF"
_HDF5 = b"\x89HDF"


class Axes(NamedTuple):
    x_name: str
    y_name: str
    #: The centres of the cells, in the units of the CRS.
    x: Floats
    y: Floats
    crs: str | None

    @property
    def middle_x(self) -> float:
        """Longitudes are wrapped around this, so that they match a raster that runs from 0° or across 180°."""
        return (self.x[0] + self.x[-1]) / 2


def open_raster(name: PathLike) -> xr.Dataset:
    """A Zarr store, a NetCDF file, or anything that GDAL reads. Values are read when indexed, and never cached."""
    if is_remote_store(name):
        return _open_remote_store(str(name))
    path = existing(name).resolve()
    try:
        with warnings.catch_warnings(action="ignore"):
            return _open_local(path)
    except InputError:  # It is a ValueError too, and already says what is wrong.
        raise
    except (OSError, ValueError, KeyError):
        raise InputError(
            f"{name}: is not a whole raster or cube. Give a GeoTIFF, a NetCDF file or a Zarr store."
        ) from None


def is_remote_store(name: object) -> bool:
    """Tasks read these where they lie. Any other remote file is fetched first."""
    return is_remote(name) and is_store_address(str(name))


def axes_of(data: xr.Dataset | xr.DataArray, label: str = "The raster") -> Axes:
    x_name = _axis_name(data, "x")
    y_name = _axis_name(data, "y")
    if x_name is None or y_name is None:
        raise InputError(f"{label}: has no x and y, or longitude and latitude, axes. Give a regular grid.")
    x = _in_double_precision(data[x_name].values)
    y = _in_double_precision(data[y_name].values)
    crs = crs_of(data)
    units = str(data[x_name].attrs.get("units", ""))
    if x_name.lower() in ("lon", "longitude") or "east" in units:
        # A raster that was resampled to degrees may still carry its old projection.
        if not is_geographic(crs):
            crs = as_wkt(LON_LAT)
    elif units == "km":  # The projection itself is usually in metres.
        units_per_km = 1 / km_per_unit(crs)
        x = x * units_per_km
        y = y * units_per_km
    return Axes(x_name, y_name, x, y, crs)


def has_axes(data: xr.Dataset | xr.DataArray) -> bool:
    return _axis_name(data, "x") is not None and _axis_name(data, "y") is not None


def _open_remote_store(url: str) -> xr.Dataset:
    with reaching(url):
        if not has_store(url):
            raise InputError(f"{url}: no such store. Check the address.")
        with suppress(FileNotFoundError):
            store = xr.open_dataset(url, engine="zarr", **OPEN_OPTIONS)
            if store.variables:
                return store
    raise InputError(f"{url}: shows no variables. If its server lists no folders, consolidate the store's metadata.")


def _open_local(path: Path) -> xr.Dataset:
    if path.is_dir():
        return xr.open_dataset(path, engine="zarr", **OPEN_OPTIONS)
    with path.open("rb") as file:
        start = file.read(4)
    if start.startswith((_CLASSIC_NETCDF, _HDF5)):
        dataset = xr.open_dataset(path, engine="netcdf4", **OPEN_OPTIONS)
        if start.startswith(_CLASSIC_NETCDF):
            _check_is_whole(dataset, path)
        return dataset
    return open_bands(path).to_dataset(name="band_data")


def _check_is_whole(dataset: xr.Dataset, path: Path) -> None:
    """The classic NetCDF format reads zeros past the end of a file that was cut short."""
    least_bytes = 0
    for variable in dataset.variables.values():
        stored_type = np.dtype(variable.encoding.get("dtype", "i1"))
        least_bytes += variable.size * stored_type.itemsize
    if path.stat().st_size < least_bytes:
        raise InputError(f"{path}: is cut short. Download it again.")


def _axis_name(data: xr.Dataset | xr.DataArray, axis: str) -> str | None:
    """The dimension that is the "x" or the "y" axis, by its name or its CF attributes."""
    usual_names = _AXIS_NAMES[axis]
    for dimension in data.dims:
        if dimension not in data.coords:
            continue
        name = str(dimension)
        attributes = data[dimension].attrs
        if name.lower() in usual_names or attributes.get("standard_name") in usual_names:
            return name
        if str(attributes.get("axis")).lower() == axis:
            return name
    return None


def _in_double_precision(values: np.ndarray) -> Floats:
    if values.dtype == np.float32:
        # A plain cast makes 52.025 into 52.025002, and so a regular grid into an irregular one.
        values = values.astype(str)
    return values.astype(float)
