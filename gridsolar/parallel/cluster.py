"""Where tasks run: on threads, on local worker processes, or on a Dask cluster.

Importing `distributed` takes a sixth of a second, so work on threads never does.
"""

import logging
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any, TypeVar

import dask
import dask.system
import dask.threaded
from dask.callbacks import Callback
from dask.delayed import Delayed

from gridsolar.errors import InputError, TemporaryError, collecting_warnings, listing, warn
from gridsolar.parallel.sharing import Shared, shared

Result = TypeVar("Result")

#: Told what is being done, how much of it is done, and how much there is.
Progress = Callable[[str, int, int], None]
#: Their objects or their arithmetic pass between client and workers, so both need the same versions.
PACKAGES = ("gridsolar", "dask", "distributed", "numpy", "xarray")
#: Longer would wait for a scheduler that is slow to start, and be slower to report a wrong address.
SECONDS_TO_CONNECT = 15


def no_progress(what: str, done: int, total: int) -> None:
    """For callers who do not want to be told."""


def counting(progress: Progress, what: str, total: int) -> Callable[[], None]:
    """A function that tells `progress` of one more part done, each time that it is called.

    >>> advance = counting(print, "Writing", 2)
    >>> advance()
    Writing 1 2
    """
    done = count(1)
    return lambda: progress(what, next(done), total)


# Running tasks


def run_tasks(tasks: Sequence[Delayed], advance: Callable[[], None] = lambda: None) -> list[Any]:
    """The results of tasks, in their order, with a call of `advance` as each one ends."""
    client = current_client()
    if client is None:
        return _run_on_threads(tasks, advance)
    return _run_on_workers(client, tasks, advance)


def on_a_worker(work: Callable[[], Result]) -> Result:
    """The result of one piece of work that is done on the cluster, if there is one. Its warnings are given here."""
    if current_client() is None or _is_on_a_worker():
        return work()
    task = dask.delayed(_with_warnings, name="fit", pure=False)(shared(work, "work"))
    ((result, error, messages),) = run_tasks([task])
    for message in messages:
        warn(message)
    if error is not None:
        raise error
    return result


def _is_on_a_worker() -> bool:
    try:
        sys.modules["distributed"].get_worker()
    except ValueError:
        return False
    return True


def _with_warnings(work: Shared) -> tuple[Any, InputError | None, list[str]]:
    """A refusal is returned too, since the worker would log one that is raised as a failure of its own."""
    with collecting_warnings() as messages:
        try:
            return work.value(), None, messages
        except InputError as error:
            return None, error, messages


def current_client() -> Any:
    """The Dask client in use, or None."""
    if "distributed" not in sys.modules:  # Then nobody can have made one.
        return None
    try:
        return sys.modules["distributed"].default_client()
    except ValueError:
        return None


def thread_count() -> int:
    """How many tasks can run at once."""
    client = current_client()
    if client is None:
        return dask.config.get("num_workers", None) or dask.system.CPU_COUNT
    # A cluster may have no workers just now.
    return max(sum(client.nthreads().values()), 1)


def _run_on_threads(tasks: Sequence[Delayed], advance: Callable[[], None]) -> list[Any]:
    keys = {task.key for task in tasks}

    def after_task(key: Any, *_: Any) -> None:
        if key in keys:  # The tasks that these depend on do not count.
            advance()

    # Left to choose, Dask would import distributed to look for a client.
    scheduler = dask.config.get("scheduler", None) or dask.threaded.get
    # A pool of our own waits for its threads when it ends. After a failure, none may write once the lock is freed.
    with ThreadPoolExecutor(thread_count()) as pool, Callback(posttask=after_task):
        return list(dask.compute(*tasks, optimize_graph=False, scheduler=scheduler, pool=pool))


def _run_on_workers(client: Any, tasks: Sequence[Delayed], advance: Callable[[], None]) -> list[Any]:
    from distributed import KilledWorker, as_completed

    with warnings.catch_warnings():
        # What tasks share goes once, in the graph, so that it outlives any worker. Users can do nothing about it.
        warnings.filterwarnings("ignore", "Sending large graph")
        futures = client.compute(list(tasks), optimize_graph=False)
    try:
        # Asking for the results raises the first failure at once, without waiting for the other tasks.
        for _ in as_completed(futures, with_results=True):
            advance()
        return client.gather(futures)
    except (KilledWorker, CancelledError) as error:
        raise TemporaryError(
            f"The cluster has lost its scheduler, or the same task's workers again and again ({error}). Nothing "
            "finished was lost. Look at the workers' memory and logs, and run the command again."
        ) from None
    finally:
        if client.status == "running":
            client.cancel([future for future in futures if not future.done()])


# Connecting


@contextmanager
def connected(workers: int | None = None, scheduler: str | None = None) -> Iterator[None]:
    """Send the work inside this block to local processes or to a scheduler: one given, or else Dask's configured one.

    With neither, a client that is already there does the work, or else threads do.
    """
    if workers is not None:
        if scheduler is not None or workers < 1:
            raise InputError("Give either `workers`, a number from 1 up, or `scheduler`.")
        with _local_processes(workers):
            yield
        return
    if scheduler is None and current_client() is None:
        scheduler = dask.config.get("scheduler-address", None) or dask.config.get("scheduler-file", None)
    if scheduler is None:
        yield
        return
    with _client_of(scheduler) as client:
        _wait_for_a_worker(client)
        _check_versions(client)
        yield


@contextmanager
def _local_processes(workers: int) -> Iterator[None]:
    from distributed import Client, LocalCluster

    # Whoever reaches a scheduler can run code on it, so this one listens on loopback alone.
    cluster = LocalCluster(n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0")
    with cluster, Client(cluster) as client:
        try:
            yield
        finally:
            # A heartbeat that crosses the shutdown would be logged as an error, with a traceback.
            client.run(logging.disable, logging.ERROR, on_error="ignore")


def _client_of(scheduler: str) -> Any:
    """A client of the scheduler at an address, or of the one that a scheduler file names."""
    from distributed import Client

    is_file = "://" not in scheduler and (scheduler.endswith(".json") or Path(scheduler).is_file())
    if is_file and not Path(scheduler).is_file():
        # The flag is that of Dask's own command.
        raise InputError(f"{scheduler}: no such scheduler file. Start the scheduler first, with --scheduler-file.")
    try:
        if is_file:
            return Client(scheduler_file=scheduler, timeout=SECONDS_TO_CONNECT)
        return Client(address=scheduler, timeout=SECONDS_TO_CONNECT)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        # Silence may pass. A wrong kind of address, or a certificate that is refused, will not.
        is_silent = type(error) is OSError or isinstance(error, TimeoutError | ConnectionError)
        kind = TemporaryError if is_silent else InputError
        raise kind(
            f"No Dask scheduler takes this client at {scheduler} ({error}). Check the address; and for TLS, the "
            "certificates in Dask's configuration under distributed.comm.tls."
        ) from None


def _wait_for_a_worker(client: Any) -> None:
    if not client.nthreads():
        warn("The scheduler has no workers yet. Waiting for one.")
        # An adaptive cluster starts a worker only when there is work, so it is given the least that there can be.
        client.submit(int, pure=False).result()


# Checking workers


def _check_versions(client: Any) -> None:
    def versions(names: tuple[str, ...]) -> dict[str, str]:
        """Nested, so that it is sent whole, and runs even where gridsolar is not installed."""
        from importlib import import_module
        from importlib.util import find_spec

        found = dict.fromkeys(names, "not installed")
        for name in names:
            if find_spec(name):
                found[name] = import_module(name).__version__
        return found

    here = versions(PACKAGES)
    for worker, there in client.run(versions, PACKAGES).items():
        differing = [name for name in PACKAGES if there[name] != here[name]]
        if differing:
            details = "; ".join(f"{name} is {there[name]} there and {here[name]} here" for name in differing)
            raise InputError(f"Worker {worker} has other versions: {details}. Install the same on both.")


def check_visible(paths: Iterable[str]) -> None:
    """Refuse input files that tasks would open in vain."""
    client = current_client()
    if client is None:
        return
    local_paths = [path for path in paths if "://" not in path]
    for worker, absent in client.run(_absent, local_paths).items():
        if absent:
            raise unseen(listing(absent), [worker])


def unseen(path: str, workers: list[str]) -> InputError:
    """The error for a path that some workers cannot see."""
    return InputError(
        f"{path}: worker {listing(workers)} cannot see it. Put it on a file system that all share under the same "
        "path, or in a Zarr store on S3."
    )


def _absent(paths: list[str]) -> list[str]:
    return [path for path in paths if not Path(path).exists()]
