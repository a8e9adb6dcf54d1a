"""Station records into a store of their own."""

from typing import Any

import numpy as np
import xarray as xr

from gridsolar.errors import listing, warn
from gridsolar.files.paths import PathLike
from gridsolar.readers.stations.joining import joined
from gridsolar.stations.strays import without_stray_dates
from gridsolar.store.updates import check_same
from gridsolar.store.writer import open_writer
from gridsolar.timestep import step_of


def write_stations(stations: xr.Dataset, output: PathLike, *, overwrite: bool = False) -> dict[str, Any]:
    """Store station records as Zarr, or add them to a store.

    If the store is there, new readings are added, a reading replaces the stored one of its station and step, and all
    others are kept.

    Parameters
    ----------
    stations : xarray.Dataset
        Readings over (time, station), in the units that `read_stations` gives them: irradiation in kWh/m² a day.
    output : str or path
        The store's folder, or its address on S3.
    overwrite : bool, default False
        Replace the store, and forget its readings.

    Returns
    -------
    dict
        A summary of the whole store:

        - ``stations``, ``steps``: how many it has.
        - ``without_coordinates``: the codes of the stations that cannot be mapped.
        - ``step``, ``start``, ``end``: the time step, and the first and last date.
        - ``added``, ``revised``, ``skipped``: how many steps are new, have changed, and are as they were.
        - ``held_back``: a sentence on each date that lies far from all the others, and was left out.
        - ``variables``: the number of readings of each.
        - ``output``: the store.

    Raises
    ------
    InputError
        If `output` holds anything but station records of the same time step, or another run is writing it.

    See Also
    --------
    read_stations : Reads files, and also this store.

    Examples
    --------
    >>> import tempfile
    >>> import pandas as pd
    >>> import xarray as xr
    >>> import gridsolar
    >>> stations = xr.Dataset(
    ...     {"ghi": (("time", "station"), [[5.1], [6.3], [4.8]])},
    ...     {"time": pd.date_range("2024-06-01", periods=3), "station": ["De Bilt"]},
    ... ).assign_coords(lat=("station", [52.1]), lon=("station", [5.18]))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     first = gridsolar.write_stations(stations.isel(time=[0, 1]), f"{folder}/stations.zarr")
    ...     second = gridsolar.write_stations(stations, f"{folder}/stations.zarr")
    >>> second["added"], second["skipped"]
    (1, 2)
    """
    step = step_of(stations)
    # The values must be at hand, to be compared with the stored ones and to get the fixed chunks that let them grow.
    stations = stations.compute()
    with open_writer(output, "stations", overwrite=overwrite) as writer:
        old = writer.old
        if old is not None:
            # It is read whole now, because its files are about to change.
            old = old.load()
            check_same(output, {"step": step_of(old)}, {"step": step})
        stations, held_back = without_stray_dates(stations, old)
        for note in held_back:
            warn(note)
        if old is not None:
            stations = joined(old, stations, by_step=False)
        writer.write(stations, "Station records")

    is_unplaced = np.isnan(stations["lat"].values)
    unplaced = stations["station"].values[is_unplaced].tolist()
    if unplaced:
        warn(f"No coordinates for station {listing(unplaced)}. To map them, give a list with `stations`.")
    return {
        "stations": stations.sizes["station"],
        "without_coordinates": unplaced,
        "steps": stations.sizes["time"],
        **step.span(stations["time"].values),
        **_step_counts(old, stations),
        "held_back": held_back,
        "variables": {name: int(values.count()) for name, values in stations.data_vars.items()},
        "output": str(output),
    }


def _step_counts(old: xr.Dataset | None, new: xr.Dataset) -> dict[str, int]:
    """How many steps are new, how many have a reading that is new or different, and how many are as they were."""
    if old is None:
        return {"added": new.sizes["time"], "revised": 0, "skipped": 0}
    after = new.sel(time=old["time"]).reset_coords(drop=True)
    before = old.reset_coords(drop=True).reindex(station=after["station"])
    stored_steps = old.sizes["time"]
    is_revised = np.zeros(stored_steps, dtype=bool)
    for name, values in after.data_vars.items():
        if "time" in values.dims:
            differs = values.notnull() & (values != before.get(name, np.nan))
            is_revised |= differs.any("station").values
    revised = int(is_revised.sum())
    return {"added": new.sizes["time"] - stored_steps, "revised": revised, "skipped": stored_steps - revised}
