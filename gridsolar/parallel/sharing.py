"""Values that many Dask tasks need, held in the graph once."""

import uuid
from typing import Any

import dask
from dask.delayed import Delayed


def shared(value: Any, label: str) -> Delayed:
    """One key for something that many tasks need. A random name spares Dask from hashing it."""
    return dask.delayed(Shared(value), name=f"{label}-{uuid.uuid4().hex}", traverse=False)


class Shared:
    """Keeps Dask from searching inside a value for tasks."""

    def __init__(self, value: Any) -> None:
        self.value = value
