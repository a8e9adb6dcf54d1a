"""A variable at stations, turned from an xarray object into what the kernels work on."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import xarray as xr

from gridsolar.arrays import Floats
from gridsolar.engine.frame import Frame, Places
from gridsolar.errors import InputError
from gridsolar.geostat.sites import Sites
from gridsolar.io.crs import LON_LAT
from gridsolar.io.steps import step_of
from gridsolar.solar.daily import mean_daylight

# With less than this at the top of the atmosphere (kWh/m²), twilight and rounding outweigh the clearness index.
DIM = 0.1


@dataclass(frozen=True)
class Observed:
    """`values` is shaped (step, station), and may be a Dask array. For `ghi` it is the clearness index."""

    name: str
    codes: np.ndarray
    times: np.ndarray
    step: str
    frame: Frame
    sites: Sites
    values: Any
    #: Whether any station reported at each step, even if only darkness.
    reported: Any

    @classmethod
    def of(cls, data: xr.DataArray, frame: Frame | None = None) -> Self:
        data = as_table(data)
        places = Places.of(data)
        frame = frame or Frame.around(places)
        values = data.data.astype(float)
        values = np.where(np.isfinite(values), values, np.nan)
        reported = np.isfinite(values).any(axis=1)
        if data.name == "ghi":
            values = _usable_clearness(values, extraterrestrial(data))
        name, times = "value" if data.name is None else str(data.name), data["time"].values
        sites = Sites.at(frame.positions(places))
        return cls(name, data["station"].values, times, step_of(data), frame, sites, values, reported)

    def during(self, steps: Any) -> "Observed":
        return replace(self, times=self.times[steps], values=self.values[steps], reported=self.reported[steps])

    def loaded(self) -> "Observed":
        return replace(self, values=np.asarray(self.values), reported=np.asarray(self.reported))


def as_table(data: xr.DataArray) -> xr.DataArray:
    """Over (time, station), whatever the stations' dimension was called and whether or not there was a time."""
    if not isinstance(data, xr.DataArray):
        raise InputError("Give one variable over (time, station), such as stations['ghi'].")
    others = [dim for dim in data.dims if dim != "time"]
    if len(others) != 1 or not data.size:
        raise InputError(f"Expected values over (time, station), and got the shape {dict(data.sizes)}.")
    data = data if others == ["station"] else data.rename({others[0]: "station"})
    return (data if "time" in data.dims else data.expand_dims("time")).transpose("time", "station")


def extraterrestrial(data: xr.DataArray) -> Floats:
    """At each step and station of a table, in kWh/m² a day."""
    if data["time"].dtype.kind != "M":
        raise InputError("ghi needs dates, for the clearness index. Give a time coordinate, or another name.")
    return mean_daylight(data["time"].values, step_of(data), Places.of(data).within(LON_LAT)[1]).irradiation


def _usable_clearness(ghi: Any, top: Floats) -> Any:
    clearness = ghi / np.where(top > 0, top, np.nan)
    bright = np.where(top >= DIM, clearness, np.nan)
    return np.where(np.isfinite(bright).any(axis=1, keepdims=True), bright, np.clip(clearness, 0, 1))
