"""Pooled sums on Dask: a task for each run of steps, whose small results are added."""

from collections.abc import Callable
from typing import Any

import dask
import numpy as np
from dask.delayed import Delayed

from gridsolar.arrays import Floats, ceil_div, slices
from gridsolar.parallel.blas import one_blas_thread
from gridsolar.parallel.runs import reuse_freed_memory

#: A run is at most this long, which is enough for its matrix products to outweigh the binning that follows them.
MOST_STEPS = 2048
#: Up to this many steps, a second task would cost more than it saves.
STEPS_FOR_ONE_TASK = 256


def pooled(sums: Callable[..., Floats], *tables: Any) -> Delayed:
    """The total of `sums` over runs of the steps of tables shaped (step, station)."""
    steps = len(tables[0])
    runs = 1
    if steps > STEPS_FOR_ONE_TASK:
        # An even number, so that on two cores neither waits for the other.
        runs = 2 * ceil_div(steps, 2 * MOST_STEPS)
    run_length = max(ceil_div(steps, runs), 1)
    task = dask.delayed(_on_one_thread, name="pool", pure=False)
    parts = []
    for run in slices(steps, run_length):
        parts.append(task(sums, *(table[run] for table in tables)))
    return dask.delayed(np.sum, pure=False)(parts, axis=0)


def _on_one_thread(sums: Callable[..., Floats], *tables: Floats) -> Floats:
    reuse_freed_memory()
    with one_blas_thread():
        return sums(*tables)
