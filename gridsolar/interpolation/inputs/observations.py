"""Observations: checked readings and where they stand, as the plain arrays that the solver takes."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from operator import itemgetter
from typing import Any, Self

import numpy as np
import xarray as xr

from gridsolar.arrays import Booleans, Floats, Integers, distinct_rows, groups
from gridsolar.errors import InputError
from gridsolar.geostat.sites import Sites
from gridsolar.interpolation.inputs.background import Background
from gridsolar.interpolation.inputs.covariates import Covariate
from gridsolar.interpolation.inputs.limits import UNBOUNDED, Bounds, Limits
from gridsolar.interpolation.inputs.reach import Reach
from gridsolar.interpolation.inputs.series import series_of, solar_divisor
from gridsolar.interpolation.inputs.weather import FORMS, NOW, Weather, in_all_forms, predictors_of, shifted
from gridsolar.spatial.crs import LON_LAT
from gridsolar.spatial.places import Metric, Places
from gridsolar.stations.sunshine import LINE_ERROR
from gridsolar.stations.table import LEAST_EXTRATERRESTRIAL
from gridsolar.timestep import ONE_DAY, TimeStep, calendar_months, step_of
from gridsolar.variables import Variable, described

#: The angle of a day in the year. A leap year's length keeps the last day of every year short of a full turn.
RADIANS_A_DAY = 2 * np.pi / 366
#: The calendar repeats after 400 years, so a step that much later has the same season and is no neighbour in time.
CALENDAR_CYCLE = np.timedelta64(146_097, "D")


@dataclass(frozen=True)
class Auxiliary:
    """What is known besides the variable's own readings."""

    #: One for each column of the sites' covariates.
    covariates: tuple[Covariate, ...] = ()
    #: A name for each layer after the first: the secondary variables, and then any background.
    layer_names: tuple[str, ...] = ()
    #: The layers that estimate the variable as they stand, as a satellite does, and so can be scored by themselves.
    direct_layers: tuple[int, ...] = ()
    #: The layer that holds a cube's values at the stations.
    background_layer: int | None = None
    #: That cube, for reading at the targets.
    background: Background | None = None

    @property
    def secondary_names(self) -> list[str]:
        return [name for layer, name in enumerate(self.layer_names, start=1) if layer != self.background_layer]

    @property
    def covariate_names(self) -> list[str]:
        return [covariate.name for covariate in self.covariates]


@dataclass(frozen=True)
class Observations:
    """A variable at stations, with whatever else helps to estimate it. `prepare` makes them.

    The sites come in layers. The first is the variable's own stations. Each secondary variable adds a layer, as does
    a background, and as does each neighbouring step in space-time kriging.
    """

    variable: Variable
    #: The first instant of each step; or just their numbers, if the readings have no dates.
    times: np.ndarray
    step: TimeStep
    metric: Metric
    #: The station code, the coordinates and the solver's description of each site.
    codes: np.ndarray
    places: Places
    sites: Sites
    #: Shaped (step, site), with NaN for a gap, and perhaps lazy. For irradiation they are the clearness index.
    values: Any
    #: Whether any station reported at each step, even if only darkness.
    reported: Any
    #: For each step, the usual size of the light that stations read in twilight beyond what the sun itself gives.
    twilight: Any
    #: What the user holds the estimates within, in the variable's unit.
    bounds: Bounds = UNBOUNDED
    auxiliary: Auxiliary = field(default_factory=Auxiliary)
    #: The further layers once more, as predictors, for a model that regresses on them.
    weather: Weather | None = None
    #: How many km from the nearest station the user lets a map reach.
    max_distance: float | None = None
    #: The secondary variables whose stations count for that too, because the model uses them.
    reaching_layers: tuple[int, ...] = ()
    #: Whether the readings are estimates from sunshine, which all err alike in a way that no validation can see.
    from_sunshine: bool = False

    @classmethod
    def of(cls, table: xr.DataArray, metric: Metric | None = None, flags: xr.DataArray | None = None) -> Self:
        """One layer, from what `as_table` returned, without any readings that have `flags`."""
        variable = described(table.name)
        places = Places.of(table)
        metric = metric or Metric.around(places)
        values, reported, twilight = series_of(table, flags)
        step = step_of(table)
        return cls(
            variable=variable,
            times=step_starts(table, step),
            step=step,
            metric=metric,
            codes=table["station"].values,
            sites=Sites.at(metric.positions(places)),
            places=Places(*places.within(metric.crs), metric.crs),
            values=values,
            reported=reported,
            twilight=twilight,
        )

    @property
    def station_count(self) -> int:
        """How many sites the first layer has."""
        is_own = (self.sites.variable == 0) & (self.sites.time == 0)
        return int(is_own.sum())

    @property
    def own_values(self) -> Any:
        """The values of the first layer, shaped (step, station)."""
        return self.values[:, : self.station_count]

    @property
    def variable_count(self) -> int:
        return int(self.sites.variable.max()) + 1

    @property
    def shared_error(self) -> float:
        """The standard error that all the readings share, of what is interpolated."""
        return LINE_ERROR[self.step] if self.from_sunshine else 0.0

    @property
    def is_dated(self) -> bool:
        return self.times.dtype.kind == "M"

    @property
    def step_numbers(self) -> Integers:
        """Neighbouring steps differ by one."""
        if not self.is_dated:
            return self.times
        return self.step.numbers(self.times)

    @property
    def months(self) -> Integers:
        """From 0 for January; all 0 with no dates."""
        if not self.is_dated:
            return np.zeros(len(self.times), dtype=int)
        return calendar_months(self.times)

    @property
    def seasons(self) -> Integers:
        """0 for December to February, and so on up to 3."""
        return (self.months + 1) % 12 // 3

    @property
    def phase(self) -> Floats:
        """Each step's angle in the year."""
        if not self.is_dated:
            return np.zeros(len(self.times))
        new_year = self.times.astype("datetime64[Y]")
        return (self.times - new_year) / ONE_DAY * RADIANS_A_DAY

    def unit_factors(self) -> Floats:
        """What turns the first layer's values back into its unit: for irradiation, the extraterrestrial sum."""
        if not self.variable.maps_ratio:
            return np.ones((len(self.times), self.station_count))
        _, lat = self.places[: self.station_count].within(LON_LAT)
        return solar_divisor(self.variable, self.step.daylight(self.times, lat))

    def active(self) -> Integers:
        """The stations that have data; all of them, while the values are lazy."""
        if not isinstance(self.values, np.ndarray):
            return np.arange(self.station_count)
        return np.flatnonzero(np.isfinite(self.own_values).any(axis=0))

    def size(self) -> int:
        """How many sites of all layers have data. A list may hold far more thermometers than pyranometers."""
        if not isinstance(self.values, np.ndarray):
            return len(self.sites)
        return int(np.isfinite(self.values).any(axis=0).sum())

    def has_data(self) -> Booleans:
        """Whether any station has a value, at each step."""
        return np.isfinite(self.own_values).any(axis=1)

    def loaded(self) -> "Observations":
        return self._with_each_series(np.asarray)

    def during(self, steps: Any) -> "Observations":
        during = self._with_each_series(itemgetter(steps))
        weather = self.weather and self.weather.during(steps)
        return replace(during, times=self.times[steps], weather=weather)

    def limits(self) -> Limits:
        """What its estimates are held within. The values must be loaded."""
        return Limits.of(self.variable, self.bounds, self.times, self.step, self.own_values)

    def reach(self) -> Reach | None:
        """The values must be loaded."""
        if self.max_distance is None:
            return None
        is_reporting = np.isfinite(self.values)
        if self.variable.maps_ratio:
            # A station in the dark has no clearness index, though it reports.
            is_reporting[:, : self.station_count] |= self.unit_factors() < LEAST_EXTRATERRESTRIAL
        is_counted = np.isin(self.sites.variable, (0, *self.reaching_layers)) & (self.sites.time == 0)
        return Reach(self.max_distance, self.sites.position[is_counted], *distinct_rows(is_reporting[:, is_counted]))

    def components(self) -> "tuple[Observations, Observations]":
        """Of directions: the east and the north component of their unit vectors."""
        if self.variable_count > 1:
            raise InputError(f"{self.variable.name} is a direction, so `helpers` can give it covariates alone.")
        plain = replace(self, variable=Variable(self.variable.name, self.variable.long_name))
        angle = np.radians(self.values)
        return plain.with_values(np.sin(angle)), plain.with_values(np.cos(angle))

    def for_fitting(self) -> "Observations":
        """As a model describes them. The two components of a direction share one, so they count as further steps."""
        if not self.variable.is_direction:
            return self
        east, north = self.components()
        both = east._with_each_series(lambda series: np.concatenate([series, series]))
        if self.is_dated:
            times = self.times.astype("datetime64[s]")
            later = times + CALENDAR_CYCLE
        else:
            times = np.arange(len(self.times))
            later = times + CALENDAR_CYCLE // ONE_DAY + len(times)
        values = np.concatenate([east.values, north.values])
        return replace(both, times=np.concatenate([times, later]), values=values)

    def at_sites(self, which: Any) -> "Observations":
        return replace(
            self,
            codes=self.codes[which],
            places=self.places[which],
            sites=self.sites[which],
            values=self.values[:, which],
        )

    def with_values(self, values: Any) -> "Observations":
        return replace(self, values=values)

    def with_covariates(self, columns: list[int]) -> "Observations":
        """With only some of the covariates."""
        sites = replace(self.sites, covariates=self.sites.covariates[:, columns])
        return replace(self, sites=sites)

    def stations_alone(self) -> "Observations":
        """With no covariate, secondary variable or background."""
        own = self.layer(0).with_covariates([])
        return replace(own, auxiliary=Auxiliary(), weather=None)

    def layer(self, index: int) -> "Observations":
        return self.layers()[index]

    def layers(self) -> "list[Observations]":
        """Each variable by itself, as if it were the first."""
        if self.variable_count == 1:
            return [self]
        layers = []
        for members in groups(self.sites.variable):
            layer = self.at_sites(members)
            sites = replace(layer.sites, variable=np.zeros_like(layer.sites.variable))
            layers.append(replace(layer, sites=sites, auxiliary=Auxiliary(self.auxiliary.covariates)))
        return layers

    def at_stations_of(self, other: "Observations") -> Floats:
        """This layer's values at another's stations, matched by code; NaN where it has none."""
        column_of = {code: column for column, code in enumerate(self.codes)}
        columns = np.array([column_of.get(code, -1) for code in other.codes])
        return np.where(columns >= 0, self.values[:, columns], np.nan)

    def with_layer(self, other: "Observations") -> "Observations":
        """With another variable as a further layer."""
        sites = replace(other.sites, variable=other.sites.variable + self.variable_count)
        return self.with_sites_of(replace(other, sites=sites))

    def with_sites_of(self, *others: "Observations") -> "Observations":
        """With more sites, whose variable and time stay as they are."""
        parts = [self, *others]
        x = np.concatenate([part.places.x for part in parts])
        y = np.concatenate([part.places.y for part in parts])
        return replace(
            self,
            codes=np.concatenate([part.codes for part in parts]),
            places=Places(x, y, self.metric.crs),
            sites=Sites.join([part.sites for part in parts]),
            values=np.concatenate([part.values for part in parts], axis=1),
        )

    def shifted(self, lag: int) -> Any:
        """The values `lag` steps after each step, by date; NaN where there is no such step."""
        return shifted(self.values, self.step_numbers, lag)

    def windowed(self, window: int) -> "Observations":
        """With the steps up to `window` before and after as further layers."""
        if not window:
            return self
        # A step with no reading of its own gets no map, whatever its neighbours have.
        has_readings = np.isfinite(self.values).any(axis=1, keepdims=True)
        neighbours = []
        for lag in (*range(-window, 0), *range(1, window + 1)):
            values = np.where(has_readings, self.shifted(lag), np.nan)
            sites = replace(self.sites, time=self.sites.time + lag)
            neighbours.append(replace(self, sites=sites, values=values))
        return self.with_sites_of(*neighbours)

    def with_weather(self) -> "Observations":
        """With the further layers as predictors too. It must be done before any steps are left out."""
        if self.weather is not None:
            return self
        own, *further = self.loaded().layers()
        everywhere = own
        for layer in further:
            everywhere = everywhere.with_sites_of(layer.at_sites(~np.isin(layer.codes, everywhere.codes)))
        variables = {}
        for name, layer in zip(self.auxiliary.layer_names, further, strict=True):
            if not described(name).is_direction:
                variables[name] = layer.at_stations_of(everywhere)

        predictors = predictors_of(variables)
        # Single precision halves what is the largest array of a run.
        values = np.empty((*everywhere.values.shape, len(predictors), FORMS), dtype=np.float32)
        for column, predictor in enumerate(predictors.values()):
            series = predictor.formula(*(variables[name] for name in predictor.sources))
            values[:, :, column] = in_all_forms(series, self.step_numbers)
        sources = tuple(predictor.sources for predictor in predictors.values())
        is_measured = np.asarray(np.isfinite(values[..., NOW]).any(axis=0))
        has_variable = np.isin(np.arange(len(everywhere.sites)), own.active())
        weather = Weather(
            everywhere.codes, everywhere.sites, tuple(predictors), sources, values, is_measured, has_variable
        )
        return replace(self, weather=weather)

    def _with_each_series(self, change: Callable[[Any], Any]) -> "Observations":
        """With one change made to each array that has a row for each step, and may be lazy."""
        return replace(self, values=change(self.values), reported=change(self.reported), twilight=change(self.twilight))


def step_starts(table: xr.DataArray, step: TimeStep) -> np.ndarray:
    """A table's times as the first instant of each day or month, so that stamps at noon match those at midnight."""
    times = table["time"].values
    if times.dtype.kind != "M" or step.is_shorter_than(TimeStep.DAY):
        return times
    return step.starts(times)
