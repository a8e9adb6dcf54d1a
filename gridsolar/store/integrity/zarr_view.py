"""A store's verified files as Zarr and xarray read them."""

import asyncio
import json
from collections.abc import AsyncIterator, Iterable

from zarr.abc.store import ByteRequest, Store
from zarr.core.buffer import Buffer, BufferPrototype

from gridsolar.store.base import CONSOLIDATED, Stage, stage_of
from gridsolar.store.encoding import consolidated, decoded_chunk
from gridsolar.store.format1 import COMPLETE
from gridsolar.store.integrity.checksums import DamageError
from gridsolar.store.integrity.verified import VerifiedFiles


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
