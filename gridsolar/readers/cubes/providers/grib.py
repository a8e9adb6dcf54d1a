"""GRIB, in which each message is one field at one time, and says what time it covers.

The messages are read through cfgrib (https://github.com/ecmwf/cfgrib), by the keys of ecCodes. Its own datasets will
not do: they hold only fields that share their times, and pad each forecast with NaN for the steps that a file lacks.
"""

import threading
from collections import defaultdict
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyproj
import xarray as xr

from gridsolar.errors import InputError
from gridsolar.readers.cubes.fields import GHI_NAMES
from gridsolar.readers.cubes.lazy import lazy_field
from gridsolar.readers.cubes.providers.grib_sections import check_sections
from gridsolar.readers.cubes.timing import FORECAST_START
from gridsolar.spatial.crs import grid_mapping
from gridsolar.timestep import TimeStep

#: The kinds of step that cover the time from `startStep` to `endStep`: a sum and a mean.
OVER_A_PERIOD = ("accum", "avg")
#: ECMWF's streams of monthly means of days, whose date is the first of the month.
MONTHLY_STREAMS = ("moda", "edmo")
#: What cfgrib has ecCodes put where a point has no value.
NO_VALUE = float(np.finfo(np.float32).max)
#: Grids whose points lie on parallels and meridians.
IN_DEGREES = ("regular_ll", "regular_gg")
#: cfgrib switches a setting of the whole process while it looks for a message.
_LOCK = threading.Lock()


class _Message(NamedTuple):
    #: Where cfgrib finds it in the file.
    place: Any
    #: When the forecast started, and the time that the values cover.
    times: tuple[np.datetime64, np.datetime64, np.datetime64]
    #: The level and the member of an ensemble.
    layer: tuple
    grid: str
    attributes: dict[str, str]
    is_monthly: bool


def open_grib(path: Path) -> xr.Dataset:
    """Each field has a time axis of its own. If there are several grids, that of the irradiation is kept."""
    stream = _stream(path)
    check_sections(path)
    fields = defaultdict(list)
    for place, message in stream.items():
        _check_counts(message)
        fields[_name_of(message)].append(_described(place, message))
    main = next((name for name in fields if name in GHI_NAMES), next(iter(fields)))
    first = fields[main][0]
    if any(message.grid != first.grid for message in fields[main]):
        raise InputError(f"{path}: has {main} on several grids. Give one product.")
    dataset = _cells(stream[first.place])
    cells = dataset["lat"].variable
    for name, messages in fields.items():
        if all(message.grid == first.grid for message in messages):
            dataset.update(_field(path.resolve(), name, _of_one_kind(messages), cells))
    return dataset


def _stream(path: Path) -> Any:
    try:
        import cfgrib
    except (ImportError, RuntimeError):  # The latter is raised if ecCodes' own library is missing.
        raise InputError(
            f"{path}: is GRIB, which needs gridsolar's extra 'grib': from the checkout, pip install '.[grib]'. "
            "The same data as NetCDF will do without it."
        ) from None
    return cfgrib.FileStream(str(path), errors="raise")


def _check_counts(message: Any) -> None:
    """ecCodes would ask for as much memory as a damaged count says."""
    points = message["numberOfDataPoints"]
    is_rectangle = _has_columns(message) and "Nx" in message
    if message["numberOfValues"] > points or (is_rectangle and message["Nx"] * message["Ny"] != points):
        raise ValueError("a message has more or fewer values than points")


def _has_columns(message: Any) -> bool:
    return not message["gridType"].startswith(("reduced", "unstructured"))


def _name_of(message: Any) -> str:
    """The name that the field would have in NetCDF, such as t2m for 2t."""
    name = message.get("cfVarName", "unknown")
    if name in ("unknown", "~"):
        return str(message["shortName"])
    return str(name)


def _described(place: Any, message: Any) -> _Message:
    reference = _time(message["dataDate"], message["dataTime"])
    end = _time(message["validityDate"], message["validityTime"])
    start = end
    kind = message["stepType"]
    last_step = message["endStep:int"]
    if kind in OVER_A_PERIOD and last_step:
        # As a share of the lead time, the steps may be in any unit.
        start = reference + (end - reference) * message["startStep:int"] // last_step
    layer = (message.get("typeOfLevel"), message.get("level"), message.get("number"))
    attributes = {"long_name": message["name"], "units": message["units"], "GRIB_stepType": kind}
    is_monthly = message.get("stream") in MONTHLY_STREAMS
    return _Message(place, (reference, start, end), layer, message["md5GridSection"], attributes, is_monthly)


def _time(date: int, clock: int) -> np.datetime64:
    return pd.to_datetime(f"{date:08d}{clock:04d}", format="%Y%m%d%H%M").to_datetime64().astype("datetime64[s]")


def _of_one_kind(messages: list[_Message]) -> list[_Message]:
    """A flux may be there both at instants and as means, and the means miss nothing between their stamps."""
    over_periods = [message for message in messages if message.attributes["GRIB_stepType"] in OVER_A_PERIOD]
    return over_periods or messages


def _cells(message: Any) -> xr.Dataset:
    """The longitude and latitude of each point, in the order of a message's values."""
    lon = np.atleast_1d(message["longitudes"])
    lat = np.atleast_1d(message["latitudes"])
    if not _has_columns(message):
        return xr.Dataset(coords={"lon": ("station", lon), "lat": ("station", lat)})
    sizes = {"row": message["Ny"], "column": message["Nx"]}
    if message.get("jPointsAreConsecutive"):
        sizes = dict(reversed(sizes.items()))
    shape = tuple(sizes.values())
    cells = xr.Dataset(coords={"lon": (list(sizes), lon.reshape(shape)), "lat": (list(sizes), lat.reshape(shape))})
    if message["gridType"] in IN_DEGREES:
        return cells
    return cells.assign_coords(spatial_ref=grid_mapping(_projection(message)))


def _projection(message: Any) -> str:
    if message["gridType"] != "rotated_ll":
        return message["projString"]
    # GRIB names the southern pole, and CF the northern one.
    pole = {
        "grid_mapping_name": "rotated_latitude_longitude",
        "grid_north_pole_latitude": -message["latitudeOfSouthernPoleInDegrees"],
        "grid_north_pole_longitude": message["longitudeOfSouthernPoleInDegrees"] - 180,
    }
    return pyproj.CRS.from_cf(pole).to_wkt()


def _field(path: Path, name: str, messages: list[_Message], cells: xr.Variable) -> xr.Dataset:
    rows = {times: row for row, times in enumerate(sorted({message.times for message in messages}))}
    layers = {layer: index for index, layer in enumerate(dict.fromkeys(message.layer for message in messages))}
    places = np.full((len(rows), len(layers)), None, dtype=object)
    for message in messages:
        places[rows[message.times], layers[message.layer]] = message.place
    time = f"time_of_{name}"
    dims = (time, f"levels_or_members_of_{name}", *cells.dims)
    read = partial(_read, path, places, cells.shape)
    field = xr.Dataset({name: lazy_field(read, dims, (*places.shape, *cells.shape), messages[0].attributes)})
    references, starts, ends = np.array(list(rows)).T
    if messages[0].is_monthly:
        return field.assign_coords({time: (time, references, {"step": TimeStep.MONTH.value})})
    coordinates = {
        time: (time, ends, {"bounds": f"bounds_of_{name}"}),
        f"bounds_of_{name}": ((time, "bound"), np.column_stack([starts, ends])),
        f"start_of_{name}": (time, references, {"standard_name": FORECAST_START}),
    }
    return field.assign_coords(coordinates)


def _read(path: Path, places: np.ndarray, shape: tuple[int, ...], key: tuple[slice, ...]) -> np.ndarray:
    stream = _stream(path)
    wanted = places[key[:2]]
    window = key[2:]
    window_shape = [len(range(size)[side]) for side, size in zip(window, shape, strict=True)]
    out = np.full((*wanted.shape, *window_shape), np.nan, dtype=np.float32)
    for position, place in np.ndenumerate(wanted):
        if place is not None:
            with _LOCK:
                out[position] = _values(stream[place], shape)[window]
    return out


def _values(message: Any, shape: tuple[int, ...]) -> np.ndarray:
    values = np.reshape(message["values"], shape)
    if message.get("alternativeRowScanning"):  # Every second row runs backwards.
        values[1::2] = values[1::2, ::-1].copy()
    return np.where(np.abs(values) < NO_VALUE, values, np.nan)
