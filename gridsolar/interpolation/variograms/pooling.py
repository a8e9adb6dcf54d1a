"""Pooled sums on Dask: a task for each run of steps, whose small results are added."""

from collections.abc import Callable
from typing import Any

import dask
import numpy as np

from gridsolar.arrays import Floats, slices
from gridsolar.parallel.blas import one_blas_thread

# Long enough that the matrix products outweigh the binning that follows each.
MOST_STEPS = 2048


def pooled(sums: Callable[..., Floats], *tables: Any) -> Any:
    """The lazy total of `sums` over runs of the steps of tables shaped (step, station)."""
    steps = len(tables[0])
    runs = 2 * -(-steps // (2 * MOST_STEPS)) if steps > 256 else 1
    task = dask.delayed(_on_one_thread, name="pool", pure=False)
    parts = [task(sums, *(table[run] for table in tables)) for run in slices(steps, max(-(-steps // runs), 1))]
    return dask.delayed(np.sum, pure=False)(parts, axis=0)


def _on_one_thread(sums: Callable[..., Floats], *tables: Floats) -> Floats:
    with one_blas_thread():
        return sums(*tables)
