"""Holds BLAS to one thread while tasks run: Dask already keeps every core busy."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache, partial
from typing import Any

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_holders: list[Any] = []


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Most builds of BLAS have one limit for the process: the first task in sets it, and the last one out lifts it."""
    limit = partial(_controller().limit, limits=1, user_api="blas")
    with _lock:
        _holders.append(_holders[0] if _holders else _on_a_passing_thread(limit))
    try:
        with limit():  # For the builds that have a limit for each thread.
            yield
    finally:
        with _lock:
            shared = _holders.pop()
            if not _holders:
                _on_a_passing_thread(shared.restore_original_limits)


def _on_a_passing_thread(call: Callable[[], Any]) -> Any:
    """threadpoolctl 3.8 silently ignores every thread but the first that set a limit, for as long as that one lives."""
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(call).result()


@cache
def _controller() -> ThreadpoolController:
    import scipy.linalg.cython_blas  # noqa: F401  Compiled loops call SciPy's own copy of BLAS, which must be found too.

    return ThreadpoolController()
