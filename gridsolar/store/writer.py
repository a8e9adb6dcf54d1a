"""Writes cubes into a store a batch of steps at a time, so that a run that stops can go on where it was.

Each step has a fingerprint of its inputs and a `complete` flag. A step is written if it is not complete or if its
fingerprint has changed: resuming and updating are that one rule.
"""

import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import Any

import dask
import dask.array as da
import dask.system
import dask.threaded
import numpy as np
import xarray as xr
from dask.delayed import Delayed

from gridsolar.arrays import Integers, groups
from gridsolar.errors import InputError
from gridsolar.files.paths import PathLike
from gridsolar.parallel.cluster import Progress, current_client, refuse_unseen, run_tasks, thread_count
from gridsolar.store.chunks import ChunkWriter
from gridsolar.store.folder import Folder, stage_of
from gridsolar.store.format1 import check_destination, encoded, open_store, publish

# A batch ends with a wait for its last task and a write of the metadata; this many tasks a thread make that small.
TASKS_FOR_EACH_THREAD = 12
#: The tasks that write some steps.
Tasks = Callable[[Integers, ChunkWriter], list[Delayed]]


@dataclass(frozen=True)
class Ledger:
    """What an earlier run left, on the time axis of this one."""

    stored: np.ndarray
    complete: np.ndarray
    fingerprint: np.ndarray

    @classmethod
    def of(cls, old: xr.Dataset | None, times: np.ndarray) -> "Ledger":
        stored, complete = np.zeros((2, len(times)), dtype=bool)
        fingerprint = np.zeros(len(times), dtype=np.int64)
        if old is not None:
            rows = np.searchsorted(times, old["time"].values.astype(times.dtype))
            stored[rows], complete[rows], fingerprint[rows] = True, old["complete"].values, old["fingerprint"].values
        return cls(stored, complete, fingerprint)

    def pending(self, fingerprint: np.ndarray) -> Integers:
        return np.flatnonzero(~self.complete | (self.fingerprint != fingerprint))


@contextmanager
def opened_for_writing(output: PathLike, kind: str, overwrite: bool) -> Iterator[tuple[Folder, xr.Dataset | None]]:
    """The folder under its lock, and the store to update, if there is one."""
    folder = Folder.at(output)
    check_destination(folder, kind)  # Also before the lock, so that a mistaken path gets no lock file beside it.
    with folder.locked():
        check_destination(folder, kind)
        try:
            yield folder, None if overwrite or folder.is_vacant() else open_store(output)
        finally:
            folder.beside("new").remove()


def check_same(output: PathLike, old: dict[str, Any], new: dict[str, Any], remedy: str = "--overwrite") -> None:
    differences = [
        f"{key} {old.get(key)} there and {value} here" for key, value in new.items() if old.get(key) != value
    ]
    if differences:
        raise InputError(
            f"{output}: was made differently: {'; '.join(differences)}. It was left as it is. Give {remedy} to make "
            "it anew, or choose another output path."
        )


def placeholder(data: xr.Dataset, chunks: tuple[int, ...]) -> xr.Dataset:
    """With each cube replaced by an empty one that only describes it."""
    described = data.copy()
    for name, cube in data.data_vars.items():
        if cube.ndim > 1:
            blank = da.empty(cube.shape, chunks=-1, dtype=np.float32)
            described[name] = xr.Variable(cube.dims, blank, cube.attrs, {"chunks": chunks})
    return described


class StepStore:
    """`layout` is the whole store as it should become, with placeholders for its cubes and a `fingerprint`."""

    def __init__(self, folder: Folder, layout: xr.Dataset, old: xr.Dataset | None, full_precision: bool) -> None:
        self.folder, self.layout, self.old = folder, layout, old
        self.cubes = [str(name) for name, cube in layout.data_vars.items() if cube.ndim > 1]
        self.ledger = Ledger.of(old, layout["time"].values)
        self.complete = self.ledger.complete.copy()
        # Steps before the first one move every chunk, and a new store must not cost the old one until it is whole.
        self.is_rebuilt = not folder.is_vacant() and (old is None or not self.ledger.stored[0])
        self.place = folder.beside("new") if self.is_rebuilt else folder
        self.writer = ChunkWriter(self.place, layout[self.cubes[0]].encoding["chunks"], full_precision)
        self.length = old.sizes["time"] if old is not None and not self.is_rebuilt else layout.sizes["time"]

    def write(
        self, steps: Integers, tasks: Tasks, span: int, progress: Progress, extra: dict[str, bytes] | None = None
    ) -> Iterator[tuple[Integers, list[Any]]]:
        """Write `steps`, at most `span` in a task. Yields each task group's results just before they are committed."""
        check_shared(self.folder)
        self.complete[steps] = False
        self._begin(extra or {})
        periods = [steps[members] for members in groups(steps // span)]
        tiles = int(
            np.prod(
                [
                    -(-size // chunk)
                    for size, chunk in zip(self.layout[self.cubes[0]].shape[1:], self.writer.chunks[1:], strict=True)
                ]
            )
        )
        size, done = -(-TASKS_FOR_EACH_THREAD * thread_count() // tiles), count(1)
        for start in range(0, len(periods), size):
            batch = periods[start : start + size]
            work = [task for period in batch for task in tasks(period, self.writer)]
            results = run_tasks(work, lambda: progress("Writing", next(done), tiles * len(periods)))
            for index, period in enumerate(batch):
                yield period, results[index * tiles : (index + 1) * tiles]
                self.complete[period] = True
            self.length = max(self.length, int(batch[-1][-1]) + 1)
            publish(self.place, self._files())
        if self.is_rebuilt:
            self.folder.replace_with(self.place)

    def counts(self, steps: Integers) -> dict[str, int]:
        """For a summary. A step that an interrupted run left unwritten counts as added."""
        revised = int(self.ledger.complete[steps].sum())
        return {"added": len(steps) - revised, "revised": revised, "skipped": len(self.complete) - len(steps)}

    def _files(self) -> dict[str, bytes]:
        complete = xr.Variable("time", self.complete, {"long_name": "whether the step is wholly written"})
        return encoded(self.layout.assign(complete=complete).isel(time=slice(self.length)))

    def _begin(self, extra: dict[str, bytes]) -> None:
        """Steps to be rewritten stop being complete. A first store appears with all its metadata, or not at all."""
        is_first, files = self.folder.is_vacant(), self._files()
        if not is_first and not self.is_rebuilt:  # Before their new fingerprints, which would pass them as done.
            publish(self.place, {key: content for key, content in files.items() if stage_of(key) == 1})
        publish(self.folder.beside("new") if is_first else self.place, extra | files)
        if is_first:
            self.folder.replace_with(self.folder.beside("new"))
        elif self.is_rebuilt and self.old is not None:
            run_tasks(self._copies(self.old[self.cubes], np.flatnonzero(self.ledger.stored)))

    def _copies(self, old: xr.Dataset, rows: Integers) -> list[Delayed]:
        sides = list(zip(old[self.cubes[0]].dims[1:], self.writer.chunks[1:], strict=True))
        tasks = []
        for members in groups(rows // (8 * self.writer.chunks[0])):
            for tile in np.ndindex(*(-(-old.sizes[dim] // chunk) for dim, chunk in sides)):
                window = {dim: slice(i * chunk, (i + 1) * chunk) for i, (dim, chunk) in zip(tile, sides, strict=True)}
                part = {
                    name: old[name].variable.isel(window | {"time": slice(members[0], members[-1] + 1)})
                    for name in self.cubes
                }
                tasks.append(dask.delayed(partial(_copy, self.writer, part, rows[members], tile), pure=False)())
        return tasks


def _copy(writer: ChunkWriter, part: dict[str, xr.Variable], steps: Integers, tile: tuple[int, ...]) -> None:
    writer.write({name: values.values for name, values in part.items()}, steps, tile)


def check_shared(folder: Folder) -> None:
    """Refuse a store that the workers would not see, or would take another folder for."""
    if (client := current_client()) is None:
        return
    probe, token = folder.beside("probe"), uuid.uuid4().hex.encode()
    probe.write([("token", token)])
    try:
        seen = client.run(probe.read, "token", on_error="return")
    finally:
        probe.remove()
    refuse_unseen(str(folder), [worker for worker, found in seen.items() if found != token])
