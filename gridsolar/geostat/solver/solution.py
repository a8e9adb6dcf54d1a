"""What every estimator gives once it has seen the stations' values."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from gridsolar.arrays import Booleans, Floats, Integers, compiled
from gridsolar.geostat.sites import Sites


class Estimate(NamedTuple):
    """Values (step, target) and their variances. Steps with the same gaps share a row of `variances`."""

    value: Floats
    variances: Floats
    #: For each step, its row of `variances`.
    row: Integers

    @classmethod
    def of(cls, value: Floats, variance: Floats) -> "Estimate":
        """From a variance for every step."""
        return cls(value, variance, np.arange(len(value)))

    @property
    def variance(self) -> Floats:
        """The variance of every step, as a new array shaped like `value`."""
        return self.variances[self.row]

    def shifted(self, offset: Floats | float) -> "Estimate":
        """With something added to the values that is known without error."""
        return self._replace(value=np.add(self.value, offset, dtype=self.value.dtype))

    def scaled(self, factor: Floats) -> "Estimate":
        """With each step's variances multiplied by a factor of its own."""
        variances = np.ascontiguousarray(self.variances)
        return Estimate.of(self.value, _scaled_rows(variances, self.row, factor.astype(variances.dtype)))


@compiled
def _scaled_rows(table: Floats, rows: Integers, factor: Floats) -> Floats:
    """`table[rows] * factor[:, None]` in one pass."""
    out = np.empty((len(rows), table.shape[1]), table.dtype)
    for step in range(len(rows)):
        source = table[rows[step]]
        scaled = out[step]
        for j in range(len(source)):
            scaled[j] = source[j] * factor[step]
    return out


def gathered(parts: list[tuple[Integers, Estimate]], steps: int, targets: int) -> Estimate:
    """One estimate from those of separate groups of steps. A step in no group is NaN."""
    if len(parts) == 1:
        which, part = parts[0]
        if len(which) == steps:
            return part
    precision = np.result_type(np.float32, *(part.value for _, part in parts))
    value = np.empty((steps, targets), precision)
    # The steps that are in no group keep row 0, which is NaN.
    variances = [np.full((1, targets), np.nan, precision)]
    row = np.zeros(steps, dtype=np.intp)
    rows_so_far = 1
    for which, part in parts:
        value[which] = part.value
        row[which] = part.row + rows_so_far
        variances.append(part.variances)
        rows_so_far += len(part.variances)
    value[row == 0] = np.nan
    return Estimate(value, np.concatenate(variances), row)


class Solution(ABC):
    """An estimator bound to the values (step, station) of some steps, with NaN for a gap."""

    #: The steps at which too few stations were present for the whole drift, so that a lower one was used.
    lowered: Booleans
    #: How many targets to ask for at a time.
    run_length: int
    #: Whether the targets of a run should lie as close together as they can, and not just in rows of a grid.
    local: bool = False

    @abstractmethod
    def predict(self, targets: Sites) -> Estimate:
        """Estimates at targets, which must all be of one variable."""

    def leave_one_out(self) -> Estimate:
        """Each observed value as estimated from the others; NaN in the gaps."""
        raise TypeError(f"{type(self).__name__} is a random draw, and has no residuals")


class Wrapper(Solution):
    """A solution that changes what goes into another, or what comes out."""

    def __init__(self, inner: Solution) -> None:
        self.inner = inner
        # This is the same array and no copy, because a local solution fills it in as it predicts.
        self.lowered = inner.lowered
        self.run_length = inner.run_length
        self.local = inner.local


class Rescaled(Wrapper):
    """With variances multiplied by one factor."""

    def __init__(self, inner: Solution, factor: float) -> None:
        super().__init__(inner)
        self.factor = factor

    def predict(self, targets: Sites) -> Estimate:
        return self._rescaled(self.inner.predict(targets))

    def leave_one_out(self) -> Estimate:
        return self._rescaled(self.inner.leave_one_out())

    def _rescaled(self, estimate: Estimate) -> Estimate:
        return estimate._replace(variances=estimate.variances * self.factor)
