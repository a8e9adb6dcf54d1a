"""Whatever holds readings at stations, as xarray objects in gridsolar's own terms."""

from collections.abc import Callable
from os import PathLike as OsPath
from typing import TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from gridsolar.arrays import Floats, safe_divide
from gridsolar.errors import InputError, listing
from gridsolar.files.paths import PathLike
from gridsolar.readers.stations.reading import read_stations
from gridsolar.solar.daily import Daylight
from gridsolar.spatial.crs import LON_LAT
from gridsolar.spatial.places import Places
from gridsolar.spatial.targets import points_of
from gridsolar.stations.normalising import normalised
from gridsolar.tables.columns import find_role, is_role
from gridsolar.timestep import step_of
from gridsolar.variables import GHI

#: One variable at stations: an array, or a table or a file as `read_stations` takes them.
StationData: TypeAlias = xr.DataArray | pd.DataFrame | PathLike

#: With less than this at the top of the atmosphere (kWh/m² a day), twilight and rounding outweigh the clearness index.
LEAST_EXTRATERRESTRIAL = 0.1
#: In a day of fewer hours than this, the same is true of the sunshine fraction.
LEAST_DAY_LENGTH = 1.0


def as_table(data: StationData) -> xr.DataArray:
    """One variable over (time, station), whatever its dimensions were called and whether or not it had a time."""
    data = as_variable(data)
    others = [dim for dim in data.dims if dim != "time"]
    if len(others) != 1 or not data.size:
        raise InputError(f"Expected values over (time, station), and got the shape {dict(data.sizes)}.")
    if others != ["station"]:
        data = data.rename({others[0]: "station"})
    if "time" not in data.dims:
        data = data.expand_dims("time")
    return normalised(data.transpose("time", "station"))


def as_variable(data: StationData) -> xr.DataArray:
    """An array as it is. Of a table or a file, its irradiation or else its only variable."""
    if isinstance(data, xr.DataArray):
        return data
    if is_tabular(data):
        return main_variable(as_stations(data))
    if isinstance(data, np.ndarray):
        raise InputError("An array alone does not say where its stations are. Put it in a DataArray with lat and lon.")
    raise InputError("Give one variable over (time, station), such as stations['ghi'].")


def as_stations(data: xr.Dataset | pd.DataFrame | PathLike) -> xr.Dataset:
    """Every variable of a dataset, a table or a file."""
    if isinstance(data, xr.Dataset):
        return xr.Dataset({name: normalised(values) for name, values in data.items()}, attrs=data.attrs)
    if isinstance(data, pd.DataFrame) and not _has_dates(data):
        return _undated(data)
    if is_tabular(data):
        return read_stations(data)
    raise InputError("Give the whole dataset that read_stations returned, a table or a file.")


def is_tabular(data: object) -> bool:
    """Whether it is a table or a file, which must be read first."""
    return isinstance(data, pd.DataFrame | str | OsPath)


def main_variable(stations: xr.Dataset) -> xr.DataArray:
    if GHI.name in stations:
        return stations[GHI.name]
    names = [name for name, values in stations.items() if "hour" not in values.dims]
    if len(names) != 1:
        raise InputError(
            f"The table has no {GHI.name}, and {len(names)} other variables ({listing(names)}). Give a table with one "
            "of them, or choose one from what read_stations returns."
        )
    return stations[names[0]]


def daylight_at(table: xr.DataArray) -> Daylight:
    """What the sun gives at each step and station of a table."""
    return daylight_by_steps(table)(slice(None))


def daylight_by_steps(table: xr.DataArray) -> Callable[[slice], Daylight]:
    """The same for any run of its steps."""
    times = table["time"].values
    if times.dtype.kind != "M":
        raise InputError(f"{table.name} needs dates, to find the sun. Give a time coordinate, or another name.")
    _, lat = Places.of(table).within(LON_LAT)
    step = step_of(table)
    return lambda steps: step.daylight(times[steps], lat)


def sunshine_fraction(sunshine: xr.DataArray) -> Floats:
    """Hours of sunshine as a share of the day's length."""
    hours = daylight_at(sunshine).hours
    usable_hours = np.where(hours > LEAST_DAY_LENGTH, hours, np.nan)
    return np.clip(safe_divide(sunshine.data, usable_hours), 0, 1)


def _has_dates(frame: pd.DataFrame) -> bool:
    if isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex | xr.CFTimeIndex):
        return True
    if any(map(pd.api.types.is_datetime64_any_dtype, frame.dtypes)):
        return True
    names = [str(name) for name in (*frame.columns, *frame.index.names)]
    return any(find_role(role, names) for role in ("date", "year"))


def _undated(frame: pd.DataFrame) -> xr.Dataset:
    """One row for each station. Its numbers are variables, but for those that say where it is."""
    points = points_of(frame)
    columns = [str(name) for name, column in points.coords.items() if column.ndim and column.dtype.kind in "fiu"]
    return points.reset_coords([name for name in columns if not is_role(name, {})])
