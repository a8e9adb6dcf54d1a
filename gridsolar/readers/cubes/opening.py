"""Opens a gridded file of any provider as a lazy dataset."""

from pathlib import Path

import xarray as xr

from gridsolar.errors import InputError
from gridsolar.readers.cubes.geotiff import with_dated_bands
from gridsolar.readers.cubes.nsrdb import open_nsrdb
from gridsolar.spatial.rasters import open_raster
from gridsolar.tables.sources import GZIP, ZIP

HDF5_SUFFIXES = (".h5", ".hdf5")
#: The files of a folder that are taken for cubes. One that the user names may end in anything.
CUBE_SUFFIXES = (".nc", ".nc4", ".cdf", *HDF5_SUFFIXES, ".tif", ".tiff", ".zarr")


def open_cube_file(path: Path) -> xr.Dataset:
    if path.suffix.lower() in HDF5_SUFFIXES:
        sites = open_nsrdb(path)
        if sites is not None:
            return sites
    # The content is checked and not the suffix, since a download may be a zip file named .nc.
    if _is_archive(path):
        raise InputError(f"{path}: is an archive. Unpack it, and give the cubes inside.")
    dataset = open_raster(path)
    if "band_data" in dataset:  # It is what rioxarray calls the values of a GeoTIFF.
        return with_dated_bands(dataset["band_data"], path)
    return dataset


def _is_archive(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(ZIP)).startswith((GZIP, ZIP))
