"""Writes the chunks of Zarr format 2 arrays straight from the task that worked them out."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from numcodecs import Blosc

from gridsolar.arrays import Floats, Integers, groups
from gridsolar.store.folder import Folder

# A whole chunk in one block compresses a sixth smaller, and faster, than in Blosc's own small blocks.
COMPRESSOR = Blosc(cname="zstd", clevel=1, shuffle=Blosc.SHUFFLE, blocksize=2**21)
KEPT_BITS = 12


@dataclass(frozen=True)
class ChunkWriter:
    folder: Folder
    chunks: tuple[int, ...]
    full_precision: bool = False

    def write(self, blocks: Mapping[str, Floats], steps: Integers, tile: tuple[int, ...]) -> None:
        """Store rising `steps` of one tile of each array. Other steps that share a chunk keep their values."""
        self.folder.write(self._encoded(blocks, steps, tile))

    def _encoded(
        self, blocks: Mapping[str, Floats], steps: Integers, tile: tuple[int, ...]
    ) -> Iterator[tuple[str, bytes]]:
        length = self.chunks[0]
        chunk = np.empty(self.chunks, dtype="<f4")
        for rows in groups(steps // length):
            for name, block in blocks.items():
                key = f"{name}/{'.'.join(map(str, (steps[rows[0]] // length, *tile)))}"
                part = block[rows[0] : rows[-1] + 1]
                if part.shape == self.chunks:
                    self._round(part, out=chunk)
                else:
                    stored = self.folder.read(key) if len(rows) < length else None
                    chunk.fill(np.nan) if stored is None else COMPRESSOR.decode(stored, out=chunk)
                    corner = chunk[(slice(None), *map(slice, part.shape[1:]))]
                    corner[steps[rows] % length] = part
                    self._round(chunk, out=chunk)
                yield key, COMPRESSOR.encode(chunk)

    def _round(self, values: Floats, out: Floats) -> None:
        """Zeros compress well. Zarr's own BitRound filter would do this too, but GDAL cannot read it."""
        dropped = 0 if self.full_precision else 23 - KEPT_BITS
        bits = np.add(values.view(np.uint32), np.uint32((1 << dropped) >> 1), out=out.view(np.uint32))
        bits &= np.uint32(0xFFFFFFFF >> dropped << dropped)
