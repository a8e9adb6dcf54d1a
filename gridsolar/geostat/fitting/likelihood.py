"""Restricted maximum likelihood over many steps, each with its own gaps and its own scale. It needs no bins."""

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from gridsolar.arrays import Floats, Integers, evenly
from gridsolar.errors import InputError
from gridsolar.geostat.estimators.estimator import averaged, distinct_places
from gridsolar.geostat.fitting.parameters import Parameters
from gridsolar.geostat.models.drift import Drift
from gridsolar.geostat.models.kernels import Covariance, Regularised
from gridsolar.geostat.models.variogram import Model, scaled
from gridsolar.geostat.sites import Sites
from gridsolar.geostat.solver.conditioning import spacing, uncrowded
from gridsolar.geostat.solver.search import compact_order
from gridsolar.geostat.solver.spans import Span, planned_spans

# The likelihood of a large network is the sum over a few compact clusters of it.
CLUSTER, MOST_CLUSTERS = 200, 6
# More values than this no longer move a handful of parameters.
MOST_VALUES, MOST_STEPS = 60_000, 730


class _Part(NamedTuple):
    drift: Drift
    sites: Sites
    values: Floats
    steps: Integers


class Likelihood:
    def __init__(self, sites: Sites, values: Floats, degree: int | None) -> None:
        first, place = distinct_places(sites)
        sites, values = sites[first], averaged(values, place)
        kept = uncrowded(sites, np.isfinite(values).sum(axis=0))
        sites, values = sites[kept], values[:, kept]
        self.spacing, self.extent = _lengths(sites)
        clusters = _clusters(sites)
        usable = np.flatnonzero(np.isfinite(values).sum(axis=1) >= min(3, len(sites)))
        values = values[usable[evenly(len(usable), min(MOST_STEPS, MOST_VALUES // sum(map(len, clusters)) + 1))]]
        self.steps = len(values)
        self.parts = [
            _Part(drift, sites[near], values[:, near], steps)
            for near in (clusters if self.steps else ())
            for drift, steps in planned_spans(
                Drift.over(sites[near], degree), sites[near], np.isfinite(values[:, near])
            )
        ]

    def fit(self, start: Model, fixed: Collection[tuple[int, str]] = ()) -> tuple[Model, float]:
        """The most likely model with the structures of `start`, and its deviance for each degree of freedom."""
        parameters = Parameters(start, fixed, (self.spacing / 10, self.extent * 10))
        squares, freedom, _ = self._terms(start)
        if not freedom.any():
            raise InputError("Too few stations have data at the same step to fit a model. Give --model.")
        if squares.sum() <= 1e-20 * freedom.sum():
            return scaled(start, 0.0), -np.inf  # The drift explains everything.
        found = minimize(
            lambda point: self.deviance(parameters.model(point), parameters.scale_is_free),
            parameters.start,
            method="L-BFGS-B",
            bounds=parameters.bounds,
            options={"ftol": 1e-7, "gtol": 1e-5, "eps": 1e-6, "maxiter": 60},
        )
        model = parameters.model(found.x)
        squares, freedom, _ = self._terms(model)
        return scaled(model, squares.sum() / freedom.sum()) if parameters.scale_is_free else model, float(found.fun)

    def deviance(self, model: Model, own_scales: bool = True) -> float:
        """-2 log likelihood for each degree of freedom, but for a constant."""
        try:
            squares, freedom, determinants = self._terms(model)
        except np.linalg.LinAlgError:
            return 1e6
        if not own_scales:
            return float((determinants + squares.sum()) / freedom.sum())
        # A step at which all stations agree must not drive its scale, and the deviance, to minus infinity.
        scales = (np.maximum(squares, 0) + 0.01 * abs(squares.sum()) / freedom.sum()) / np.maximum(freedom, 1)
        return float((determinants + freedom @ np.log(scales + 1e-300)) / freedom.sum())

    def _terms(self, model: Model) -> tuple[Floats, Floats, float]:
        """Each step's zᵀ B z and degrees of freedom, and the sum of the log determinants."""
        least = min(np.sum([np.diag(np.atleast_2d(s.sill)) for s in model.structures], axis=0))
        kernel = Regularised(Covariance(model), 1e-9 * least)
        squares, freedom, determinants = np.zeros(self.steps), np.zeros(self.steps), 0.0
        for part in self.parts:
            span = Span(kernel, *part)
            squares[part.steps] += span.squares()
            freedom[part.steps] += span.freedom()
            determinants += span.log_determinants().sum()
        return squares, freedom, determinants


def _lengths(sites: Sites) -> tuple[float, float]:
    first = replace(sites, variable=0 * sites.variable)
    position = sites.position[distinct_places(first)[0]]
    return float(np.median(spacing(position))), float(np.linalg.norm(np.ptp(position, axis=0)))


def _clusters(sites: Sites) -> list[Integers]:
    """Compact clusters tell the short lags; a thin sample of the whole network tells the long ones."""
    if len(sites) <= 1.5 * CLUSTER:
        return [np.arange(len(sites))]
    order = compact_order(sites.position)
    compact = np.array_split(order, -(-len(order) // (CLUSTER // 2)))
    return [order[evenly(len(order), CLUSTER // 2)], *(compact[i] for i in evenly(len(compact), MOST_CLUSTERS - 1))]
