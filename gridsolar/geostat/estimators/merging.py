"""A helper, such as a satellite or sunshine, turned into a first guess that the stations then correct."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gridsolar.arrays import Floats, Integers
from gridsolar.geostat.models.variogram import short
from gridsolar.geostat.sites import Sites
from gridsolar.geostat.solver.solution import Estimate, Solution, Wrapper, gathered

# A root term, and a yearly cycle of the coefficients, need this many pairs.
PAIRS_FOR_A_CURVE, PAIRS_FOR_SEASONS = 200, 1500


@dataclass(frozen=True)
class FirstGuessRegression:
    """a + b·x + c·√x, as in Ångström's relation with a root term. Each coefficient has a mean and a yearly harmonic."""

    coefficients: tuple[tuple[float, ...], ...] = ((0.0, 0.0, 0.0), (1.0, 0.0, 0.0), (0.0, 0.0, 0.0))
    #: Of what it leaves.
    variance: float = 0.0

    @classmethod
    def fitted(cls, helper: Floats, values: Floats, phase: Floats, weights: Floats) -> Self:
        """`phase` is each step's angle in the year; the rest are shaped (step, station)."""
        step, station = np.nonzero(np.isfinite(helper + values))
        x, y, root = helper[step, station], values[step, station], np.sqrt(weights[step, station])
        seasonal = len(x) >= PAIRS_FOR_SEASONS and len(np.unique((phase[step] * 6 / np.pi).astype(int))) >= 11
        used = np.outer([1, 1, len(x) >= PAIRS_FOR_A_CURVE and x.min() >= 0], [1, seasonal, seasonal]).ravel() > 0
        terms = np.column_stack([np.ones(len(x)), x, np.sqrt(np.maximum(x, 0))])
        design = (terms[:, :, None] * _harmonics(phase)[step][:, None, :]).reshape(len(x), -1)
        found = np.zeros(9)
        found[used] = np.linalg.lstsq(design[:, used] * root[:, None], y * root)[0]
        rows = tuple(tuple(short(number, 5) for number in row) for row in found.reshape(3, 3))
        return cls(rows, short(float(np.mean((y - design @ found) ** 2))))

    def __call__(self, helper: Floats, phase: Floats) -> Floats:
        a, b, c = (np.array(self.coefficients) @ _harmonics(phase).T)[:, :, None]
        return a + b * helper + (c * np.sqrt(np.maximum(helper, 0)) if c.any() else 0)


def _harmonics(phase: Floats) -> Floats:
    return np.column_stack([np.ones(len(phase)), np.cos(phase), np.sin(phase)])


class Corrections(Wrapper):
    """Kriged residuals that have a mean of 0. A step with none gets no correction, and the variance `unaided`."""

    def __init__(self, inner: Solution, unaided: Floats) -> None:
        super().__init__(inner)
        self.unaided = unaided

    def predict(self, targets: Sites) -> Estimate:
        estimate = self.inner.predict(targets)
        unknown = np.isnan(estimate.value)
        if not unknown.any():
            return estimate
        return Estimate.of(
            np.where(unknown, 0, estimate.value), np.where(unknown, self.unaided[:, None], estimate.variance)
        )

    def leave_one_out(self) -> Estimate:
        return self.inner.leave_one_out()


class Merged(Wrapper):
    """The first guess plus its correction. The guess comes with each target, or else is kriged, and has a variance."""

    def __init__(
        self,
        corrections: Solution,
        link: FirstGuessRegression,
        phase: Floats,
        at_stations: Floats,
        guess: Solution | None,
    ) -> None:
        super().__init__(corrections)
        self.link, self.phase, self.at_stations, self.guess = link, phase, at_stations, guess
        self.local |= guess is not None and guess.local

    def predict(self, targets: Sites) -> Estimate:
        correction = self.inner.predict(targets)
        if self.guess is None:
            assert targets.background is not None
            return correction._replace(value=correction.value + self.link(targets.background.T, self.phase))
        guess = self.guess.predict(targets)
        return Estimate.of(guess.value + correction.value, guess.variance + correction.variance)

    def leave_one_out(self) -> Estimate:
        """The helper at the station stays. NaN where the station has none."""
        held = self.inner.leave_one_out()
        return held._replace(value=held.value + self.at_stations)


class Fallback(Wrapper):
    """Another solution, wherever the first has no estimate."""

    def __init__(self, inner: Solution, other: Solution) -> None:
        super().__init__(inner)
        self.other, self.local = other, inner.local or other.local

    def predict(self, targets: Sites) -> Estimate:
        estimate = self.inner.predict(targets)
        return _patched(estimate, self.other.predict(targets)) if np.isnan(estimate.value).any() else estimate

    def leave_one_out(self) -> Estimate:
        first, second = self.inner.leave_one_out(), self.other.leave_one_out()
        shared = slice(0, min(first.value.shape[1], second.value.shape[1]))
        return _patched(*(Estimate.of(part.value[:, shared], part.variance[:, shared]) for part in (first, second)))


def _patched(first: Estimate, second: Estimate) -> Estimate:
    unknown = np.isnan(first.value)
    return Estimate.of(np.where(unknown, second.value, first.value), np.where(unknown, second.variance, first.variance))


class WithCovariates(Wrapper):
    """A solution that knows only some of the targets' covariates."""

    def __init__(self, inner: Solution, columns: list[int]) -> None:
        super().__init__(inner)
        self.columns = columns

    def predict(self, targets: Sites) -> Estimate:
        return self.inner.predict(replace(targets, covariates=targets.covariates[:, self.columns]))

    def leave_one_out(self) -> Estimate:
        return self.inner.leave_one_out()


class BySeason(Solution):
    """A solution for each group of steps."""

    def __init__(self, parts: list[tuple[Integers, Solution]], shape: tuple[int, ...]) -> None:
        self.parts, self.shape = parts, shape
        self.run_length, self.local = min(part.run_length for _, part in parts), parts[0][1].local
        self.lowered = np.zeros(shape[0], dtype=bool)
        for steps, part in parts:
            self.lowered[steps] = part.lowered

    def predict(self, targets: Sites) -> Estimate:
        return gathered([(steps, part.predict(targets)) for steps, part in self.parts], self.shape[0], len(targets))

    def leave_one_out(self) -> Estimate:
        return gathered([(steps, part.leave_one_out()) for steps, part in self.parts], *self.shape)
