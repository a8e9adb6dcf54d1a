"""The output of the Weather Research and Forecasting model, which has neither axes nor CF times.

The codes of the projections and the Earth's radius are those of `share/module_llxy.F` in WRF's source,
https://github.com/wrf-model/WRF.
"""

from functools import partial

import numpy as np
import xarray as xr

from gridsolar.errors import InputError
from gridsolar.readers.cubes.lazy import combined
from gridsolar.spatial.crs import LON_LAT, grid_mapping
from gridsolar.variables import GHI

SPHERE = "+R=6370000"
#: By the attribute MAP_PROJ. The other codes are grids of longitude and latitude.
PROJECTIONS = {
    1: "+proj=lcc +lat_1={TRUELAT1} +lat_2={TRUELAT2} +lat_0={TRUELAT1} +lon_0={STAND_LON}",
    2: "+proj=stere +lat_0={POLE} +lat_ts={TRUELAT1} +lon_0={STAND_LON}",
    3: "+proj=merc +lat_ts={TRUELAT1} +lon_0={CEN_LON}",
}
#: The shortwave flux down at the ground: at an instant, and summed since the run began.
GHI_FIELDS = ("SWDOWN", "SWDNB", "ACSWDNB")


def is_wrf(dataset: xr.Dataset) -> bool:
    return "XLAT" in dataset.variables and "XLONG" in dataset.variables


def from_wrf(dataset: xr.Dataset, label: str) -> xr.Dataset:
    coordinates = {
        "lon": _fixed_in_time(dataset["XLONG"], label),
        "lat": _fixed_in_time(dataset["XLAT"], label),
        "spatial_ref": grid_mapping(_crs(dataset, label)),
    }
    if "Times" in dataset.variables:
        # They are in UTC, and written as 2020-06-01_12:00:00.
        stamps = np.char.replace(dataset["Times"].values.astype(str), "_", "T")
        coordinates["time"] = xr.Variable(dataset["Times"].dims, stamps.astype("datetime64[s]"))
        dataset = dataset.drop_vars(["Times", "XTIME", "time"], errors="ignore")
    dataset = dataset.drop_vars(["XLAT", "XLONG"]).assign_coords(coordinates)
    if "time" in coordinates and coordinates["time"].ndim:
        dataset = dataset.swap_dims({coordinates["time"].dims[0]: "time"})
    if "ACSWDNB" in dataset and "I_ACSWDNB" in dataset:
        dataset["ACSWDNB"] = _with_buckets(dataset)
    for name in GHI_FIELDS:
        if name in dataset:
            dataset[name] = dataset[name].assign_attrs(standard_name=GHI.standard_name)
    return dataset


def _fixed_in_time(degrees: xr.DataArray, label: str) -> xr.Variable:
    """WRF repeats the cells' places for every step, since a nest can move."""
    if degrees.ndim < 3:
        return degrees.variable
    first = degrees.variable[0]
    if not np.array_equal(first.values, degrees.variable[-1].values):
        raise InputError(f"{label}: is a WRF nest that moves. Give a domain that stays in place.")
    return first


def _crs(dataset: xr.Dataset, label: str) -> str:
    projection = PROJECTIONS.get(int(dataset.attrs.get("MAP_PROJ", 0)))
    if projection is None:
        return LON_LAT
    pole = np.copysign(90, dataset.attrs.get("TRUELAT1", 1))
    try:
        return f"{projection.format(POLE=pole, **dataset.attrs)} {SPHERE}"
    except KeyError as error:
        raise InputError(f"{label}: is WRF's output, but lacks its attribute {error}. Give the whole file.") from None


def _with_buckets(dataset: xr.Dataset) -> xr.Variable:
    """To keep its precision, a sum is emptied each time that it fills a bucket, and the buckets are counted."""
    rest = dataset["ACSWDNB"].variable
    # It is negative if the run used no buckets.
    bucket = max(float(dataset.attrs.get("BUCKET_J", 0)), 0)
    return combined(partial(_plus_buckets, bucket), rest, dataset["I_ACSWDNB"].variable, rest.attrs)


def _plus_buckets(bucket: float, rest: np.ndarray, count: np.ndarray) -> np.ndarray:
    return rest + bucket * count
