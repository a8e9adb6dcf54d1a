"""Lazy cubes into a store of their own. A second run writes only the steps that are new or have changed."""

import zlib
from typing import Any

import dask
import numpy as np
import xarray as xr
from dask.delayed import Delayed

from gridsolar.arrays import Floats, Integers, scrambled
from gridsolar.errors import warn
from gridsolar.files.paths import PathLike
from gridsolar.parallel.cluster import Progress, no_progress, run_tasks
from gridsolar.spatial.grid import Grid
from gridsolar.spatial.rasters import has_axes
from gridsolar.spatial.targets import Points, Target
from gridsolar.store.chunks import ChunkWriter
from gridsolar.store.format1 import FINGERPRINT, store_attributes
from gridsolar.store.writer import StepStore, check_same, opened_for_writing, placeholder
from gridsolar.timestep import every_step, span_of, step_of, time_axis


def write_cube(
    cube: xr.Dataset,
    output: PathLike,
    *,
    precision: str = "rounded",
    overwrite: bool = False,
    progress: Progress = no_progress,
) -> dict[str, Any]:
    """Store what `read_cube` returned, and return a summary. Stored steps that the cube has no data for are kept."""
    target: Target = Grid.like(cube) if has_axes(cube) else Points(cube)
    step, chunks = step_of(cube), target.chunks()
    settings = {
        "variable": cube.attrs.get("variable", "ghi"),
        "grid": target.signature(),
        "step": step,
        "day": cube.attrs.get("day", "local"),
        "precision": precision,
    }
    with opened_for_writing(output, "cube", overwrite) as (folder, old):
        if old is not None:
            check_same(output, old.attrs, settings)
        times = every_step(np.concatenate([data["time"].values for data in (cube, old) if data is not None]), step)
        span = max(64, chunks[0])
        whole = cube.reindex(time=times).assign_coords(time=time_axis(times, step))
        blocks = _Blocks(whole.chunk(dict(zip(("time", *target.sizes), (span, *chunks[1:]), strict=True))), span)
        layout = placeholder(whole, chunks).assign_attrs(store_attributes("cube", "Irradiation on a grid", **settings))
        layout["fingerprint"] = ("time", np.zeros(len(times), dtype=np.int64), FINGERPRINT)
        store = StepStore(folder, layout, old, precision == "full")
        prints, given = layout["fingerprint"].values, np.isin(times, cube["time"].values)
        prints[:] = store.ledger.fingerprint
        # Only by reading a stored step again can it be known to have changed.
        fresh = blocks.fingerprints(np.flatnonzero(given & store.ledger.stored))
        steps = np.flatnonzero(
            ~store.ledger.stored | (given & ~store.ledger.complete) | ((fresh != 0) & (fresh != prints))
        )
        for period, results in store.write(steps, blocks.writing, span, progress):
            prints[period] = np.sum(results, axis=0)
    if not prints.any():
        warn(f"No {step} is complete: each lacks more than 1% of its sun. Give the hours around them too.")
    facts = {
        "variable": settings["variable"],
        "steps": int((prints != 0).sum()),
        "day": settings["day"],
        "note": cube.attrs.get("comment", ""),
    }
    return facts | span_of(times, step) | store.counts(steps) | {"target": target.sizes, "output": str(output)}


class _Blocks:
    def __init__(self, cube: xr.Dataset, span: int) -> None:
        self.span, self.steps = span, cube.sizes["time"]
        self.arrays = {str(name): data.data for name, data in cube.data_vars.items() if data.ndim > 1}

    def fingerprints(self, steps: Integers) -> np.ndarray:
        """0 for a step with no data, and for any other than those asked for."""
        first, prints = next(iter(self.arrays.values())), np.zeros(self.steps, dtype=np.int64)
        for block in np.unique(steps // self.span).tolist():
            tiles = np.ndenumerate(first.blocks[block].to_delayed()[0])
            found = run_tasks([dask.delayed(_fingerprints)(values, tile) for tile, values in tiles])
            prints[block * self.span : (block + 1) * self.span] = np.sum(found, axis=0)
        return np.where(np.isin(np.arange(self.steps), steps), prints, 0)

    def writing(self, steps: Integers, writer: ChunkWriter) -> list[Delayed]:
        # Not optimised, so that the clearness index shares the task that reads the irradiation.
        parts = {
            name: array.blocks[steps[0] // self.span].to_delayed(optimize_graph=False)[0]
            for name, array in self.arrays.items()
        }
        shape = next(iter(parts.values())).shape
        write = dask.delayed(_write, pure=False)
        return [
            write(writer, {name: part[tile] for name, part in parts.items()}, steps, steps % self.span, tile)
            for tile in np.ndindex(shape)
        ]


def _write(
    writer: ChunkWriter, blocks: dict[str, Floats], steps: Integers, rows: Integers, tile: tuple[int, ...]
) -> np.ndarray:
    chosen = {name: block[rows].astype(np.float32, copy=False) for name, block in blocks.items()}
    writer.write(chosen, steps, tile)
    return _fingerprints(next(iter(chosen.values())), tile)


def _fingerprints(block: Floats, tile: tuple[int, ...]) -> np.ndarray:
    """For each step, a number to add to those of the other tiles."""
    known = np.isfinite(block)
    plain = np.ascontiguousarray(np.where(known, block, -1), dtype=np.float32)
    sums = np.array([zlib.crc32(step) for step in plain]) + (zlib.crc32(repr(tile).encode()) << 31)
    return np.where(known.reshape(len(block), -1).any(axis=1), scrambled(sums).view(np.int64), 0)
