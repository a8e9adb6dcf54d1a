"""Where tasks run: on threads, on local worker processes, or on a Dask cluster."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import dask
import dask.system
from dask.callbacks import Callback
from dask.delayed import Delayed

from gridsolar.errors import InputError

#: Told what is being done, how much of it is done, and how much there is.
Progress = Callable[[str, int, int], None]


def no_progress(what: str, done: int, total: int) -> None:
    """For callers who do not want to be told."""


@contextmanager
def connected(workers: int | None = None, scheduler: str | None = None) -> Iterator[None]:
    """Send the work inside this block to local processes or to a scheduler. With neither, threads do it."""
    if workers is not None and (scheduler is not None or workers < 1):
        raise InputError("Give either --workers, a number from 1 up, or --scheduler.")
    if workers is None and scheduler is None:
        yield
        return
    from distributed import Client, LocalCluster

    if scheduler is not None:
        with _client(scheduler):
            yield
        return
    loopback: dict[str, Any] = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=workers, threads_per_worker=1, **loopback) as cluster, Client(cluster):
        yield


def current_client() -> Any:
    """The Dask client in use, if any, found without the cost of importing distributed."""
    if "distributed" not in sys.modules:
        return None
    try:
        return sys.modules["distributed"].default_client()
    except ValueError:
        return None


def thread_count() -> int:
    client = current_client()
    return max(sum(client.nthreads().values()), 1) if client else dask.system.CPU_COUNT


def run_tasks(tasks: Sequence[Delayed], advance: Callable[[], None] = lambda: None) -> list[Any]:
    """The results of tasks, with a call of `advance` as each one ends."""
    if client := current_client():
        from distributed import as_completed

        futures = client.compute(list(tasks), optimize_graph=False)
        for _ in as_completed(futures, with_results=True):
            advance()
        return client.gather(futures)
    keys = {task.key for task in tasks}
    with Callback(posttask=lambda key, *_: advance() if key in keys else None):
        return list(dask.compute(*tasks, optimize_graph=False))


def _client(address: str) -> Any:
    from distributed import Client

    try:
        return Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address} ({error}). Check --scheduler.") from None
