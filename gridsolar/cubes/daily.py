"""A raw cube as days or months in stored units, worked out for whichever window is asked for."""

from math import prod

import numpy as np

from gridsolar.arrays import Dates, Floats, Integers, groups, slices
from gridsolar.readers.clock import DAY, SECONDS_PER_DEGREE
from gridsolar.readers.cubes.fields import is_unit_of_irradiation
from gridsolar.readers.cubes.raw import RawCube
from gridsolar.solar.daily import solar_mean
from gridsolar.solar.latitude_table import LatitudeTable
from gridsolar.solar.sun import Sun, days_since_2000, sun_at
from gridsolar.spatial.crs import LON_LAT
from gridsolar.spatial.places import Places
from gridsolar.spatial.target_base import Window
from gridsolar.timestep import TimeStep
from gridsolar.variables import GHI

#: The share of a day's sun that may be missing. It is less than for stations, since a cube seldom has gaps by day.
MOST_SUN_MISSING = 0.01
#: Raw values in one read, which is 24 MB. More would spare calls, at the cost of memory in every task.
VALUES_AT_ONCE = 6_000_000
#: In kWh/m² a day. The edge of a cloud can add to the sun, but not up to this, which is 2,000 W/m².
LARGEST_RATE = 48.0
#: Packing may put a dark day a little below 0, but not this far.
LEAST_DAY = -0.1


class DailyMeans:
    """Looks like an array over (time, ...) of means per day, so that Dask can slice it.

    A slot is a step shorter than a day. Slots are numbered from 1970, whether the cube has them or not.
    """

    dtype = np.dtype(np.float32)

    def __init__(self, cube: RawCube, local: bool, totals: bool = False, is_checked: bool = False) -> None:
        """With `local`, days are local solar ones, and otherwise UTC. `totals` says that a month's value is its sum.

        Once the unit `is_checked`, an impossible value can only be a code for a gap, and is made one.
        """
        self.cube = cube
        self.is_checked = is_checked
        self.local = local
        self.totals = totals
        self.step = TimeStep.DAY if cube.step is TimeStep.HOUR else cube.step
        self.times = self.step.every(cube.centres.astype("datetime64[s]"))
        self.shape = (len(self.times), *cube.rows.shape)
        self.ndim = len(self.shape)
        #: Only irradiation is converted. Any other field is averaged as it stands.
        self.unit = cube.first.unit if is_unit_of_irradiation(cube.first.unit) else None

    def __getitem__(self, key: tuple[slice, ...]) -> Floats:
        times = self.times[key[0]]
        window = key[1:]
        out = np.full((len(times), *self.cube.rows.shape_of(window)), np.nan, dtype=np.float32)
        if not out.size:
            return out
        if self.cube.step is TimeStep.HOUR:
            self._fill_from_slots(out, times, window)
        else:
            self._fill_as_given(out, times, window)
        if self.is_checked:
            out[(out < LEAST_DAY) | (out > GHI.possible[1])] = np.nan
        return out

    def slots_of(self, days: slice, window: Window) -> tuple[Integers, Floats]:
        """For some UTC days: the middles of their slots, and the rates in the stored unit over (day, slot, cell)."""
        assert self.unit is not None
        numbers = TimeStep.DAY.numbers(self.times[days])
        slots = numbers[:, None] * self._slots_a_day + np.arange(self._slots_a_day)
        rates = self._rates(slots.ravel(), window) * self.unit.factor
        return slots * self.cube.length + self._phase, rates.reshape(*slots.shape, -1)

    @property
    def _phase(self) -> int:
        """The seconds from the start of a slot to the middle of the step that it stands for."""
        return int(self.cube.centres[0] % self.cube.length)

    @property
    def _slots_a_day(self) -> int:
        return DAY // self.cube.length

    def _fill_as_given(self, out: Floats, times: Dates, window: Window) -> None:
        given = self.step.numbers(self.cube.centres.astype("datetime64[s]"))
        _, rows, steps = np.intersect1d(self.step.numbers(times), given, return_indices=True)
        out[rows] = self.cube.read(steps, window)
        if self.unit is None:
            return
        factors = np.full(len(times), self.unit.factor)
        if self.totals:
            factors /= self.step.days(times)
        space_axes = tuple(range(1, out.ndim))
        out *= np.expand_dims(factors.astype(np.float32), space_axes)
        if self.cube.first.is_daylight_mean:
            _, lat = self.cube.rows.lon_lat(window)
            hours = LatitudeTable.of(lambda nodes: self.step.daylight(times, nodes).hours, lat).values()
            out *= hours.reshape(out.shape) / 24

    def _fill_from_slots(self, out: Floats, times: Dates, window: Window) -> None:
        lon, lat = self.cube.rows.lon_lat(window)
        places = Places(lon, lat, LON_LAT)
        days = TimeStep.DAY.numbers(times)
        days_at_once = max(VALUES_AT_ONCE // (len(lon) * self._slots_a_day), 1)
        for rows in slices(len(days), days_at_once):
            wanted = days[rows]
            means = self._days_between(wanted[0], wanted[-1] + 1, window, places)
            # The slice that Dask asks for may skip days.
            out[rows] = means[wanted - wanted[0]].reshape(-1, *out.shape[1:])

    def _days_between(self, first_day: int, stop_day: int, window: Window, places: Places) -> Floats:
        """Shaped (day, cell). A slot belongs to the day in which its middle lies."""
        length = self.cube.length
        day_count = stop_day - first_day
        utc_slots = np.arange(first_day * self._slots_a_day, stop_day * self._slots_a_day)
        slots_ahead = self._slots_ahead(places)
        first_slot = utc_slots[0] - slots_ahead.max()
        last_slot = utc_slots[-1] - slots_ahead.min()
        rates = self._rates(np.arange(first_slot, last_slot + 1), window)
        out = np.empty((day_count, len(slots_ahead)), dtype=np.float32)
        # Cells whose days start with the same slot are averaged together.
        for cells in groups(slots_ahead):
            slots = utc_slots - slots_ahead[cells[0]]
            start = slots[0] - first_slot
            block = rates[start : start + len(slots)]
            if len(cells) < len(slots_ahead):  # Picking all cells would copy them for nothing.
                block = block[:, cells]
            block = block.reshape(day_count, self._slots_a_day, len(cells))
            centres = (slots * length + self._phase).reshape(day_count, self._slots_a_day)
            out[:, cells] = self._mean_of_slots(block, centres, places[cells])
        if not self.local:
            self._fill_from_last_sums(out, first_day, window)
        if self.unit is not None:
            out *= np.float32(self.unit.factor)
        return out

    def _fill_from_last_sums(self, out: Floats, first_day: int, window: Window) -> None:
        """The last running sum of a UTC day is its total, even if the slots before it are missing."""
        days, rows = self.cube.sums_of_utc_days()
        is_wanted = (days >= first_day) & (days < first_day + len(out))
        totals = self.cube.rows.read(rows[is_wanted], window).reshape(-1, out.shape[1])
        positions = days[is_wanted] - first_day
        out[positions] = np.where(np.isnan(totals), out[positions], totals)

    def _slots_ahead(self, places: Places) -> Integers:
        """By how many slots each cell's day starts before the UTC day."""
        if not self.local:
            return np.zeros(len(places.x), dtype=np.int64)
        seconds_ahead = places.x * SECONDS_PER_DEGREE
        return ((self._phase + seconds_ahead) // self.cube.length).astype(np.int64)

    def _rates(self, slots: Integers, window: Window) -> Floats:
        """For each slot, what a whole day at its rate would give."""
        values = self._read_slots(slots, window)
        if self.cube.first.is_sum and (self.unit is not None or self.cube.runs is not None):
            values *= DAY // self.cube.seconds_summed
        if self.is_checked and self.unit is not None:
            values[values > LARGEST_RATE / self.unit.factor] = np.nan
        return values

    def _read_slots(self, slots: Integers, window: Window) -> Floats:
        """Shaped (slot, cell), with NaN for the slots that the cube lacks."""
        given = self.cube.centres // self.cube.length
        _, rows, steps = np.intersect1d(slots, given, return_indices=True)
        cell_count = prod(self.cube.rows.shape_of(window))
        values = self.cube.read(steps, window).reshape(len(steps), cell_count)
        if len(rows) == len(slots):
            return values
        padded = np.full((len(slots), cell_count), np.nan, dtype=np.float32)
        padded[rows] = values
        return padded

    def _mean_of_slots(self, block: Floats, centres: Integers, places: Places) -> Floats:
        """From a block shaped (day, slot, cell)."""
        if self.unit is None:
            return block.mean(axis=1)
        means = np.maximum(block, 0).mean(axis=1)
        # The sun is worked out only for the few days that have some of their slots, but not all.
        has_gaps = np.isnan(means) & ~np.isnan(block).all(axis=1)
        days, cells = np.nonzero(has_gaps)
        if len(days):
            every_day = sun_at(days_since_2000(centres.astype("datetime64[s]")))
            sun = Sun(every_day.declination[days], every_day.hour_angle[days], every_day.strength[days])
            sine = sun.sine_of_elevation(places.y[cells, None], places.x[cells, None])
            means[days, cells] = solar_mean(block[days, :, cells], sine, MOST_SUN_MISSING)
        return means
