"""Holds BLAS to one thread while tasks run: Dask already keeps every core busy."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """BLAS uses one thread inside this block, which any number of threads may be in at once."""
    # Most builds of BLAS have one limit for the process, and some have one for each thread. Both are set.
    with _process_limit.held(), _limit_to_one():
        yield


class _ProcessLimit:
    """The first task in sets the limit, and the last one out lifts it."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.holders = 0
        self.limiter: Any = None

    @contextmanager
    def held(self) -> Iterator[None]:
        with self.lock:
            if self.holders == 0:
                self.limiter = _on_a_passing_thread(_limit_to_one)
            self.holders += 1
        try:
            yield
        finally:
            with self.lock:
                self.holders -= 1
                if self.holders == 0:
                    _on_a_passing_thread(self.limiter.restore_original_limits)


_process_limit = _ProcessLimit()


def _limit_to_one() -> Any:
    """Set the limit at once, and return the context manager that lifts it."""
    return _controller().limit(limits=1, user_api="blas")


def _on_a_passing_thread(call: Callable[[], Any]) -> Any:
    """threadpoolctl 3.8 silently ignores every thread but the first that set a limit, for as long as that one lives."""
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(call).result()


@cache
def _controller() -> ThreadpoolController:
    # A controller knows only the libraries that are loaded, and compiled loops call SciPy's own copy of BLAS.
    import scipy.linalg.cython_blas  # noqa: F401

    return ThreadpoolController()
