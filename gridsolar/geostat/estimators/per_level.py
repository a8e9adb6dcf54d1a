"""An error that follows the estimate itself: broken cloud is harder to map than a clear or an overcast sky."""

from dataclasses import dataclass

import numpy as np

from gridsolar.arrays import Floats, Integers, compiled
from gridsolar.geostat.sites import Sites
from gridsolar.geostat.solver.solution import Estimate, Solution, Wrapper

#: The factors are looked up in a table of so many entries. Neighbouring ones differ by far less than a percent.
TABLE_SIZE = 2048


@dataclass(frozen=True)
class LevelScaling:
    """What the variance is multiplied by at some rising values of the estimate. It is linear between them."""

    levels: tuple[float, ...]
    factors: tuple[float, ...]


class ScaledByLevel(Wrapper):
    def __init__(self, inner: Solution, scaling: LevelScaling) -> None:
        super().__init__(inner)
        self.lowest = scaling.levels[0]
        entries, self.spacing = np.linspace(self.lowest, scaling.levels[-1], TABLE_SIZE, retstep=True)
        self.table = np.interp(entries, scaling.levels, scaling.factors)

    def predict(self, targets: Sites) -> Estimate:
        return self._scaled(self.inner.predict(targets))

    def leave_one_out(self) -> Estimate:
        return self._scaled(self.inner.leave_one_out())

    def _scaled(self, estimate: Estimate) -> Estimate:
        value = np.ascontiguousarray(estimate.value)
        variances = np.ascontiguousarray(estimate.variances, value.dtype)
        table = self.table.astype(value.dtype)
        lowest, per_unit = np.array([self.lowest, 1 / self.spacing], value.dtype)
        return Estimate.of(value, _looked_up(value, variances, estimate.row, table, lowest, per_unit))


@compiled
def _looked_up(
    value: Floats, variances: Floats, row: Integers, table: Floats, lowest: float, per_unit: float
) -> Floats:
    out = np.empty_like(value)
    entries = np.empty(value.shape[1], np.int32)
    first = value.dtype.type(0)
    last = value.dtype.type(len(table) - 1)
    for step in range(len(value)):
        estimates = value[step]
        # The entries have a loop of their own, which has no scattered reads and so can be vectorised.
        for target in range(len(entries)):
            entry = (estimates[target] - lowest) * per_unit
            # Written so that a NaN takes the first entry.
            entry = entry if entry > first else first
            entries[target] = entry if entry < last else last
        of_step = variances[row[step]]
        scaled = out[step]
        for target in range(len(entries)):
            scaled[target] = of_step[target] * table[np.uint32(entries[target])]
    return out
