"""Reading a store's files, each checked against its checksum. Zarr and xarray read through this too."""

import asyncio
import json
from collections.abc import AsyncIterator, Iterable
from typing import Any

from zarr.abc.store import ByteRequest, Store
from zarr.core.buffer import Buffer, BufferPrototype

from gridsolar.store.base import CONSOLIDATED, Folder, Stage, stage_of
from gridsolar.store.encoding import Descriptions, consolidated, decoded_chunk
from gridsolar.store.format1 import COMPLETE, HAS_CHECKSUMS
from gridsolar.store.integrity.checksums import Checksums, DamageError, checksum_or_none, damage_in


class VerifiedFiles:
    """The files of a store that a writer may be changing. A store with no checksums is read on trust."""

    def __init__(self, folder: Folder, checksums: Checksums | None) -> None:
        self.folder = folder
        self.checksums = checksums

    @classmethod
    def of(cls, folder: Folder) -> "VerifiedFiles":
        if not claims_checksums(folder):
            return cls(folder, None)
        return cls(folder, Checksums.of(folder))

    def read(self, key: str) -> bytes | None:
        """A file's content, or None if none was ever written. One that is lost or changed raises `DamageError`."""
        checksums = self.checksums
        if checksums is None:
            return self.folder.read(key)
        while True:
            try:
                return self._read_once(key, checksums)
            except DamageError:
                # It is no damage if a writer has changed the file meanwhile, and then the index has changed too.
                later = Checksums.of(self.folder)
                if later is None or later.index == checksums.index:
                    raise
                checksums = self.checksums = later

    def is_sound(self, key: str) -> bool:
        try:
            self.read(key)
        except DamageError:
            return False
        return True

    def descriptions(self) -> Descriptions:
        """From the consolidated metadata; or, if those are damaged, from the single files that they repeat."""
        try:
            return _parsed(self.folder, CONSOLIDATED, self.read(CONSOLIDATED), "metadata")
        except DamageError:
            if self.checksums is None:
                raise
        contents = self.folder.read_all(self.checksums.index["descriptions"])
        return {key: _parsed(self.folder, key, content) for key, content in contents.items()}

    def _read_once(self, key: str, checksums: Checksums) -> bytes | None:
        accepted = checksums.accepted(key)
        content = self.folder.read(key)
        if checksum_or_none(content) not in accepted:
            raise damage_in(self.folder, key)
        return content


def claims_checksums(folder: Folder) -> bool:
    """False once a program that knows no checksums has written the store, since they may then be out of date."""
    try:
        return HAS_CHECKSUMS in json.loads(folder.read(CONSOLIDATED) or b"")
    except (ValueError, TypeError):
        return True


def _parsed(folder: Folder, key: str, content: bytes | None, part: str | None = None) -> Any:
    try:
        parsed = json.loads(content or b"")
        return parsed if part is None else parsed[part]
    except (ValueError, KeyError, TypeError):
        raise damage_in(folder, key) from None


class ZarrView(Store):
    """What Zarr reads: the metadata of one moment, and verified chunks."""

    supports_writes = False
    supports_deletes = False
    supports_listing = False

    def __init__(self, files: VerifiedFiles) -> None:
        super().__init__(read_only=True)
        self.files = files
        self.descriptions = files.descriptions()
        self.metadata = {key: json.dumps(content).encode() for key, content in self.descriptions.items()}
        self.metadata[CONSOLIDATED] = consolidated(self.descriptions)

    def __eq__(self, other: object) -> bool:
        return other is self

    def __str__(self) -> str:
        return str(self.files.folder)

    async def get(self, key: str, prototype: BufferPrototype, byte_range: ByteRequest | None = None) -> Buffer | None:
        assert byte_range is None, "Only shards are read in parts, and a store has none."
        if stage_of(key) >= Stage.DESCRIPTIONS:
            content = self.metadata.get(key)
        else:
            content = await asyncio.to_thread(self._chunk, key)
        if content is None:
            return None
        return prototype.buffer.from_bytes(content)

    async def get_partial_values(
        self, prototype: BufferPrototype, key_ranges: Iterable[tuple[str, ByteRequest | None]]
    ) -> list[Buffer | None]:
        return [await self.get(key, prototype, byte_range) for key, byte_range in key_ranges]

    async def exists(self, key: str) -> bool:
        return key in self.metadata or await asyncio.to_thread(self.files.folder.read, key) is not None

    def _chunk(self, key: str) -> bytes | None:
        try:
            return self.files.read(key)
        except DamageError as damage:
            if stage_of(key) is not Stage.COMPLETE:
                raise
            # An operator may clear a step's flag with Zarr, to hide it until it is mapped again.
            content = self.files.folder.read(key)
            try:
                decoded_chunk(content, self.descriptions[f"{COMPLETE}/.zarray"])
            except ValueError:
                raise damage from None
            return content

    # Zarr requires the rest of every store, and calls none of it on one that is consolidated and read-only.

    async def set(self, key: str, value: Buffer) -> None:
        raise NotImplementedError

    async def delete(self, key: str) -> None:
        raise NotImplementedError

    def list(self) -> AsyncIterator[str]:
        raise NotImplementedError

    def list_prefix(self, prefix: str) -> AsyncIterator[str]:
        raise NotImplementedError

    def list_dir(self, prefix: str) -> AsyncIterator[str]:
        raise NotImplementedError
