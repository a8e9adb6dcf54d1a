"""The one writer that every kind of store goes through.

1. `open_writer` refuses a destination that holds anything else, and takes the lock.
2. `choose_place` decides whether the store changes in place, or a draft is built beside it.
3. `begin` describes the store. Tasks then hand in chunks through a `chunk_writer`, and `publish` stores them.
4. If all went well, a draft takes the old store's place when the `with` block ends. If not, it is removed.

`StoreWriter.write` does 2 and 3 for a dataset that is written in one go, and `updates.StepUpdate` for one that is
written a batch of steps at a time.
"""

import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import cached_property
from itertools import chain

import dask
import dask.array as da
import numpy as np
import xarray as xr
from dask.delayed import Delayed

from gridsolar.arrays import slices
from gridsolar.errors import InputError, warn
from gridsolar.files.paths import PathLike
from gridsolar.files.protection import check_not_input
from gridsolar.parallel.cluster import Progress, counting, current_client, no_progress, run_tasks, unseen
from gridsolar.store.base import Folder, Inbox, Stage, stage_of
from gridsolar.store.chunks import ChunkWriter
from gridsolar.store.encoding import Contents, Files
from gridsolar.store.format1 import Kind, Precision, root_attributes
from gridsolar.store.integrity.checksums import Checksums
from gridsolar.store.integrity.publishing import Publisher
from gridsolar.store.integrity.verified import VerifiedFiles, claims_checksums
from gridsolar.store.location import folder_at
from gridsolar.store.reading import open_folder, stored_kind
from gridsolar.store.tables import Tail

#: Of a table, whose chunks take up to a megabyte each.
CHUNKS_COPIED_AT_ONCE = 64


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
        try:
            with ExitStack() as inboxes:
                writer = StoreWriter(folder, kind, inboxes, is_update=not overwrite and not folder.is_vacant())
                yield writer
            if not writer.in_place:
                folder.swap_in_draft()
        except BaseException:
            # The first failure is the one to report. The next run removes what this one cannot.
            with suppress(OSError, InputError):
                folder.draft().remove()
            raise


class StoreWriter:
    """A store under its lock. Get one from `open_writer`."""

    def __init__(self, folder: Folder, kind: Kind, inboxes: ExitStack, *, is_update: bool) -> None:
        self.folder = folder
        self.kind = kind
        self.is_update = is_update
        self.in_place = True
        self._inboxes = inboxes
        self._inbox: Inbox | None = None
        self.publisher = Publisher(Checksums(folder), {})
        if is_update:
            self.publisher = _publisher_of(folder)

    @cached_property
    def old(self) -> xr.Dataset | None:
        """The store to update, opened lazily. It is None on a first run, and when the store is overwritten."""
        if not self.is_update:
            return None
        return open_folder(self.folder)

    def write(
        self,
        dataset: xr.Dataset | Tail,
        title: str,
        *,
        groups: Mapping[str, xr.Dataset] | None = None,
        progress: Progress = no_progress,
    ) -> None:
        """Write a whole dataset. Tasks write the variables that Dask holds."""
        dataset, earlier_times = dataset if isinstance(dataset, Tail) else Tail.whole(dataset)
        dataset = self.labelled(dataset, title).copy()
        lazy = {str(name): variable.data for name, variable in dataset.data_vars.items() if variable.chunks}
        for name, array in lazy.items():
            dataset[name].encoding["chunks"] = array.chunksize
        if lazy:
            self.check_workers()
        contents = Contents({"": Tail(dataset, earlier_times), **(groups or {})})
        # Lazy variables are described before their chunks are there, which no reader may see.
        self.choose_place(contents.files, needs_draft=bool(lazy))
        self.begin(contents.files, contents)
        tasks = [task for name, array in lazy.items() for task in self._chunk_tasks(name, array)]
        if tasks:
            self.publish({}, handed_in=run_tasks(tasks, counting(progress, "Writing", len(tasks))))

    def labelled(self, dataset: xr.Dataset, title: str) -> xr.Dataset:
        """The dataset with the attributes that make it a store of this kind."""
        return dataset.assign_attrs(root_attributes(self.kind, title))

    def choose_place(self, files: Files, *, needs_draft: bool) -> None:
        """Choose before anything is written. `files` describe the store as it is to become, and hold its axes."""
        self.in_place = self.is_update and not needs_draft and self.publisher.can_grow_into(files)
        if not self.in_place:
            self.publisher = Publisher(Checksums(self.folder.draft()), {})

    def begin(self, files: Files, contents: Contents) -> None:
        """Publish the first files of a run, and the large tables of its `contents`."""
        if self.in_place:
            # Steps that are to be rewritten must stop being complete before they get their new fingerprints. If the
            # run died in between, the next one would otherwise take them for done.
            self.publish({key: content for key, content in files.items() if stage_of(key) is Stage.COMPLETE})
            # Readers may be looking, so the chunks come before the descriptions that tell of them.
            batches = chain(contents.table_files(), [files])
        else:
            batches = chain([files], contents.table_files(), self._copies_of(contents.kept))
        for batch in batches:
            self.publish(batch)

    def go_on_in_place(self) -> None:
        """Let a draft that has just been begun appear, so that what is written from here on outlasts a kill."""
        self.folder.swap_in_draft()
        self.in_place = True
        self.publisher = _publisher_of(self.folder)

    def publish(self, files: Files, handed_in: Iterable[Mapping[str, int]] = ()) -> None:
        """Store files, and the chunks whose checksums tasks have returned."""
        chunks = {key: checksum for of_task in handed_in for key, checksum in of_task.items()}
        self.publisher.publish(files, chunks, self._inbox)

    def chunk_writer(self, chunks: tuple[int, ...], precision: Precision = "full") -> ChunkWriter:
        """What tasks write with, once the store has been begun."""
        place = self.publisher.folder
        if self._inbox is None:
            self._inbox = self._inboxes.enter_context(place.inbox())
        return ChunkWriter(self._inbox, VerifiedFiles.of(place), chunks, precision)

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

    def _copies_of(self, keys: list[str]) -> Iterator[Files]:
        """For a draft, the chunks that would have stayed where they are."""
        for run in slices(len(keys), CHUNKS_COPIED_AT_ONCE):
            stored = VerifiedFiles.of(self.folder)
            contents = {key: stored.read(key) for key in keys[run]}
            yield {key: content for key, content in contents.items() if content is not None}

    def _chunk_tasks(self, name: str, array: da.Array) -> list[Delayed]:
        chunks = tuple(int(size) for size in array.chunksize)
        # Dask must not take the writer apart, as it does other dataclasses, in search of tasks.
        writer = dask.delayed(self.chunk_writer(chunks), traverse=False)
        # Zarr's chunks are all of one size, and Dask's need not be. The graph is not optimised, so that variables go
        # on sharing the tasks that they have in common.
        blocks = array.rechunk(chunks).to_delayed(optimize_graph=False)
        write = dask.delayed(_write_block, pure=False)
        return [write(writer, name, index, block, array.dtype) for index, block in np.ndenumerate(blocks)]


def _write_block(
    writer: ChunkWriter, name: str, index: tuple[int, ...], block: np.ndarray, dtype: np.dtype
) -> dict[str, int]:
    # Dask does not hold a block to the type that its array declares, and the store's description has that one.
    return writer.write_chunk(name, index, block.astype(dtype))


def _publisher_of(folder: Folder) -> Publisher:
    """A store that has no checksums gets them here, before anything is built on it."""
    files = VerifiedFiles.of(folder)
    if files.checksums is not None:
        descriptions = files.descriptions()
        files.checksums.settle()
        return Publisher(files.checksums, descriptions)
    if claims_checksums(folder):
        warn(f"{folder}: its checksums are lost, so they are made anew from the chunks as they are now.")
    return Publisher.adopting(folder, files.descriptions())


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
