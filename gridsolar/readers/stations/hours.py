"""Readings at steps shorter than a day, to days."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridsolar.arrays import Floats, Integers, evenly, groups, present_mean
from gridsolar.errors import InputError
from gridsolar.readers.stations.aggregation import plain_daily
from gridsolar.readers.stations.records import MOST_VALUES, Records, conflict, place_values
from gridsolar.solar.daily import solar_mean
from gridsolar.solar.sun import Sun, days_since_2000, sun_at
from gridsolar.tables.sources import NotSeries
from gridsolar.units import Unit

DAY = 86_400
#: The share of a day's sun that may be missing from a station's readings.
TOLERANCE = 0.05
# A clock whose midnight is within this many seconds of the sun's keeps its own days.
NEAR_MIDNIGHT = 3.5 * 3600
RULE = "steps joined into days: a sum may lack 5% of the day's sun, a mean a fifth of its readings; night is 0"
WIND = ("wind_speed", "wind_direction")


class _Slots(NamedTuple):
    """One station's rows on a regular (day, slot) grid, in seconds of its own day."""

    length: int
    first_day: int
    cells: Integers
    centres: Integers
    #: When the sun is highest, if that can be told.
    noon: float


def is_subdaily(which: Integers, times: np.ndarray) -> bool:
    """Whether most rows share their station and day with a row of another time."""
    which, seconds = which[:200_000], times[:200_000].view(np.int64)
    if len(pd.unique(seconds % DAY)) < 2:
        return False
    rows = pd.DataFrame({"station": which, "day": seconds // DAY, "time": seconds}).drop_duplicates()
    return bool(rows.duplicated(["station", "day"], keep=False).mean() > 0.5)


def to_days(records: Records, places: pd.DataFrame) -> tuple[Records, Records | None]:
    """Days, in the units of the readings as a rate or a daily sum; and the wind of each hour, if there is any."""
    days, winds = [], []
    for rows in groups(records.which):
        code = records.codes[records.which[rows[0]]]
        lat, lon = places.reindex([code])[["lat", "lon"]].to_numpy(float)[0]
        slots = _slots(records, rows, lon)
        grids = {name: _gridded(records, name, rows, slots) for name in records.values}
        daily = {name: _daily(name, grid, records.units.get(name), slots, lat) for name, grid in grids.items()}
        times = (slots.first_day + np.arange(len(slots.centres))) * DAY
        seen = np.isfinite(list(daily.values())).any(axis=0)
        days.append(pd.DataFrame({"\0station": records.which[rows[0]], "\0time": times, **daily})[seen])
        if set(WIND) <= set(grids) and slots.length <= 3600:
            winds.append(_hourly_wind(grids, slots).assign(**{"\0station": records.which[rows[0]]}).dropna())
    if not sum(map(len, days)):
        raise NotSeries(f"{records.label}: has no day with enough readings to make up a day. Give whole days.")
    wind = _records(records, winds, "hour") if sum(map(len, winds)) else None
    return _records(records, days, "day"), wind


def _records(like: Records, frames: list[pd.DataFrame], step: str) -> Records:
    frame = pd.concat(frames)
    which, times = frame.pop("\0station").to_numpy(), frame.pop("\0time").to_numpy(np.int64).astype("datetime64[s]")
    return replace(
        like, which=which, times=times, step=step, values={str(n): c.to_numpy(float) for n, c in frame.items()}
    )


def _slots(records: Records, rows: Integers, lon: float) -> _Slots:
    seconds = records.times[rows].view(np.int64)
    gaps = np.diff(np.unique((seconds + 30) // 60)) * 60
    length = int(pd.Series(gaps).mode().iloc[0]) if len(gaps) else 3600
    if DAY % length or length > 6 * 3600:
        raise InputError(
            f"{records.label}: readings {length / 60:g} minutes apart do not make up days. Give daily values."
        )
    centres = seconds + {"start": length // 2, "middle": 0, "end": -length // 2}[records.stamps]
    noon = DAY / 2 - lon * 240 if records.utc and np.isfinite(lon) else _noon_of(records, rows, centres)
    off = (DAY / 2 - noon + DAY / 2) % DAY - DAY / 2
    shift = round(off / 3600) * 3600 if abs(off) > NEAR_MIDNIGHT else 0
    phase = _phase(centres + shift, length)
    slot, count = (centres + (shift - phase + length // 2)) // length, DAY // length
    first, last = slot.min() // count, slot.max() // count
    if (last - first) * count > MOST_VALUES // 10:
        raise InputError(f"{records.label}: the readings span {last - first:,} days. Check for a mistyped year.")
    grid = np.arange(first * count, (last + 1) * count).reshape(-1, count) * length + phase
    return _Slots(length, first, slot - first * count, grid, (noon + shift) % DAY)


def _phase(centres: Integers, length: int) -> int:
    """Where in its slot a reading usually stands. Stamps that follow true solar time drift to either side of it."""
    sample = centres[evenly(len(centres), 2000)] % length
    mean = np.angle(np.exp(2j * np.pi * sample / length).sum()) / (2 * np.pi) * length
    return (round(mean + np.median((sample - mean + length / 2) % length - length / 2)) + 30) % length - 30


def _noon_of(records: Records, rows: Integers, centres: Integers) -> float:
    """Where a file does not say what its clock is, the light does."""
    for name in (name for name in ("ghi", "sunshine") if name in records.values):
        light = np.nansum(np.maximum(records.values[name][rows], 0) * np.exp(2j * np.pi * (centres % DAY) / DAY))
        if abs(light) > 0:
            return float(np.angle(light) / (2 * np.pi) * DAY % DAY)
    return DAY / 2


def _gridded(records: Records, name: str, rows: Integers, slots: _Slots) -> Floats:
    grid = np.full(slots.centres.shape, np.nan)
    if (clash := place_values(grid.reshape(-1), slots.cells, records.values[name][rows])) is not None:
        when = str(records.times[rows][slots.cells == clash[0]][0])
        raise conflict(records.label, name, records.codes[records.which[rows[0]]], when, clash)
    return grid


def _daily(name: str, grid: Floats, unit: Unit | None, slots: _Slots, lat: float) -> Floats:
    if unit is None or unit.quantity not in ("irradiation", "duration"):
        return plain_daily(grid, name)
    sun = _usual_light(grid, slots) if np.isnan(lat) else _sun(slots, lat)
    return solar_mean(grid, sun, TOLERANCE) * (grid.shape[1] if unit.per == "step" else 1)


def _sun(slots: _Slots, lat: float) -> Floats:
    sun = sun_at(days_since_2000(slots.centres.astype("datetime64[s]")))
    turn = 2 * np.pi * (DAY / 2 - slots.noon) / DAY
    return Sun(sun.declination, sun.hour_angle + turn, sun.strength).sine_of_elevation(lat)


def _usual_light(grid: Floats, slots: _Slots) -> Floats:
    """With no coordinates, each month's mean course of the day stands in for the sun's."""
    from_noon = np.abs((slots.centres[0] - slots.noon + DAY / 2) % DAY - DAY / 2)
    light = np.empty(grid.shape)
    for days in groups(slots.centres[:, 0].astype("datetime64[s]").astype("datetime64[M]").astype(int)):
        course = present_mean(grid[days], axis=0)
        course = course / (np.nanmax(course, initial=0) or np.inf)
        light[days] = np.where(np.isnan(course), from_noon < 3 * 3600, course)
    return light


def _hourly_wind(grids: dict[str, Floats], slots: _Slots) -> pd.DataFrame:
    hour = slots.centres.ravel() // 3600 * 3600
    speed, angle = grids["wind_speed"].ravel(), np.radians(grids["wind_direction"].ravel())
    parts = pd.DataFrame({"speed": speed, "east": np.sin(angle), "north": np.cos(angle)}).groupby(hour).mean()
    direction = np.degrees(np.arctan2(parts["east"], parts["north"])).round(6) % 360
    return pd.DataFrame({"\0time": parts.index, "wind_speed": parts["speed"], "wind_direction": direction})
