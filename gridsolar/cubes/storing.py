"""Lazy cubes into a store of their own. A second run writes only the steps that are new or have changed."""

import zlib
from typing import Any, Literal, get_args

import dask
import numpy as np
import xarray as xr
from dask.delayed import Delayed

from gridsolar.arrays import Booleans, Floats, Integers, scrambled
from gridsolar.cubes.reading import STEPS_IN_FILES
from gridsolar.errors import check_choice, warn
from gridsolar.files.paths import PathLike
from gridsolar.parallel.cluster import Progress, no_progress, run_tasks
from gridsolar.parallel.sharing import Shared
from gridsolar.spatial.grid import Grid
from gridsolar.spatial.rasters import has_axes
from gridsolar.spatial.target_base import Target
from gridsolar.spatial.targets import Points
from gridsolar.stations.strays import Tally, note_on_strays, set_strays_aside
from gridsolar.store.format1 import FINGERPRINT, Precision
from gridsolar.store.updates import StepRecord, StepUpdate, Written, check_same
from gridsolar.store.writer import open_writer
from gridsolar.timestep import TimeStep, step_of
from gridsolar.variables import GHI

#: The least that a task writes: four of a grid's chunks. More need fewer tasks and more memory.
STEPS_IN_A_TASK = 64
#: The fingerprint of a step with no data.
NO_DATA = 0


def write_cube(
    cube: xr.Dataset,
    output: PathLike,
    *,
    precision: Literal["rounded", "full"] = "rounded",
    overwrite: bool = False,
    progress: Progress = no_progress,
) -> dict[str, Any]:
    """Store a cube of irradiation as Zarr, or add it to a store.

    If the store is there, only new and changed steps are written. Stored steps that the cube has no data for are kept.

    Parameters
    ----------
    cube : xarray.Dataset
        Daily or monthly values on a grid or at points, as `read_cube` gives them: irradiation in kWh/m² a day. It may
        be lazy, and larger than memory.
    output : str or path
        The store's folder, or its address on S3.
    precision : {"rounded", "full"}, default "rounded"
        Values are stored as float32. "rounded" keeps them to 1.2e-4 of their size, which compresses better.
    overwrite : bool, default False
        Replace the store, and forget its steps.
    progress : callable, optional
        Called with what is being done, how much is done, and how much there is.

    Returns
    -------
    dict
        A summary of the whole store:

        - ``variable``: the main variable.
        - ``steps``: how many steps have data.
        - ``day``, ``note``: whether days are "local" or "utc", and how they came about.
        - ``step``, ``start``, ``end``: the time step, and the first and last date.
        - ``added``, ``revised``, ``skipped``: how many steps are new, have changed, and are as they were.
        - ``held_back``: a sentence on each date that lies far from all the others, and was left out.
        - ``target``: the size of each dimension but time.
        - ``output``: the store.

    Raises
    ------
    InputError
        If `output` holds anything but a cube of the same variable, grid, time step, kind of day and precision, or
        another run is writing it.

    See Also
    --------
    read_cube : Reads files, and also this store.

    Examples
    --------
    >>> import tempfile
    >>> import numpy as np
    >>> import pandas as pd
    >>> import xarray as xr
    >>> import gridsolar
    >>> source = xr.Dataset(
    ...     {"ghi": (("time", "lat", "lon"), np.full((3, 2, 2), 5.0), {"units": "kWh/m2"})},
    ...     {"time": pd.date_range("2024-06-01", periods=3), "lat": [52.0, 51.0], "lon": [4.0, 5.0]},
    ... )
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     summary = gridsolar.write_cube(gridsolar.read_cube(source), f"{folder}/cube.zarr")
    >>> summary["added"], summary["target"]
    (3, {'lat': 2, 'lon': 2})
    """
    check_choice("precision", precision, get_args(Precision))
    target: Target = Grid.like(cube) if has_axes(cube) else Points(cube)
    step = step_of(cube)
    # These are the keys of `format1.CubeAttributes`.
    settings = {
        "variable": cube.attrs.get("variable", GHI.name),
        "grid": target.signature(),
        "step": step.value,
        "day": cube.attrs.get("day", "local"),
        "precision": precision,
    }
    with open_writer(output, "cube", overwrite=overwrite) as writer:
        if writer.old is not None:
            check_same(output, writer.old.attrs, settings)
        cube, held_back = _without_stray_dates(cube, writer.old, step)
        whole = _on_joint_axis(cube, writer.old, step).assign_attrs(settings)
        times = whole["time"].values
        blocks = _Blocks(whole, target)
        update = StepUpdate(writer, whole, "Irradiation on a grid", target.chunks(), precision)
        steps = _pending_steps(update.before, blocks, is_given=np.isin(times, cube["time"].values))
        update.write(steps, blocks.writing_tasks, blocks.length, _sum_over_tiles, progress=progress)

    steps_with_data = int((update.fingerprints != NO_DATA).sum())
    if not steps_with_data:
        warn(f"No {step} is complete: each lacks more than 1% of its sun. Give the hours around them too.")
    return {
        "variable": settings["variable"],
        "steps": steps_with_data,
        "day": settings["day"],
        "note": cube.attrs.get("comment", ""),
        **step.span(times),
        **update.before.counts(steps),
        "held_back": held_back,
        "target": target.sizes,
        "output": str(output),
    }


def step_fingerprints(values: xr.Variable, is_wanted: Booleans) -> Integers:
    """A digest of each wanted step of any cube over (time, y, x). It is `NO_DATA` for an empty step, and the others."""
    _, rows, columns = values.shape
    cube = xr.Dataset({"values": xr.Variable(("time", "y", "x"), values.chunk().data)})
    return _Blocks(cube, Grid(np.arange(columns), np.arange(rows))).fingerprints(is_wanted)


def _without_stray_dates(cube: xr.Dataset, old: xr.Dataset | None, step: TimeStep) -> tuple[xr.Dataset, list[str]]:
    times = cube["time"].values
    is_held = np.isin(step.starts(times), step.starts(cube.encoding.get(STEPS_IN_FILES, times)))
    stored = None
    if old is not None:
        stored = Tally(old["time"].values, (old[FINGERPRINT].values != NO_DATA).astype(int))
    cube, strays = set_strays_aside(cube, Tally(times, is_held.astype(int)), stored)
    notes = [note_on_strays(dates, step) for dates in strays]
    for note in notes:
        warn(note)
    return cube, notes


def _on_joint_axis(cube: xr.Dataset, old: xr.Dataset | None, step: TimeStep) -> xr.Dataset:
    """The cube on every step from the first to the last that it or the store has."""
    times = cube["time"].values
    if old is not None:
        times = np.concatenate([times, old["time"].values])
    times = step.every(times)
    return cube.reindex(time=times).assign_coords(time=step.axis(times))


def _pending_steps(before: StepRecord, blocks: "_Blocks", is_given: Booleans) -> Integers:
    """The fingerprint rule, except that what the cube has no data for never replaces a stored step."""
    # A cube's fingerprint comes from its values, so a stored step must be read again to see whether it has changed.
    fingerprints = blocks.fingerprints(is_given & before.is_stored)
    has_changed = (fingerprints != NO_DATA) & (fingerprints != before.fingerprints)
    is_unfinished = is_given & ~before.is_complete
    return np.flatnonzero(~before.is_stored | is_unfinished | has_changed)


class _Blocks:
    """A cube cut into the blocks that tasks work on: one of the store's tiles, for one period."""

    def __init__(self, cube: xr.Dataset, target: Target) -> None:
        steps_in_a_chunk, *tile_shape = target.chunks()
        #: The number of steps in a period.
        self.length = max(STEPS_IN_A_TASK, steps_in_a_chunk)
        sizes = dict(zip(target.sizes, tile_shape, strict=True))
        cube = cube.chunk({"time": self.length, **sizes})
        self.arrays = {str(name): data.data for name, data in cube.data_vars.items() if data.ndim > 1}

    def fingerprints(self, is_wanted: Booleans) -> Integers:
        """Those of the wanted steps, and `NO_DATA` for the others."""
        main = next(iter(self.arrays.values()))
        fingerprints = np.full(len(is_wanted), NO_DATA, dtype=np.int64)
        periods = np.unique(np.flatnonzero(is_wanted) // self.length)
        for period in periods.tolist():
            blocks = main.blocks[period].to_delayed()[0]
            tasks = [dask.delayed(_tile_fingerprints)(block, tile) for tile, block in np.ndenumerate(blocks)]
            start = period * self.length
            fingerprints[start : start + self.length] = _sum_over_tiles(run_tasks(tasks))
        return np.where(is_wanted, fingerprints, NO_DATA)

    def writing_tasks(self, writer: Delayed, steps: Integers) -> list[Delayed]:
        """A task for each tile, which writes some steps of one period and returns its share of their fingerprints."""
        period = steps[0] // self.length
        rows = steps % self.length
        tiles = {}
        for name, array in self.arrays.items():
            # The graph is not optimised, so that the clearness index shares the task that reads the irradiation.
            tiles[name] = array.blocks[period].to_delayed(optimize_graph=False)[0]
        main = next(iter(tiles.values()))
        write = dask.delayed(_write, pure=False)
        tasks = []
        for tile in np.ndindex(main.shape):
            blocks = {name: tiles[name][tile] for name in tiles}
            tasks.append(write(writer, blocks, steps, rows, tile))
        return tasks


def _write(
    writer: Shared, blocks: dict[str, Floats], steps: Integers, rows: Integers, tile: tuple[int, ...]
) -> Written:
    chosen = {name: block[rows].astype(np.float32, copy=False) for name, block in blocks.items()}
    checksums = writer.value.write(chosen, steps, tile)
    main = next(iter(chosen.values()))
    return Written(checksums, _tile_fingerprints(main, tile))


def _tile_fingerprints(block: Floats, tile: tuple[int, ...]) -> Integers:
    """One tile's share of the fingerprint of each step. Stores keep these, so the arithmetic cannot change."""
    is_known = np.isfinite(block)
    # NaN has many bit patterns, so one number stands for them all.
    values = np.ascontiguousarray(np.where(is_known, block, -1), dtype=np.float32)
    checksums = np.array([zlib.crc32(step) for step in values])
    # The tile's position counts too, or two tiles could trade values unnoticed. The shift is the most that fits int64.
    position = zlib.crc32(repr(tile).encode()) << 31
    shares = scrambled(checksums + position).view(np.int64)
    has_data = is_known.reshape(len(block), -1).any(axis=1)
    return np.where(has_data, shares, NO_DATA)


def _sum_over_tiles(shares: list[Integers]) -> Integers:
    """The fingerprints of whole steps. The sum wraps round, which does a digest no harm."""
    return np.sum(shares, axis=0)
