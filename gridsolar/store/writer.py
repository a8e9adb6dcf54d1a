"""The one writer that every kind of store goes through.

1. `open_writer` refuses a destination that holds anything else, and takes the lock.
2. `choose_place` decides whether the store changes in place, or a draft is built beside it.
3. `begin` describes the store. Tasks then write its chunks through a `chunk_writer`, and `publish` tells readers.
4. If all went well, a draft takes the old store's place when the `with` block ends. If not, it is removed.

`StoreWriter.write` does 2 and 3 for a dataset that is written in one go, and `updates.StepUpdate` for one that is
written a batch of steps at a time.
"""

import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import dask
import dask.array as da
import numpy as np
import xarray as xr
from dask.delayed import Delayed

from gridsolar.errors import InputError
from gridsolar.files.paths import PathLike
from gridsolar.files.protection import check_not_input
from gridsolar.parallel.cluster import Progress, counting, current_client, no_progress, run_tasks, unseen
from gridsolar.store.base import CONSOLIDATED, Folder, Stage, stage_of
from gridsolar.store.chunks import ChunkWriter
from gridsolar.store.encoding import Files, consolidated, dataset_files, group_files
from gridsolar.store.format1 import Kind, Precision, root_attributes
from gridsolar.store.location import folder_at
from gridsolar.store.reading import open_store, stored_kind


def write_store(
    dataset: xr.Dataset,
    output: PathLike,
    kind: Kind,
    title: str,
    groups: Mapping[str, xr.Dataset] | None = None,
    progress: Progress = no_progress,
) -> None:
    """Store a dataset, in place of any store of the same kind that is there."""
    with open_writer(output, kind, overwrite=True) as writer:
        writer.write(dataset, title, groups=groups, progress=progress)


@contextmanager
def open_writer(output: PathLike, kind: Kind, *, overwrite: bool) -> Iterator["StoreWriter"]:
    """The only writer of a store for as long as the block lasts."""
    check_not_input(output, is_update=not overwrite)
    destination = folder_at(output)
    # This first check spares a mistaken path from getting a lock file beside it. Only the second is sure.
    _check_destination(destination.current(), kind)
    with destination.locked() as folder:
        _check_destination(folder, kind)
        old = None
        if not overwrite and not folder.is_vacant():
            old = open_store(output)
        writer = StoreWriter(folder, kind, old)
        try:
            yield writer
            if not writer.in_place:
                folder.swap_in_draft()
        finally:
            folder.draft().remove()


class StoreWriter:
    """A store under its lock. Get one from `open_writer`."""

    def __init__(self, folder: Folder, kind: Kind, old: xr.Dataset | None) -> None:
        self.folder = folder
        self.kind = kind
        #: The store to update, opened lazily. It is None on a first run, and when the store is overwritten.
        self.old = old
        self.in_place = True

    def write(
        self,
        dataset: xr.Dataset,
        title: str,
        *,
        groups: Mapping[str, xr.Dataset] | None = None,
        in_place: bool = False,
        progress: Progress = no_progress,
    ) -> None:
        """Write a whole dataset. Tasks write the variables that Dask holds, and those need a draft."""
        dataset = self.labelled(dataset, title).copy()
        lazy = {str(name): variable.data for name, variable in dataset.data_vars.items() if variable.chunks}
        for name, array in lazy.items():
            dataset[name].encoding["chunks"] = array.chunksize
        if lazy:
            # Their description is published before their chunks, which no reader may see.
            assert not in_place
            self.check_workers()
        self.choose_place(in_place=in_place)
        self.begin(dataset_files(dataset) | group_files(groups))
        tasks = [task for name, array in lazy.items() for task in self._chunk_tasks(name, array)]
        if tasks:
            run_tasks(tasks, counting(progress, "Writing", len(tasks)))

    def labelled(self, dataset: xr.Dataset, title: str) -> xr.Dataset:
        """The dataset with the attributes that make it a store of this kind."""
        return dataset.assign_attrs(root_attributes(self.kind, title))

    def choose_place(self, *, in_place: bool) -> None:
        """Choose before anything is written. Write in place only if every stored value keeps its position."""
        self.in_place = in_place

    def begin(self, files: Files) -> None:
        """Publish the first files of a run."""
        if not self.in_place:
            self.publish(files)
        elif self.folder.is_vacant():
            # A new store appears with all its metadata, or not at all.
            _publish(self.folder.draft(), files)
            self.folder.swap_in_draft()
        else:
            # Steps that are to be rewritten must stop being complete before they get their new fingerprints. If the
            # run died in between, the next one would otherwise take them for done.
            self.publish({key: content for key, content in files.items() if stage_of(key) is Stage.COMPLETE})
            self.publish(files)

    def publish(self, files: Files) -> None:
        """Store files so that a reader is never told of what is not there yet."""
        _publish(self._place(), files)

    def chunk_writer(self, chunks: tuple[int, ...], precision: Precision = "full") -> ChunkWriter:
        """What tasks write with."""
        return ChunkWriter(self._place(), chunks, precision)

    def check_workers(self) -> None:
        """Refuse a store that the workers would not see, or would take another folder for."""
        client = current_client()
        if client is None:
            return
        probe = self.folder.beside("probe")
        token = uuid.uuid4().hex.encode()
        probe.write([("token", token)])
        try:
            seen = client.run(probe.read, "token", on_error="return")
        finally:
            probe.remove()
        elsewhere = [worker for worker, found in seen.items() if found != token]
        if elsewhere:
            raise unseen(str(self.folder), elsewhere)

    def _place(self) -> Folder:
        return self.folder if self.in_place else self.folder.draft()

    def _chunk_tasks(self, name: str, array: da.Array) -> list[Delayed]:
        chunks = tuple(int(size) for size in array.chunksize)
        # Dask must not take the writer apart, as it does other dataclasses, in search of tasks.
        writer = dask.delayed(self.chunk_writer(chunks), traverse=False)
        # Zarr's chunks are all of one size, and Dask's need not be. The graph is not optimised, so that variables go
        # on sharing the tasks that they have in common.
        blocks = array.rechunk(chunks).to_delayed(optimize_graph=False)
        write = dask.delayed(_write_block, pure=False)
        return [write(writer, name, index, block, array.dtype) for index, block in np.ndenumerate(blocks)]


def _write_block(writer: ChunkWriter, name: str, index: tuple[int, ...], block: np.ndarray, dtype: np.dtype) -> None:
    # Dask does not hold a block to the type that its array declares, and the store's description has that one.
    writer.write_chunk(name, index, block.astype(dtype))


def _check_destination(folder: Folder, kind: Kind) -> None:
    """Refuse to write over anything but a store of the same kind."""
    if folder.is_vacant():
        return
    found = stored_kind(folder)
    if found == kind:
        return
    holds = "something that is not a gridsolar store"
    if found:
        holds = f"a gridsolar store of {found}, not of {kind}"
    raise InputError(f"{folder}: holds {holds}. It was left as it is; choose another output path.")


def _publish(folder: Folder, files: Files) -> None:
    """Write the files that differ from those stored, a stage at a time. So a run with nothing new writes nothing."""
    if not files:
        return
    files = files | {CONSOLIDATED: consolidated(folder.read(CONSOLIDATED), files)}
    changed = [key for key, content in files.items() if folder.read(key) != content]
    for stage in Stage:
        folder.write((key, files[key]) for key in changed if stage_of(key) is stage)
