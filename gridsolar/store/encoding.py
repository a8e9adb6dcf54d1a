"""Datasets as the files of Zarr format 2. The bytes are made here, so that the writer decides when each is stored."""

import json
import math
import os
import struct
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from gridsolar.arrays import ceil_div, slices
from gridsolar.store import tables
from gridsolar.store.base import DESCRIPTIONS
from gridsolar.store.format1 import COMPRESSOR, HAS_CHECKSUMS, SMALL_CHUNKS, TABLE_CHUNKS, TEXT_WIDTH, TIME_ATTRIBUTES
from gridsolar.store.tables import Tail, is_table

#: The content of each file, by its key in the store.
Files = dict[str, bytes]
#: What Zarr's small JSON files say, by their keys.
Descriptions = dict[str, Any]

ZARR_FORMAT = 2
#: The sizes of a chunk's values and of the chunk itself, in bytes (c-blosc, README_CHUNK_FORMAT).
BLOSC_HEADER = struct.Struct("<4xI4xI")
#: NumPy holds text as UTF-32.
BYTES_IN_A_CHARACTER = 4
#: An array with fewer values is compressed on one thread, since starting more has a cost of its own.
VALUES_WORTH_THREADS = 1_000_000


def dataset_files(dataset: xr.Dataset, group: str = "") -> Files:
    """The files of a dataset. A variable held by Dask gets its description only, and tasks write its chunks."""
    prefix = f"{group}/" if group else ""
    files = {
        f"{prefix}.zgroup": _json({"zarr_format": ZARR_FORMAT}),
        f"{prefix}.zattrs": _json(dataset.attrs),
    }
    for name, variable in dataset.variables.items():
        attributes = _attributes(dataset, str(name))
        files |= _array_files(f"{prefix}{name}", variable, attributes)
    return files


class Contents:
    """The files of some groups, of which "" is the root. Those of large tables are made only when they are stored."""

    def __init__(self, groups: Mapping[str, xr.Dataset | Tail]) -> None:
        self.files: Files = {}
        #: The keys of the chunks before each tail.
        self.kept: list[str] = []
        #: By array: its values, its chunks, and the row of chunks at which the values start.
        self._tables: dict[str, tuple[np.ndarray, tuple[int, ...], int]] = {}
        for group, given in groups.items():
            tail = given if isinstance(given, Tail) else Tail.whole(given)
            self.files |= dataset_files(self._without_tables(tail, group), group)

    def table_files(self) -> Iterator[Files]:
        """A row of chunks at a time."""
        for array, (values, chunks, first_row) in self._tables.items():
            for row, steps in enumerate(slices(len(values), chunks[0]), start=first_row):
                yield _chunk_files(array, values[steps], chunks, row)

    def _without_tables(self, tail: Tail, group: str) -> xr.Dataset:
        """The whole dataset, in which the tables that are written apart are only described."""
        dataset, earlier_times = tail
        skipped = len(earlier_times)
        described = {}
        for name, variable in dataset.variables.items():
            if not is_table(variable) or variable.chunks or not (skipped or variable.size > tables.LARGE_TABLE):
                continue
            array = f"{group}/{name}".lstrip("/")
            chunks = _fixed_chunks(variable)
            steps, stations = variable.shape
            self._tables[array] = (variable.values, chunks, skipped // chunks[0])
            self.kept += [chunk_key(array, index) for index, _ in chunk_windows((skipped, stations), chunks)]
            described[name] = described_only(variable, chunks, (skipped + steps, stations), variable.dtype)
        if skipped:
            times = np.concatenate([earlier_times, dataset["time"].values])
            time = xr.Variable("time", times, dataset["time"].attrs)
            dataset = dataset.drop_vars([*described, "time"]).assign_coords(time=time)
        return dataset.assign(described)


def described_only(variable: xr.Variable, chunks: tuple[int, ...], shape: tuple[int, ...], dtype: Any) -> xr.Variable:
    """With an empty Dask array for its values, so that `dataset_files` gives it no chunks."""
    blank = da.empty(shape, chunks=-1, dtype=dtype)
    return xr.Variable(variable.dims, blank, variable.attrs, encoding={"chunks": chunks})


def descriptions_in(files: Files) -> Descriptions:
    return {key: json.loads(content) for key, content in files.items() if key.endswith(DESCRIPTIONS)}


def description_files(descriptions: Descriptions) -> Files:
    return {key: _json(content) for key, content in descriptions.items()}


def consolidated(descriptions: Descriptions) -> bytes:
    """All the descriptions of a store in one file."""
    return _json({"metadata": descriptions, "zarr_consolidated_format": 1, HAS_CHECKSUMS: True})


def chunk_key(array: str, index: Sequence[int]) -> str:
    """The key of a chunk. That of a scalar is 0.

    >>> chunk_key("ghi", (2, 0, 1)), chunk_key("spatial_ref", ())
    ('ghi/2.0.1', 'spatial_ref/0')
    """
    position = ".".join(str(number) for number in index)
    return f"{array}/{position or 0}"


def chunk_keys(array: str, description: Mapping[str, Any]) -> list[str]:
    """The keys of all the chunks that an array can have. `description` is its `.zarray`."""
    return [chunk_key(array, index) for index, _ in chunk_windows(description["shape"], description["chunks"])]


def chunk_windows(shape: Sequence[int], chunks: Sequence[int]) -> Iterator[tuple[tuple[int, ...], tuple[slice, ...]]]:
    """The index of each chunk of an array, and the slices that it covers."""
    counts = [ceil_div(size, chunk) for size, chunk in zip(shape, chunks, strict=True)]
    for index in np.ndindex(*counts):
        window = [slice(number * chunk, (number + 1) * chunk) for number, chunk in zip(index, chunks, strict=True)]
        yield index, tuple(window)


def chunk_bytes(values: np.ndarray, chunks: tuple[int, ...]) -> bytes:
    """One compressed chunk. Zarr stores those at the edge of an array at full size, so they are padded."""
    if values.ndim and values.shape == tuple(chunks):
        return COMPRESSOR.encode(np.ascontiguousarray(values))
    padding = {"f": np.nan, "U": ""}.get(values.dtype.kind, 0)
    padded = np.full(chunks, padding, dtype=values.dtype)
    corner = tuple(slice(size) for size in values.shape)
    padded[corner] = values
    return COMPRESSOR.encode(np.atleast_1d(padded))


def decoded_chunk(content: bytes | None, description: Mapping[str, Any]) -> np.ndarray:
    """The values of a chunk, in a row. Content that cannot be a chunk of this array raises a ValueError."""
    dtype = np.dtype(description["dtype"])
    size = math.prod(description["chunks"]) * dtype.itemsize
    # Blosc believes its header, and would read past the end of a file that was cut short.
    if content is None or len(content) < BLOSC_HEADER.size or BLOSC_HEADER.unpack_from(content) != (size, len(content)):
        raise ValueError("The chunk is not whole.")
    try:
        return np.frombuffer(COMPRESSOR.decode(content), dtype)
    except RuntimeError as error:
        raise ValueError(str(error)) from None


def decoded_row(array: str, description: Mapping[str, Any], read: Callable[[str], bytes | None]) -> np.ndarray:
    """The stored values of an array with one dimension."""
    chunks = [decoded_chunk(read(key), description) for key in chunk_keys(array, description)]
    (length,) = description["shape"]
    return np.concatenate([np.empty(0, description["dtype"]), *chunks])[:length]


def _attributes(dataset: xr.Dataset, name: str) -> dict[str, Any]:
    """A variable's own attributes, and those that xarray and the CF conventions need."""
    variable = dataset[name]
    attributes = dict(variable.attrs)
    attributes["_ARRAY_DIMENSIONS"] = list(variable.dims)
    auxiliary = sorted(str(other) for other in variable.coords if other not in dataset.dims)
    if auxiliary and name in dataset.data_vars:
        attributes["coordinates"] = " ".join(auxiliary)
    # CF asks for one name or the other.
    if "long_name" not in attributes and "standard_name" not in attributes:
        attributes["long_name"] = name.replace("_", " ")
    return attributes


def _array_files(array: str, variable: xr.Variable, attributes: dict[str, Any]) -> Files:
    if variable.chunks is not None:
        files = {}
        chunks = variable.encoding["chunks"]
        dtype = variable.dtype
    else:
        values = _storable(variable.values)
        chunks = _fixed_chunks(variable)
        dtype = values.dtype
        files = _chunk_files(array, values, chunks)
        if variable.dtype.kind == "M":
            attributes = attributes | TIME_ATTRIBUTES
    # xarray masks whatever equals the fill value, so only floats get one. CF allows none on an axis.
    has_gaps = dtype.kind == "f" and not isinstance(variable, xr.IndexVariable)
    description = {
        "zarr_format": ZARR_FORMAT,
        "shape": variable.shape,
        "chunks": chunks,
        "dtype": dtype.str,
        "order": "C",
        "compressor": COMPRESSOR.get_config(),
        "filters": None,
        "fill_value": "NaN" if has_gaps else None,
    }
    return {f"{array}/.zarray": _json(description), f"{array}/.zattrs": _json(attributes)} | files


def _storable(values: np.ndarray) -> np.ndarray:
    """Dates as whole seconds, and any kind of text at a fixed width."""
    if values.dtype.kind == "M":
        return values.astype("datetime64[s]").astype(np.int64)
    if values.dtype.kind in "OUT":
        texts = np.array([str(text) for text in values.tolist()])
        longest = texts.itemsize // BYTES_IN_A_CHARACTER
        width = ceil_div(longest, TEXT_WIDTH) * TEXT_WIDTH
        return texts.astype(f"<U{width}")
    return values


def _fixed_chunks(variable: xr.Variable) -> tuple[int, ...]:
    fixed = SMALL_CHUNKS if variable.ndim == 1 else TABLE_CHUNKS
    # Zarr allows no chunk of length 0, even in an empty array.
    return tuple(fixed.get(str(dim), max(size, 1)) for dim, size in variable.sizes.items())


def _chunk_files(array: str, values: np.ndarray, chunks: tuple[int, ...], first_row: int = 0) -> Files:
    windows = {}
    for index, window in chunk_windows(values.shape, chunks):
        if first_row:
            index = (first_row + index[0], *index[1:])
        windows[chunk_key(array, index)] = window

    def compress(key: str) -> bytes:
        part = np.asarray(values[windows[key]])
        return chunk_bytes(part, chunks)

    if values.size < VALUES_WORTH_THREADS:
        return {key: compress(key) for key in windows}
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        contents = pool.map(compress, windows)
        return dict(zip(windows, contents, strict=True))


def _json(content: Any) -> bytes:
    """With sorted keys, so that the same content always gives the same bytes. NumPy's values become plain ones."""
    return json.dumps(content, indent=1, sort_keys=True, default=lambda value: value.tolist()).encode()
