"""Estimation from all stations at once, for many steps with few factorisations.

A span is a set of steps that share one system. B is the stations' block of its inverse, and z a step's values.
"""

from collections.abc import Callable, Iterator
from functools import cached_property, partial

import numpy as np

from gridsolar.arrays import Booleans, Floats, Integers, distinct_rows, groups
from gridsolar.geostat.models.drift import Drift
from gridsolar.geostat.models.kernels import Kernel
from gridsolar.geostat.sites import Sites
from gridsolar.geostat.solver.gaps import Gaps
from gridsolar.geostat.solver.solution import Estimate, Solution, gathered
from gridsolar.geostat.solver.system import System

# Numbers in one run's working arrays: about a core's share of the processor's last cache.
RUN_SIZE = 1_000_000
# Runs are whole multiples of this many targets, so that vectorised loops have no ragged end.
RUN_MULTIPLE = 64
# In shorter runs, the cost of each call would outweigh the better use of the cache.
SHORTEST_RUN = 128
# What one entry of the kernel costs, in multiplications of a matrix product.
KERNEL_COST = 150
# A precision below this share of the largest is the rounding error of an exact zero.
ZERO_PRECISION = 1e-9
# Weights whose root sum of squares is larger cancel each other, and would lose too many digits in single precision.
LARGEST_WEIGHTS = 4.0


class Span:
    """Steps that share one system: that of the stations present at any of them."""

    def __init__(self, kernel: Kernel, drift: Drift, sites: Sites, values: Floats, steps: Integers) -> None:
        self.steps = steps
        ever_present = np.isfinite(values[steps]).any(axis=0)
        self.stations = np.flatnonzero(ever_present)
        self.system = System(kernel, drift, sites[self.stations])
        count = len(self.stations)
        self.inverse = np.ascontiguousarray(self.system.inverse[:count, :count])
        observed = values[np.ix_(steps, self.stations)]
        self.absent = np.isnan(observed)
        self.gaps = Gaps(self.inverse, self.absent)
        #: With each gap filled by its estimate, so that the full network's weights serve every step.
        self.values = self.gaps.completed(self.inverse, observed)

    def predict(self, targets: Sites) -> Estimate:
        weights, variance = self.system.weights(targets)
        # On a station the variance is 0, and rounding must not make it negative.
        variance[variance < self.system.noise] = 0.0
        if targets.precision is np.float32:
            rounded = _rounded_with_sum(weights)
            if np.einsum("ij,ij->j", rounded, rounded).max() < LARGEST_WEIGHTS**2:
                variances = self.gaps.widened(variance, rounded)
                return Estimate(self._departures_and_mean @ rounded, variances, self.gaps.pattern_of_step)
        variances = self.gaps.widened(variance, weights)
        return Estimate(self.values @ weights, variances, self.gaps.pattern_of_step)

    @cached_property
    def _departures_and_mean(self) -> Floats:
        """The values in single precision. Each step's mean has the last column, so that it costs the rest no digits."""
        mean = self.values.mean(axis=1, keepdims=True)
        return np.hstack([self.values - mean, mean], dtype=np.float32)

    def leave_one_out(self) -> Estimate:
        """The residual is `(B z)[i] / B[i, i]` and its variance `1 / B[i, i]` with each step's own B."""
        diagonal = np.diag(self.inverse)
        # A pattern's own B[i, i] is the full one less ‖W B[m, i]‖². `widened` adds that term, hence the signs.
        precision = -self.gaps.widened(-diagonal, self.inverse)
        # With no precision left, the station was the only support of a drift term.
        least = ZERO_PRECISION * np.abs(diagonal).max(initial=0) + 1e-300
        usable = ~self.gaps.patterns & (precision > least)
        variances = 1 / np.where(usable, precision, np.nan)
        row = self.gaps.pattern_of_step
        residuals = (self.values @ self.inverse) * variances[row]
        return Estimate(self.values - residuals, variances, row)

    def dual(self) -> Floats:
        """For each step, the coefficients that turn a right-hand side into an estimate."""
        return np.hstack(self.system.coefficients(self.values))

    def squares(self) -> Floats:
        """Each step's zᵀ B z: over its degrees of freedom, the factor by which it varies more than the model says."""
        return np.einsum("ij,ij->i", self.values @ self.inverse, self.values)

    def freedom(self) -> Integers:
        """Each step's degrees of freedom: its stations less the terms of the drift."""
        present = (~self.absent).sum(axis=1)
        terms = len(self.system.inverse) - len(self.stations)
        return present - terms

    def log_determinants(self) -> Floats:
        """Of each step's own bordered matrix, which is the full one's times that of B[m, m]."""
        of_gaps = self.gaps.log_determinants[self.gaps.pattern_of_step]
        of_inverse = np.linalg.slogdet(self.system.inverse).logabsdet
        return of_gaps - of_inverse

    def sum_of_precisions(self) -> Floats:
        """The sum over the steps of each one's own B, which is 0 at the stations that it lacks."""
        return len(self.steps) * self.inverse - self.inverse @ self.gaps.sum_of_inverses() @ self.inverse


def _rounded_with_sum(weights: Floats) -> Floats:
    """In single precision, with a last row for the weight of a step's mean, which is the sum of the others."""
    rounded = np.empty((len(weights) + 1, weights.shape[1]), dtype=np.float32)
    rounded[:-1] = weights
    rounded[-1] = weights.sum(axis=0)
    return rounded


class GlobalSolution(Solution):
    """Every target uses every station."""

    def __init__(self, kernel: Kernel, drift: Drift, sites: Sites, values: Floats, kind: type[Span] = Span) -> None:
        self.shape = values.shape
        # Each target takes a number for every step and one for every station.
        fitting_in_cache = RUN_SIZE // sum(self.shape)
        self.run_length = max(fitting_in_cache // RUN_MULTIPLE * RUN_MULTIPLE, SHORTEST_RUN)
        self.lowered = np.zeros(len(values), dtype=bool)
        self.spans: list[Span] = []
        for supported, steps in planned_spans(drift, sites, np.isfinite(values)):
            self.lowered[steps] = supported.is_lowered
            span_of = partial(kind, kernel, supported, sites, values)
            self.spans += _spans(span_of, steps)

    def predict(self, targets: Sites) -> Estimate:
        parts = []
        for span in self.spans:
            # Secondary variables alone say nothing of the level of the targets' variable.
            if targets.variable[0] in span.system.sites.variable:
                parts.append((span.steps, span.predict(targets)))
        return gathered(parts, self.shape[0], len(targets))

    def leave_one_out(self) -> Estimate:
        value = np.full(self.shape, np.nan)
        variance = np.full(self.shape, np.nan)
        for span in self.spans:
            part = span.leave_one_out()
            where = np.ix_(span.steps, span.stations)
            value[where] = part.value
            variance[where] = part.variance
        return Estimate.of(value, variance)


def planned_spans(drift: Drift, sites: Sites, present: Booleans) -> Iterator[tuple[Drift, Integers]]:
    """The steps with data, grouped by the drift terms that their stations support, and then into cheap runs."""
    steps = np.flatnonzero(present.any(axis=1))
    kept = drift.supported(sites, present[steps])
    # With a known mean there are no terms, and all steps are alike.
    label: Integers = np.zeros(len(steps), dtype=np.intp)
    if kept.size:
        _, label = distinct_rows(kept)
    for alike in groups(label):
        supported = drift.keeping(kept[alike[0]])
        _, runs = _cheapest_runs(present, steps[alike])
        for run in runs:
            yield supported, run


def _cheapest_runs(present: Booleans, steps: Integers) -> tuple[float, list[Integers]]:
    """Halve the steps for as long as that costs a target less, as it does where a network grew or shrank.

    Returns the cost for one target, in multiplications, and the runs of steps.
    """
    patterns, _ = distinct_rows(present[steps])
    stations = int(patterns.any(axis=0).sum())
    gaps = stations - patterns.sum(axis=1)
    cost_of_weights = stations * (stations + KERNEL_COST)
    cost_of_gaps = 2.0 * (gaps**2).sum()
    cost = cost_of_weights + cost_of_gaps + len(steps) * stations
    # A second system pays for weights of its own, and can save no more than the gaps cost.
    if cost_of_gaps <= cost_of_weights:
        return cost, [steps]
    early, late = np.array_split(steps, 2)
    early_cost, early_runs = _cheapest_runs(present, early)
    late_cost, late_runs = _cheapest_runs(present, late)
    if early_cost + late_cost < cost:
        return early_cost + late_cost, early_runs + late_runs
    return cost, [steps]


def _spans(span_of: Callable[[Integers], Span], steps: Integers) -> list[Span]:
    """One span for the steps, or several if their gaps cannot be factored."""
    try:
        return [span_of(steps)]
    except np.linalg.LinAlgError:
        # A model that is not valid in two dimensions has no Cholesky factor, but a step alone has no gaps to factor.
        if len(steps) == 1:
            raise
        early, late = np.array_split(steps, 2)
        return _spans(span_of, early) + _spans(span_of, late)
