"""A variable at stations, turned from an xarray object into what the kernels work on."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import xarray as xr

from gridsolar.arrays import Floats, Integers, groups
from gridsolar.geostat.sites import Sites
from gridsolar.spatial.crs import LON_LAT
from gridsolar.spatial.places import Metric, Places
from gridsolar.stations.table import as_table, daylight_at
from gridsolar.timestep import UNITS, calendar_months, mean_daylight, step_of

# With less than this at the top of the atmosphere (kWh/m²), twilight and rounding outweigh the clearness index.
DIM = 0.1


@dataclass(frozen=True)
class Observations:
    """`values` is shaped (step, site), and may be a Dask array. For `ghi` it is the clearness index.

    The variable's own stations come first. Other variables, and neighbouring steps, follow as further layers of sites.
    """

    name: str
    times: np.ndarray
    step: str
    frame: Metric
    codes: np.ndarray
    places: Places
    sites: Sites
    values: Any
    #: Whether any station reported at each step, even if only darkness.
    reported: Any
    #: Whether the last layer is a cube's values at the stations.
    has_background: bool = False

    @classmethod
    def of(cls, data: xr.DataArray, frame: Metric | None = None) -> Self:
        data = as_table(data)
        places = Places.of(data)
        frame = frame or Metric.around(places)
        values = data.data.astype(float)
        values[np.isinf(values)] = np.nan
        reported = np.isfinite(values).any(axis=1)
        if data.name == "ghi":
            values = _usable_clearness(values, daylight_at(data).irradiation)
        name, codes = "value" if data.name is None else str(data.name), data["station"].values
        sites, places = Sites.at(frame.positions(places)), Places(*places.within(frame.crs), frame.crs)
        return cls(name, data["time"].values, step_of(data), frame, codes, places, sites, values, reported)

    @property
    def count(self) -> int:
        """How many stations the variable itself has."""
        return int(np.sum((self.sites.variable == 0) & (self.sites.time == 0)))

    @property
    def months(self) -> Integers:
        """From 0 for January; all 0 with no dates."""
        dated = self.times.dtype.kind == "M"
        return calendar_months(self.times) if dated else np.zeros(len(self.times), dtype=int)

    @property
    def phase(self) -> Floats:
        """Each step's angle in the year."""
        if self.times.dtype.kind != "M":
            return np.zeros(len(self.times))
        return (self.times - self.times.astype("datetime64[Y]")) / np.timedelta64(1, "D") * (2 * np.pi / 366)

    def gain(self) -> Floats:
        """What turns the values of the variable's own stations back into its unit."""
        if self.name != "ghi":
            return np.ones((len(self.times), self.count))
        return mean_daylight(self.times, self.step, self.places[: self.count].within(LON_LAT)[1]).irradiation

    def at_stations_of(self, other: "Observations") -> Floats:
        """This layer's values at another's stations, by code; NaN where it has none."""
        column = {code: index for index, code in enumerate(self.codes)}
        found = np.array([column.get(code, -1) for code in other.codes])
        return np.where(found >= 0, self.values[:, found], np.nan)

    def pooled_with(self, other: "Observations") -> "Observations":
        """With another layer's stations as more of its own."""
        return self._stacked([self, other])

    def active(self) -> Integers:
        """Those of them with data; all of them, while the values are lazy."""
        known = isinstance(self.values, np.ndarray)
        return np.flatnonzero(np.isfinite(self.values[:, : self.count]).any(axis=0)) if known else np.arange(self.count)

    def during(self, steps: Any) -> "Observations":
        return replace(self, times=self.times[steps], values=self.values[steps], reported=self.reported[steps])

    def at_sites(self, which: Any) -> "Observations":
        chosen = {name: getattr(self, name)[which] for name in ("codes", "places", "sites")}
        return replace(self, values=self.values[:, which], **chosen)

    def loaded(self) -> "Observations":
        return replace(self, values=np.asarray(self.values), reported=np.asarray(self.reported))

    def joined(self, other: "Observations") -> "Observations":
        """With another variable as a further layer."""
        variable = other.sites.variable + self.sites.variable.max() + 1
        return self._stacked([self, replace(other, sites=replace(other.sites, variable=variable))])

    def layers(self) -> "list[Observations]":
        """Each variable by itself."""
        if not self.sites.variable.any():
            return [self]
        parts = [self.at_sites(members) for members in groups(self.sites.variable)]
        return [
            replace(part, sites=replace(part.sites, variable=0 * part.sites.variable), has_background=False)
            for part in parts
        ]

    def shifted(self, lag: int) -> Any:
        """The values `lag` steps after each step, by date; NaN where there is no such step."""
        number = self.times.astype(UNITS[self.step]).astype(np.int64) if self.times.dtype.kind == "M" else self.times
        order = np.argsort(number)
        found = order[np.minimum(np.searchsorted(number[order], number + lag), len(number) - 1)]
        return np.where((number[found] == number + lag)[:, None], self.values[found], np.nan)

    def windowed(self, window: int) -> "Observations":
        """With the steps up to `window` before and after as further layers, where the step itself has data."""
        if not window:
            return self
        own = np.isfinite(self.values).any(axis=1, keepdims=True)
        lags = [lag for lag in range(-window, window + 1) if lag]
        values = [np.where(own, self.shifted(lag), np.nan) for lag in lags]
        sites = [replace(self.sites, time=self.sites.time + lag) for lag in lags]
        return self._stacked([self, *(replace(self, sites=s, values=v) for s, v in zip(sites, values, strict=True))])

    def _stacked(self, parts: "list[Observations]") -> "Observations":
        x, y = (np.concatenate([getattr(part.places, axis) for part in parts]) for axis in "xy")
        return replace(
            self,
            codes=np.concatenate([part.codes for part in parts]),
            places=Places(x, y, self.frame.crs),
            sites=Sites.join([part.sites for part in parts]),
            values=np.concatenate([part.values for part in parts], axis=1),
        )


def _usable_clearness(ghi: Any, top: Floats) -> Any:
    clearness = ghi / np.where(top > 0, top, np.nan)
    bright = np.where(top >= DIM, clearness, np.nan)
    return np.where(np.isfinite(bright).any(axis=1, keepdims=True), bright, np.clip(clearness, 0, 1))
