"""Restricted maximum likelihood over many steps, each with its own gaps and its own scale. It needs no bins."""

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from gridsolar.arrays import Floats, Integers, ceil_div, evenly
from gridsolar.errors import InputError
from gridsolar.geostat.estimators.estimator import averaged, distinct_places
from gridsolar.geostat.fitting.parameters import Parameters
from gridsolar.geostat.models.drift import Drift
from gridsolar.geostat.models.kernels import Covariance, Regularised
from gridsolar.geostat.models.variogram import Model, scaled, total_sills
from gridsolar.geostat.sites import Sites
from gridsolar.geostat.solver.conditioning import spacing, uncrowded
from gridsolar.geostat.solver.search import compact_order
from gridsolar.geostat.solver.spans import Span, planned_spans

# Every evaluation costs the cube of the stations, so past this many the likelihood is a sum over a few clusters.
LARGEST_WHOLE_NETWORK = 300
CLUSTER_SIZE = 100
MOST_CLUSTERS = 6
# More values than this no longer move a handful of parameters.
MOST_VALUES = 60_000
MOST_STEPS = 730
# A step's level and scale take up two stations, so only a third says anything of the model.
LEAST_STATIONS = 3

# A range may be this many times shorter than the spacing or longer than the network. Past that, all ranges fit alike.
RANGE_MARGIN = 10
# This share of the sill on the diagonal lets even a smooth model with no nugget be factored.
JITTER = 1e-9
# Squares below this, for each degree of freedom, are rounding error.
NO_RESIDUAL = 1e-20
# Each step's squares get this share of the pooled scale added.
SCALE_FLOOR = 0.01
# The deviance of a model that cannot be factored: worse than any other, yet finite, as the optimiser needs.
INVALID_DEVIANCE = 1e6
# The numbers are rounded to four digits afterwards, so tighter tolerances would only cost time.
OPTIMISER_OPTIONS = {"ftol": 1e-7, "gtol": 1e-5, "maxiter": 60}
# The step in each number by which the change of the kernel is found.
NUDGE = 1e-6


class _Part(NamedTuple):
    """All that a span needs but its kernel."""

    drift: Drift
    sites: Sites
    values: Floats
    steps: Integers


class _Terms(NamedTuple):
    #: Each step's zᵀ B z, and its degrees of freedom.
    squares: Floats
    freedom: Floats
    #: Summed over the steps.
    log_determinant: float

    @property
    def pooled_scale(self) -> float:
        """The factor by which the values vary more than the model says."""
        return self.squares.sum() / self.freedom.sum()


class Likelihood:
    """Of values shaped (step, station), with a drift of some `degree`, or None for a mean of 0."""

    def __init__(self, sites: Sites, values: Floats, degree: int | None) -> None:
        sites, values = _well_apart(sites, values)
        position = _distinct_positions(sites)
        #: The usual km from a station to the next, and the km across the network.
        self.spacing = float(np.median(spacing(position)))
        self.extent = float(np.linalg.norm(np.ptp(position, axis=0)))
        clusters = _clusters(sites)
        values = _sample_of_steps(values, stations_used=sum(map(len, clusters)))
        self.steps = len(values)
        #: The stations' own errors are known outright, so with them the sills cannot be scaled afterwards.
        self.has_known_errors = bool(sites.errors.any())
        self.parts: list[_Part] = []
        if self.steps:
            for cluster in clusters:
                self.parts += _parts(sites[cluster], values[:, cluster], degree)

    def fit(self, start: Model, fixed: Collection[tuple[int, str]] = ()) -> tuple[Model, float]:
        """The most likely model with the structures of `start`, and its deviance for each degree of freedom."""
        range_limits = (self.spacing / RANGE_MARGIN, self.extent * RANGE_MARGIN)
        parameters = Parameters(start, fixed, range_limits)
        terms = self._terms(start)
        if not terms.freedom.any():
            raise InputError("Too few stations have data at the same step to fit a model. Give `model`.")
        if terms.pooled_scale <= NO_RESIDUAL:
            # The drift explains everything.
            return scaled(start, 0.0), -np.inf

        scale_is_free = parameters.scale_is_free and not self.has_known_errors

        def deviance_and_gradient(point: Floats) -> tuple[float, Floats]:
            nearby = [parameters.model(point + NUDGE * axis) for axis in np.eye(len(point))]
            deviance, changes = self.deviance_and_changes(parameters.model(point), nearby, own_scales=scale_is_free)
            return deviance, changes / NUDGE

        found = minimize(
            deviance_and_gradient,
            parameters.start,
            method="L-BFGS-B",
            jac=True,
            bounds=parameters.bounds,
            options=OPTIMISER_OPTIONS,
        )
        model = parameters.model(found.x)
        if scale_is_free:
            # With a scale for each step, the deviance fixes only the proportions of the sills.
            model = scaled(model, self._terms(model).pooled_scale)
        return model, float(found.fun)

    def deviance(self, model: Model, own_scales: bool = True) -> float:
        """-2 log likelihood for each degree of freedom, but for a constant."""
        return self.deviance_and_changes(model, [], own_scales)[0]

    def deviance_and_changes(self, model: Model, nearby: list[Model], own_scales: bool = True) -> tuple[float, Floats]:
        """The deviance, and what each of some models that differ very little would add to it.

        A change dK in the kernel adds tr(B dK) to a step's log determinant, and takes aᵀ dK a off its squares, with
        a = B z. So the nearby models need their kernels, but no system of their own.
        """
        changes = np.zeros(len(nearby))
        try:
            spans = self._spans(model)
        except np.linalg.LinAlgError:
            return INVALID_DEVIANCE, changes
        terms = self._sums(spans)
        freedom = terms.freedom.sum()
        misfit, slopes = _misfit(terms, own_scales)
        for span in spans:
            dual = span.values @ span.inverse
            sensitivity = span.sum_of_precisions() - (dual.T * slopes[span.steps]) @ dual
            sites = span.system.sites
            before = np.vdot(sensitivity, _kernel(model).among(sites))
            for index, other in enumerate(nearby):
                changes[index] += np.vdot(sensitivity, _kernel(other).among(sites)) - before
        return float((terms.log_determinant + misfit) / freedom), changes / freedom

    def _spans(self, model: Model) -> list[Span]:
        return [Span(_kernel(model), part.drift, part.sites, part.values, part.steps) for part in self.parts]

    def _terms(self, model: Model) -> _Terms:
        return self._sums(self._spans(model))

    def _sums(self, spans: list[Span]) -> _Terms:
        squares = np.zeros(self.steps)
        freedom = np.zeros(self.steps)
        log_determinant = 0.0
        # The clusters count as independent, so their terms add up.
        for span in spans:
            squares[span.steps] += span.squares()
            freedom[span.steps] += span.freedom()
            log_determinant += span.log_determinants().sum()
        return _Terms(squares, freedom, log_determinant)


def _kernel(model: Model) -> Regularised:
    return Regularised(Covariance(model), JITTER * total_sills(model).min())


def _misfit(terms: _Terms, own_scales: bool) -> tuple[float, Floats]:
    """The part of the deviance that the squares make, and its slope in each step's squares."""
    if not own_scales:
        return terms.squares.sum(), np.ones(len(terms.squares))
    # A step at which all stations agree must not drive its scale, and the deviance, to minus infinity.
    squares = np.maximum(terms.squares, 0) + SCALE_FLOOR * abs(terms.pooled_scale) + 1e-300
    scales = squares / np.maximum(terms.freedom, 1)
    slopes = terms.freedom / squares
    # Through the floor, each step's squares raise those of all.
    through_floor = SCALE_FLOOR * slopes.sum() / terms.freedom.sum()
    return float(terms.freedom @ np.log(scales)), slopes + through_floor


def _well_apart(sites: Sites, values: Floats) -> tuple[Sites, Floats]:
    """Without empty stations, with those at one place averaged, and those that nearly coincide thinned."""
    has_data = np.flatnonzero(np.isfinite(values).any(axis=0))
    if len(has_data):
        sites = sites[has_data]
        values = values[:, has_data]
    first, place = distinct_places(sites)
    sites = sites[first]
    values = averaged(values, place)
    kept = uncrowded(sites, np.isfinite(values).sum(axis=0))
    return sites[kept], values[:, kept]


def _distinct_positions(sites: Sites) -> Floats:
    """A station that has several variables counts once."""
    as_one_variable = replace(sites, variable=np.zeros_like(sites.variable), error_variance=None)
    first, _ = distinct_places(as_one_variable)
    return sites.position[first]


def _clusters(sites: Sites) -> list[Integers]:
    """Compact clusters tell the short lags; a thin sample of the whole network tells the long ones."""
    if len(sites) <= LARGEST_WHOLE_NETWORK:
        return [np.arange(len(sites))]
    order = compact_order(sites.position)
    thin = order[evenly(len(order), CLUSTER_SIZE)]
    compact = np.array_split(order, ceil_div(len(order), CLUSTER_SIZE))
    chosen = evenly(len(compact), MOST_CLUSTERS - 1)
    return [thin] + [compact[index] for index in chosen]


def _sample_of_steps(values: Floats, stations_used: int) -> Floats:
    """Evenly spread steps, among those that have enough stations."""
    least = min(LEAST_STATIONS, values.shape[1])
    usable = np.flatnonzero(np.isfinite(values).sum(axis=1) >= least)
    most = min(MOST_STEPS, MOST_VALUES // stations_used + 1)
    return values[usable[evenly(len(usable), most)]]


def _parts(sites: Sites, values: Floats, degree: int | None) -> list[_Part]:
    spans = planned_spans(Drift.over(sites, degree), sites, np.isfinite(values))
    return [_Part(drift, sites, values, steps) for drift, steps in spans]
