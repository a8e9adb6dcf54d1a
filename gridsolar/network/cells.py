"""Some cells of a cube, each with its place and its series."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gridsolar.arrays import Floats, Integers, present_mean, standardised
from gridsolar.geostat.sites import Sites

# A series counts as constant if its standard deviation is within these, as a share of its mean and in its own unit.
# The first is the rounding of a long sum in single precision, and the second the floor that `standardised` sets.
CONSTANT_SHARE = 1e-5
CONSTANT_FLOOR = 1e-9


@dataclass(frozen=True)
class Cells:
    #: In km, shaped (cell, 3).
    position: Floats
    #: Shaped (step, cell), with NaN for a gap. For irradiation they are the clearness index.
    values: Floats
    #: What turns a value back into irradiation, in which errors are counted. For any other variable it is 1.
    extraterrestrial: Floats

    def __len__(self) -> int:
        return len(self.position)

    def __getitem__(self, which: Integers | slice) -> "Cells":
        return Cells(self.position[which], self.values[:, which], self.extraterrestrial[:, which])

    def during(self, steps: Integers | slice) -> "Cells":
        return Cells(self.position, self.values[steps], self.extraterrestrial[steps])

    @cached_property
    def mean(self) -> Floats:
        """Of each series. It is NaN for a cell with no data."""
        return present_mean(self.values, axis=0)

    @property
    def std(self) -> Floats:
        """The standard deviation of each series. It is exactly 0 for one that does not vary."""
        return self._standardised[0]

    @property
    def sites(self) -> Sites:
        """The cells' places, for a kernel that depends on distance alone."""
        return Sites.at(self.position)

    @cached_property
    def sites_with_patterns(self) -> Sites:
        """The places with their series, centred and of length 1, so that the product of two is their correlation."""
        return replace(self.sites, background=self._standardised[1].T)

    @cached_property
    def variance_weights(self) -> Floats:
        """For each cell, what turns a variance of its values into one of irradiation."""
        return present_mean(self.extraterrestrial**2, axis=0)

    @property
    def mean_irradiation(self) -> float:
        return float(present_mean(self.values * self.extraterrestrial))

    def percent(self, error: Floats) -> Floats:
        """An error of irradiation as a percentage of the mean over these cells."""
        return 100 * error / abs(self.mean_irradiation)

    @cached_property
    def _standardised(self) -> tuple[Floats, Floats]:
        std, patterns = standardised(self.values)
        varies = std > CONSTANT_SHARE * np.abs(self.mean) + CONSTANT_FLOOR
        # A constant cell must still have a correlation of 1 with itself. A level pattern gives it that, and 0 with
        # every series that is centred.
        patterns[:, ~varies] = 1 / np.sqrt(len(patterns))
        return np.where(varies, std, 0.0), patterns
