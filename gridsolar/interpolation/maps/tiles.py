"""The unit of work: one tile of the target over many steps, so that its weights are worked out once."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from gridsolar.arrays import Booleans, Floats, Integers, slices
from gridsolar.errors import warn
from gridsolar.geostat.sites import Sites
from gridsolar.geostat.solver.search import compact_order
from gridsolar.geostat.solver.solution import Solution
from gridsolar.interpolation.inputs.limits import Limits
from gridsolar.interpolation.inputs.observations import Observations
from gridsolar.interpolation.inputs.reach import Reach
from gridsolar.interpolation.maps.back_transform import back_transform
from gridsolar.interpolation.maps.domain import Domain
from gridsolar.parallel.blas import one_blas_thread
from gridsolar.parallel.runs import reuse_freed_memory
from gridsolar.solar.latitude_table import LatitudeTable
from gridsolar.spatial.crs import LON_LAT
from gridsolar.spatial.places import Places
from gridsolar.spatial.target_base import Window
from gridsolar.stations.table import LEAST_EXTRATERRESTRIAL
from gridsolar.timestep import TimeStep
from gridsolar.variables import Variable

#: The steps in one task: about a year of days, and a whole number of stored chunks.
STEPS_IN_A_TASK = 384
#: Maps are in single precision. In a tile of so many values it pays to use that for the last products too, which
#: doubles their speed and may change a value's last bits.
VALUES_WORTH_ROUNDING = 4_000_000

#: Binds an estimator to the values of some steps.
Solver = Callable[[Observations], Solution]


@dataclass(frozen=True)
class SolvedSteps:
    """Some steps, solved at the stations. The task of every tile reads this one copy."""

    variable: Variable
    times: np.ndarray
    step: TimeStep
    reported: Booleans
    twilight: Floats
    limits: Limits
    solution: Solution
    reach: Reach | None
    #: The standard error that all the readings share, of what is interpolated.
    shared_error: float

    @classmethod
    def of(cls, solve: Solver, observations: Observations) -> Self:
        reuse_freed_memory()
        with one_blas_thread():
            solution = solve(observations)
        return cls(
            variable=observations.variable,
            times=observations.times,
            step=observations.step,
            reported=observations.reported,
            twilight=observations.twilight,
            limits=observations.limits(),
            solution=solution,
            reach=observations.reach(),
            shared_error=observations.shared_error,
        )

    def unit_factors(self, places: Places) -> LatitudeTable:
        """What turns an estimate into the variable's unit: for irradiation, the extraterrestrial sum."""
        if not self.variable.maps_ratio:
            return LatitudeTable.of_ones(len(self.times), len(places.x))
        _, lat = places.within(LON_LAT)
        return self.step.extraterrestrial(self.times, lat)


class Tile(NamedTuple):
    value: Floats
    std: Floats
    #: How many values were clipped to the variable's bounds.
    clipped: int = 0
    #: Whether it has negative values of a variable whose readings never are.
    is_oddly_negative: bool = False
    #: Whether the mask leaves nothing of it.
    is_empty: bool = False


def map_tile(solved: SolvedSteps, domain: Domain, window: Window, may_round: bool = False) -> Tile:
    """Unless it `may_round`, a step's values do not depend on which other steps it is mapped with, to the last bit."""
    shape = (len(solved.times), *(side.stop - side.start for side in window))
    cells, places = domain.target.cells(window)
    if not len(cells):
        return _empty(shape)
    targets = domain.sites(places, window)
    # A cell can lie off the Earth, in the corner of a world projection.
    order = np.flatnonzero(np.isfinite(targets.position.sum(axis=1)))
    if not len(order):
        return _empty(shape)
    is_grid = len(window) > 1
    if solved.solution.local or not is_grid:
        order = order[compact_order(targets.position[order])]
    cells = cells[order]
    places = places[order]
    targets = targets[order]
    if domain.background is not None:
        first_guess = domain.background.at(solved.times, places)
        targets = replace(targets, background=first_guess.T)
    if may_round and math.prod(shape) >= VALUES_WORTH_ROUNDING:
        targets = replace(targets, precision=np.float32)
    with one_blas_thread():
        tile = _estimated(solved, places, targets)
    return tile._replace(value=_scattered(tile.value, cells, shape), std=_scattered(tile.std, cells, shape))


def warn_of_negative_values(variable: Variable) -> None:
    warn(
        f"The maps of {variable.name} have negative values, though no reading is below 0. If it cannot be negative, "
        "give `bounds=(0, None)`."
    )


def _empty(shape: tuple[int, ...]) -> Tile:
    nothing = np.broadcast_to(np.float32(np.nan), shape)
    return Tile(nothing, nothing, is_empty=True)


def _estimated(solved: SolvedSteps, places: Places, targets: Sites) -> Tile:
    """With a column for each place."""
    factors = solved.unit_factors(places)
    bounds = solved.limits.interpolated
    value = np.empty((len(solved.times), len(targets)), dtype=np.float32)
    std = np.empty_like(value)
    reuse_freed_memory()
    clipped = 0
    negative = 0
    # A run is as long as fits the processor's cache.
    for run in slices(len(targets), solved.solution.run_length):
        estimate = solved.solution.predict(targets[run])
        counts = back_transform(estimate, factors[run], bounds, solved.reported, value, std, run.start)
        clipped += counts[0]
        negative += counts[1]
        if solved.reach is not None:
            is_beyond = solved.reach.is_beyond(targets.position[run])
            value[:, run][is_beyond] = np.nan
            std[:, run][is_beyond] = np.nan
    if solved.shared_error:
        np.hypot(std, solved.shared_error * factors.values(), out=std, casting="same_kind")
    clipped += solved.limits.clip(value, places)
    if solved.twilight.any():
        # Where the sun gives next to nothing, so does the map, and the twilight that stations read is its error.
        is_dim = factors.values() < LEAST_EXTRATERRESTRIAL
        np.hypot(std, solved.twilight[:, None], out=std, where=is_dim, casting="same_kind")
    return Tile(value, std, clipped, is_oddly_negative=negative > 0 and solved.limits.may_be_amounts)


def _scattered(values: Floats, cells: Integers, shape: tuple[int, ...]) -> Floats:
    """Each column at its cell of the tile, with NaN under the mask."""
    size = math.prod(shape[1:])
    if np.array_equal(cells, np.arange(size)):
        return values.reshape(shape)
    # Gathering by the inverse order writes each row straight through, which is faster than scattering.
    column_of_cell = np.full(size, -1)
    column_of_cell[cells] = np.arange(len(cells))
    tile = values.take(column_of_cell, axis=1, mode="clip")
    np.copyto(tile, np.float32(np.nan), where=column_of_cell < 0)
    return tile.reshape(shape)
