"""Dask graphs of maps. The domain and each run of solved steps are one key each, which the tiles' tasks refer to."""

import uuid
from collections.abc import Mapping
from dataclasses import replace
from operator import getitem
from typing import Any

import dask
import dask.array as da
import numpy as np
import xarray as xr
from dask.delayed import Delayed

from gridsolar.arrays import Integers, slices
from gridsolar.errors import InputError, suggestion
from gridsolar.interpolation.inputs.observations import Auxiliary, Observations
from gridsolar.interpolation.maps.domain import Domain
from gridsolar.interpolation.maps.tiles import (
    STEPS_IN_A_TASK,
    SolvedSteps,
    Solver,
    Tile,
    map_tile,
    warn_of_negative_values,
)
from gridsolar.parallel.sharing import Shared, shared
from gridsolar.spatial.target_base import Target
from gridsolar.spatial.targets import grid_attributes
from gridsolar.store.format1 import STATIONS_USED


def solving_task(solve: Solver, observations: Observations) -> Delayed:
    """Its result is the `SolvedSteps` in a list, so that it can stand as the one-element chunk of a Dask array."""
    # The rasters and the cube travel once with the domain, and not again with each run of steps.
    observations = replace(observations, auxiliary=Auxiliary(background_layer=observations.auxiliary.background_layer))
    task = dask.delayed(_solve, name="solve", pure=False)
    if not dask.is_dask_collection(observations.values):
        return task(Shared((solve, observations)))
    # Lazy values are arguments of their own, for Dask to compute first.
    without_values = replace(observations, values=None, reported=None, twilight=None)
    return task(Shared((solve, without_values)), observations.values, observations.reported, observations.twilight)


def lazy_maps(
    solve: Solver, observations: Observations, domain: Domain, chunks: Mapping[str, int] | None
) -> tuple[da.Array, da.Array]:
    """Value and standard error. The graph is a few blockwise layers, so its size does not grow with the grid's."""
    steps = len(observations.times)
    chunk_shape = _chunk_shape(domain.target, chunks or {})
    chunk_lengths = da.core.normalize_chunks(chunk_shape, (steps, *domain.target.sizes.values()))
    runs = []
    for run in slices(steps, chunk_shape[0]):
        task = solving_task(solve, observations.during(run))
        runs.append(da.from_delayed(task, (1,), dtype=object))

    # Blockwise takes each argument with the letters of its axes. Points have one axis in space, and a grid has two.
    axes = "tyx"[: len(chunk_shape)]
    arguments: list[Any] = [da.concatenate(runs), "t", shared((domain, chunk_shape[1:]), "domain"), None]
    for axis, lengths in zip(axes[1:], chunk_lengths[1:], strict=True):
        # Each task gets the number of its tile along this axis.
        arguments += [da.arange(len(lengths), chunks=1), axis]
    tiles = da.blockwise(
        _map_tile,
        axes,
        *arguments,
        adjust_chunks=dict(zip(axes, chunk_lengths, strict=True)),
        align_arrays=False,
        name=f"krige-{uuid.uuid4().hex}",
        meta=np.empty((0,) * len(axes), dtype=np.float32),
    )
    # Each block is a `Tile`, whose first two fields are the arrays.
    value = tiles.map_blocks(getitem, 0, meta=tiles._meta)
    std = tiles.map_blocks(getitem, 1, meta=tiles._meta)
    return value, std


def as_dataset(
    observations: Observations, value: Any, std: Any, time: xr.Variable, target: Target, used: Any = None
) -> xr.Dataset:
    """Maps with their coordinates and CF attributes, and the number of stations that each step `used`."""
    variable = observations.variable
    error_name = f"{variable.name}_std"
    dims = ("time", *target.sizes)
    of_grid = grid_attributes(target)
    if used is None:
        used = stations_used(observations)
    variables = {
        variable.name: (dims, value, variable.attributes | of_grid | {"ancillary_variables": error_name}),
        error_name: (dims, std, variable.error_attributes | of_grid),
        STATIONS_USED: ("time", used, {"long_name": "number of stations used", "units": "1"}),
    }
    return xr.Dataset(variables, {"time": time, **target.coordinates()})


def stations_used(observations: Observations) -> Any:
    return np.isfinite(observations.own_values).sum(axis=1).astype(np.int32)


def _chunk_shape(target: Target, chosen: Mapping[str, int]) -> tuple[int, ...]:
    """The user's lengths, and for the other dimensions those of the target's own tiles."""
    lengths = {"time": STEPS_IN_A_TASK}
    lengths.update(zip(target.sizes, target.chunks()[1:], strict=True))
    for dim, length in chosen.items():
        if dim not in lengths:
            raise InputError(f"`chunks` names {dim!r}, which is not a dimension. {suggestion(dim, lengths)}")
        if length < 1:
            raise InputError(f"The chunks of {dim} must be at least 1 long.")
        lengths[dim] = length
    return tuple(lengths.values())


def _solve(job: Shared, values: Any = None, reported: Any = None, twilight: Any = None) -> list[SolvedSteps]:
    solve, observations = job.value
    if values is not None:
        observations = replace(observations, values=values, reported=reported, twilight=twilight)
    return [SolvedSteps.of(solve, observations)]


def _map_tile(solved: list[SolvedSteps], layout: Shared, *numbers: Integers) -> Tile:
    domain, tile_shape = layout.value
    index = tuple(int(number[0]) for number in numbers)
    tile = map_tile(solved[0], domain, domain.window(index, tile_shape), may_round=True)
    if tile.is_oddly_negative:
        warn_of_negative_values(solved[0].variable)
    return tile
