"""The unit of work: one tile of the target over many steps, so that its weights are worked out once."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gridsolar.arrays import Booleans, Floats, Integers, slices
from gridsolar.geostat.sites import Sites
from gridsolar.geostat.solver.search import compact_order
from gridsolar.geostat.solver.solution import Solution
from gridsolar.interpolation.inputs.covariates import Background, Covariate
from gridsolar.interpolation.inputs.observations import Observations
from gridsolar.interpolation.maps.back_transform import finish
from gridsolar.parallel.blas import one_blas_thread
from gridsolar.solar.latitude_table import LatitudeTable
from gridsolar.spatial.crs import LON_LAT
from gridsolar.spatial.places import Metric, Places
from gridsolar.spatial.targets import Target, Window
from gridsolar.timestep import TimeStep
from gridsolar.variables import described

# Steps in one task: about a year, and a whole number of stored chunks.
STEPS_IN_A_TASK = 384
#: Binds an estimator to the values of some steps.
Solver = Callable[[Observations], Solution]


@dataclass(frozen=True)
class Period:
    """Some steps, solved at the stations. Every tile's task reads the one copy."""

    name: str
    times: np.ndarray
    step: str
    reported: Booleans
    solution: Solution


@dataclass(frozen=True)
class Scene:
    """A target, and what it takes to turn its cells into sites."""

    target: Target
    frame: Metric
    covariates: tuple[Covariate, ...] = ()
    background: Background | None = None

    def sites(self, places: Places, window: Window) -> Sites:
        columns = [covariate.at(places, self.target.columns(window)) for covariate in self.covariates]
        return Sites.at(self.frame.positions(places), covariates=np.column_stack(columns) if columns else None)


class Tile(NamedTuple):
    value: Floats
    std: Floats
    clipped: int = 0
    #: Whether the mask leaves nothing of it.
    is_empty: bool = False


def solve_period(solve: Solver, observed: Observations) -> Period:
    with one_blas_thread():
        return Period(observed.name, observed.times, observed.step, observed.reported, solve(observed))


def window_of(tile: tuple[int, ...], chunks: tuple[int, ...], target: Target) -> Window:
    sides = zip(tile, chunks, target.sizes.values(), strict=True)
    return tuple(slice(index * chunk, min((index + 1) * chunk, size)) for index, chunk, size in sides)


def render(period: Period, scene: Scene, window: Window) -> Tile:
    shape = (len(period.times), *(side.stop - side.start for side in window))
    cells, places = scene.target.cells(window)
    targets = scene.sites(places, window) if len(cells) else Sites.at(np.zeros((0, 3)))
    # A cell can lie off the Earth, in the corner of a world projection.
    order = np.flatnonzero(np.isfinite(targets.position.sum(axis=1)))
    if not len(order):
        nothing = np.broadcast_to(np.float32(np.nan), shape)
        return Tile(nothing, nothing, is_empty=True)
    if period.solution.local:
        order = order[compact_order(targets.position[order])]
    places, targets = places[order], targets[order]
    if scene.background is not None:
        targets = replace(targets, background=scene.background.at(period.times, places).T)
    with one_blas_thread():
        value, std, clipped = _estimated(period, places, targets)
    return Tile(_spread(value, cells[order], shape), _spread(std, cells[order], shape), clipped)


def _estimated(period: Period, places: Places, targets: Sites) -> tuple[Floats, Floats, int]:
    """Value and error at each place, in runs that fit the processor's cache."""
    steps, count = len(period.times), len(targets)
    solar = period.name == "ghi"
    gain = (
        TimeStep(period.step).extraterrestrial(period.times, places.within(LON_LAT)[1])
        if solar
        else LatitudeTable.of_ones(steps, count)
    )
    bounds = described("clearness_index" if solar else period.name).bounds
    out: list[Floats] = [np.empty((steps, count), dtype=np.float32) for _ in range(2)]
    clipped = 0
    # Once it has freed a block this large, glibc keeps each run's arrays for the next, and spares their page faults.
    np.empty(30_000_000, dtype=np.uint8)
    for run in slices(count, period.solution.run_length):
        clipped += finish(period.solution.predict(targets[run]), gain[run], bounds, period.reported, out, run.start)
    return out[0], out[1], clipped


def _spread(values: Floats, cells: Integers, shape: tuple[int, ...]) -> Floats:
    """Put each column at its cell of the tile, with NaN under the mask."""
    size = int(np.prod(shape[1:]))
    if np.array_equal(cells, np.arange(size)):
        return values.reshape(shape)
    source = np.full(size, -1)
    source[cells] = np.arange(len(cells))
    out = values.take(source, axis=1, mode="clip")
    np.copyto(out, np.float32(np.nan), where=source < 0)
    return out.reshape(shape)
