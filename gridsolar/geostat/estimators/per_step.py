"""Estimates and errors that follow each step's own weather."""

from dataclasses import replace

import numpy as np

from gridsolar.arrays import Floats
from gridsolar.geostat.models.drift import Drift
from gridsolar.geostat.models.kernels import Kernel
from gridsolar.geostat.models.variogram import POINT_KINDS, Model, Structure
from gridsolar.geostat.sites import Sites
from gridsolar.geostat.solver.conditioning import spacing
from gridsolar.geostat.solver.solution import Estimate, Solution, Wrapper
from gridsolar.geostat.solver.spans import GlobalSolution

DIRECTIONS, RATIO = (0.0, 45.0, 90.0, 135.0), 0.5


class ScaledByStep(Wrapper):
    """Each step's variance times the mean square of its own standardised leave-one-out errors.

    That mean is shrunk toward `usual`, which counts as `weight` stations, and then multiplied by `factor`.
    """

    def __init__(self, inner: Solution, values: Floats, usual: Floats, weight: float, factor: Floats) -> None:
        """`values` are those of the first sites, whose errors count."""
        super().__init__(inner)
        self.held, own = inner.leave_one_out(), slice(0, values.shape[1])
        variance = self.held.variance[:, own]
        self.squares = (self.held.value[:, own] - values) ** 2 / np.where(variance > 0, variance, np.nan)
        self.total = np.nansum(self.squares, axis=1) + weight * usual
        self.count, self.factor = np.isfinite(self.squares).sum(axis=1) + weight, factor

    def predict(self, targets: Sites) -> Estimate:
        return self.inner.predict(targets).scaled(self.factor * self.total / self.count)

    def leave_one_out(self) -> Estimate:
        variance = self.held.variance
        scale = (self.total[:, None] - self.squares) / np.maximum(self.count[:, None] - 1, 1)
        variance[:, : scale.shape[1]] *= scale * self.factor[:, None]
        return Estimate.of(self.held.value, variance)


def variants(model: Model, separation: float) -> list[Model]:
    """The model, and what a day can do to it: draw it out along a front, or break it up with showers."""
    smooth = [s for s in model.structures if s.kind not in POINT_KINDS]
    showers = Structure("nugget", float(Model(smooth).semivariance(separation)) / 2)
    drawn = [
        [replace(s, azimuth=azimuth, ratio=RATIO) if s in smooth else s for s in model.structures]
        for azimuth in DIRECTIONS
    ]
    return [
        Model([*structures, *extra]) for extra in ([], [showers]) for structures in (list(model.structures), *drawn)
    ]


def usual_separation(sites: Sites) -> float:
    return 1.6 * float(np.median(spacing(sites.position)))


class Mixture(Solution):
    """At each step, the mean of several models' estimates, each weighted by its likelihood for that step.

    The variance is the first model's: a step's own scale, applied afterwards, matters far more than its shape.
    """

    def __init__(self, kernels: list[Kernel], drift: Drift, sites: Sites, values: Floats) -> None:
        self.values, self.members = values, [GlobalSolution(kernel, drift, sites, values) for kernel in kernels]
        self.lowered, self.run_length = self.members[0].lowered, self.members[0].run_length
        self.squares, self.freedom, self.determinants = np.zeros((3, len(kernels), len(values)))
        for k, span in ((k, span) for k, member in enumerate(self.members) for span in member.spans):
            self.squares[k, span.steps], self.freedom[k, span.steps] = span.squares(), span.freedom()
            self.determinants[k, span.steps] = span.log_determinants()
        weights = _likelihood_shares(self.squares, self.freedom, self.determinants)
        # Each member's dual coefficients, weighted and side by side, make one matrix product of the whole mixture.
        self.duals = [
            (
                span.steps,
                [m.spans[i].system for m in self.members],
                np.hstack(
                    [w[span.steps, None] * m.spans[i].dual() for w, m in zip(weights, self.members, strict=True)]
                ),
            )
            for i, span in enumerate(self.members[0].spans)
        ]

    def predict(self, targets: Sites) -> Estimate:
        estimate = self.members[0].predict(targets)
        for steps, systems, dual in self.duals:
            estimate.value[steps] = dual @ np.vstack([system.right_side(targets) for system in systems])
        return estimate

    def leave_one_out(self) -> Estimate:
        """A station's own term comes out of each likelihood too, or it would help choose the model that predicts it."""
        held = [member.leave_one_out() for member in self.members]
        value, variance = np.array([part.value for part in held]), np.array([part.variance for part in held])
        squares = self.squares[:, :, None] - (value - self.values) ** 2 / variance
        weights = _likelihood_shares(
            squares, self.freedom[:, :, None] - 1, self.determinants[:, :, None] - np.log(variance)
        )
        return Estimate.of((weights * value).sum(axis=0), variance[0])


def _likelihood_shares(squares: Floats, freedom: Floats, determinants: Floats) -> Floats:
    deviance = determinants + freedom * np.log(np.maximum(squares, 1e-12))
    weights = np.exp((deviance.min(axis=0) - deviance) / 2)
    return weights / weights.sum(axis=0)
