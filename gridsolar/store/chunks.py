"""Writes the chunks of maps and cubes straight from the task that worked them out."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from gridsolar.arrays import Floats, Integers, groups
from gridsolar.store.base import Inbox
from gridsolar.store.encoding import chunk_bytes, chunk_key
from gridsolar.store.format1 import COMPRESSOR, KEPT_BITS, Precision
from gridsolar.store.integrity.verified import VerifiedFiles

#: Of a float32, by IEEE 754.
MANTISSA_BITS = 23


@dataclass(frozen=True)
class ChunkWriter:
    """All that a task needs to store its part of some arrays. No two tasks may write the same chunk at once.

    A task must return the checksums that it gets here, since the run stores only the chunks that it is told of.
    """

    inbox: Inbox
    #: The store as it is, for the steps that share a chunk with those that are written.
    stored: VerifiedFiles
    #: The shape of a chunk. For `write`, time comes first.
    chunks: tuple[int, ...]
    precision: Precision = "full"

    def write(self, blocks: Mapping[str, Floats], steps: Integers, tile: tuple[int, ...]) -> dict[str, int]:
        """Store rising `steps` of one tile of each float32 array. Other steps that share a chunk keep their values."""
        self.inbox.check_open()
        return self.inbox.put(self._files(blocks, steps, tile))

    def write_chunk(self, array: str, index: tuple[int, ...], values: np.ndarray) -> dict[str, int]:
        """Store one whole chunk of any type, as it is."""
        content = chunk_bytes(values, self.chunks)
        self.inbox.check_open()
        return self.inbox.put([(chunk_key(array, index), content)])

    def _files(
        self, blocks: Mapping[str, Floats], steps: Integers, tile: tuple[int, ...]
    ) -> Iterator[tuple[str, bytes]]:
        length = self.chunks[0]
        # One buffer serves every chunk in turn.
        chunk = np.empty(self.chunks, dtype="<f4")
        for rows in groups(steps // length):
            index = (steps[rows[0]] // length, *tile)
            for name, block in blocks.items():
                key = chunk_key(name, index)
                part = block[rows[0] : rows[-1] + 1]
                if part.shape != self.chunks:
                    self._merge(key, part, steps[rows] % length, out=chunk)
                    part = chunk
                round_mantissa(part, self.precision, out=chunk)
                yield key, COMPRESSOR.encode(chunk)

    def _merge(self, key: str, part: Floats, positions: Integers, out: Floats) -> None:
        """Make a whole chunk of a part that lacks some of its steps, or lies at the edge of the grid."""
        lacks_steps = len(positions) < len(out)
        stored = self.stored.read(key) if lacks_steps else None
        if stored is None:
            out.fill(np.nan)
        else:
            COMPRESSOR.decode(stored, out=out)
        cells = [slice(size) for size in part.shape[1:]]
        corner = out[:, *cells]
        corner[positions] = part


def round_mantissa(values: Floats, precision: Precision, out: Floats) -> None:
    """Round float32 values to the bits that a store keeps.

    Zarr's own BitRound filter would do this too, but GDAL cannot read it.
    """
    dropped = 0 if precision == "full" else MANTISSA_BITS - KEPT_BITS
    last_kept_bit = 1 << dropped
    # Adding half of the last bit turns cutting off into rounding. A carry runs on into the exponent, as it should.
    bits = np.add(values.view(np.uint32), np.uint32(last_kept_bit // 2), out=out.view(np.uint32))
    bits &= ~np.uint32(last_kept_bit - 1)
