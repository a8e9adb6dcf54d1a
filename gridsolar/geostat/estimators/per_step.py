"""Errors and models that adapt to each step: a scale of its own, and a mixture of models weighted by likelihood."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridsolar.arrays import Floats, Integers, safe_divide
from gridsolar.geostat.models.drift import Drift
from gridsolar.geostat.models.kernels import Kernel
from gridsolar.geostat.models.structure import Structure
from gridsolar.geostat.models.variogram import Model
from gridsolar.geostat.sites import Sites, distances
from gridsolar.geostat.solver.conditioning import spacing
from gridsolar.geostat.solver.solution import Estimate, Solution, Wrapper
from gridsolar.geostat.solver.spans import GlobalSolution
from gridsolar.geostat.solver.system import System

# The anisotropies of a mixture. More of them would follow a front more closely, and each costs a further solve.
AZIMUTHS = (0.0, 45.0, 90.0, 135.0)
RATIO = 0.5
# The few stations that carry an estimate lie about this many times as far away as the nearest.
SEPARATION_OVER_SPACING = 1.6
# A step at which all stations agree has no squares, and its likelihood must stay finite.
LEAST_SQUARES = 1e-12


class ScaledByStep(Wrapper):
    """Each step's variance times the mean square of its own standardised leave-one-out errors.

    That mean is shrunk toward `usual`, which counts as `weight` stations, and then multiplied by `factor`.
    """

    def __init__(self, inner: Solution, values: Floats, usual: Floats, weight: float, factor: Floats) -> None:
        """`values` are those of the first sites, whose errors count."""
        super().__init__(inner)
        self.factor = factor
        self.left_out = inner.leave_one_out()
        stations = values.shape[1]
        errors = self.left_out.value[:, :stations] - values
        self.squared_errors = safe_divide(errors**2, self.left_out.variance[:, :stations])
        self.sum_of_squares = np.nansum(self.squared_errors, axis=1) + weight * usual
        self.station_count = np.isfinite(self.squared_errors).sum(axis=1) + weight

    def predict(self, targets: Sites) -> Estimate:
        scale = self.factor * self.sum_of_squares / self.station_count
        return self.inner.predict(targets).scaled(scale)

    def leave_one_out(self) -> Estimate:
        # A station must not help to scale its own error, so take its term out of the step's sum.
        sum_of_others = self.sum_of_squares[:, None] - self.squared_errors
        other_stations = np.maximum(self.station_count[:, None] - 1, 1)
        scale = sum_of_others / other_stations
        variance = self.left_out.variance
        variance[:, : scale.shape[1]] *= scale * self.factor[:, None]
        return Estimate.of(self.left_out.value, variance)


def mixture_members(model: Model, separation: float) -> list[Model]:
    """The model, and what a day can do to it: draw it out along a front, or break it up with showers.

    The second half of the list repeats the first with a larger nugget, which `Mixture` relies on.
    """
    smooth = [model] + [_drawn_out(model, azimuth) for azimuth in AZIMUTHS]
    # Showers add a nugget of half the semivariance that the other structures reach between neighbours.
    continuous = Model([structure for structure in model.structures if not structure.is_point])
    showers = Structure("nugget", float(continuous.semivariance(separation)) / 2)
    showery = [Model([*variant.structures, showers]) for variant in smooth]
    return smooth + showery


def _drawn_out(model: Model, azimuth: float) -> Model:
    structures = []
    for structure in model.structures:
        if not structure.is_point:
            structure = replace(structure, azimuth=azimuth, ratio=RATIO)
        structures.append(structure)
    return Model(structures)


def usual_separation(sites: Sites) -> float:
    """The km between neighbouring stations."""
    return SEPARATION_OVER_SPACING * float(np.median(spacing(sites.position)))


class _MixedSpan(NamedTuple):
    """One span under every model. With the weighted duals side by side, the mixture is one matrix product."""

    steps: Integers
    systems: list[System]
    dual: Floats
    #: For the first half of the models alone, each with that of its showery twin added.
    halved: Floats


class Mixture(Solution):
    """At each step, the mean of several models' estimates, each weighted by its likelihood for that step.

    The variance is the first model's: a step's own scale, applied afterwards, matters far more than its shape.
    """

    def __init__(self, kernels: list[Kernel], drift: Drift, sites: Sites, values: Floats) -> None:
        self.values = values
        self.position = sites.position
        self.members = [GlobalSolution(kernel, drift, sites, values) for kernel in kernels]
        first = self.members[0]
        self.lowered = first.lowered
        self.run_length = first.run_length

        # The parts of the likelihood, shaped (member, step).
        shape = (len(kernels), len(values))
        self.squares = np.zeros(shape)
        self.freedom = np.zeros(shape)
        self.determinants = np.zeros(shape)
        for row, member in enumerate(self.members):
            for span in member.spans:
                self.squares[row, span.steps] = span.squares()
                self.freedom[row, span.steps] = span.freedom()
                self.determinants[row, span.steps] = span.log_determinants()
        weights = _likelihood_shares(self.squares, self.freedom, self.determinants)
        self.spans = [self._mixed_span(index, weights) for index in range(len(first.spans))]

    def _mixed_span(self, index: int, weights: Floats) -> _MixedSpan:
        # Spans are planned from the gaps, so all members have the same ones.
        spans = [member.spans[index] for member in self.members]
        steps = spans[0].steps
        duals = [weight[steps, None] * span.dual() for weight, span in zip(weights, spans, strict=True)]
        dual = np.hstack(duals)
        smooth, showery = np.hsplit(dual, 2)
        return _MixedSpan(steps, [span.system for span in spans], dual, smooth + showery)

    def predict(self, targets: Sites) -> Estimate:
        estimate = self.members[0].predict(targets)
        # A nugget acts at no distance alone, so away from the stations each pair of models has one right-hand side.
        is_on_station = distances(self.position, targets.position).min(axis=0) == 0
        on_station = np.flatnonzero(is_on_station)
        for span in self.spans:
            smooth = span.systems[: len(span.systems) // 2]
            value = span.halved @ _right_sides(smooth, targets)
            if len(on_station):
                value[:, on_station] = span.dual @ _right_sides(span.systems, targets[on_station])
            estimate.value[span.steps] = value
        return estimate

    def leave_one_out(self) -> Estimate:
        estimates = [member.leave_one_out() for member in self.members]
        value = np.array([estimate.value for estimate in estimates])
        variance = np.array([estimate.variance for estimate in estimates])
        # A station's own term comes out of each likelihood too, or it would help choose the model that predicts it.
        squares = self.squares[:, :, None] - (value - self.values) ** 2 / variance
        freedom = self.freedom[:, :, None] - 1
        determinants = self.determinants[:, :, None] - np.log(variance)
        weights = _likelihood_shares(squares, freedom, determinants)
        return Estimate.of((weights * value).sum(axis=0), variance[0])


def _right_sides(systems: list[System], targets: Sites) -> Floats:
    return np.vstack([system.right_side(targets) for system in systems])


def _likelihood_shares(squares: Floats, freedom: Floats, determinants: Floats) -> Floats:
    """Each member's share, along axis 0, of the restricted likelihood at the scale that suits it best."""
    deviance = determinants + freedom * np.log(np.maximum(squares, LEAST_SQUARES))
    # Relative to the best member, no likelihood overflows.
    likelihood = np.exp((deviance.min(axis=0) - deviance) / 2)
    return likelihood / likelihood.sum(axis=0)
