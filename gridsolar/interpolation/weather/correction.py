"""A map that is corrected by the weather: in full at a weather station, and by kriging between the stations."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gridsolar.arrays import Booleans, Floats, Integers, present_mean, safe_divide
from gridsolar.geostat.estimators.estimator import Estimator
from gridsolar.geostat.sites import Sites
from gridsolar.geostat.solver.patches import LARGE_NETWORK
from gridsolar.geostat.solver.solution import Estimate, Solution, Wrapper
from gridsolar.interpolation.inputs.observations import Observations
from gridsolar.interpolation.inputs.weather import Weather
from gridsolar.interpolation.weather.surprises import Sky, Surprises, without_own_reading

#: A target within so many km of a station is that station, whose coordinates another list may round otherwise.
SAME_SITE = 0.1
#: A correction's own error variance lies between so many times the usual kriging variance. With less, a smooth model
#: would swing wildly between two thermometers that stand together and disagree. With more, it has next to no say.
LEAST_ERROR = 0.1
LARGEST_ERROR = 20.0


@dataclass(frozen=True)
class Regression:
    """Of the error of kriging on the terms of some predictors."""

    predictors: tuple[str, ...]
    #: For the station itself: a row for each predictor, with a coefficient for each term.
    coefficients: tuple[tuple[float, ...], ...]
    #: The same for its neighbourhood, which shares the weather that passes, but not what lasts at the station.
    passing: tuple[tuple[float, ...], ...]
    #: The share of the mean square error that the second takes away, at stations that it was not fitted to.
    explained: float
    #: For each calendar month, what the first multiplies the variance by, for the 90% interval to hold.
    factor: tuple[float, ...]


@dataclass(frozen=True)
class WeatherModel:
    #: The variogram model by which surprises are found and corrections are spread, and what its diagonal needs.
    model: str
    jitter: float
    #: The best one first. At each step, a station takes the first whose predictors it has.
    regressions: tuple[Regression, ...] = ()
    #: The mean and the standard deviation of the mapped variable, which standardise its estimates.
    mean: float = 0.0
    spread: float = 1.0
    #: No correction is larger than this, whatever a faulty thermometer reads.
    largest: float = 0.0
    #: The usual leave-one-out variance under `model`, and the share that the usual weather station explains.
    usual_variance: float = 0.0
    usual_explained: float = 0.0

    def surprises(self, estimator: Estimator, observations: Observations, estimate: Estimate) -> Surprises:
        assert observations.weather is not None
        sky = Sky.of(estimate, self.mean, self.spread, observations.phase)
        return Surprises.of(observations.weather, estimator, has_reading(observations), sky)


class Corrections(NamedTuple):
    """Each is shaped (step, station), with NaN where the station has no weather."""

    #: For the station itself, and for its neighbourhood.
    own: Floats
    passing: Floats
    #: Those of the regression that was used.
    explained: Floats
    factor: Floats

    @classmethod
    def of(cls, model: WeatherModel, weather: Weather, surprises: Surprises, months: Integers) -> "Corrections":
        own, passing, explained, factor = np.full((4, *surprises.sky.level.shape), np.nan)
        for regression in model.regressions:
            columns = weather.columns(regression.predictors)
            where = surprises.are_known(columns) & np.isnan(explained)
            both = np.stack([regression.coefficients, regression.passing], axis=2)
            total = sum(surprises.terms(where, column) @ both[row] for row, column in enumerate(columns))
            own[where], passing[where] = np.clip(total, -model.largest, model.largest).T
            explained[where] = regression.explained
            steps, _ = np.nonzero(where)
            factor[where] = np.take(regression.factor, months[steps])
        return cls(own, passing, explained, factor)


class WeatherCorrected(Wrapper):
    """`estimator` is that of the model's variogram, and the observations have their weather."""

    def __init__(self, inner: Solution, model: WeatherModel, estimator: Estimator, observations: Observations) -> None:
        super().__init__(inner)
        assert observations.weather is not None
        self.model = model
        self.estimator = estimator
        self.weather = observations.weather
        self.station_count = observations.station_count
        self.has_reading = has_reading(observations)
        self.at_stations = uncorrected(inner, observations)
        surprises = model.surprises(estimator, observations, self.at_stations)
        self.corrections = Corrections.of(model, self.weather, surprises, observations.months)
        # Where the variable itself was read, a map needs no correction.
        self.is_corrected = np.isfinite(self.corrections.explained) & ~self.has_reading
        self.is_large = len(self.weather.sites) > LARGE_NETWORK

    def predict(self, targets: Sites) -> Estimate:
        estimate = self.inner.predict(targets)
        if not self.is_corrected.any():
            return estimate
        with_weather, without_weather = (solution.predict(targets) for solution in self._kriged)
        correction = np.clip(np.nan_to_num(with_weather.value), -self.model.largest, self.model.largest)
        # Were the weather stations pyranometers, they would take away this share of the variance.
        reach = np.nan_to_num(1 - safe_divide(with_weather.variance, without_weather.variance))
        factor = 1 - np.clip(reach, 0, 1) * self._explained_by_step[:, None]
        self._correct_at_stations(targets, correction, factor)
        return Estimate.of(estimate.value + correction, estimate.variance * factor)

    def leave_one_out(self) -> Estimate:
        """The station's own weather stays."""
        correction = np.nan_to_num(self.corrections.own)
        factor = np.nan_to_num(self.corrections.factor, nan=1.0)
        value = np.where(self.has_reading, self.at_stations.value + correction, np.nan)
        variance = np.where(self.has_reading, self.at_stations.variance * factor, np.nan)
        return Estimate.of(value[:, : self.station_count], variance[:, : self.station_count])

    @cached_property
    def _kriged(self) -> tuple[Solution, Solution]:
        """The corrections, which are 0 wherever the variable was read; and those zeros by themselves."""
        zeros = np.where(self.has_reading, 0.0, np.nan)
        passing = np.where(self.is_corrected, self.corrections.passing, zeros)
        sites = replace(self.weather.sites, error_variance=self._error_variances())
        return replace(self.estimator, patches=self.is_large).solve(sites, passing), self.estimator.solve(sites, zeros)

    @cached_property
    def _explained_by_step(self) -> Floats:
        explained = np.where(self.is_corrected, self.corrections.explained, np.nan)
        return np.nan_to_num(present_mean(explained, axis=1))

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self.weather.sites.position)

    def _error_variances(self) -> Floats:
        """A station that explains less than the usual one, as a rain gauge among thermometers does, has less say."""
        explained = np.zeros(len(self.weather.sites))
        for regression in self.model.regressions:
            columns = self.weather.columns(regression.predictors)
            applies = self.weather.is_measured[:, columns].all(axis=1)
            explained = np.maximum(explained, applies * regression.explained)
        shortfall = np.nan_to_num(safe_divide(self.model.usual_explained, explained), nan=np.inf) - 1
        of_weather = self.model.usual_variance * np.clip(shortfall, LEAST_ERROR, LARGEST_ERROR)
        return np.where(self.weather.has_variable, self.weather.sites.errors, of_weather)

    def _correct_at_stations(self, targets: Sites, correction: Floats, factor: Floats) -> None:
        """A target that is itself a weather station takes its own whole correction."""
        distance, nearest = map(np.asarray, self._tree.query(targets.position, distance_upper_bound=SAME_SITE))
        on_station = np.flatnonzero(np.isfinite(distance))
        steps, which = np.nonzero(self.is_corrected[:, nearest[on_station]])
        of_target = (steps, on_station[which])
        of_station = (steps, nearest[on_station[which]])
        correction[of_target] = self.corrections.own[of_station]
        factor[of_target] = self.corrections.factor[of_station]


def has_reading(observations: Observations) -> Booleans:
    """Whether the mapped variable has a value, at each step and each station of the weather."""
    assert observations.weather is not None
    others = len(observations.weather.sites) - observations.station_count
    return np.pad(np.isfinite(observations.own_values), ((0, 0), (0, others)))


def uncorrected(solution: Solution, observations: Observations) -> Estimate:
    """What a solution says of each station of the weather, without that station's own reading."""
    assert observations.weather is not None
    sites = observations.weather.sites
    background_layer = observations.auxiliary.background_layer
    if background_layer is not None:
        stations = replace(observations, codes=observations.weather.codes)
        sites = replace(sites, background=observations.layer(background_layer).at_stations_of(stations).T)
    return without_own_reading(solution, sites, has_reading(observations))
