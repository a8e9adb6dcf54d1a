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
    _add_measures(np.ascontiguousarray(values), np.ascontiguousarray(weights), np.ascontiguousarray(estimates), out)
    return out


class MeasuredSpan(Span):
    def predict(self, targets: Sites) -> Estimate:
        weights = self.system.weights(targets)[0]
        value = self.values @ weights
        spread = np.empty_like(value)
        for steps, present in self._without_gaps(weights):
            spread[steps] = measure(self.values[steps], present, value[steps])
        return Estimate.of(value, spread**2)

    def leave_one_out(self) -> Estimate:
        value = super().leave_one_out().value
        spread = np.empty_like(value)
        for steps, inverse in self._without_gaps(self.inverse):
            diagonal = np.where(np.isfinite(value[steps[0]]), np.diag(inverse), np.nan)
            spread[steps] = measure(self.values[steps], np.eye(len(inverse)) - inverse / diagonal, value[steps])
        return Estimate.of(value, spread**2)

    def _without_gaps(self, weights: Floats) -> Iterator[tuple[Integers, Floats]]:
        """For each pattern, its steps and the weights with those of the missing stations handed on to the rest."""
        for which, steps in enumerate(groups(self.gaps.pattern_of_step)):
            missing, factor = self.gaps.pattern(which)
            yield steps, weights - (self.inverse[:, missing] @ factor.T) @ (factor @ weights[missing])


@compiled
def _add_measures(values: Floats, weights: Floats, estimates: Floats, out: Floats) -> None:
    for step in range(len(values)):
        total, estimate = out[step], estimates[step]
        for i in range(len(weights)):
            value, weight = values[step, i], weights[i]
            if not np.isnan(value):
                for j in range(len(total)):
                    total[j] += abs(weight[j] * (value - estimate[j]))
