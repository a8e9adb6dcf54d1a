"""The cutouts of atlite, which keep the direct and the diffuse part of global irradiance apart.

Source: `atlite/datasets/era5.py` at https://github.com/PyPSA/atlite. Both parts are on the horizontal, `x` and `y`
are degrees, and a value from ERA5 is the mean of the hour that ends at its stamp.
"""

import numpy as np
import xarray as xr

from gridsolar.readers.cubes.lazy import combined
from gridsolar.spatial.crs import LON_LAT, grid_mapping
from gridsolar.variables import GHI


def is_cutout(dataset: xr.Dataset) -> bool:
    return "prepared_features" in dataset.attrs or "influx_direct" in dataset


def from_cutout(dataset: xr.Dataset) -> xr.Dataset:
    dataset = dataset.assign_coords(spatial_ref=grid_mapping(LON_LAT))
    if "influx_direct" not in dataset or "influx_diffuse" not in dataset:
        return dataset
    direct = dataset["influx_direct"].variable
    attributes = {"units": direct.attrs.get("units", "W m**-2")}
    dataset[GHI.name] = combined(np.add, direct, dataset["influx_diffuse"].variable, attributes)
    # Of several sources, the first that has a field gave it.
    source = np.ravel(direct.attrs.get("module", dataset.attrs.get("module", "")))[0]
    if source == "era5" and "time" in dataset.coords:
        dataset = dataset.assign_coords(time=dataset["time"].assign_attrs(stamps="end"))
    return dataset
