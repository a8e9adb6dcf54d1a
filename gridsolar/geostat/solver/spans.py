"""Estimation from all stations at once, for many steps with few factorisations."""

from collections.abc import Callable, Iterator
from functools import partial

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
# What one entry of the kernel costs, in multiplications of a matrix product.
KERNEL_COST = 150


class Span:
    """Steps that share one system: that of the stations present at any of them."""

    def __init__(self, kernel: Kernel, drift: Drift, sites: Sites, values: Floats, steps: Integers) -> None:
        self.steps = steps
        self.stations = np.flatnonzero(np.isfinite(values[steps]).any(axis=0))
        self.system = System(kernel, drift, sites[self.stations])
        self.inverse = np.ascontiguousarray(self.system.inverse[: len(self.stations), : len(self.stations)])
        observed = values[np.ix_(steps, self.stations)]
        self.absent = np.isnan(observed)
        self.gaps = Gaps(self.inverse, self.absent)
        self.values = self.gaps.completed(self.inverse, observed)

    def predict(self, targets: Sites) -> Estimate:
        weights, variance = self.system.weights(targets)
        variance[variance < self.system.noise] = 0.0
        return Estimate(self.values @ weights, self.gaps.widened(variance, weights), self.gaps.pattern_of_step)

    def leave_one_out(self) -> Estimate:
        """The residual is `(B z)[i] / B[i, i]` and its variance `1 / B[i, i]` with each step's own B."""
        diagonal = np.diag(self.inverse)
        precision = -self.gaps.widened(-diagonal, self.inverse)
        # With no precision left, the station was the only support of a drift term.
        usable = ~self.gaps.patterns & (precision > 1e-9 * np.abs(diagonal).max(initial=0) + 1e-300)
        variances = 1 / np.where(usable, precision, np.nan)
        row = self.gaps.pattern_of_step
        return Estimate(self.values - (self.values @ self.inverse) * variances[row], variances, row)

    def dual(self) -> Floats:
        """For each step, the coefficients that turn a right-hand side into an estimate."""
        return np.hstack(self.system.coefficients(self.values))

    def squares(self) -> Floats:
        """Each step's zᵀ B z: over its degrees of freedom, the factor by which it varies more than the model says."""
        return np.einsum("ij,ij->i", self.values @ self.inverse, self.values)

    def freedom(self) -> Integers:
        return (~self.absent).sum(axis=1) - (len(self.system.inverse) - len(self.stations))

    def log_determinants(self) -> Floats:
        """Of each step's own bordered matrix, which is the full one's times that of B[m, m]."""
        return self.gaps.log_determinants[self.gaps.pattern_of_step] - np.linalg.slogdet(self.system.inverse)[1]


class GlobalSolution(Solution):
    """Every target uses every station."""

    def __init__(self, kernel: Kernel, drift: Drift, sites: Sites, values: Floats, kind: type[Span] = Span) -> None:
        self.shape = values.shape
        self.spans: list[Span] = []
        self.lowered = np.zeros(len(values), dtype=bool)
        self.run_length = max(RUN_SIZE // sum(self.shape) // 64 * 64, 128)
        for lower, steps in planned_spans(drift, sites, np.isfinite(values)):
            assert lower.kept is not None
            self.lowered[steps] = not lower.kept[: len(lower.kept) // drift.variables].all()
            self.spans += _spans(partial(kind, kernel, lower, sites, values), steps)

    def predict(self, targets: Sites) -> Estimate:
        spans = [span for span in self.spans if targets.variable[0] in span.system.sites.variable]
        return gathered([(span.steps, span.predict(targets)) for span in spans], self.shape[0], len(targets))

    def leave_one_out(self) -> Estimate:
        value, variance = np.full((2, *self.shape), np.nan)
        for span in self.spans:
            part, where = span.leave_one_out(), np.ix_(span.steps, span.stations)
            value[where], variance[where] = part.value, part.variance
        return Estimate.of(value, variance)


def planned_spans(drift: Drift, sites: Sites, present: Booleans) -> Iterator[tuple[Drift, Integers]]:
    """The steps with data, grouped by the drift terms that their stations support, and then into cheap runs."""
    steps = np.flatnonzero(present.any(axis=1))
    kept = drift.supported(sites, present[steps])
    label = distinct_rows(kept)[1] if kept.size else np.zeros(len(steps), dtype=np.intp)
    for alike in groups(label):
        for run in _cheapest_runs(present, steps[alike])[1]:
            yield drift.keeping(kept[alike[0]]), run


def _cheapest_runs(present: Booleans, steps: Integers) -> tuple[float, list[Integers]]:
    """Halve the steps for as long as that costs a target less, as it does where a network grew or shrank."""
    patterns = distinct_rows(present[steps])[0]
    stations = int(patterns.any(axis=0).sum())
    fixed = stations * (stations + KERNEL_COST)
    of_gaps = 2.0 * ((stations - patterns.sum(axis=1)) ** 2).sum()
    whole = fixed + of_gaps + len(steps) * stations
    if of_gaps <= fixed:
        return whole, [steps]
    (early_cost, early), (late_cost, late) = (_cheapest_runs(present, half) for half in np.array_split(steps, 2))
    return (early_cost + late_cost, early + late) if early_cost + late_cost < whole else (whole, [steps])


def _spans(span_of: Callable[[Integers], Span], steps: Integers) -> list[Span]:
    try:
        return [span_of(steps)]
    except np.linalg.LinAlgError:
        # A model that is not valid in two dimensions has no Cholesky factor, but a step alone has no gaps to factor.
        if len(steps) == 1:
            raise
        return [span for half in np.array_split(steps, 2) for span in _spans(span_of, half)]
