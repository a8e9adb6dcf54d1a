"""Where tasks run: on threads, on local worker processes, or on a Dask cluster."""

import logging
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

import dask
import dask.system
import dask.threaded
from dask.callbacks import Callback
from dask.delayed import Delayed

from gridsolar.errors import InputError, listing, warn

#: Told what is being done, how much of it is done, and how much there is.
Progress = Callable[[str, int, int], None]
#: Those whose objects or arithmetic pass between client and workers.
PACKAGES = ("gridsolar", "dask", "distributed", "numpy", "xarray")
SECONDS_TO_CONNECT = 15


def no_progress(what: str, done: int, total: int) -> None:
    """For callers who do not want to be told."""


def counting(progress: Progress, what: str, total: int) -> Callable[[], None]:
    """A function that tells `progress` of one more part done, each time that it is called."""
    done = count(1)
    return lambda: progress(what, next(done), total)


@contextmanager
def connected(workers: int | None = None, scheduler: str | None = None) -> Iterator[None]:
    """Send the work inside this block to local processes or to a scheduler: one given, or else Dask's configured one.

    With neither, a client that is already there does the work, or else threads do.
    """
    if workers is not None and (scheduler is not None or workers < 1):
        raise InputError("Give either --workers, a number from 1 up, or --scheduler.")
    if workers is None and scheduler is None and current_client() is None:
        scheduler = dask.config.get("scheduler-address", None) or dask.config.get("scheduler-file", None)
    if workers is None and scheduler is None:
        yield
        return
    from distributed import Client, LocalCluster

    if scheduler is not None:
        with _client(scheduler) as client:
            _check_workers(client)
            yield
        return
    loopback: dict[str, Any] = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=workers, threads_per_worker=1, **loopback) as cluster, Client(cluster) as client:
        try:
            yield
        finally:  # A heartbeat that crosses the shutdown would be logged as an error, with a traceback.
            client.run(logging.disable, logging.ERROR, on_error="ignore")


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
    return (
        max(sum(client.nthreads().values()), 1)
        if client
        else dask.config.get("num_workers", None) or dask.system.CPU_COUNT
    )


def run_tasks(tasks: Sequence[Delayed], advance: Callable[[], None] = lambda: None) -> list[Any]:
    """The results of tasks, with a call of `advance` as each one ends."""
    if client := current_client():
        from distributed import as_completed

        with warnings.catch_warnings():
            # What tasks share goes once, in the graph, so that it outlives any worker. Users can do nothing about it.
            warnings.filterwarnings("ignore", "Sending large graph")
            futures = client.compute(list(tasks), optimize_graph=False)
        try:
            for _ in as_completed(futures, with_results=True):
                advance()
            return client.gather(futures)
        except BaseException:
            client.cancel(futures)
            raise
    keys = {task.key for task in tasks}
    # A pool of its own, whose end waits for its threads: after a failure, none may write once the lock is freed.
    with (
        ThreadPoolExecutor(thread_count()) as pool,
        Callback(posttask=lambda key, *_: advance() if key in keys else None),
    ):
        # Left to choose, Dask would import distributed to look for a client, which takes a sixth of a second.
        scheduler = dask.config.get("scheduler", None) or dask.threaded.get
        return list(dask.compute(*tasks, optimize_graph=False, scheduler=scheduler, pool=pool))


def check_visible(paths: Iterable[str]) -> None:
    """Refuse input files that tasks would open in vain."""
    if (client := current_client()) is not None:
        for worker, absent in client.run(_absent, [path for path in paths if "://" not in path]).items():
            refuse_unseen(listing(absent), [worker] * bool(absent))


def _absent(paths: list[str]) -> list[str]:
    return [path for path in paths if not Path(path).exists()]


def refuse_unseen(path: str, workers: list[str]) -> None:
    if workers:
        raise InputError(
            f"{path}: worker {listing(workers)} cannot see it. Put it on a file system that all share under the same "
            "path, or in a Zarr store on S3."
        )


def _client(address: str) -> Any:
    from distributed import Client

    is_file = "://" not in address and (address.endswith(".json") or Path(address).is_file())
    if is_file and not Path(address).is_file():
        raise InputError(f"{address}: no such scheduler file. Start the scheduler first, with --scheduler-file.")
    try:
        return Client(timeout=SECONDS_TO_CONNECT, **{"scheduler_file" if is_file else "address": address})
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"No Dask scheduler takes this client at {address} ({error}). Check the address; and for TLS, the "
            "certificates in Dask's configuration under distributed.comm.tls."
        ) from None


def _check_workers(client: Any) -> None:
    if not client.nthreads():
        warn("The scheduler has no workers yet. Waiting for one.")
        client.wait_for_workers(1)

    def versions(names: tuple[str, ...]) -> dict[str, str]:
        """Nested, so that it is sent whole, and runs even where gridsolar is not installed."""
        from importlib import import_module
        from importlib.util import find_spec

        return {name: import_module(name).__version__ if find_spec(name) else "not installed" for name in names}

    here = versions(PACKAGES)
    for worker, there in client.run(versions, PACKAGES).items():
        if differences := [
            f"{name} is {there[name]} there and {here[name]} here" for name in PACKAGES if there[name] != here[name]
        ]:
            raise InputError(f"Worker {worker} has other versions: {'; '.join(differences)}. Install the same on both.")
