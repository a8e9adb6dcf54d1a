"""Which station and which time each value belongs to, in any of CF's layouts."""

import re
from collections.abc import Hashable
from dataclasses import dataclass
from math import prod

import numpy as np
import pandas as pd
import xarray as xr

from gridsolar.arrays import Integers
from gridsolar.errors import InputError
from gridsolar.readers.agencies.formats import code_of_point, is_on_earth
from gridsolar.readers.station_netcdf.opening import unpacked
from gridsolar.tables.codes import plain_code
from gridsolar.tables.columns import find_role
from gridsolar.tables.limits import MOST_PARQUET_CELLS
from gridsolar.tables.sources import NotSeries

#: What marks a variable as playing a role: an attribute, and a pattern for its value. Failing that, its name does.
MARKS = {
    "station": ("cf_role", "timeseries_id|station_id"),
    "name": ("standard_name", "platform_name|station_name"),
    "lat": ("units", "degrees?_?(N|north)"),
    "lon": ("units", "degrees?_?(E|east)"),
    "elevation": ("standard_name", "surface_altitude|altitude|height_above_mean_sea_level"),
}
#: A file of one station may describe it in global attributes.
GLOBAL_NAMES = {
    "station": ("site_code", "station_id", "station_name", "site_name"),
    "lat": ("latitude", "lat", "geospatial_lat_min"),
    "lon": ("longitude", "lon", "geospatial_lon_min"),
}
#: As many as a Parquet file may have, and for the same reason: a small file can declare more than memory holds.
MOST_VALUES = MOST_PARQUET_CELLS


@dataclass(frozen=True)
class Layout:
    #: The name of the variable of times.
    time: str
    #: The dimensions of a variable of readings. Flattened in this order, its cells are the rows.
    sizes: dict[Hashable, int]
    #: A row for each station, indexed by code. Two may share a code.
    stations: pd.DataFrame
    #: For each row, its position in `stations`, or -1 in a cell that was left unused.
    station_of_row: Integers

    def fits(self, variable: xr.Variable) -> bool:
        return _long_dims(variable) == {dim for dim, size in self.sizes.items() if size != 1}

    def rows(self, variable: xr.Variable) -> np.ndarray:
        return _flattened(variable, self.sizes)


def layout_of(dataset: xr.Dataset, label: str, default_code: str) -> Layout:
    time = _time_name(dataset, label)
    sizes = dict(dataset.variables[time].sizes)
    facts = _station_variables(dataset, time)
    instance_dims = set().union(*(_long_dims(facts[role]) for role in ("station", "lat", "lon") if role in facts))
    if len(instance_dims) > 1:
        raise cube_refusal(label)
    instances = {dim: dataset.sizes[dim] for dim in instance_dims}
    _check_size(sizes, label)
    _check_size(instances, label)
    station_of_row = _ragged_stations(dataset, sizes, label)
    if station_of_row is None:
        sizes = instances | sizes
        _check_size(sizes, label)
        positions = np.arange(prod(instances.values())).reshape(tuple(instances.values()))
        station_of_row = _flattened(xr.Variable(tuple(instances), positions), sizes)
    columns = {
        role: _cells(variable, instances) for role, variable in facts.items() if _long_dims(variable) <= instance_dims
    }
    if not instances:
        columns = _global_facts(dataset) | columns
    stations = _stations(pd.DataFrame(columns, index=range(prod(instances.values()))), default_code)
    is_listed = (station_of_row >= 0) & (station_of_row < len(stations))
    return Layout(time, sizes, stations, np.where(is_listed, station_of_row, -1))


def cube_refusal(label: str) -> NotSeries:
    return NotSeries(f"{label}: is a NetCDF or HDF5 cube, not a series at stations. Cubes go to clearness.")


def _check_size(sizes: dict[Hashable, int], label: str) -> None:
    if prod(sizes.values()) > MOST_VALUES:
        raise InputError(f"{label}: has over {MOST_VALUES:,} values of a variable. Split it by station or by year.")


def _long_dims(variable: xr.Variable) -> set[Hashable]:
    return {dim for dim, size in variable.sizes.items() if size != 1}


def _flattened(variable: xr.Variable, sizes: dict[Hashable, int]) -> np.ndarray:
    single = {dim: 0 for dim in variable.dims if dim not in sizes}
    return variable.isel(single).set_dims(sizes).transpose(*sizes).values.ravel()


def _time_name(dataset: xr.Dataset, label: str) -> str:
    bounds = {str(variable.attrs.get("bounds")) for variable in dataset.variables.values()}
    times = {}
    for name, variable in dataset.variables.items():
        is_time = name == "time" or " since " in str(variable.attrs.get("units"))
        if is_time and variable.ndim and name not in bounds:
            times[str(name)] = (variable.attrs.get("standard_name") == "time", name == "time", variable.size)
    if not times:
        raise NotSeries(
            f"{label}: is a NetCDF or HDF5 file with no CF times. Give series at stations; cubes go to clearness."
        )
    return max(times, key=lambda name: times[name])


def _station_variables(dataset: xr.Dataset, time: str) -> dict[str, xr.Variable]:
    # A variable named height is that of the instrument above the ground.
    names = [str(name) for name in dataset.variables if name not in (time, "height")]
    found = {}
    for role, (attribute, pattern) in MARKS.items():
        marked = [name for name in names if re.fullmatch(pattern, str(dataset[name].attrs.get(attribute)))]
        name = find_role(role, marked) or next(iter(marked), None) or find_role(role, names)
        if name:
            found[role] = dataset.variables[name]
    return found


def _ragged_stations(dataset: xr.Dataset, sizes: dict[Hashable, int], label: str) -> Integers | None:
    """In a ragged array, one variable counts each station's rows, or gives each row's station."""
    for name, variable in dataset.variables.items():
        if "instance_dimension" in variable.attrs:
            return _flattened(unpacked(variable).fillna(-1), sizes).astype(np.int64)
        if "sample_dimension" in variable.attrs:
            counts = unpacked(variable).fillna(0).values.ravel().astype(np.int64)
            unused = prod(sizes.values()) - counts.sum()
            if unused < 0:
                raise InputError(f"{label}: {name} counts more rows than the file has. Download it again.")
            return np.repeat([*range(len(counts)), -1], [*counts, unused])
    return None


def _cells(variable: xr.Variable, instances: dict[Hashable, int]) -> list:
    if variable.dtype.kind not in "fiu":
        cells = _flattened(variable, instances).tolist()
        return [cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell) for cell in cells]
    numbers = _flattened(unpacked(variable), instances)
    if variable.dtype.kind == "f" and variable.dtype.itemsize == 4:
        # By way of its shortest text, 52.1 in single precision becomes 52.1 and not 52.099998.
        numbers = numbers.astype(np.float32).astype(str).astype(float)
    return numbers.tolist()


def _global_facts(dataset: xr.Dataset) -> dict[str, list]:
    attributes = {name: str(value) for name, value in dataset.attrs.items()}
    facts: dict[str, list] = {}
    for role, names in GLOBAL_NAMES.items():
        for name in names:
            # The bounds of a whole collection are no station's place.
            is_point = attributes.get(name) == attributes.get(name.replace("_min", "_max"))
            if name in attributes and is_point:
                facts.setdefault(role, [attributes[name]])
    return facts


def _stations(facts: pd.DataFrame, default_code: str) -> pd.DataFrame:
    """A station with no code goes by its name, its coordinates or its file."""
    numeric = ["lat", "lon", *facts.columns.intersection(["elevation"])]
    places = facts.reindex(columns=numeric).apply(pd.to_numeric, errors="coerce").astype(float)
    is_placed = [is_on_earth(lat, lon) for lat, lon in zip(places["lat"], places["lon"], strict=True)]
    places.loc[np.logical_not(is_placed), ["lat", "lon"]] = np.nan
    places["lon"] = places["lon"].mask(places["lon"] > 180, places["lon"] - 360)
    texts = facts.reindex(columns=["station", "name"]).map(_as_text)
    if "name" in facts:
        places.insert(0, "name", texts["name"])
    codes = []
    for code, name, lat, lon in zip(texts["station"], texts["name"], places["lat"], places["lon"], strict=True):
        point = code_of_point(lat, lon) if np.isfinite(lat) else ""
        codes.append(code or name or point)
    if codes == [""]:
        codes = [default_code]
    return places.set_axis(codes)


def _as_text(cell: str | float) -> str:
    if isinstance(cell, str):
        return plain_code(cell.strip("\0 "))
    return f"{cell:.15g}" if np.isfinite(cell) else ""
