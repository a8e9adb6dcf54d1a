"""Changing the files of a store so that, wherever a run is cut off, each is whole and has its checksum."""

from collections.abc import Iterable, Mapping
from typing import Self

import numpy as np

from gridsolar.store.base import CONSOLIDATED, Folder, Inbox, Stage, array_of, checksum, stage_of
from gridsolar.store.encoding import Descriptions, Files, consolidated, decoded_row, description_files, descriptions_in
from gridsolar.store.format1 import CHECKSUM_GROUP, CHECKSUM_PAGE
from gridsolar.store.integrity.checking import all_chunk_keys, presumed_checksums, tiled_arrays
from gridsolar.store.integrity.checksums import Changes, Checksums, page_of
from gridsolar.store.integrity.verified import VerifiedFiles


class Publisher:
    """Writes to one folder, a store or its draft, under the store's lock."""

    def __init__(self, checksums: Checksums, descriptions: Descriptions) -> None:
        self.folder = checksums.folder
        self.checksums = checksums
        self.descriptions = descriptions
        #: The descriptions that this run has read or written, which spares a server from sending them for each batch.
        self._seen: Files = {}

    @classmethod
    def adopting(cls, folder: Folder, descriptions: Descriptions) -> Self:
        """Give checksums to a store that has none."""
        # Another program that consolidated the store has taken the group of the old checksums in.
        descriptions = {key: content for key, content in descriptions.items() if array_of(key) != CHECKSUM_GROUP}
        publisher = cls(Checksums(folder), descriptions)
        publisher.checksums.index["paged"] = sorted(tiled_arrays(descriptions))
        publisher.adopt(presumed_checksums(folder, descriptions, all_chunk_keys(descriptions)))
        return publisher

    def adopt(self, presumed: Mapping[str, int], damaged: Iterable[str] = ()) -> None:
        """Take chunks as they are now, and write any metadata again that are not what they should be."""
        pages = {page_of(key) for key in presumed if self.checksums.is_paged(key)}
        for page in {*pages, *(key for key in damaged if CHECKSUM_PAGE in key)}:
            self.checksums.start_page_anew(page)
        self.checksums.index["files"].update(presumed)
        self.publish({})

    def discard(self, chunks: Iterable[str]) -> None:
        """Delete chunks of maps, which then read as NaN. Their steps must already be marked as not complete."""
        self.publish({}, dict.fromkeys(chunks))

    def publish(self, files: Files, chunks: Changes | None = None, inbox: Inbox | None = None) -> None:
        """Store the chunks in an inbox, and those files that differ. So a run with nothing new writes nothing."""
        chunks = chunks or {}
        is_new = not self.descriptions
        self.descriptions = self.descriptions | descriptions_in(files)
        files = files | self._metadata_files() | self.checksums.pages_with(chunks)
        unseen = [] if is_new else [key for key in files if key not in self._seen]
        stored = {**self._seen, **self.folder.read_all(unseen)}
        self._seen = {key: content for key, content in files.items() if stage_of(key) >= Stage.DESCRIPTIONS}
        checksums = {key: checksum(content) for key, content in files.items()}
        changed = [key for key in files if stored.get(key) != files[key] or not self._is_confirmed(key, checksums[key])]
        if not changed and not chunks and not self.checksums.index["announced"]:
            return

        self.checksums.announce({**chunks, **{key: checksums[key] for key in changed}})
        self.folder.delete(key for key, value in chunks.items() if value is None)
        if inbox is not None:
            inbox.accept({key: value for key, value in chunks.items() if value is not None})
        for stage in Stage:
            self.folder.write((key, files[key]) for key in changed if stage_of(key) is stage)
        self.checksums.confirm(self.descriptions)

    def can_grow_into(self, files: Files) -> bool:
        """Whether a reader who has the present metadata would still read every chunk rightly."""
        after = descriptions_in(files)
        stored = VerifiedFiles.of(self.folder)
        for key, before in self.descriptions.items():
            if not key.endswith(".zarray") or key not in after:
                continue
            if any(before[part] != after[key][part] for part in ("chunks", "dtype")):
                return False
            if any(np.less(after[key]["shape"], before["shape"])):
                return False
            array = array_of(key)
            if self._is_axis(array):
                old_axis = decoded_row(array, before, stored.read)
                new_axis = decoded_row(array, after[key], files.get)
                if not np.array_equal(old_axis, new_axis[: len(old_axis)]):
                    return False
        return True

    def _is_axis(self, array: str) -> bool:
        name = array.rpartition("/")[2]
        return self.descriptions[f"{array}/.zattrs"].get("_ARRAY_DIMENSIONS") == [name]

    def _is_confirmed(self, key: str, its_checksum: int) -> bool:
        return stage_of(key) is Stage.DESCRIPTIONS or self.checksums.confirmed(key) == its_checksum

    def _metadata_files(self) -> Files:
        # To Zarr, the checksums are an empty group. It would warn of any other folder, if it listed the store.
        as_group = {f"{CHECKSUM_GROUP}/.zgroup": self.descriptions[".zgroup"]}
        return description_files(self.descriptions | as_group) | {CONSOLIDATED: consolidated(self.descriptions)}
