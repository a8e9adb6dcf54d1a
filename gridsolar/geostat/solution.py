"""What every estimator gives once it has seen the stations' values."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from gridsolar.arrays import Booleans, Floats, Integers
from gridsolar.geostat.sites import Sites


class Estimate(NamedTuple):
    """Values (step, target) and their variances. Steps with the same gaps share a row of `variances`."""

    value: Floats
    variances: Floats
    row: Integers

    @classmethod
    def of(cls, value: Floats, variance: Floats) -> "Estimate":
        return cls(value, variance, np.arange(len(value)))

    @property
    def variance(self) -> Floats:
        """The variance of every step, shaped like `value`."""
        return self.variances[self.row]


def gathered(parts: list[tuple[Integers, Estimate]], steps: int, targets: int) -> Estimate:
    """One estimate from those of separate groups of steps. A step in no group is NaN."""
    if len(parts) == 1 and len(parts[0][0]) == steps:
        return parts[0][1]
    value, variances, row = np.empty((steps, targets)), [np.full((1, targets), np.nan)], np.zeros(steps, dtype=np.intp)
    rows = 1
    for which, part in parts:
        value[which], row[which] = part.value, part.row + rows
        variances.append(part.variances)
        rows += len(part.variances)
    value[row == 0] = np.nan
    return Estimate(value, np.concatenate(variances), row)


class Solution(ABC):
    """An estimator bound to the values (step, station) of some steps, with NaN for a gap."""

    #: The steps at which too few stations were present for the whole drift, so that a lower one was used.
    lowered: Booleans
    #: How many targets to ask for at a time.
    run_length: int
    #: Whether targets that lie close together are cheaper to estimate together.
    local: bool = False

    @abstractmethod
    def predict(self, targets: Sites) -> Estimate:
        """Estimates at targets, which must all be of one variable."""

    def leave_one_out(self) -> Estimate:
        """Each observed value as estimated from the others; NaN in the gaps."""
        raise TypeError(f"{type(self).__name__} is a random draw, and has no residuals")
