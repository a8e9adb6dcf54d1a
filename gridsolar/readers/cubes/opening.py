"""Opens a gridded file of any provider as a lazy dataset."""

from pathlib import Path

import xarray as xr

from gridsolar.errors import InputError
from gridsolar.files.paths import PathLike
from gridsolar.readers.cubes.providers.atlite import from_cutout, is_cutout
from gridsolar.readers.cubes.providers.daymet import from_daymet, has_day_lengths
from gridsolar.readers.cubes.providers.geotiff import with_dated_bands
from gridsolar.readers.cubes.providers.grib import open_grib
from gridsolar.readers.cubes.providers.nsrdb import open_nsrdb
from gridsolar.readers.cubes.providers.wrf import from_wrf, is_wrf
from gridsolar.spatial.rasters import OPEN_OPTIONS, open_raster
from gridsolar.store.reading import open_if_own
from gridsolar.tables.sources import GZIP, ZIP

HDF5_SUFFIXES = (".h5", ".hdf5")
GRIB_SUFFIXES = (".grib", ".grib1", ".grib2", ".grb", ".grb2")
CUBE_SUFFIXES = (".nc", ".nc4", ".cdf", *HDF5_SUFFIXES, *GRIB_SUFFIXES, ".tif", ".tiff", ".zarr")
#: How GRIB and the two kinds of NetCDF begin. WRF's files and NOAA's forecasts have no suffix that tells.
CUBE_STARTS = (b"GRIB", b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
#: Enough for a bulletin's heading and what follows it.
BYTES_LOOKED_AT = 256


def is_cube_file(path: Path) -> bool:
    """Whether a file of a folder is taken for a cube. One that the user names always is."""
    return path.suffix.lower() in CUBE_SUFFIXES or _first_bytes(path).startswith(CUBE_STARTS)


def is_grib_file(path: Path) -> bool:
    """A bulletin's heading may come before the first message, and then the suffix must tell too."""
    start = _first_bytes(path)
    return start.startswith(b"GRIB") or (path.suffix.lower() in GRIB_SUFFIXES and b"GRIB" in start)


def open_cube_file(path: Path) -> xr.Dataset:
    if path.suffix.lower() in HDF5_SUFFIXES:
        sites = open_nsrdb(path)
        if sites is not None:
            return sites
    # The content is checked and not the suffix, since a download may be a zip file named .nc.
    if _first_bytes(path).startswith((GZIP, ZIP)):
        raise InputError(f"{path}: is an archive. Unpack it, and give the cubes inside.")
    if is_grib_file(path):
        return open_grib(path)
    dataset = open_cube_store(path) if path.is_dir() else open_raster(path)
    if "band_data" in dataset:  # It is what rioxarray calls the values of a GeoTIFF.
        return with_dated_bands(dataset["band_data"], path)
    return dataset


def open_cube_store(name: PathLike) -> xr.Dataset:
    own = open_if_own(name, **OPEN_OPTIONS)
    if own is None:
        return open_raster(name)
    return own


def in_cf_layout(dataset: xr.Dataset, label: str) -> xr.Dataset:
    """With what a provider does in its own way undone."""
    if is_wrf(dataset):
        return from_wrf(dataset, label)
    if is_cutout(dataset):
        return from_cutout(dataset)
    if has_day_lengths(dataset, label):
        return from_daymet(dataset)
    return dataset


def _first_bytes(path: Path) -> bytes:
    if not path.is_file():
        return b""
    with path.open("rb") as file:
        return file.read(BYTES_LOOKED_AT)
