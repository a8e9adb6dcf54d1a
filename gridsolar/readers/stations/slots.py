"""One station's readings at steps shorter than a day, laid out on a regular grid of days and slots."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridsolar.arrays import Dates, Floats, Integers, evenly
from gridsolar.errors import InputError
from gridsolar.readers.clock import DAY, HOUR, LONGEST_PART_OF_A_DAY, MINUTE, SECONDS_PER_DEGREE, seconds_to_middle
from gridsolar.readers.records import Records
from gridsolar.readers.stations.tabulating import fill_cells
from gridsolar.variables import VARIABLES, Aggregation

#: A clock whose midnight is this near to the sun's keeps its own days, so that they are the days its agency reports.
NEAR_MIDNIGHT = 3.5 * HOUR
#: 38 years of minutes. A mistyped year could otherwise ask for all the memory there is.
MOST_SLOTS = 20_000_000
#: How many stamps show where in its slot a reading usually stands.
STAMPS_SAMPLED = 2000
#: A logger's stamps may be off by this many seconds.
JITTER = 30
NOON = DAY / 2


@dataclass(frozen=True)
class Slots:
    """Times are in seconds since 1970, on the clock of the station's day."""

    #: The station's rows in the records.
    rows: Integers
    #: The position of each of those rows in the flattened grid.
    cells: Integers
    #: The middle of each slot, shaped (day, slot).
    centres: Integers
    #: Seconds in a slot.
    length: int
    first_day: int
    #: The time of day at which the sun is highest.
    noon: float

    @property
    def days(self) -> Dates:
        numbers = self.first_day + np.arange(len(self.centres))
        return (numbers * DAY).astype("datetime64[s]")

    def filled(self, records: Records, name: str) -> Floats:
        """A variable's readings, shaped (day, slot)."""
        readings = np.full(self.centres.shape, np.nan)
        conflict = fill_cells(readings, self.cells, records.values[name][self.rows])
        if conflict:
            row = self.rows[self.cells == conflict.cell][0]
            code = records.codes[records.code_index[row]]
            raise conflict.error(records.label, name, code, str(records.times[row]))
        return readings


def slots_of(records: Records, rows: Integers, lon: float) -> Slots:
    """For the rows of one station, whose longitude may be NaN."""
    seconds = records.times[rows].view(np.int64)
    length = _usual_length(seconds, records.label)
    middles = seconds + seconds_to_middle(records.stamps, length)
    if records.utc and np.isfinite(lon):
        noon = NOON - lon * SECONDS_PER_DEGREE
    else:
        noon = _noon_by_light(records, rows, middles)
    shift = _clock_shift(noon)
    middles = middles + shift
    phase = _phase(middles, length)
    nearest_slot = (middles + (length // 2 - phase)) // length
    slots_a_day = DAY // length
    first_day = nearest_slot.min() // slots_a_day
    last_day = nearest_slot.max() // slots_a_day
    span = last_day - first_day
    if span * slots_a_day > MOST_SLOTS:
        raise InputError(f"{records.label}: the readings span {span:,} days. Check for a mistyped year.")
    all_slots = np.arange(first_day * slots_a_day, (last_day + 1) * slots_a_day)
    return Slots(
        rows=rows,
        cells=nearest_slot - all_slots[0],
        centres=all_slots.reshape(-1, slots_a_day) * length + phase,
        length=length,
        first_day=first_day,
        noon=(noon + shift) % DAY,
    )


def around_zero(seconds: np.ndarray | float, period: float) -> np.ndarray:
    """The same times within a repeating period, counted from -period / 2.

    >>> int(around_zero(23, period=24))
    -1
    """
    return np.add(seconds, period / 2) % period - period / 2


def _usual_length(seconds: Integers, label: str) -> int:
    """The commonest gap between stamps, in seconds."""
    minutes = np.unique((seconds + JITTER) // MINUTE)
    if len(minutes) < 2:
        return HOUR
    gaps = pd.Series(np.diff(minutes) * MINUTE)
    length = int(gaps.mode().iloc[0])
    if DAY % length or length > LONGEST_PART_OF_A_DAY:
        raise InputError(f"{label}: readings {length / MINUTE:g} minutes apart do not make up days. Give daily values.")
    return length


def _clock_shift(noon: float) -> int:
    """The whole hours, in seconds, that bring a clock near to solar time; or none, if it is near enough."""
    behind_the_sun = float(around_zero(NOON - noon, DAY))
    if abs(behind_the_sun) <= NEAR_MIDNIGHT:
        return 0
    return round(behind_the_sun / HOUR) * HOUR


def _phase(middles: Integers, length: int) -> int:
    """Where in its slot a reading usually stands. Stamps that follow true solar time drift to either side of it."""
    sample = middles[evenly(len(middles), STAMPS_SAMPLED)] % length
    # Positions wrap around, so the median is taken about their circular mean.
    mean = _time_of(_on_circle(sample, length).sum(), length)
    median = mean + np.median(around_zero(sample - mean, length))
    # A stamp that is just early belongs to the start of its slot, and not to the end of the one before.
    return (round(median) + JITTER) % length - JITTER


def _noon_by_light(records: Records, rows: Integers, middles: Integers) -> float:
    """Where a file does not say what its clock is, noon is the middle of the light."""
    for name, variable in VARIABLES.items():
        if variable.aggregation is Aggregation.SOLAR_SUM and name in records.values:
            light = np.maximum(records.values[name][rows], 0)
            resultant = np.nansum(light * _on_circle(middles % DAY, DAY))
            if abs(resultant) > 0:
                return _time_of(resultant, DAY) % DAY
    return NOON


def _on_circle(seconds: Integers, period: int) -> np.ndarray:
    """Times as complex numbers on a circle that takes one period to go round."""
    return np.exp(2j * np.pi * seconds / period)


def _time_of(resultant: complex, period: int) -> float:
    """The inverse of `_on_circle`."""
    return float(np.angle(resultant) / (2 * np.pi) * period)
