"""Fields whose values a function gives, only when some are asked for."""

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

#: Given a slice of each axis, it returns those values. It is sent to workers, so it holds no open file.
Reader: TypeAlias = Callable[[tuple[slice, ...]], np.ndarray]


def lazy_field(read: Reader, dims: Sequence[Hashable], shape: tuple[int, ...], attributes: dict) -> xr.Variable:
    return xr.Variable(dims, indexing.LazilyIndexedArray(_Values(read, shape)), attributes)


def combined(operation: Callable, one: xr.Variable, other: xr.Variable, attributes: dict) -> xr.Variable:
    """A field made of two others, cell by cell. Plain arithmetic would read both whole."""
    read = partial(_read_combined, operation, one, other.transpose(*one.dims))
    return lazy_field(read, one.dims, one.shape, attributes)


def values_of(field: xr.Variable) -> np.ndarray:
    # This may run inside a task, which must not wait for others.
    return field.compute(scheduler="synchronous").values


def _read_combined(operation: Callable, one: xr.Variable, other: xr.Variable, key: tuple[slice, ...]) -> np.ndarray:
    return operation(values_of(one[key]), values_of(other[key]))


class _Values(BackendArray):
    def __init__(self, read: Reader, shape: tuple[int, ...]) -> None:
        self.read = read
        self.shape = shape
        self.dtype = np.dtype(np.float32)

    def __getitem__(self, key: Any) -> np.ndarray:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self._basic)

    def _basic(self, key: tuple[slice | int, ...]) -> np.ndarray:
        """A single position is read as a slice of one, so that readers need to know only slices."""
        slices = []
        single_axes = []
        for axis, index in enumerate(key):
            if not isinstance(index, slice):
                single_axes.append(axis)
                index = slice(index, index + 1)
            slices.append(index)
        values = np.asarray(self.read(tuple(slices)), dtype=self.dtype)
        return values.squeeze(tuple(single_axes))
