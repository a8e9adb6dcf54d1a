"""A variable at stations, as a table over (time, station)."""

import xarray as xr

from gridsolar.errors import InputError
from gridsolar.solar.daily import Daylight
from gridsolar.spatial.crs import LON_LAT
from gridsolar.spatial.places import Places
from gridsolar.timestep import mean_daylight, step_of


def as_table(data: xr.DataArray) -> xr.DataArray:
    """Over (time, station), whatever the stations' dimension was called and whether or not there was a time."""
    if not isinstance(data, xr.DataArray):
        raise InputError("Give one variable over (time, station), such as stations['ghi'].")
    others = [dim for dim in data.dims if dim != "time"]
    if len(others) != 1 or not data.size:
        raise InputError(f"Expected values over (time, station), and got the shape {dict(data.sizes)}.")
    data = data if others == ["station"] else data.rename({others[0]: "station"})
    return (data if "time" in data.dims else data.expand_dims("time")).transpose("time", "station")


def daylight_at(data: xr.DataArray) -> Daylight:
    """At each step and station of a table."""
    if data["time"].dtype.kind != "M":
        raise InputError("ghi needs dates, for the clearness index. Give a time coordinate, or another name.")
    return mean_daylight(data["time"].values, step_of(data), Places.of(data).within(LON_LAT)[1])
