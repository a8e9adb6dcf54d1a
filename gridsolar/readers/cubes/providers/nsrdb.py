"""The NSRDB's HDF5 files: a table of sites, a table of times, and scaled integers over both."""

import re
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gridsolar.errors import InputError
from gridsolar.readers.clock import DAY, HOUR, SECONDS_PER_DEGREE
from gridsolar.readers.cubes.lazy import lazy_field

#: The fields that are in W/m², whatever their attributes say, end in these.
IRRADIANCES = ("ghi", "dni", "dhi")
#: The fields that show when it is noon, best first.
LIGHT_FIELDS = ("ghi", "clearsky_ghi", "dni")
#: How many steps are read to find noon: over two weeks, even at five minutes.
STEPS_SAMPLED = 5000


def open_nsrdb(path: Path) -> xr.Dataset | None:
    """A lazy dataset over (time, station), with times in UTC. It is None for an HDF5 file of another layout."""
    import h5py

    try:
        with h5py.File(path, "r") as file:
            if "meta" not in file or "time_index" not in file:
                return None
            sites = file["meta"][:]
            stamps = file["time_index"][:].astype(str)
            shape = (len(stamps), len(sites))
            # A group has no shape.
            fields = {name: dict(data.attrs) for name, data in file.items() if getattr(data, "shape", ()) == shape}
        times = pd.to_datetime(stamps, utc=True).tz_localize(None).to_numpy("datetime64[s]")
        # By way of text, a single-precision 52.1 stays 52.1.
        lat = sites["latitude"].astype(str).astype(float)
        lon = sites["longitude"].astype(str).astype(float)
    except (OSError, ValueError):
        raise InputError(f"{path}: is cut short, or not an NSRDB file. Download it again.") from None
    dataset = xr.Dataset(coords={"time": times, "lat": ("station", lat), "lon": ("station", lon)})
    for name, attributes in fields.items():
        dataset[name] = _lazy_field(path, name, shape, attributes)
    states_zone = re.search(r"[+Z]", stamps[0])
    if "timezone" in sites.dtype.names and not states_zone:
        seconds_ahead = int(float(sites["timezone"][0]) * HOUR)
        if _is_local_time(dataset, seconds_ahead):
            dataset["time"] = times - np.timedelta64(seconds_ahead, "s")
    return dataset


def _lazy_field(path: Path, name: str, shape: tuple[int, int], attributes: dict[str, Any]) -> xr.Variable:
    scale = attributes.get("psm_scale_factor", attributes.get("scale_factor", 1))
    unit = "W/m2" if name.endswith(IRRADIANCES) else str(attributes.get("units", ""))
    read = partial(_read, path.resolve(), name, float(scale))
    return lazy_field(read, ("time", "station"), shape, {"units": unit})


def _is_local_time(dataset: xr.Dataset, seconds_ahead: int) -> bool:
    """Stamps with no zone are UTC in the NSRDB's own files, and local in some made from them. The light tells which."""
    names = [name for name in LIGHT_FIELDS if name in dataset]
    if not names:
        return False
    light = dataset[names[0]].isel(time=slice(STEPS_SAMPLED), station=0)
    values = light.values
    seconds = light["time"].values.view(np.int64) % DAY
    noon_in_utc = DAY / 2 - float(light["lon"]) * SECONDS_PER_DEGREE

    def light_around(noon: float) -> float:
        return float(np.nansum(values * np.cos(2 * np.pi * (seconds - noon) / DAY)))

    return light_around(noon_in_utc + seconds_ahead) > light_around(noon_in_utc)


def _read(path: Path, name: str, scale: float, key: tuple[slice, ...]) -> np.ndarray:
    import h5py

    with h5py.File(path, "r") as file:
        # Unlike CF's scale_factor, NREL's divides.
        return file[name][key] / scale
