"""A background or a secondary variable, such as a satellite or sunshine, as a first guess that the stations correct."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gridsolar.arrays import Booleans, Floats, Integers, safe_root
from gridsolar.geostat.models.variogram import significant
from gridsolar.geostat.sites import Sites
from gridsolar.geostat.solver.solution import Estimate, Solution, Wrapper, gathered

# A root term, and a yearly cycle of the coefficients, need this many pairs. With fewer they would fit noise.
PAIRS_FOR_A_CURVE = 200
PAIRS_FOR_SEASONS = 1500
# A yearly cycle also needs pairs in nearly every twelfth of the year, or it runs wild in the rest.
MONTHS_FOR_SEASONS = 11
# The terms partly cancel each other, so their coefficients keep one digit more than a model's numbers.
COEFFICIENT_DIGITS = 5


@dataclass(frozen=True)
class FirstGuessRegression:
    """a + b·x + c·√x, as in Ångström's relation with a root term. Each coefficient has a mean and a yearly harmonic."""

    #: A row for each of a, b and c, holding its mean, cosine and sine. By default the first guess is x itself.
    coefficients: tuple[tuple[float, ...], ...] = ((0.0, 0.0, 0.0), (1.0, 0.0, 0.0), (0.0, 0.0, 0.0))
    #: Of what it leaves.
    variance: float = 0.0

    @classmethod
    def fitted(cls, predictor: Floats, values: Floats, phase: Floats, weights: Floats) -> Self:
        """By weighted least squares. `phase` is each step's angle in the year; the rest are shaped (step, station)."""
        step, station = np.nonzero(np.isfinite(predictor + values))
        x = predictor[step, station]
        y = values[step, station]
        root_weights = np.sqrt(weights[step, station])

        # There is a column for every product of a term and a harmonic.
        terms = np.column_stack([np.ones(len(x)), x, safe_root(x)])
        harmonics = _harmonics(phase)[step]
        design = (terms[:, :, None] * harmonics[:, None, :]).reshape(len(x), -1)
        used = _supported(x, phase[step]).ravel()
        found = np.zeros(len(used))
        found[used] = np.linalg.lstsq(design[:, used] * root_weights[:, None], y * root_weights)[0]

        variance = float(np.mean((y - design @ found) ** 2))
        rows = []
        for row in found.reshape(3, 3):
            rows.append(tuple(significant(number, COEFFICIENT_DIGITS) for number in row))
        return cls(tuple(rows), significant(variance))

    def __call__(self, predictor: Floats, phase: Floats) -> Floats:
        """The first guess, shaped (step, site) like the predictor."""
        by_step = np.array(self.coefficients) @ _harmonics(phase).T
        intercept, slope, curve = by_step[:, :, None]
        guess = intercept + slope * predictor
        if curve.any():
            guess += curve * safe_root(predictor)
        return guess


def _supported(x: Floats, phase: Floats) -> Booleans:
    """Which coefficients the pairs can support, shaped like `FirstGuessRegression.coefficients`."""
    used = np.ones((3, 3), dtype=bool)
    # A predictor that can be negative, such as a temperature, has no root.
    if len(x) < PAIRS_FOR_A_CURVE or x.min() < 0:
        used[2, :] = False
    if len(x) < PAIRS_FOR_SEASONS or not covers_the_year(phase):
        used[:, 1:] = False
    return used


def covers_the_year(phase: Floats) -> bool:
    """Whether cases at these angles in the year can show a yearly cycle."""
    twelfths = (phase * 6 / np.pi).astype(int)
    return len(np.unique(twelfths)) >= MONTHS_FOR_SEASONS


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
        value = np.where(unknown, 0, estimate.value)
        variance = np.where(unknown, self.unaided[:, None], estimate.variance)
        return Estimate.of(value, variance)

    def leave_one_out(self) -> Estimate:
        return self.inner.leave_one_out()


class Merged(Wrapper):
    """The first guess plus its correction.

    With no `guess`, the first guess is the regression on each target's background. Otherwise it is known at stations
    alone, and `guess` interpolates it.
    """

    def __init__(
        self,
        corrections: Solution,
        regression: FirstGuessRegression,
        phase: Floats,
        at_stations: Floats,
        guess: Solution | None,
    ) -> None:
        super().__init__(corrections)
        self.regression = regression
        self.phase = phase
        self.at_stations = at_stations
        self.guess = guess
        if guess is not None and guess.local:
            self.local = True

    def predict(self, targets: Sites) -> Estimate:
        correction = self.inner.predict(targets)
        if self.guess is None:
            assert targets.background is not None
            return correction.shifted(self.regression(targets.background.T, self.phase))
        guess = self.guess.predict(targets)
        # The two errors are taken to be independent.
        return Estimate.of(guess.value + correction.value, guess.variance + correction.variance)

    def leave_one_out(self) -> Estimate:
        """The first guess at the station stays. NaN where the station has none."""
        return self.inner.leave_one_out().shifted(self.at_stations)


class Fallback(Wrapper):
    """Another solution, wherever the first has no estimate."""

    def __init__(self, inner: Solution, other: Solution) -> None:
        super().__init__(inner)
        self.other = other
        self.local = inner.local or other.local

    def predict(self, targets: Sites) -> Estimate:
        estimate = self.inner.predict(targets)
        if not np.isnan(estimate.value).any():
            return estimate
        return _filled_from(estimate, self.other.predict(targets))

    def leave_one_out(self) -> Estimate:
        first = self.inner.leave_one_out()
        second = self.other.leave_one_out()
        # Either may also answer for the sites of a secondary variable, which come last.
        shared = min(first.value.shape[1], second.value.shape[1])
        return _filled_from(_first_sites(first, shared), _first_sites(second, shared))


def _first_sites(estimate: Estimate, count: int) -> Estimate:
    return Estimate(estimate.value[:, :count], estimate.variances[:, :count], estimate.row)


def _filled_from(first: Estimate, second: Estimate) -> Estimate:
    unknown = np.isnan(first.value)
    value = np.where(unknown, second.value, first.value)
    variance = np.where(unknown, second.variance, first.variance)
    return Estimate.of(value, variance)


class WithCovariates(Wrapper):
    """A solution that knows only some of the targets' covariates."""

    def __init__(self, inner: Solution, columns: list[int]) -> None:
        super().__init__(inner)
        self.columns = columns

    def predict(self, targets: Sites) -> Estimate:
        known = targets.covariates[:, self.columns]
        return self.inner.predict(replace(targets, covariates=known))

    def leave_one_out(self) -> Estimate:
        return self.inner.leave_one_out()


class BySeason(Solution):
    """A solution for each group of steps. `shape` is that of all the values, (step, station)."""

    def __init__(self, parts: list[tuple[Integers, Solution]], shape: tuple[int, ...]) -> None:
        self.parts = parts
        self.shape = shape
        solutions = [solution for _, solution in parts]
        self.run_length = min(solution.run_length for solution in solutions)
        # The seasons differ in their model alone, so they are all local or none is.
        self.local = solutions[0].local
        self.lowered = np.zeros(shape[0], dtype=bool)
        for steps, solution in parts:
            self.lowered[steps] = solution.lowered

    def predict(self, targets: Sites) -> Estimate:
        estimates = [(steps, solution.predict(targets)) for steps, solution in self.parts]
        return gathered(estimates, self.shape[0], len(targets))

    def leave_one_out(self) -> Estimate:
        estimates = [(steps, solution.leave_one_out()) for steps, solution in self.parts]
        return gathered(estimates, *self.shape)
