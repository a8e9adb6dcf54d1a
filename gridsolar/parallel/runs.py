"""Work on a large array in this process's own memory, a run of rows at a time, so that no copy of it is large."""

import ctypes
import os
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from gridsolar.arrays import slices

Result = TypeVar("Result")

#: A run has about this many values, so that its working arrays stay in the processor's last cache...
VALUES_IN_A_RUN = 400_000
#: ...but no fewer rows than this, since some work also reads the rows on either side.
LEAST_ROWS = 64
#: The traffic to memory limits such work, and each further thread takes working arrays of its own.
MOST_THREADS = 4
#: Once it has freed a block of this many bytes, glibc keeps smaller ones for reuse, which spares their page faults.
#: It does that only for blocks of up to 32 MB.
LARGE_BLOCK = 30_000_000
#: Unless they are told otherwise, Dask's workers start with this setting, which turns that off.
DASKS_SETTING = ("MALLOC_TRIM_THRESHOLD_", "65536")
#: Two options of `mallopt`, from glibc's malloc.h.
M_TRIM_THRESHOLD = -1
M_MMAP_THRESHOLD = -3


def reuse_freed_memory() -> None:
    """For work that makes and frees the same working arrays many times over."""
    np.empty(LARGE_BLOCK, dtype=np.uint8)  # Made only to be freed.
    name, default = DASKS_SETTING
    if sys.platform == "linux" and os.environ.get(name) == default:
        libc = ctypes.CDLL(None)
        if hasattr(libc, "mallopt"):  # These are the values that glibc would have come to by itself.
            libc.mallopt(M_MMAP_THRESHOLD, LARGE_BLOCK)
            libc.mallopt(M_TRIM_THRESHOLD, 2 * LARGE_BLOCK)


def by_runs(work: Callable[[slice], Result], shape: tuple[int, ...]) -> list[Result]:
    """The results for each run of the rows of an array of this shape, in their order."""
    rows, columns = shape
    runs = list(slices(rows, max(VALUES_IN_A_RUN // max(columns, 1), LEAST_ROWS)))
    if len(runs) < 2:
        return [work(run) for run in runs]
    reuse_freed_memory()
    with ThreadPoolExecutor(min(os.cpu_count() or 1, MOST_THREADS)) as pool:
        return list(pool.map(work, runs))
