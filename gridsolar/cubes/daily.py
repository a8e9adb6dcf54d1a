"""A raw cube as days or months in stored units, worked out for whichever window is asked for."""

from math import prod

import numpy as np

from gridsolar.arrays import Dates, Floats, Integers, groups, slices
from gridsolar.readers.clock import DAY, SECONDS_PER_DEGREE
from gridsolar.readers.cubes.fields import is_unit_of_irradiation
from gridsolar.readers.cubes.raw import RawCube
from gridsolar.solar.daily import solar_mean
from gridsolar.solar.sun import Sun, days_since_2000, sun_at
from gridsolar.spatial.crs import LON_LAT
from gridsolar.spatial.places import Places
from gridsolar.spatial.target_base import Target, Window
from gridsolar.timestep import TimeStep

#: The share of a day's sun that may be missing. It is less than for stations, since a cube seldom has gaps by day.
MOST_SUN_MISSING = 0.01
#: Raw values in one read, which is 24 MB. More would spare calls, at the cost of memory in every task.
VALUES_AT_ONCE = 6_000_000


class DailyMeans:
    """Looks like an array over (time, ...) of means per day, so that Dask can slice it.

    A slot is a step shorter than a day. Slots are numbered from 1970, whether the cube has them or not.
    """

    dtype = np.dtype(np.float32)

    def __init__(self, cube: RawCube, target: Target, local: bool, totals: bool = False) -> None:
        """With `local`, days are local solar ones, and otherwise UTC. `totals` says that a month's value is its sum."""
        self.cube = cube
        self.target = target
        self.local = local
        self.totals = totals
        self.step = TimeStep.DAY if cube.step is TimeStep.HOUR else cube.step
        self.times = self.step.every(cube.centres.astype("datetime64[s]"))
        self.shape = (len(self.times), *cube.shape)
        self.ndim = len(self.shape)
        #: Only irradiation is converted. Any other field is averaged as it stands.
        self.unit = cube.first.unit if is_unit_of_irradiation(cube.first.unit) else None

    def __getitem__(self, key: tuple[slice, ...]) -> Floats:
        times = self.times[key[0]]
        window = key[1:]
        out = np.full((len(times), *self.cube.shape_of(window)), np.nan, dtype=np.float32)
        if not out.size:
            return out
        if self.cube.step is TimeStep.HOUR:
            self._fill_from_slots(out, times, window)
        else:
            self._fill_as_given(out, times, window)
        return out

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

    def _fill_from_slots(self, out: Floats, times: Dates, window: Window) -> None:
        _, cells = self.target.cells(window)
        lon, lat = cells.within(LON_LAT)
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
        phase = int(self.cube.centres[0] % length)
        utc_slots = np.arange(first_day * self._slots_a_day, stop_day * self._slots_a_day)
        slots_ahead = self._slots_ahead(places, phase)
        first_slot = utc_slots[0] - slots_ahead.max()
        last_slot = utc_slots[-1] - slots_ahead.min()
        rates, utc_totals = self._rates(first_slot, last_slot, window)
        out = np.empty((day_count, len(slots_ahead)), dtype=np.float32)
        # Cells whose days start with the same slot are averaged together.
        for cells in groups(slots_ahead):
            slots = utc_slots - slots_ahead[cells[0]]
            start = slots[0] - first_slot
            block = rates[start : start + len(slots)]
            if len(cells) < len(slots_ahead):  # Picking all cells would copy them for nothing.
                block = block[:, cells]
            block = block.reshape(day_count, self._slots_a_day, len(cells))
            centres = (slots * length + phase).reshape(day_count, self._slots_a_day)
            out[:, cells] = self._mean_of_slots(block, centres, places[cells])
        if utc_totals is not None and not self.local:
            # The last running sum of a UTC day is its total, even if the slots before it are missing.
            out = np.where(np.isnan(utc_totals), out, utc_totals)
        if self.unit is not None:
            out *= np.float32(self.unit.factor)
        return out

    def _slots_ahead(self, places: Places, phase: int) -> Integers:
        """By how many slots each cell's day starts before the UTC day."""
        if not self.local:
            return np.zeros(len(places.x), dtype=np.int64)
        seconds_ahead = np.nan_to_num(places.x) * SECONDS_PER_DEGREE
        return ((phase + seconds_ahead) // self.cube.length).astype(np.int64)

    def _rates(self, first_slot: int, last_slot: int, window: Window) -> tuple[Floats, Floats | None]:
        """For each slot, what a whole day at its rate would give; and, of running sums, each UTC day's total."""
        # One more is read at the start, which a running sum needs to take off.
        slots = np.arange(first_slot - 1, last_slot + 1)
        values = self._read_slots(slots, window)
        if self.cube.running:
            position_in_day = slots[1:] % self._slots_a_day
            sums_before = np.where(position_in_day[:, None] == 0, 0, values[:-1])
            sums = values[1:]
            utc_totals = sums[position_in_day == self._slots_a_day - 1]
            return (sums - sums_before) * self._slots_a_day, utc_totals
        if self.unit is not None and self.cube.first.is_sum:
            values *= DAY // self.cube.seconds_summed
        return values[1:], None

    def _read_slots(self, slots: Integers, window: Window) -> Floats:
        """Shaped (slot, cell), with NaN for the slots that the cube lacks."""
        given = self.cube.centres // self.cube.length
        _, rows, steps = np.intersect1d(slots, given, return_indices=True)
        cell_count = prod(self.cube.shape_of(window))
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
