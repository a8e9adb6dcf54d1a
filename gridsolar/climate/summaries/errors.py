"""How far a map's errors average out over periods and zones, by what its store keeps of the stations."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr

from gridsolar.arrays import Booleans, Dates, Floats, Integers, distinct_rows
from gridsolar.errors import InputError, TemporaryError
from gridsolar.geostat.estimators.blocks import block_error_ratio, sample_of_cells, with_local_structure
from gridsolar.geostat.estimators.catalogue import kernel_of
from gridsolar.geostat.estimators.estimator import distinct_places
from gridsolar.geostat.models.kernels import Covariance
from gridsolar.geostat.models.variogram import Model
from gridsolar.geostat.scores import factor_for_90_percent
from gridsolar.geostat.sites import Sites, distances
from gridsolar.geostat.solver.conditioning import spacing
from gridsolar.interpolation.inputs.observations import Observations
from gridsolar.interpolation.maps.earlier import EarlierRun
from gridsolar.interpolation.models.fitted import FittedModel
from gridsolar.interpolation.models.holdout import leave_one_out, sample_of
from gridsolar.interpolation.models.refinement import EXPONENTIAL
from gridsolar.interpolation.period_errors import LEAST_ERRORS, StationErrors, normal_factor
from gridsolar.interpolation.period_means import By, years_of
from gridsolar.interpolation.variograms.fitting import by_likelihood
from gridsolar.interpolation.weather.correction import SAME_SITE
from gridsolar.parallel.blas import one_blas_thread
from gridsolar.spatial.cells.zones import ZoneCells
from gridsolar.spatial.places import Places
from gridsolar.spatial.rasters import Axes
from gridsolar.stations.sunshine import LASTING_LINE_ERROR, LINE_ERROR_OF_A_MONTH, LINE_ERROR_OF_A_YEAR
from gridsolar.store.integrity.checksums import DamageError
from gridsolar.timestep import TimeStep

#: The methods whose model describes the errors of the map. With "merged" it does if the first guess is a cube.
PLAIN_KRIGING = ("kriging", "simple", "universal")
#: So many errors show how heavy their tails are. One of over so many standard errors is more likely a station's fault.
VALUES_FOR_THE_TAILS = 20_000
LARGEST_ERROR = 5.0
#: A variogram has about so many numbers. They were fitted to the very stations whose errors now measure the map's.
FITTED_NUMBERS = 4


@dataclass(frozen=True)
class MapErrors:
    run: EarlierRun

    @classmethod
    def of(cls, maps: xr.Dataset) -> "MapErrors | None":
        """None unless the maps were opened from a store, which has the readings behind them."""
        source = maps.encoding.get("source")
        if not source or maps.attrs.get("gridsolar_kind") != "maps":
            return None
        try:
            return cls(EarlierRun.of(source, maps))
        except (DamageError, TemporaryError):
            raise
        except InputError:  # Such as a NetCDF file that a store was exported to.
            return None

    @cached_property
    def observations(self) -> Observations:
        observations = self.run.observations()
        # Each measure below needs the predictors, which are costly enough to work out only once.
        return observations.with_weather() if self.run.fitted.weather else observations

    @property
    def is_from_sunshine(self) -> bool:
        return self.run.settings.get("from_sunshine", False)

    def empty_steps(self) -> Dates:
        """Those at which no station reported."""
        return self.observations.times[~self.observations.reported]

    def period_factor(self, by: By, times: Dates, baseline: Dates | None = None) -> float | None:
        """What the mean of the stated errors is multiplied by. It is None if the stations cannot show it."""
        is_as_mapped = by == "month" and self.run.settings["step"] == TimeStep.MONTH and baseline is None
        if is_as_mapped and not self.is_from_sunshine:
            return 1.0
        of_baseline = None if baseline is None else self._station_errors(baseline)
        return self._station_errors(times).factor(by, of_baseline)

    def shared_error(self, days: Floats, is_anomaly: bool = False) -> Floats:
        """For means over so many days, the error that no station can show, as a share of the mean."""
        if not self.is_from_sunshine:
            return np.zeros(len(days))
        share = np.where(days >= TimeStep.DAY.per_year, LINE_ERROR_OF_A_YEAR, LINE_ERROR_OF_A_MONTH)
        return np.sqrt(share**2 - is_anomaly * LASTING_LINE_ERROR**2)

    def zone_ratios(self, zones: list[ZoneCells], axes: Axes, times: Dates) -> tuple[Floats, Integers]:
        """The error of each zone's mean over the mean error of its cells, for each network; and each step's network.

        A step's network is the stations that report at half of the steps of its year, or more.
        """
        own = self.observations.layer(0)
        years, year_of_step = np.unique(years_of(times), return_inverse=True)
        networks, network_of_year = distinct_rows(np.array([_usual_stations(own, year) for year in years]))
        stations = [_distinct(own.sites[network]) for network in networks]
        with one_blas_thread():
            ratios = np.array([self._ratios_of_zone(zone, axes, stations) for zone in zones]).T
            # The more errors a mean is made of, the more it is normal, and the more their rare large ones count.
            widening = np.sqrt(ratios**2 + (1 - ratios**2) * self._weight_of_tails() ** 2)
        return np.minimum(ratios * widening, 1), network_of_year[year_of_step]

    def _ratios_of_zone(self, zone: ZoneCells, axes: Axes, networks: list[Sites]) -> list[float]:
        if self._model is None or not len(zone.areas):
            return [1.0] * len(networks)
        cells, shares = sample_of_cells(zone.areas)
        places = Places(axes.x[zone.columns[cells]], axes.y[zone.rows[cells]], axes.crs)
        targets = Sites.at(self.observations.metric.positions(places))
        concentration = float(np.sum((zone.areas / zone.areas.sum()) ** 2))
        return [block_error_ratio(self._model, stations, targets, shares, concentration) for stations in networks]

    def _weight_of_tails(self) -> float:
        """The root mean square of the errors, over the standard error that their 90th percentile implies."""
        sample = sample_of(self.run.fitted.with_context(self.observations), VALUES_FOR_THE_TAILS)
        squares = leave_one_out(self.run.fitted, sample).standardised_squares(sample)
        stations = int(np.isfinite(squares).any(axis=0).sum())
        if stations < LEAST_ERRORS:
            return 1.0
        scale = factor_for_90_percent(squares)
        if not scale > 0:
            return 1.0
        sizes = np.sqrt(squares[np.isfinite(squares)] / scale)
        optimism = np.sqrt(1 + FITTED_NUMBERS / stations)
        return max(optimism * normal_factor(np.minimum(sizes, LARGEST_ERROR), stations), 1.0)

    @cached_property
    def _model(self) -> Model | None:
        """A variogram of the field that was kriged. Where the method has none, one is fitted now."""
        fitted = self.run.fitted
        own = self.observations.layer(0).with_covariates([])
        while fitted.fallback is not None and fitted.layers and not _corrects_a_cube(fitted):
            fitted = fitted.fallback
        kernel = kernel_of(fitted.model)
        stations = _distinct(own.sites[own.active()])
        if len(stations) < 2:
            return None
        if isinstance(kernel, Covariance) and (fitted.method in PLAIN_KRIGING or _corrects_a_cube(fitted)):
            model = kernel.model
        else:
            try:
                model = by_likelihood(own.for_fitting(), [EXPONENTIAL], 0)
            except InputError:
                return None
        return with_local_structure(model, float(np.median(spacing(stations.position))))

    def _station_errors(self, times: Dates) -> StationErrors:
        observations = self.observations
        steps = np.isin(observations.times, times)
        return StationErrors.of(self.run.fitted, observations, hide_all=not self._maps_stations(), steps=steps)

    def _maps_stations(self) -> bool:
        """Whether most targets are stations of a secondary variable, and so have errors of that kind."""
        observations = self.observations
        layers = self.run.fitted.secondary_layers(observations)
        if "station" not in self.run.maps.dims or not layers:
            return False
        is_secondary = np.isin(observations.sites.variable, layers) & np.isfinite(observations.values).any(axis=0)
        targets = observations.metric.positions(Places.of(self.run.maps))
        apart = distances(targets, observations.sites.position[is_secondary]).min(axis=1, initial=np.inf)
        return bool(np.median(apart) < SAME_SITE)


def _corrects_a_cube(fitted: FittedModel) -> bool:
    return fitted.method == "merged" and fitted.first_guess is None


def _usual_stations(own: Observations, year: int) -> Booleans:
    is_present = np.isfinite(own.values[(years_of(own.times) == year) & own.has_data()])
    return 2 * is_present.sum(axis=0) >= max(len(is_present), 1)


def _distinct(stations: Sites) -> Sites:
    """One for each place, with no covariates."""
    if not len(stations):
        return stations
    plain = replace(stations, covariates=stations.covariates[:, :0])
    first, _ = distinct_places(plain)
    return plain[first]
