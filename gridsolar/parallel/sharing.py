"""Values that many Dask tasks need, held in the graph once."""

import uuid
from typing import Any

import dask
from dask.delayed import Delayed


class Shared:
    """Keeps Dask from searching inside a value for tasks. It is no dataclass, because Dask takes those apart."""

    def __init__(self, value: Any) -> None:
        self.value = value


def shared(value: Any, label: str) -> Delayed:
    """One key for something that many tasks need. They receive it as a `Shared`.

    >>> shared([1, 2], "numbers").compute().value
    [1, 2]
    """
    # A random name spares Dask from hashing the value.
    name = f"{label}-{uuid.uuid4().hex}"
    return dask.delayed(Shared(value), name=name, traverse=False)
