"""Station records into a store of their own."""

from typing import Any

import numpy as np
import xarray as xr

from gridsolar.errors import listing, warn
from gridsolar.files.paths import PathLike
from gridsolar.readers.stations.joining import joined
from gridsolar.stations.strays import without_stray_dates
from gridsolar.store.tables import (
    Tail,
    can_keep_chunks,
    count_of,
    first_to_join,
    loaded_if_small,
    runs_of,
    whole_chunks_in,
)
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
        earlier = None
        if old is not None:
            check_same(output, {"step": step_of(old)}, {"step": step})
            kept = _untouched_steps(old, stations)
            earlier = old.isel(time=slice(kept))
            old = loaded_if_small(old.isel(time=slice(kept, None)))
            if kept:
                stations = stations.isel(time=stations["time"].values >= old["time"].values[0])
        stations, held_back = without_stray_dates(stations, old)
        for note in held_back:
            warn(note)
        if old is not None:
            stations = joined(old, stations, by_step=False)
        # All that the summary needs of the old store is read now, because its files are about to change.
        counts = _step_counts(old, stations)
        variables = {name: count_of(values) for name, values in stations.data_vars.items()}
        tail = Tail.whole(stations)
        if earlier is not None and earlier.sizes["time"]:
            tail = Tail(stations, earlier["time"].values)
            counts["skipped"] += earlier.sizes["time"]
            variables = {name: count + count_of(earlier[name]) for name, count in variables.items()}
        writer.write(tail, "Station records")

    times = np.concatenate([tail.earlier_times, stations["time"].values])
    is_unplaced = np.isnan(stations["lat"].values)
    unplaced = stations["station"].values[is_unplaced].tolist()
    if unplaced:
        warn(f"No coordinates for station {listing(unplaced)}. To map them, give a list with `stations`.")
    return {
        "stations": stations.sizes["station"],
        "without_coordinates": unplaced,
        "steps": len(times),
        **step.span(times),
        **counts,
        "held_back": held_back,
        "variables": variables,
        "output": str(output),
    }


def _step_counts(old: xr.Dataset | None, new: xr.Dataset) -> dict[str, int]:
    """How many steps are new, how many have a reading that is new or different, and how many are as they were."""
    if old is None:
        return {"added": new.sizes["time"], "revised": 0, "skipped": 0}
    # The stored steps are an unbroken stretch of the new ones.
    stored_steps = old.sizes["time"]
    first = int(np.searchsorted(new["time"].values, step_of(new).starts(old["time"].values[:1])[0]))
    after = new.isel(time=slice(first, first + stored_steps)).reset_coords(drop=True)
    before = old.reset_coords(drop=True).drop_vars("time")
    is_revised = np.zeros(stored_steps, dtype=bool)
    for name, values in after.drop_vars("time").data_vars.items():
        if "time" not in values.dims:
            continue
        for run in runs_of(values.transpose("time", ...)):
            stored: Any = np.nan
            if name in before:
                stored = before[[name]].isel(time=run).reindex(station=after["station"])[name]
            given = values.isel(time=run)
            is_revised[run] |= (given.notnull() & (given != stored)).any("station").values
    revised = int(is_revised.sum())
    return {"added": new.sizes["time"] - stored_steps, "revised": revised, "skipped": stored_steps - revised}


def _untouched_steps(old: xr.Dataset, new: xr.Dataset) -> int:
    """How many of a large store's first steps need not be joined and written again."""
    if not can_keep_chunks(old, new):
        return 0
    return whole_chunks_in(min(first_to_join(old[name], new[name]) for name in new.data_vars))
