"""A fitted model: all that was chosen or estimated, frozen so that a later run maps new steps in the same way."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from gridsolar.arrays import Floats, groups
from gridsolar.geostat.estimators.catalogue import kernel_of
from gridsolar.geostat.estimators.directions import Direction
from gridsolar.geostat.estimators.estimator import Estimator
from gridsolar.geostat.estimators.hybrid import Destandardised, HybridCovariance, HybridWeights
from gridsolar.geostat.estimators.merging import (
    BySeason,
    Corrections,
    Fallback,
    FirstGuessRegression,
    Merged,
    WithCovariates,
)
from gridsolar.geostat.estimators.per_level import LevelScaling, ScaledByLevel
from gridsolar.geostat.estimators.per_step import ScaledByStep, mixture_members
from gridsolar.geostat.models.kernels import BlockMean, Covariance, Kernel, Regularised
from gridsolar.geostat.sites import Sites
from gridsolar.geostat.solver.patches import LARGE_NETWORK
from gridsolar.geostat.solver.search import Search
from gridsolar.geostat.solver.solution import Rescaled, Solution
from gridsolar.interpolation.inputs.observations import Observations
from gridsolar.interpolation.models.climate_drift import ClimateDrift, WithClimate
from gridsolar.interpolation.weather.correction import WeatherCorrected, WeatherModel
from gridsolar.spatial.places import Metric

#: A block's mean is that of a square of points, this many a side. It is also gstat's default.
POINTS_ACROSS_A_BLOCK = 4
#: The methods whose weights come with no variance, so that the measure Σ |λ| |z - ẑ| gives their error.
MEASURED_METHODS = ("rbf", "multivariate", "idw", "nearest")


@dataclass(frozen=True)
class StepScaling:
    """How each step's variance follows that step's own leave-one-out errors."""

    #: How many stations the usual scale counts for, beside those of the step.
    weight: float
    #: For each calendar month: the usual scale, and the factor that then makes the 90% interval hold.
    usual: tuple[float, ...]
    factor: tuple[float, ...] = (1.0,) * 12


@dataclass(frozen=True)
class FittedModel:
    metric: Metric
    method: str
    #: The kernel, as the text that `kernel_of` reads.
    model: str
    #: Of the polynomial drift.
    degree: int = 0
    #: The known mean of simple kriging.
    mean: float | None = None
    search: Search | None = None
    #: The side in km of the square whose mean is estimated.
    block: float | None = None
    #: How many steps before and after take part.
    window: int = 0
    #: What is added to the diagonal of an ill-conditioned matrix.
    jitter: float = 0.0
    #: What variances are multiplied by, as leave-one-out found.
    calibration: float = 1.0
    #: Whether a large network is solved in overlapping patches.
    patches: bool = False
    #: Which covariates enter the drift.
    covariates: tuple[int, ...] = ()
    #: Which further layers of the observations are used.
    layers: tuple[int, ...] = ()
    #: In place of `model`: one for December to February, and one for each quarter after it.
    seasonal_models: tuple[str, ...] = ()
    #: If not 0, each step mixes variants of the model, made for stations this many km apart.
    mixture_separation: float = 0.0
    scaling: StepScaling | None = None
    #: The share of a cube's own covariance. The model then describes standardised departures from the cube's mean.
    hybrid: HybridWeights | None = None
    #: Turns a further layer into a first guess. With the method "merged", the rest describes what that leaves.
    regression: FirstGuessRegression | None = None
    #: How the first guess is kriged, if it is known at stations alone.
    first_guess: "FittedModel | None" = None
    #: For where this model gives nothing, because a covariate or a first guess is missing.
    fallback: "FittedModel | None" = None
    #: How long-term means follow elevation and the coast. The kernel then describes departures from that.
    climate: ClimateDrift | None = None
    #: How all the secondary variables together correct what the rest of this model gives.
    weather: WeatherModel | None = None
    #: How the variance follows the estimate itself. It is applied last.
    level_scaling: LevelScaling | None = None
    #: What was chosen and why, for people.
    reasons: tuple[str, ...] = ()

    @property
    def is_measured(self) -> bool:
        return self.method in MEASURED_METHODS

    @property
    def drift_degree(self) -> int | None:
        """None for a known mean, which leaves no drift to estimate."""
        return self.degree if self.mean is None else None

    def with_context(self, observations: Observations) -> Observations:
        """With what this model needs of other steps, so that any run of steps can then be solved by itself."""
        if self.weather is not None:
            observations = observations.with_weather()
        used = self.secondary_layers(observations)
        return replace(observations.windowed(self.window), reaching_layers=used)

    def secondary_layers(self, observations: Observations) -> tuple[int, ...]:
        """The layers of the secondary variables that it uses in any way."""
        used = set(self.layers)
        if self.fallback is not None:
            used.update(self.fallback.secondary_layers(observations))
        if self.weather is not None:
            predictors = {name for regression in self.weather.regressions for name in regression.predictors}
            names = enumerate(observations.auxiliary.layer_names, start=1)
            used.update(layer for layer, name in names if name in predictors)
        return tuple(sorted(used - {observations.auxiliary.background_layer}))

    def solve(self, observations: Observations) -> Solution:
        """The observations have all their layers and covariates, and have been through `with_context`."""
        if observations.variable.is_direction:
            east, north = observations.components()
            return Direction(self.solve(east), self.solve(north))
        used = self.layers_used(observations)
        if self.method == "merged":
            solution = self._solve_merged(used)
        else:
            solution = self._solve(used)
        if self.fallback is not None:
            solution = Fallback(solution, self.fallback.solve(observations))
        if self.weather is not None:
            estimator = weather_estimator(self.weather, observations)
            solution = WeatherCorrected(solution, self.weather, estimator, observations)
        if self.level_scaling is not None:
            solution = ScaledByLevel(solution, self.level_scaling)
        return solution

    def layers_used(self, observations: Observations) -> Observations:
        """The variable and the layers that this model uses, each as a first guess if there is a regression."""
        if self.regression is None and len(self.layers) == observations.variable_count - 1:
            return observations
        layers = observations.layers()
        used = layers[0]
        for index in self.layers:
            layer = layers[index]
            if self.regression is not None:
                layer = layer.with_values(self.regression(layer.values, layer.phase))
            used = used.with_layer(layer)
        return used

    def estimator(self) -> Estimator:
        kernel = kernel_of(self.model)
        if not isinstance(kernel, Kernel):  # Inverse distance solves no system.
            return Estimator(kernel, self.degree, search=self.search, measured=True)
        has_measurement_error = False
        mixed = []
        if isinstance(kernel, Covariance):
            has_measurement_error = any(part.kind == "error" and part.sill for part in kernel.model.structures)
            if self.mixture_separation:
                # The first variant is the model itself.
                mixed = [Covariance(model) for model in mixture_members(kernel.model, self.mixture_separation)[1:]]
        return Estimator(
            self._adapted(kernel),
            degree=self.degree,
            mean=self.mean,
            search=self.search,
            measured=self.is_measured,
            repeats=has_measurement_error,
            patches=self.patches,
            mixed=tuple(map(self._adapted, mixed)),
        )

    def at_points(self) -> "FittedModel":
        """With no block. Stations are points, so this is what validation scores."""
        first_guess = self.first_guess and self.first_guess.at_points()
        fallback = self.fallback and self.fallback.at_points()
        return replace(self, block=None, first_guess=first_guess, fallback=fallback)

    def _adapted(self, kernel: Kernel) -> Kernel:
        if self.hybrid is not None:
            sill = kernel.at(Sites.at(np.zeros((1, 3))))
            kernel = HybridCovariance(kernel, self.hybrid, sill)
        if self.block and isinstance(kernel, Covariance):
            kernel = BlockMean(kernel.model, _block_offsets(self.block))
        if self.jitter:
            kernel = Regularised(kernel, self.jitter)
        return kernel

    def _solve(self, observations: Observations) -> Solution:
        if self.is_measured or self.method == "trend":
            # Their kernels are no variances, so an instrument's cannot be added to them.
            observations = replace(observations, sites=replace(observations.sites, error_variance=None))
        available = observations.sites.covariates.shape[1]
        columns = list(self.covariates)
        if self.hybrid is not None:  # It finds the cube's climatology among all the covariates.
            columns = list(range(available))
        solution = self._krige_around_climate(observations.with_covariates(columns))
        if self.scaling is not None:
            usual = np.array(self.scaling.usual)[observations.months]
            factor = np.array(self.scaling.factor)[observations.months]
            solution = ScaledByStep(solution, observations.own_values, usual, self.scaling.weight, factor)
        if self.calibration != 1:
            solution = Rescaled(solution, self.calibration)
        if available:  # Targets come with every covariate, also those that the drift leaves out.
            solution = WithCovariates(solution, columns)
        return solution

    def _krige_around_climate(self, observations: Observations) -> Solution:
        if self.climate is None:
            return self._krige(observations)
        climate_at = partial(self.climate.at, metric=self.metric)
        at_stations = climate_at(observations.sites)
        departures = self._krige(observations.with_values(observations.values - at_stations))
        return WithClimate(departures, climate_at, at_stations)

    def _krige(self, observations: Observations) -> Solution:
        sites = observations.sites
        values = observations.values
        if self.seasonal_models:
            seasons = observations.seasons
            parts = []
            for steps in groups(seasons):
                of_season = replace(self, model=self.seasonal_models[seasons[steps[0]]])
                parts.append((steps, of_season.estimator().solve(sites, values[steps])))
            return BySeason(parts, values.shape)
        if self.hybrid is not None:
            mean, spread, with_scores = self.hybrid.moments_and_loadings(sites)
            departures = self.estimator().solve(with_scores, (values - mean) / spread)
            return Destandardised(departures, self.hybrid, sites)
        return self.estimator().solve(sites, values)

    def _solve_merged(self, observations: Observations) -> Solution:
        """A first guess, corrected by kriging what it misses at the stations."""
        assert self.regression is not None
        own, guesses = observations.layers()
        guess_at_stations = guesses.at_stations_of(own)
        residuals = own.with_values(own.values - guess_at_stations)
        # A step with no first guess at all is kriged from the stations alone, and has no residual to be unsure of.
        has_guess = np.isfinite(guesses.values).any(axis=1)
        corrections = Corrections(self._solve(residuals), self.regression.variance * has_guess)
        kriged_guess = None
        if self.first_guess is not None:
            # Where a station has no first guess, its own reading less the correction there is the best one.
            implied = own.values - corrections.predict(own.sites).value
            implied[~np.isnan(guess_at_stations)] = np.nan
            kriged_guess = self.first_guess.solve(own.with_values(implied).with_sites_of(guesses))
        return Merged(corrections, self.regression, own.phase, guess_at_stations, kriged_guess)


def weather_estimator(model: WeatherModel, observations: Observations) -> Estimator:
    """Ordinary kriging from the stations of the mapped variable."""
    assert observations.weather is not None
    is_large = bool(observations.weather.has_variable.sum() > LARGE_NETWORK)
    return FittedModel(observations.metric, "kriging", model.model, jitter=model.jitter, patches=is_large).estimator()


def _block_offsets(side: float) -> Floats:
    """The centres of equal parts of a square, in km from its middle. They are shaped (point, 2)."""
    shares = (np.arange(POINTS_ACROSS_A_BLOCK) + 0.5) / POINTS_ACROSS_A_BLOCK
    along = (shares - 0.5) * side
    east, north = np.meshgrid(along, along)
    return np.column_stack([east.ravel(), north.ravel()])
