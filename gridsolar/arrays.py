"""Array types, and the few array helpers that every layer shares."""

from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.integer[Any]]
Booleans = NDArray[np.bool_]
Dates = NDArray[np.datetime64]

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile an inner loop: cached on disk, free of the GIL, and free to reorder sums, but true to NaN."""
    return _compile(function, fastmath={"contract", "reassoc", "nsz"})


def compiled_exactly(function: Function) -> Function:
    """Compile a loop that compares results, which must not depend on how the loop was vectorised."""
    return _compile(function)


def _compile(function: Function, **options: Any) -> Function:
    import numba

    jit: Any = numba.njit
    try:
        return jit(cache=True, nogil=True, error_model="numpy", **options)(function)
    except RuntimeError:  # Nowhere to keep the cache, as in a read-only container.
        return jit(nogil=True, error_model="numpy", **options)(function)


def following(times: Any) -> Any:
    """The next day, month or year, in the unit that the times have. NumPy has deprecated adding a bare 1.

    >>> str(following(np.datetime64("2024-12")))
    '2025-01'
    """
    unit: Any = np.datetime_data(times.dtype)[0]
    return times + np.timedelta64(1, unit)


def slices(length: int, size: int) -> Iterator[slice]:
    """Cut `range(length)` into runs of at most `size`.

    >>> [(run.start, run.stop) for run in slices(5, 2)]
    [(0, 2), (2, 4), (4, 5)]
    """
    return (slice(start, min(start + size, length)) for start in range(0, length, size))


def as_slice_if_unbroken(index: Integers) -> slice | Integers:
    """An index that takes a view, and no copy, where it can.

    >>> as_slice_if_unbroken(np.array([3, 4, 5]))
    slice(3, 6, None)
    """
    if len(index) and (np.diff(index) == 1).all():
        return slice(int(index[0]), int(index[-1]) + 1)
    return index


def distinct_rows(table: Booleans) -> tuple[Booleans, Integers]:
    """The distinct rows of a table of flags, and which of them each row is."""
    packed = np.ascontiguousarray(np.packbits(table, axis=1))
    keys = packed.view(f"V{packed.shape[1]}").ravel()
    _, first, which = np.unique(keys, return_index=True, return_inverse=True)
    return table[first], which


def groups(labels: Integers) -> list[Integers]:
    """The positions that hold each distinct label, in order of label.

    >>> [group.tolist() for group in groups(np.array([7, 3, 7]))]
    [[1], [0, 2]]
    """
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1) if len(labels) else []


def present_mean(values: Floats, axis: int | None = None) -> Floats:
    """The mean of what is not NaN; NaN, with no warning, where nothing is."""
    count = np.isfinite(values).sum(axis)
    return np.nansum(values, axis) / np.where(count > 0, count, np.nan)


def scrambled(keys: Any) -> NDArray[np.uint64]:
    """Whole numbers to bits that look random, and are the same on every machine: the SplitMix64 finaliser."""
    bits = np.atleast_1d(keys).astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


def evenly(count: int, most: int) -> Integers:
    """At most `most` positions, spread evenly over `range(count)`."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.intp)


def standardised(values: Floats) -> tuple[Floats, Floats]:
    """Each series' standard deviation, and the series centred and scaled to length 1."""
    centred = np.nan_to_num(values - present_mean(values, axis=0)).astype(float)
    length = np.maximum(np.sqrt((centred**2).sum(axis=0)), 1e-9)
    return length / np.sqrt(np.maximum(np.isfinite(values).sum(axis=0), 1)), centred / length


VALUES_AT_ONCE = 8_000_000


def ceil_div(total: int, size: int) -> int:
    """How many parts of `size` it takes to hold `total`.

    >>> ceil_div(5, 2)
    3
    """
    return (total + size - 1) // size


def safe_root(values: Floats) -> Floats:
    """The square root, which is 0 with no warning where a value is negative."""
    return np.sqrt(np.maximum(values, 0))


def safe_divide(numerator: Any, denominator: Any) -> Any:
    """The quotient, which is NaN with no warning where the denominator is not positive.

    >>> safe_divide(np.array([1.0, 1.0]), np.array([2.0, 0.0])).tolist()
    [0.5, nan]
    """
    return numerator / np.where(denominator > 0, denominator, np.nan)
