"""What a variable's estimates are held within: its own bounds, the length of the day, and any that the user gives."""

from dataclasses import dataclass
from math import inf
from typing import Self

import numpy as np

from gridsolar.arrays import Floats
from gridsolar.errors import InputError
from gridsolar.spatial.crs import LON_LAT
from gridsolar.spatial.places import Places
from gridsolar.timestep import TimeStep
from gridsolar.variables import SUNSHINE_FRACTION, Variable

Bounds = tuple[float, float]
#: The public parameter `bounds`.
BoundsLike = tuple[float | None, float | None] | None
UNBOUNDED: Bounds = (-inf, inf)


def checked_bounds(bounds: BoundsLike) -> Bounds:
    """With infinity for a side that it leaves open."""
    if bounds is None:
        return UNBOUNDED
    refusal = InputError(f"Cannot use `bounds` of {bounds!r}. Give the least value and then a greater one.")
    try:
        low, high = bounds
        low = -inf if low is None else float(low)
        high = inf if high is None else float(high)
    except (TypeError, ValueError):
        raise refusal from None
    if not low < high:
        raise refusal
    return low, high


@dataclass(frozen=True)
class Limits:
    """The limits of the estimates at some steps."""

    variable: Variable
    times: np.ndarray
    step: TimeStep
    #: Of what is interpolated, which for irradiation is the clearness index.
    interpolated: Bounds
    #: Those that the user gave, in the variable's unit.
    given: Bounds
    #: Whether the readings look like amounts, which cannot be negative, though nothing says that they are.
    may_be_amounts: bool

    @classmethod
    def of(cls, variable: Variable, given: Bounds, times: np.ndarray, step: TimeStep, readings: Floats) -> Self:
        least = np.nanmin(readings, initial=inf)
        most = np.nanmax(readings, initial=-inf)
        low, high = variable.interpolated.bounds
        lowest_on_earth, highest_on_earth = variable.interpolated.possible
        # Readings past what can be on Earth are in some other unit, in which those limits would spoil the map.
        if lowest_on_earth <= least and most <= highest_on_earth and not variable.is_direction:
            low = max(low, lowest_on_earth)
            high = min(high, highest_on_earth)
        is_unlimited = not variable.quantity and low == -inf and given[0] == -inf
        return cls(variable, times, step, (low, high), given, may_be_amounts=bool(is_unlimited and least >= 0))

    def clip(self, values: Floats, places: Places) -> int:
        """Hold values (step, place) in the variable's unit to the other limits. Returns how many were changed."""
        clipped = 0
        if self._ends_at_sunset(places):
            day_length = self.step.day_length(self.times, places.within(LON_LAT)[1]).values()
            clipped += int(np.count_nonzero(values > day_length))
            np.minimum(values, day_length, out=values)
        if self.given != UNBOUNDED:
            low, high = self.given
            clipped += int(np.count_nonzero((values < low) | (values > high)))
            np.clip(values, low, high, out=values)
        return clipped

    def _ends_at_sunset(self, places: Places) -> bool:
        has_days = self.times.dtype.kind == "M" and not self.step.is_shorter_than(TimeStep.DAY)
        return self.variable.solar_ratio is SUNSHINE_FRACTION and has_days and places.crs is not None
