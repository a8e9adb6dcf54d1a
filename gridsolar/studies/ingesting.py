"""Station records into a store of their own."""

from typing import Any

import numpy as np
import xarray as xr

from gridsolar.errors import InputError, listing, warn
from gridsolar.io.files import PathLike
from gridsolar.io.folder import Folder
from gridsolar.io.steps import span_of, step_of
from gridsolar.io.store import check_destination, encoded, publish, store_attributes


def write_stations(stations: xr.Dataset, output: PathLike, *, overwrite: bool = False) -> dict[str, Any]:
    """Store what `read_stations` returned, and return a summary."""
    folder, step = Folder.at(output), step_of(stations)
    check_destination(folder, "stations")
    if not folder.is_vacant() and not overwrite:
        raise InputError(f"{output}: already holds stations. Give --overwrite to replace them.")
    unplaced = stations["station"].values[np.isnan(stations["lat"].values)].tolist()
    if unplaced:
        warn(f"No coordinates for station {listing(unplaced)}. To map them, give a list with --stations.")
    with folder.locked():
        publish(folder.beside("new"), encoded(stations.assign_attrs(store_attributes("stations", "Station records"))))
        folder.replace_with(folder.beside("new"))
    return {
        "stations": stations.sizes["station"],
        "without_coordinates": unplaced,
        "steps": stations.sizes["time"],
        **span_of(stations["time"].values, step),
        "variables": {name: int(values.count()) for name, values in stations.data_vars.items()},
        "output": str(output),
    }
