"""Station records into a store of their own."""

from typing import Any

import numpy as np
import xarray as xr

from gridsolar.errors import listing, warn
from gridsolar.files.paths import PathLike
from gridsolar.readers.stations.joining import joined
from gridsolar.store.format1 import encoded, publish, store_attributes
from gridsolar.store.writer import check_same, opened_for_writing
from gridsolar.timestep import span_of, step_of


def write_stations(stations: xr.Dataset, output: PathLike, *, overwrite: bool = False) -> dict[str, Any]:
    """Store what `read_stations` returned, and return a summary.

    If the store is there, new readings are added, a reading replaces the stored one of its station and step, and all
    others are kept.
    """
    step = step_of(stations)
    with opened_for_writing(output, "stations", overwrite) as (folder, old):
        if old is not None:
            check_same(output, {"step": step_of(old := old.load())}, {"step": step})
            stations = joined(old, stations, by_step=False)
        files = encoded(stations.assign_attrs(store_attributes("stations", "Station records")))
        # Earlier steps move every chunk, so the store is then built anew beside the old one.
        if old is not None and all(old[dim][0] == stations[dim][0] for dim in ("time", "hour") if dim in old.dims):
            publish(folder, files)
        else:
            publish(folder.beside("new"), files)
            folder.replace_with(folder.beside("new"))
    unplaced = stations["station"].values[np.isnan(stations["lat"].values)].tolist()
    if unplaced:
        warn(f"No coordinates for station {listing(unplaced)}. To map them, give a list with --stations.")
    return {
        "stations": stations.sizes["station"],
        "without_coordinates": unplaced,
        "steps": stations.sizes["time"],
        **span_of(stations["time"].values, step),
        **_changes(old, stations),
        "variables": {name: int(values.count()) for name, values in stations.data_vars.items()},
        "output": str(output),
    }


def _changes(old: xr.Dataset | None, new: xr.Dataset) -> dict[str, int]:
    if old is None:
        return {"added": new.sizes["time"], "revised": 0, "skipped": 0}
    now = new.sel(time=old["time"]).reset_coords(drop=True)
    before = old.reset_coords(drop=True).reindex(station=now["station"])
    changed = np.zeros(old.sizes["time"], dtype=bool)
    for name, values in ((name, values) for name, values in now.data_vars.items() if "time" in values.dims):
        changed |= (values.notnull() & (values != before.get(name, np.nan))).any("station").values
    return {"added": new.sizes["time"] - len(changed), "revised": int(changed.sum()), "skipped": int((~changed).sum())}
