"""One station's readings at steps shorter than a day, laid out on a regular grid of days and slots."""

from dataclasses import dataclass

import numpy as np

from gridsolar.arrays import Dates, Floats, Integers, evenly, groups, slices
from gridsolar.errors import InputError
from gridsolar.readers.clock import DAY, HOUR, SECONDS_PER_DEGREE, seconds_to_middle
from gridsolar.readers.stations.subdaily.series import JITTER, Series
from gridsolar.readers.stations.tabulating import Version, fill_cells, fill_in_turn
from gridsolar.solar.sun import Sun, days_since_2000, sun_at
from gridsolar.variables import VARIABLES, Aggregation

#: A clock whose midnight is this near to the sun's keeps its own days, so that they are the days its agency reports.
NEAR_MIDNIGHT = 3.5 * HOUR
#: 38 years of minutes. A few readings on each of many days could otherwise ask for all the memory there is.
MOST_EMPTY_SLOTS = 20_000_000
#: How many stamps show where in its slot a reading usually stands.
STAMPS_SAMPLED = 2000
#: The sun is worked out for this many times at once, which keeps its working arrays small.
TIMES_AT_ONCE = 100_000
#: It is day from this share of a station's bright light, which is that quantile of its readings.
LEAST_DAYLIGHT = 0.01
BRIGHT_QUANTILE = 0.97
#: The mean of a day's times on the unit circle is this long if the day lasts 20 hours, and shorter if it lasts more.
CLEAR_NIGHT = 0.2
NOON = DAY / 2


@dataclass(frozen=True)
class Slots:
    """Times are in seconds since 1970, on the clock of the station's day. Only days that have a row are laid out."""

    series: Series
    #: The position of each row of the series in the flattened grid.
    cells: Integers
    #: The first instant of each day.
    days: Dates
    #: The middle of each slot, shaped (day, slot).
    centres: Integers
    #: The time of day at which the sun is highest, but for the equation of time.
    noon: float

    def filled(self, name: str) -> Floats:
        """A variable's readings in the stored unit, shaped (day, slot)."""
        readings = np.full(self.centres.shape, np.nan)
        values = self.series.values(name)
        if not fill_cells(readings, self.cells, values):
            return readings
        rows_of_pieces = groups(self.series.piece_of_row)
        versions = [
            Version(piece.records, self.cells[rows], values[rows])
            for piece, rows in zip(self.series.pieces, rows_of_pieces, strict=True)
        ]
        conflict = fill_in_turn(readings, versions, name, lambda cells: np.full(len(cells), self.series.code))
        if conflict:
            row = np.flatnonzero(self.cells == conflict.cell)[0]
            time = self.series.seconds[row].astype("datetime64[s]")
            raise conflict.error(name, self.series.code, str(time))
        return readings

    def sine_of_elevation(self, lat: float) -> Floats:
        """The sun's, at the middle of each slot."""
        # The sun's course is for Greenwich, so it is turned to peak at the station's noon.
        turn = 2 * np.pi * (NOON - self.noon) / DAY
        centres = self.centres.ravel()
        sine = np.empty(len(centres))
        for run in slices(len(centres), TIMES_AT_ONCE):
            sun = _sun_at(centres[run])
            sine[run] = Sun(sun.declination, sun.hour_angle + turn, sun.strength).sine_of_elevation(lat)
        return sine.reshape(self.centres.shape)


def slots_of(series: Series, lon: float) -> Slots:
    """If the longitude is NaN, or the clock is not UTC, noon is told from the light."""
    length = series.length
    middles = series.seconds + seconds_to_middle(series.stamps, length)
    if series.utc and np.isfinite(lon):
        noon = NOON - lon * SECONDS_PER_DEGREE
    else:
        noon = _noon_by_light(series, middles)
    shift = _clock_shift(noon)
    middles = middles + shift
    phase = _phase(middles, length)
    nearest_slot = (middles + (length // 2 - phase)) // length
    slots_a_day = DAY // length
    days, day_of_row = np.unique(nearest_slot // slots_a_day, return_inverse=True)
    if len(days) * slots_a_day - len(middles) > MOST_EMPTY_SLOTS:
        raise InputError(f"{series.label}: its readings are too few for their {len(days):,} days. Check the dates.")
    return Slots(
        series,
        cells=day_of_row * slots_a_day + nearest_slot % slots_a_day,
        days=(days * DAY).astype("datetime64[s]"),
        centres=days[:, None] * DAY + (np.arange(slots_a_day) * length + phase),
        noon=(noon + shift) % DAY,
    )


def around_zero(seconds: np.ndarray | float, period: float) -> np.ndarray:
    """The same times within a repeating period, counted from -period / 2.

    >>> int(around_zero(23, period=24))
    -1
    """
    return np.add(seconds, period / 2) % period - period / 2


def _clock_shift(noon: float) -> int:
    """The whole hours, in seconds, that bring a clock near to solar time; or none, if it is near enough."""
    behind_the_sun = float(around_zero(NOON - noon, DAY))
    if abs(behind_the_sun) <= NEAR_MIDNIGHT:
        return 0
    return round(behind_the_sun / HOUR) * HOUR


def _phase(middles: Integers, length: int) -> int:
    """Where in its slot a reading usually stands. Stamps that follow true solar time drift to either side of it."""
    distinct = np.unique(middles)
    sample = distinct[evenly(len(distinct), STAMPS_SAMPLED)] % length
    # Positions wrap around, so the median is taken about their circular mean.
    mean = _time_of(_on_circle(sample, length).sum(), length)
    median = mean + np.median(around_zero(sample - mean, length))
    # A stamp that is just early belongs to the start of its slot, and not to the end of the one before.
    return (round(median) + JITTER) % length - JITTER


def _noon_by_light(series: Series, middles: Integers) -> float:
    """Where a file does not say what its clock is, noon is the middle of the light."""
    for name, variable in VARIABLES.items():
        if variable.aggregation is not Aggregation.SOLAR_SUM or name not in series.names:
            continue
        light = series.values(name)
        is_lit = light > 0
        if not is_lit.any():
            continue
        # Files may overlap, and an hour must count once however they were cut.
        times, first = np.unique(middles[is_lit], return_index=True)
        return _middle_of(light[is_lit][first], times)
    return NOON


def _middle_of(light: Floats, times: Integers) -> float:
    """Half way from dawn to dusk, which a cloudy morning does not move. With no night, the brightest time."""
    # The sun's own angle, in place of the time, leaves the equation of time out of the result.
    angles = [_sun_at(times[run]).hour_angle for run in slices(len(times), TIMES_AT_ONCE)]
    on_circle = np.exp(1j * np.concatenate(angles))
    is_day = light > LEAST_DAYLIGHT * np.quantile(light, BRIGHT_QUANTILE)
    resultant = on_circle[is_day].mean()
    if abs(resultant) < CLEAR_NIGHT:
        resultant = np.average(on_circle, weights=light)
    if abs(resultant) < LEAST_DAYLIGHT:  # The readings are the same round the clock.
        return NOON
    return (NOON + _time_of(resultant, DAY)) % DAY


def _sun_at(seconds: Integers) -> Sun:
    return sun_at(days_since_2000(seconds.astype("datetime64[s]")))


def _on_circle(seconds: Integers, period: int) -> np.ndarray:
    """Times as complex numbers on a circle that takes one period to go round."""
    return np.exp(2j * np.pi * seconds / period)


def _time_of(resultant: complex, period: int) -> float:
    """The inverse of `_on_circle`."""
    return float(np.angle(resultant) / (2 * np.pi) * period)
