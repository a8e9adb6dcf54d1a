"""The fingerprint rule, by which maps and cubes are written a batch of steps at a time.

Each step has a fingerprint of its inputs and a `complete` flag. A step is written if it is not complete, or if its
fingerprint has changed. Adding steps, taking in late data and resuming a run that was killed are all that one rule.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, NamedTuple, Self

import dask
import numpy as np
import xarray as xr
from dask.delayed import Delayed

from gridsolar import arrays
from gridsolar.arrays import Booleans, Dates, Integers, ceil_div, slices
from gridsolar.errors import InputError
from gridsolar.files.paths import PathLike
from gridsolar.parallel.cluster import Progress, counting, no_progress, run_tasks, thread_count
from gridsolar.parallel.sharing import shared
from gridsolar.store.chunks import ChunkWriter
from gridsolar.store.encoding import Contents, Files, chunk_windows, dataset_files, described_only
from gridsolar.store.format1 import COMPLETE, COMPLETE_ATTRIBUTES, FINGERPRINT, FINGERPRINT_ATTRIBUTES, Precision
from gridsolar.store.tables import Tail
from gridsolar.store.writer import StoreWriter

#: A batch ends with a wait for its last task and a write of the metadata. More tasks make that cost smaller, and lose
#: more work when a run is killed.
TASKS_FOR_EACH_THREAD = 12
#: How many chunks along time one task copies to a draft. More need fewer tasks and more memory.
CHUNKS_IN_A_COPY = 8

#: Given a `Shared` writer and the steps of one period, returns a task for each tile. Each task returns `Written`.
PeriodTasks = Callable[[Delayed, Integers], list[Delayed]]


class Written(NamedTuple):
    #: What the task got from the `ChunkWriter`.
    checksums: dict[str, int]
    #: Whatever else it has to tell.
    result: Any


def check_same(
    output: PathLike,
    stored: Mapping[str, Any],
    given: Mapping[str, Any],
    remedy: Literal["overwrite", "refit"] = "overwrite",
) -> None:
    """Refuse to update a store with settings other than those that it was made with."""
    differences = []
    for key, value in given.items():
        if stored.get(key) != value:
            differences.append(f"{key} {stored.get(key)} there and {value} here")
    if differences:
        raise InputError(
            f"{output}: was made differently: {'; '.join(differences)}. It was left as it is. Give `{remedy}=True` to "
            "make it anew, or choose another output path."
        )


@dataclass(frozen=True)
class StepRecord:
    """What earlier runs left of each step, on the time axis of this run."""

    is_stored: Booleans
    is_complete: Booleans
    fingerprints: Integers

    @classmethod
    def of(cls, old: xr.Dataset | None, times: Dates) -> Self:
        is_stored = np.zeros(len(times), dtype=bool)
        is_complete = np.zeros(len(times), dtype=bool)
        fingerprints = np.zeros(len(times), dtype=np.int64)
        if old is not None:
            _, rows, old_rows = np.intersect1d(times, old["time"].values.astype(times.dtype), return_indices=True)
            is_stored[rows] = True
            is_complete[rows] = old[COMPLETE].values[old_rows]
            fingerprints[rows] = old[FINGERPRINT].values[old_rows]
        return cls(is_stored, is_complete, fingerprints)

    def since(self, first: int) -> "StepRecord":
        return StepRecord(self.is_stored[first:], self.is_complete[first:], self.fingerprints[first:])

    def pending(self, fingerprints: Integers) -> Integers:
        """The steps to write, now that their inputs have these fingerprints."""
        has_changed = self.fingerprints != fingerprints
        return np.flatnonzero(has_changed | ~self.is_complete)

    def counts(self, written: Integers) -> dict[str, int]:
        """For a summary. A step that an interrupted run left unwritten counts as added."""
        revised = int(self.is_complete[written].sum())
        return {"added": len(written) - revised, "revised": revised, "skipped": len(self.is_stored) - len(written)}


class StepUpdate:
    """One run's changes to a store of maps or a cube.

    Parameters
    ----------
    writer
        The store.
    dataset
        The store as it is to become. Of the variables over time and place, only the names, shapes and attributes are
        used: tasks write their values.
    title
        The store's title.
    chunks
        The shape of a chunk of those variables, time first.
    precision
        Whether their values are rounded.
    keep_stored
        Whether the stored steps still hold. If not, all are written again.
    """

    def __init__(
        self,
        writer: StoreWriter,
        dataset: xr.Dataset,
        title: str,
        chunks: tuple[int, ...],
        precision: Precision,
        *,
        keep_stored: bool = True,
    ) -> None:
        self._writer = writer
        self._chunks = chunks
        self._precision: Precision = precision
        self._old = writer.old if keep_stored else None
        self._names = [str(name) for name, variable in dataset.data_vars.items() if variable.ndim > 1]
        self._dataset = writer.labelled(_without_values(dataset, self._names, chunks), title)
        self._tiles = dict(chunk_windows(dataset[self._names[0]].shape[1:], chunks[1:]))
        self.before = StepRecord.of(self._old, dataset["time"].values)
        self.fingerprints = self.before.fingerprints.copy()
        self._is_complete = self.before.is_complete.copy()
        self._published_steps = dataset.sizes["time"]

    def write(
        self,
        steps: Integers,
        tasks_for: PeriodTasks,
        steps_in_a_task: int,
        fingerprints: Integers | Callable[[list[Any]], Integers],
        *,
        groups: Mapping[str, xr.Dataset | Tail] | None = None,
        all_at_once: bool = False,
        progress: Progress = no_progress,
    ) -> list[Any]:
        """Write some steps, and return the results of all the tasks.

        Parameters
        ----------
        steps
            Rising positions on the time axis.
        tasks_for
            Makes the tasks of a period.
        steps_in_a_task
            The length of a period. It must be whole chunks, so that no two tasks share one.
        fingerprints
            Those of the whole time axis. Where only the tasks can know them, give a function instead that finds a
            period's fingerprints from the results of its tasks.
        groups
            The store's groups, by name.
        all_at_once
            Whether readers keep the old store until all is written, and are not given each batch as it ends.
        progress
            Told of each task that ends.
        """
        if not callable(fingerprints):
            self.fingerprints = fingerprints
        self._begin(steps, Contents(groups or {}), all_at_once)

        periods = [steps[members] for members in arrays.groups(steps // steps_in_a_task)]
        tile_count = len(self._tiles)
        periods_in_a_batch = ceil_div(TASKS_FOR_EACH_THREAD * thread_count(), tile_count)
        advance = counting(progress, "Writing", tile_count * len(periods))
        all_results = []
        for run in slices(len(periods), periods_in_a_batch):
            batch = periods[run]
            chunk_writer = shared(self._chunk_writer(), "writer")
            written = run_tasks([task for period in batch for task in tasks_for(chunk_writer, period)], advance)
            results = [task.result for task in written]
            if callable(fingerprints):
                for period, tiles in zip(batch, slices(len(results), tile_count), strict=True):
                    self.fingerprints[period] = fingerprints(results[tiles])
            self._commit(np.concatenate(batch), written)
            all_results += results
        return all_results

    def _begin(self, steps: Integers, groups: Contents, all_at_once: bool) -> None:
        writer = self._writer
        writer.check_workers()
        self._is_complete[steps] = False
        # A store that starts afresh needs a draft too, so that it does not cost the old one until it is whole.
        writer.choose_place(groups.files | self._files(), needs_draft=all_at_once or self._old is None)
        if writer.in_place:
            # Readers of a store that grows in place are told of new steps only as those are written.
            self._published_steps = int(self.before.is_stored.sum())
        writer.begin(groups.files | self._files(), groups)
        if writer.folder.is_vacant():
            writer.go_on_in_place()
        elif self._old is not None and not writer.in_place:
            kept = np.setdiff1d(np.flatnonzero(self.before.is_stored), steps)
            writer.publish({}, handed_in=run_tasks(self._copy_tasks(self._old, kept)))

    def _commit(self, steps: Integers, written: list[Written]) -> None:
        """Store the chunks of these steps, and tell readers and any later run of them."""
        self._is_complete[steps] = True
        self._published_steps = max(self._published_steps, int(steps[-1]) + 1)
        self._writer.publish(self._files(), handed_in=[task.checksums for task in written])

    def _chunk_writer(self) -> ChunkWriter:
        return self._writer.chunk_writer(self._chunks, self._precision)

    def _files(self) -> Files:
        bookkeeping = {
            COMPLETE: xr.Variable("time", self._is_complete, COMPLETE_ATTRIBUTES),
            FINGERPRINT: xr.Variable("time", self.fingerprints, FINGERPRINT_ATTRIBUTES),
        }
        dataset = self._dataset.assign(bookkeeping)
        return dataset_files(dataset.isel(time=slice(self._published_steps)))

    def _copy_tasks(self, old: xr.Dataset, steps: Integers) -> list[Delayed]:
        """Tasks that copy stored steps to their new positions in the draft."""
        times = self._dataset["time"].values
        old_rows = np.searchsorted(old["time"].values.astype(times.dtype), times[steps])
        chunk_writer = self._chunk_writer()
        tasks = []
        for period in arrays.groups(steps // (CHUNKS_IN_A_COPY * self._chunks[0])):
            for tile, window in self._tiles.items():
                unread = {name: old[name].variable[old_rows[period], *window] for name in self._names}
                # Inside a partial, the arguments are hidden from Dask, which would search them for tasks.
                copy = partial(_copy, chunk_writer, unread, steps[period], tile)
                tasks.append(dask.delayed(copy, pure=False)())
        return tasks


def _without_values(dataset: xr.Dataset, names: list[str], chunks: tuple[int, ...]) -> xr.Dataset:
    """Tasks write the values of the named variables, so encoding the dataset must only describe them."""
    described = dataset.copy()
    for name in names:
        variable = dataset[name].variable
        described[name] = described_only(variable, chunks, variable.shape, np.float32)
    return described


def _copy(
    writer: ChunkWriter, unread: dict[str, xr.Variable], steps: Integers, tile: tuple[int, ...]
) -> dict[str, int]:
    blocks = {name: variable.values for name, variable in unread.items()}
    if all(np.isnan(block).all() for block in blocks.values()):  # A chunk that is not there reads as NaN.
        return {}
    return writer.write(blocks, steps, tile)
