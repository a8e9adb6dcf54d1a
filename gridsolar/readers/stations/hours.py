"""Records at steps shorter than a day, as days. Wind is also kept by the hour, for its distribution."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gridsolar.arrays import Booleans, Dates, Floats, groups
from gridsolar.readers.clock import HOUR
from gridsolar.readers.records import Records
from gridsolar.readers.stations.aggregation import daily_values
from gridsolar.readers.stations.slots import Slots, slots_of
from gridsolar.tables.sources import NotSeries
from gridsolar.timestep import TimeStep

#: The variables that are kept by the hour, if a file has both.
WIND_SPEED = "wind_speed"
WIND_DIRECTION = "wind_direction"
#: What a store puts before their names.
HOURLY_PREFIX = "hourly_"
#: Rounding undoes the error of the sine and cosine, which could move a direction into the next sector of a rose.
DIRECTION_DECIMALS = 6


def to_days(records: Records, places: pd.DataFrame) -> tuple[Records, Records | None]:
    """Days, in the units of the readings; and the wind of each hour in stored units, if there is any."""
    coordinates = places.reindex(records.codes)[["lat", "lon"]].to_numpy(float)
    has_wind = WIND_SPEED in records.values and WIND_DIRECTION in records.values
    days = []
    winds = []
    for rows in groups(records.code_index):
        station = records.code_index[rows[0]]
        lat, lon = coordinates[station]
        slots = slots_of(records, rows, lon)
        readings = {name: slots.filled(records, name) for name in records.values}
        days.append(_days(records, station, readings, slots, lat))
        if has_wind and slots.length <= HOUR:
            winds.append(_hourly_wind(records, station, readings, slots))
    daily = _concatenated(days, TimeStep.DAY)
    if daily is None:
        raise NotSeries(f"{records.label}: has no day with enough readings to make up a day. Give whole days.")
    wind = _concatenated(winds, TimeStep.HOUR)
    if wind is not None:
        wind.values = {name: wind.units[name].stored(values) for name, values in wind.values.items()}
        wind.units = {}
    return daily, wind


def _days(records: Records, station: int, readings: dict[str, Floats], slots: Slots, lat: float) -> Records:
    daily = {name: daily_values(values, name, records.units.get(name), slots, lat) for name, values in readings.items()}
    has_any = np.logical_or.reduce([np.isfinite(values) for values in daily.values()])
    return _of_station(records, station, slots.days, daily, kept=has_any)


def _hourly_wind(records: Records, station: int, readings: dict[str, Floats], slots: Slots) -> Records:
    """The mean speed, and the direction of the mean of unit vectors."""
    hour_of_slot = slots.centres.ravel() // HOUR * HOUR
    angles = np.radians(readings[WIND_DIRECTION].ravel())
    components = pd.DataFrame({"speed": readings[WIND_SPEED].ravel(), "east": np.sin(angles), "north": np.cos(angles)})
    means = components.groupby(hour_of_slot).mean()
    speed, east, north = means.to_numpy().T
    direction = np.degrees(np.arctan2(east, north)).round(DIRECTION_DECIMALS) % 360
    hours = means.index.to_numpy().astype("datetime64[s]")
    has_both = ~np.isnan(speed + direction)
    return _of_station(records, station, hours, {WIND_SPEED: speed, WIND_DIRECTION: direction}, kept=has_both)


def _of_station(like: Records, station: int, times: Dates, values: dict[str, Floats], kept: Booleans) -> Records:
    code_index = np.full(len(times), station)
    return replace(like, code_index=code_index, times=times, values=values).rows(kept)


def _concatenated(parts: list[Records], step: TimeStep) -> Records | None:
    """The rows of parts that share their codes and variables, or None if there are none."""
    if not any(len(part.times) for part in parts):
        return None
    return replace(
        parts[0],
        code_index=np.concatenate([part.code_index for part in parts]),
        times=np.concatenate([part.times for part in parts]),
        values={name: np.concatenate([part.values[name] for part in parts]) for name in parts[0].values},
        step=step,
    )
