import numpy as np
from numcodecs import BitRound

from gridsolar.store.chunks import ChunkWriter, round_mantissa
from gridsolar.store.format1 import COMPRESSOR, KEPT_BITS
from gridsolar.store.integrity.verified import VerifiedFiles
from gridsolar.store.local import LocalFolder


def rounded(values, precision):
    out = np.empty_like(values)
    round_mantissa(values, precision, out)
    return out


def test_rounding_is_zarrs_own_but_for_ties():
    values = np.random.default_rng(0).normal(0, 10, 10_000).astype(np.float32)
    # The lowest bit is set, so that none lies halfway. Zarr's filter would round those to even.
    values = (values.view(np.uint32) | 1).view(np.float32)
    expected = BitRound(KEPT_BITS).encode(values.copy()).view(np.float32)
    np.testing.assert_array_equal(rounded(values, "rounded"), expected)
    np.testing.assert_allclose(expected, values, rtol=2**-13)
    np.testing.assert_array_equal(rounded(values, "full"), values)


def test_rounding_keeps_what_is_not_a_number():
    values = np.array([np.nan, np.inf, -np.inf, 0], dtype=np.float32)
    np.testing.assert_array_equal(rounded(values, "rounded"), values)


def test_steps_that_share_a_chunk_keep_their_values(tmp_path):
    folder = LocalFolder(tmp_path)
    with folder.inbox() as inbox:
        writer = ChunkWriter(inbox, VerifiedFiles(folder, None), (4, 2))
        # The tile is at the edge, with one cell of two.
        inbox.accept(writer.write({"a": np.float32([[1], [2]])}, np.array([4, 5]), (3,)))
        inbox.accept(writer.write({"a": np.float32([[3], [4]])}, np.array([5, 7]), (3,)))
    chunk = np.frombuffer(COMPRESSOR.decode(folder.read("a/1.3")), "<f4").reshape(4, 2)
    np.testing.assert_array_equal(chunk[:, 0], [1, 3, np.nan, 4])
    assert np.isnan(chunk[:, 1]).all()
