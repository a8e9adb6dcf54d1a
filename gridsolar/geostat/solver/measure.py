"""The error measure Σ |λ| |z - ẑ| of Legrá-Lobaina, for estimators whose weights λ come with no variance.

Its square stands where a variance would. The constant in front is calibrated later, by leave-one-out.
"""

from collections.abc import Iterator

import numpy as np

from gridsolar.arrays import Floats, Integers, compiled, groups
from gridsolar.geostat.sites import Sites
from gridsolar.geostat.solver.solution import Estimate
from gridsolar.geostat.solver.spans import Span


def measure(values: Floats, weights: Floats, estimates: Floats) -> Floats:
    """For values (step, station) with NaN gaps, weights (station, target) and estimates (step, target)."""
    out = np.zeros(estimates.shape)
    values = np.ascontiguousarray(values)
    weights = np.ascontiguousarray(weights)
    estimates = np.ascontiguousarray(estimates)
    _add_measures(values, weights, estimates, out)
    return out


class MeasuredSpan(Span):
    """A span with the square of the error measure in place of the kriging variance."""

    def predict(self, targets: Sites) -> Estimate:
        weights, _ = self.system.weights(targets)
        value = self.values @ weights
        error = np.empty_like(value)
        # The measure is not linear in the weights, so it needs each pattern's own.
        for steps, own_weights in self._without_gaps(weights):
            error[steps] = measure(self.values[steps], own_weights, value[steps])
        return Estimate.of(value, error**2)

    def leave_one_out(self) -> Estimate:
        value = super().leave_one_out().value
        error = np.empty_like(value)
        for steps, inverse in self._without_gaps(self.inverse):
            is_estimated = np.isfinite(value[steps[0]])
            diagonal = np.where(is_estimated, np.diag(inverse), np.nan)
            # With station i left out, station j weighs -B[j, i] / B[i, i], and i itself nothing.
            weights = np.eye(len(inverse)) - inverse / diagonal
            error[steps] = measure(self.values[steps], weights, value[steps])
        return Estimate.of(value, error**2)

    def _without_gaps(self, weights: Floats) -> Iterator[tuple[Integers, Floats]]:
        """For each pattern, its steps and the weights with those of the missing stations handed on to the rest."""
        for which, steps in enumerate(groups(self.gaps.pattern_of_step)):
            missing, factor = self.gaps.pattern(which)
            handed_on = (self.inverse[:, missing] @ factor.T) @ (factor @ weights[missing])
            yield steps, weights - handed_on


@compiled
def _add_measures(values: Floats, weights: Floats, estimates: Floats, out: Floats) -> None:
    for step in range(len(values)):
        total = out[step]
        estimate = estimates[step]
        for station in range(len(weights)):
            value = values[step, station]
            weight = weights[station]
            if not np.isnan(value):
                for j in range(len(total)):
                    total[j] += abs(weight[j] * (value - estimate[j]))
