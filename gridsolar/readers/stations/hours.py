"""Records at steps shorter than a day, as days. Wind is also kept by the hour, for its distribution."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridsolar.arrays import Dates, Floats, Integers, groups
from gridsolar.errors import listing, warn
from gridsolar.readers.clock import HOUR
from gridsolar.readers.daily_course import course_fault
from gridsolar.readers.plausibility import Kind
from gridsolar.readers.records import Records
from gridsolar.readers.stations.subdaily.aggregation import daily_values
from gridsolar.readers.stations.subdaily.course import Finding, report_findings
from gridsolar.readers.stations.subdaily.series import Series, series_of
from gridsolar.readers.stations.subdaily.slots import Slots, slots_of
from gridsolar.tables.sources import NotSeries
from gridsolar.timestep import TimeStep
from gridsolar.variables import GHI

#: The variables that are kept by the hour, if a station has both.
WIND_SPEED = "wind_speed"
WIND_DIRECTION = "wind_direction"
#: What a store puts before their names.
HOURLY_PREFIX = "hourly_"
#: Rounding undoes the error of the sine and cosine, which could move a direction into the next sector of a rose.
DIRECTION_DECIMALS = 6


class _Origin(NamedTuple):
    """Where days came from."""

    file: int
    name: str
    steps_a_day: int


class _Days(NamedTuple):
    """Of one variable at one station, in the stored unit."""

    code_index: int
    times: Dates
    values: Floats


class _LaidOut:
    """A series in its slots, with its days."""

    def __init__(self, series: Series, lat: float, lon: float) -> None:
        self.slots = slots_of(series, lon)
        self.sun = None
        if not np.isnan(lat):
            self.sun = self.slots.sine_of_elevation(lat)
        self.readings = {name: self.slots.filled(name) for name in series.names}
        self.daily = {name: daily_values(values, name, self.slots, self.sun) for name, values in self.readings.items()}


def to_days(files: list[Records], places: pd.DataFrame) -> list[Records]:
    """The days of all files together, and any wind by the hour in stored units.

    Each day is credited to a file, and is in that file's unit, so that the units can be judged afterwards.
    """
    coordinates = dict(zip(places.index, places[["lat", "lon"]].to_numpy(float), strict=True))
    all_series = series_of(files)
    days: dict[_Origin, list[_Days]] = defaultdict(list)
    winds = []
    findings: list[Finding] = []
    for series in all_series:
        lat, lon = coordinates[series.code]
        station = _checked(series, lat, lon, findings)
        for origin, credited in _by_origin(station):
            days[origin].append(credited)
        if {WIND_SPEED, WIND_DIRECTION} <= set(station.readings) and series.length <= HOUR:
            winds.append(_hourly_wind(station.readings, station.slots))
    report_findings(findings, stations=len({series.code for series in all_series if GHI.name in series.names}))
    daily = [_as_in_file(files[origin.file], origin, credited) for origin, credited in days.items()]
    _check_has_days(all_series, daily)
    return daily + [wind for wind in winds if len(wind.times)]


def _checked(series: Series, lat: float, lon: float, findings: list[Finding]) -> _LaidOut:
    """A fault in the course of its irradiation is added to `findings`, and is kept from spoiling its days."""
    station = _LaidOut(series, lat, lon)
    if GHI.name not in station.readings:
        return station
    rates = station.readings[GHI.name]
    fault = course_fault(rates, station.sun)
    if fault is None:
        return station
    if fault.kind is Kind.RUNNING_SUM:
        if np.isnan(station.daily[GHI.name]).all():  # Mornings alone rise too, and they make no day.
            return station
        station.daily[GHI.name][:] = np.nan
    findings.append(Finding(series, GHI.name, lon, fault))
    if fault.kind is Kind.SHIFTED_CLOCK:
        return _LaidOut(series, lat, lon=np.nan)
    return station


def _by_origin(station: _LaidOut) -> Iterator[tuple[_Origin, _Days]]:
    """The days that have any value."""
    slots = station.slots
    has_any = np.logical_or.reduce([np.isfinite(values) for values in station.daily.values()])
    kept = np.flatnonzero(has_any)
    for name, values in station.daily.items():
        piece_of_day = _piece_of_day(station.readings[name], name, slots)[kept]
        for days in groups(piece_of_day):
            piece = slots.series.pieces[piece_of_day[days[0]]]
            origin = _Origin(piece.file, name, steps_a_day=slots.centres.shape[1])
            yield origin, _Days(piece.code_index, slots.days[kept[days]], values[kept[days]])


def _piece_of_day(readings: Floats, name: str, slots: Slots) -> Integers:
    """The piece that gave each day's highest reading, and so most of its light."""
    series = slots.series
    if len(series.pieces) == 1:
        return np.zeros(len(readings), dtype=int)
    is_given = ~np.isnan(series.values(name))
    piece_of_slot = np.full(readings.shape, series.first_with(name))
    piece_of_slot.flat[slots.cells[is_given]] = series.piece_of_row[is_given]
    highest = np.where(np.isnan(readings), -np.inf, readings).argmax(axis=1)
    return piece_of_slot[np.arange(len(readings)), highest]


def _as_in_file(file: Records, origin: _Origin, days: list[_Days]) -> Records:
    """A rate stays a rate, and an amount for each step becomes the day's sum."""
    values = np.concatenate([some.values for some in days])
    units = {}
    if origin.name in file.units:
        unit = units[origin.name] = file.units[origin.name]
        values = (values - unit.offset) / unit.factor
    return replace(
        file,
        code_index=np.concatenate([np.full(len(some.times), some.code_index) for some in days]),
        times=np.concatenate([some.times for some in days]),
        values={origin.name: values},
        units=units,
        step=TimeStep.DAY,
        steps_a_day=origin.steps_a_day,
    )


def _check_has_days(all_series: list[Series], daily: list[Records]) -> None:
    with_days = {code for records in daily for code in records.used_codes()}
    lacking = [series for series in all_series if series.code not in with_days]
    if not lacking:
        return
    label = listing(dict.fromkeys(series.label for series in lacking), most=3)
    if not with_days:
        raise NotSeries(f"{label}: has no day with enough readings to make up a day. Give whole days.")
    codes = listing(dict.fromkeys(series.code for series in lacking))
    warn(f"{label}: station {codes} has no day with enough readings to make up a day. Give whole days.")


def _hourly_wind(readings: dict[str, Floats], slots: Slots) -> Records:
    """The mean speed, and the direction of the mean of unit vectors."""
    hour_of_slot = slots.centres.ravel() // HOUR * HOUR
    angles = np.radians(readings[WIND_DIRECTION].ravel())
    components = pd.DataFrame({"speed": readings[WIND_SPEED].ravel(), "east": np.sin(angles), "north": np.cos(angles)})
    means = components.groupby(hour_of_slot).mean()
    speed, east, north = means.to_numpy().T
    direction = np.degrees(np.arctan2(east, north)).round(DIRECTION_DECIMALS) % 360
    wind = Records(
        slots.series.label,
        codes=[slots.series.code],
        code_index=np.zeros(len(means), dtype=np.int32),
        times=means.index.to_numpy().astype("datetime64[s]"),
        values={WIND_SPEED: speed, WIND_DIRECTION: direction},
        step=TimeStep.HOUR,
    )
    # A calm or a variable wind has no direction, but its speed belongs in the distribution.
    return wind.rows(~np.isnan(speed))
