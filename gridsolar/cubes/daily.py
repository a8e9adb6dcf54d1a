"""A raw cube as days or months, worked out for whichever window is asked for."""

import numpy as np

from gridsolar.arrays import Floats, Integers, groups
from gridsolar.readers.cubes.raw import RawCube
from gridsolar.readers.cubes.timing import DAY, MONTH
from gridsolar.solar.daily import solar_mean
from gridsolar.solar.sun import Sun, days_since_2000, sun_at
from gridsolar.spatial.crs import LON_LAT
from gridsolar.spatial.places import Places
from gridsolar.spatial.targets import Target, Window
from gridsolar.timestep import days_in, every_step

#: The share of a day's sun that may be missing from a cube.
TOLERANCE = 0.01
VALUES_AT_ONCE = 6_000_000


class Days:
    """Looks like an array over (time, ...) of means per day in stored units, so that Dask can slice it."""

    dtype = np.dtype(np.float32)

    def __init__(self, cube: RawCube, target: Target, local: bool, totals: bool = False) -> None:
        """`totals` says that a month's value is its sum."""
        self.cube, self.target, self.local, self.totals = cube, target, local, totals
        self.step = "month" if cube.length == MONTH else "day"
        self.times = every_step(cube.centres.astype("datetime64[s]"), self.step)
        self.shape, self.ndim = (len(self.times), *cube.shape), 1 + len(cube.shape)
        unit = cube.first.unit
        self.unit = unit if unit and unit.quantity == "irradiation" else None

    def __getitem__(self, key: tuple[slice, ...]) -> Floats:
        times, window = self.times[key[0]], key[1:]
        sizes = [len(range(*side.indices(size))) for side, size in zip(window, self.shape[1:], strict=True)]
        out = np.full((len(times), *sizes), np.nan, dtype=np.float32)
        if not out.size:
            return out
        if self.cube.length >= DAY:
            return self._as_given(times, window, out)
        lon, lat = self.target.cells(window)[1].within(LON_LAT)
        days = times.astype("datetime64[D]").astype(np.int64)
        run = max(VALUES_AT_ONCE // (len(lon) * DAY // self.cube.length), 1)
        for start in range(0, len(days), run):
            part = days[start : start + run]
            out[start : start + run] = self._summed(part[0], part[-1] + 1, window, Places(lon, lat, LON_LAT))[
                part - part[0]
            ].reshape(-1, *sizes)
        return out

    def _as_given(self, times: np.ndarray, window: Window, out: Floats) -> Floats:
        given = self.cube.centres.astype("datetime64[s]").astype(
            "datetime64[M]" if self.step == "month" else "datetime64[D]"
        )
        _, rows, steps = np.intersect1d(times.astype(given.dtype), given, return_indices=True)
        out[rows] = self.cube.read(steps, window)
        if self.unit is not None:
            lengths = days_in(times) if self.totals else np.ones(len(times))
            out *= (self.unit.factor / lengths).astype(np.float32).reshape(-1, *[1] * (out.ndim - 1))
        return out

    def _summed(self, first: int, stop: int, window: Window, places: Places) -> Floats:
        """Days `first` to `stop`, shaped (day, cell). A step belongs to the day in which its middle lies."""
        length, count = self.cube.length, DAY // self.cube.length
        phase = int(self.cube.centres[0] % length)
        ahead = np.nan_to_num(places.x) * 240 * self.local
        shifts = ((phase + ahead) // length).astype(np.int64)
        low, high = first * count - shifts.max(), stop * count - shifts.min()
        rates, whole_days = self._rates(np.arange(low - 1, high), window)
        out = np.empty((stop - first, len(shifts)), dtype=np.float32)
        for cells in groups(shifts):
            slots = np.arange(first * count, stop * count) - shifts[cells[0]]
            rows = rates[slots[0] - low : slots[-1] - low + 1]
            block = (rows if len(cells) == len(shifts) else rows[:, cells]).reshape(stop - first, count, len(cells))
            out[:, cells] = self._daily(block, (slots * length + phase).reshape(-1, count), places[cells])
        if whole_days is not None and not self.local:
            out = np.where(np.isnan(whole_days), out, whole_days)
        return out if self.unit is None else out * np.float32(self.unit.factor)

    def _rates(self, slots: Integers, window: Window) -> tuple[Floats, Floats | None]:
        """For all slots but the first, what a whole day at that rate would give; and any sums of whole UTC days."""
        cube, count = self.cube, DAY // self.cube.length
        _, rows, steps = np.intersect1d(slots, cube.centres // cube.length, return_indices=True)
        values = cube.read(steps, window).reshape(len(steps), int(np.prod(cube.read(steps[:0], window).shape[1:])))
        if len(rows) < len(slots):
            given, values = values, np.full((len(slots), values.shape[1]), np.nan, dtype=np.float32)
            values[rows] = given
        if cube.running:
            before = np.where((slots[1:] % count == 0)[:, None], 0, values[:-1])
            return (values[1:] - before) * count, values[1:][slots[1:] % count == count - 1]
        if self.unit is not None and self.unit.per == "step":
            # ERA5 sums over one hour, even if only every third or sixth was downloaded.
            values *= 24 if cube.first.attributes["variable"] in ("ssrd", "ssrdc", "fdir") else count
        return values[1:], None

    def _daily(self, block: Floats, centres: Integers, places: Places) -> Floats:
        if self.unit is None:
            return block.mean(axis=1)
        daily = np.maximum(block, 0).mean(axis=1)
        day, cell = np.nonzero(np.isnan(daily) & ~np.isnan(block).all(axis=1))
        if len(day):
            sun = Sun(*(part[day] for part in sun_at(days_since_2000(centres.astype("datetime64[s]")))))
            height = sun.sine_of_elevation(places.y[cell, None], places.x[cell, None])
            daily[day, cell] = solar_mean(block[day, :, cell], height, TOLERANCE)
        return daily
