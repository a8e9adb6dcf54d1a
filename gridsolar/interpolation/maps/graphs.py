"""Dask graphs of maps. The target and each period's solution are one key each, which the tiles' tasks refer to."""

import uuid
from collections.abc import Mapping
from dataclasses import replace
from operator import getitem

import dask
import dask.array as da
import numpy as np
import xarray as xr
from dask.delayed import Delayed

from gridsolar.arrays import Integers, slices
from gridsolar.errors import InputError, suggestion
from gridsolar.interpolation.inputs.observations import Observations
from gridsolar.interpolation.maps.tiles import (
    STEPS_IN_A_TASK,
    Period,
    Scene,
    Solver,
    Tile,
    render,
    solve_period,
    window_of,
)
from gridsolar.parallel.sharing import Shared, shared
from gridsolar.spatial.targets import Target, grid_attributes
from gridsolar.store.chunks import ChunkWriter
from gridsolar.variables import described


def period_task(solve: Solver, observed: Observations) -> Delayed:
    lazy = (observed.values, observed.reported) if dask.is_dask_collection(observed.values) else ()
    sealed = Shared((solve, replace(observed, values=None, reported=None) if lazy else observed))
    return dask.delayed(_solve, name="solve", pure=False)(sealed, *lazy)


def lazy_maps(solve: Solver, observed: Observations, scene: Scene, chunks: Mapping[str, int] | None) -> list[da.Array]:
    """Value and standard error. The graph is a few blockwise layers, so its size does not grow with the grid's."""
    target = scene.target
    sizes = {"time": len(observed.times), **target.sizes}
    shape = _chunk_shape(dict(zip(sizes, (STEPS_IN_A_TASK, *target.chunks()[1:]), strict=True)), chunks or {})
    lengths = da.core.normalize_chunks(shape, tuple(sizes.values()))
    tasks = [period_task(solve, observed.during(steps)) for steps in slices(sizes["time"], shape[0])]
    periods = da.concatenate([da.from_delayed(task, (1,), dtype=object) for task in tasks])
    axes = "tyx"[: len(sizes)]
    indices = [part for axis in axes[1:] for part in (da.arange(len(lengths[axes.index(axis)]), chunks=1), axis)]
    tiles = da.blockwise(
        _render,
        axes,
        *(periods, "t", shared((scene, shape[1:]), "scene"), None, *indices),
        adjust_chunks=dict(zip(axes, lengths, strict=True)),
        align_arrays=False,
        name=f"krige-{uuid.uuid4().hex}",
        meta=np.empty((0,) * len(axes), dtype=np.float32),
    )
    return [tiles.map_blocks(getitem, part, meta=tiles._meta) for part in (0, 1)]


def writing_tasks(period: Delayed, steps: Integers, target: Target, destination: Delayed) -> list[Delayed]:
    """A task for each tile, which alone owns its chunks. `destination` is the shared (scene, writer)."""
    counts = [-(-size // chunk) for size, chunk in zip(target.sizes.values(), target.chunks()[1:], strict=True)]
    rows, write = shared(steps, "steps"), dask.delayed(_write, name="map", pure=False)
    return [write(period, destination, rows, *tile) for tile in np.ndindex(*counts)]


def as_dataset(name: str, arrays: list[da.Array], time: xr.Variable, target: Target) -> xr.Dataset:
    """Value and standard error, with their coordinates and CF attributes."""
    coordinates = target.coordinates()
    variable = described(name)
    shared_attributes = grid_attributes(target)
    of_value = variable.attributes | shared_attributes | {"ancillary_variables": f"{name}_std"}
    of_error = variable.error_attributes | shared_attributes
    dims = ("time", *target.sizes)
    variables = {name: (dims, arrays[0], of_value), f"{name}_std": (dims, arrays[1], of_error)}
    return xr.Dataset(variables, {"time": time, **coordinates})


def _chunk_shape(default: dict[str, int], chosen: Mapping[str, int]) -> tuple[int, ...]:
    for dim, size in chosen.items():
        if dim not in default:
            raise InputError(f"chunks names {dim!r}, which is not a dimension. {suggestion(dim, default)}")
        if size < 1:
            raise InputError(f"The chunks of {dim} must be at least 1 long.")
    return tuple((default | dict(chosen)).values())


def _solve(sealed: Shared, *loaded: np.ndarray) -> list[Period]:
    """In a list, so that it can stand as the one-element chunk of a Dask array."""
    solve, observed = sealed.value
    return [solve_period(solve, replace(observed, values=loaded[0], reported=loaded[1]) if loaded else observed)]


def _render(period: list[Period], layout: Shared, *indices: Integers) -> Tile:
    scene, chunks = layout.value
    return render(period[0], scene, window_of(tuple(int(index[0]) for index in indices), chunks, scene.target))


def _write(period: list[Period], destination: Shared, steps: Shared, *index: int) -> tuple[int, Integers]:
    """Returns how many values were clipped, and the steps at which the drift was lowered."""
    scene: Scene = destination.value[0]
    writer: ChunkWriter = destination.value[1]
    tile = render(period[0], scene, window_of(index, writer.chunks[1:], scene.target))
    if not tile.is_empty:
        writer.write({period[0].name: tile.value, f"{period[0].name}_std": tile.std}, steps.value, index)
    return tile.clipped, steps.value[period[0].solution.lowered]
