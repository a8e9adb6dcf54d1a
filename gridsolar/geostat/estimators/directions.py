"""Directions, estimated as unit vectors: 350° and 10° average to north, and not to south."""

import numpy as np

from gridsolar.arrays import Floats, safe_divide
from gridsolar.geostat.sites import Sites
from gridsolar.geostat.solver.solution import Estimate, Solution, Wrapper

#: The variance in degrees² of a direction that could equally be any, which no estimate can be worse than.
NO_KNOWLEDGE = 360**2 / 12


class Direction(Wrapper):
    """The direction of a vector whose east and north components are each estimated by themselves."""

    def __init__(self, east: Solution, north: Solution) -> None:
        super().__init__(east)
        self.north = north

    def predict(self, targets: Sites) -> Estimate:
        return _in_degrees(self.inner.predict(targets), self.north.predict(targets))

    def leave_one_out(self) -> Estimate:
        return _in_degrees(self.inner.leave_one_out(), self.north.leave_one_out())


def nearest_turn(directions: Floats, to: Floats) -> Floats:
    """The same directions, each within 180° of another, so that their difference is the true angle.

    >>> nearest_turn(np.array([350.0]), to=np.array([10.0])).tolist()
    [-10.0]
    """
    return to + (directions - to + 180) % 360 - 180


def _in_degrees(east: Estimate, north: Estimate) -> Estimate:
    direction = np.degrees(np.arctan2(east.value, north.value)) % 360
    # Unit vectors differ across their direction and hardly along it, so the error of both components turns the
    # estimate. The shorter the mean vector, the more it does.
    squared_length = east.value**2 + north.value**2
    variance = safe_divide(east.variance + north.variance, squared_length) * np.degrees(1) ** 2
    # Where the stations' winds cancel, the vector has no length and says nothing.
    variance[squared_length == 0] = NO_KNOWLEDGE
    return Estimate.of(direction, np.minimum(variance, NO_KNOWLEDGE))
