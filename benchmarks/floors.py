"""What this machine needs for the bare parts of a workload, on all its cores. No tuning can get below their sum."""

import os
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.common import REPEATS, median_run, seconds_of
from gridsolar.store.format1 import COMPRESSOR

#: A product takes so many cells at once, so that it stays in the cache.
CELLS_AT_ONCE = 2000
#: As one tile of a year does.
BYTES_IN_A_BLOCK = 24_000_000
LIBRARIES = "import gc; gc.disable(); import dask.array, pyproj, xarray"


def on_all_cores(work, items, cores=None):
    def run():
        with threadpool_limits(1), ThreadPoolExecutor(cores or os.cpu_count()) as pool:
            return list(pool.map(work, items))

    return seconds_of(run, REPEATS)


def product(rows, stations, cells, dtype=np.float32, cores=None):
    """Of readings (row, station) and weights (station, cell)."""
    readings = np.ones((rows, stations), dtype)
    weights = np.ones((stations, CELLS_AT_ONCE), dtype)
    return on_all_cores(lambda _: (readings @ weights)[0, 0], range(cells // CELLS_AT_ONCE), cores)


def filling(values):
    """Writing so many single-precision values into fresh memory."""
    return on_all_cores(lambda _: np.ones(BYTES_IN_A_BLOCK, np.uint8), range(4 * values // BYTES_IN_A_BLOCK))


def inverses(sizes):
    matrices = {size: np.eye(size) + 0.5 for size in set(sizes)}
    return on_all_cores(lambda size: np.linalg.inv(matrices[size])[0, 0], sizes)


def storing(store, arrays, cores=None):
    """Compressing, writing and syncing the chunks of some arrays of a store."""
    paths = [path for name in arrays for path in Path(store, name).glob("[0-9]*")]
    # A sample stands for them all, and bounds the memory.
    sample = paths[:: len(paths) // 400 + 1]
    chunks = [np.frombuffer(COMPRESSOR.decode(path.read_bytes()), np.float32) for path in sample]
    with tempfile.TemporaryDirectory() as folder:

        def write(number):
            with Path(folder, str(number)).open("wb") as file:
                file.write(COMPRESSOR.encode(chunks[number]))
                file.flush()
                os.fsync(file.fileno())

        return on_all_cores(write, range(len(chunks)), cores) * len(paths) / len(sample)


def starting(and_then="import numba"):
    """Python, with the libraries that a command cannot do without."""
    return median_run([sys.executable, "-c", f"{LIBRARIES}; {and_then}"]).seconds


def report(name, **parts):
    """Each keyword names a part, and gives its seconds."""
    each = ", ".join(f"{part.replace('_', ' ')} {seconds:.2g} s" for part, seconds in parts.items())
    print(f"{name}: its floor is {sum(parts.values()):.2g} s: {each}")
