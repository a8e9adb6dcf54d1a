"""The store: a plain Zarr folder, format 2 and consolidated, that xarray and GDAL open with no plug-in."""

import json
import os
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import xarray as xr

from gridsolar.errors import InputError
from gridsolar.files.paths import PathLike
from gridsolar.store.chunks import COMPRESSOR
from gridsolar.store.folder import METADATA, Folder, stage_of
from gridsolar.version import __version__

FORMAT = 1
# Small arrays have chunks of a fixed size, so that they can grow without their old chunks moving.
SMALL_CHUNKS = {"time": 4096, "station": 4096}
TABLE_CHUNKS = {"time": 512, "station": 256}
TIME_ATTRIBUTES = {"units": "seconds since 1970-01-01", "calendar": "proleptic_gregorian", "standard_name": "time"}
FINGERPRINT = {"long_name": "digest of the inputs of the step"}


def store_attributes(kind: str, title: str, **details: Any) -> dict[str, Any]:
    """What every store says of itself. Details that are not text or numbers are kept as JSON."""
    made = {"Conventions": "CF-1.10", "title": title, "source": f"gridsolar {__version__}"}
    made["history"] = "Written by gridsolar"  # With no date, so that the same run gives the same bytes.
    plain = {
        key: value if isinstance(value, str | int | float) else json.dumps(value) for key, value in details.items()
    }
    return made | {"gridsolar_format": FORMAT, "gridsolar_kind": kind, "gridsolar_version": __version__} | plain


def stored_kind(folder: Folder) -> str | None:
    """The kind of gridsolar store in a folder, or None if it holds none."""
    try:
        attributes = json.loads(folder.read(".zattrs") or b"{}")
        version, kind = attributes["gridsolar_format"], attributes["gridsolar_kind"]
    except (ValueError, KeyError, TypeError):
        return None
    if version != FORMAT:
        raise InputError(
            f"{folder}: has format {version}, and this gridsolar reads format {FORMAT}. Upgrade gridsolar."
        )
    return str(kind)


def check_destination(folder: Folder, kind: str) -> None:
    """Refuse to write over anything but a store of the same kind."""
    if not folder.is_vacant() and (found := stored_kind(folder)) != kind:
        holds = f"a gridsolar store of {found}, not of {kind}" if found else "something that is not a gridsolar store"
        raise InputError(f"{folder}: holds {holds}. It was left as it is; choose another output path.")


def open_store(name: PathLike, group: str | None = None) -> xr.Dataset:
    """Open a gridsolar store lazily, with no Dask graph: a selection reads just its own chunks."""
    folder = Folder.at(name)
    if stored_kind(folder) is None:
        fault = "no such store" if folder.is_vacant() else "not a gridsolar store"
        raise InputError(f"{name}: {fault}. Give the folder that a gridsolar command wrote with -o.")
    try:
        return xr.open_zarr(str(folder), group=group, consolidated=True, zarr_format=2, chunks=None)
    except (ValueError, KeyError, OSError) as error:
        raise InputError(f"{name}: the store is damaged ({error}). Make it again with --overwrite.") from None


def encoded(dataset: xr.Dataset, group: str = "") -> dict[str, bytes]:
    """The files of a dataset. A variable held by Dask gets its description only; tasks write its chunks."""
    prefix = f"{group}/" if group else ""
    files = {f"{prefix}.zgroup": _json({"zarr_format": 2}), f"{prefix}.zattrs": _json(dataset.attrs)}
    for name, variable in dataset.variables.items():
        linked = [str(other) for other in dataset[name].coords if other not in dataset.dims]
        extra = {"coordinates": " ".join(sorted(linked))} if linked and name in dataset.data_vars else {}
        if not {"long_name", "standard_name"} & set(variable.attrs):  # CF asks for one or the other.
            extra["long_name"] = str(name).replace("_", " ")
        files |= {f"{prefix}{name}/{key}": content for key, content in _array_files(variable, extra).items()}
    return files


def publish(folder: Folder, files: Mapping[str, bytes]) -> int:
    """Write the files that differ from those stored, a stage at a time, and return how many did."""
    described = json.loads(folder.read(".zmetadata") or b'{"metadata": {}}')["metadata"]
    described |= {key: json.loads(content) for key, content in files.items() if key.endswith(METADATA)}
    files = {**files, ".zmetadata": _json({"metadata": described, "zarr_consolidated_format": 1})}
    changed = [key for key, content in files.items() if folder.read(key) != content]
    for stage in range(4):
        folder.write((key, files[key]) for key in changed if stage_of(key) == stage)
    return len(changed)


def _array_files(variable: xr.Variable, extra: dict[str, str]) -> dict[str, bytes]:
    attributes = {**variable.attrs, **extra, "_ARRAY_DIMENSIONS": list(variable.dims)}
    if variable.chunks is not None:
        description = _description(variable.shape, variable.encoding["chunks"], variable.dtype, is_data=True)
        return {".zarray": description, ".zattrs": _json(attributes)}
    values = variable.values
    if values.dtype.kind == "M":
        values, attributes = values.astype("datetime64[s]").astype(np.int64), attributes | TIME_ATTRIBUTES
    if values.dtype.kind in "OUT":  # Text of a fixed width, with room for longer names to come.
        texts = np.array([str(text) for text in values.tolist()])
        values = texts.astype(f"<U{-(-texts.itemsize // 256) * 64}")
    sizes = SMALL_CHUNKS if values.ndim == 1 else TABLE_CHUNKS
    chunks = tuple(sizes.get(str(dim), max(size, 1)) for dim, size in variable.sizes.items())
    description = _description(values.shape, chunks, values.dtype, is_data=not isinstance(variable, xr.IndexVariable))
    return {".zarray": description, ".zattrs": _json(attributes)} | _chunk_files(values, chunks)


def _description(shape: tuple[int, ...], chunks: tuple[int, ...], dtype: np.dtype, is_data: bool) -> bytes:
    """The `.zarray` of the format's specification. Only floats get a fill value, since xarray masks it."""
    layout = {"zarr_format": 2, "shape": shape, "chunks": chunks, "dtype": dtype.str, "order": "C"}
    codecs = {"compressor": COMPRESSOR.get_config(), "filters": None}
    return _json(layout | codecs | {"fill_value": "NaN" if dtype.kind == "f" and is_data else None})


def _chunk_files(values: np.ndarray, chunks: tuple[int, ...]) -> dict[str, bytes]:
    def file(index: tuple[int, ...]) -> tuple[str, bytes]:
        part = values[tuple(slice(i * chunk, (i + 1) * chunk) for i, chunk in zip(index, chunks, strict=True))]
        return ".".join(map(str, index)) or "0", encoded_chunk(np.asarray(part), chunks)

    indices = np.ndindex(*(-(-size // chunk) for size, chunk in zip(values.shape, chunks, strict=True)))
    if values.size < 1_000_000:
        return dict(map(file, indices))
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return dict(pool.map(file, indices))


def encoded_chunk(values: np.ndarray, chunks: tuple[int, ...]) -> bytes:
    """A chunk at the edge of an array is stored at full size."""
    padded = np.full(chunks, {"f": np.nan, "U": ""}.get(values.dtype.kind, 0), dtype=values.dtype)
    padded[tuple(map(slice, values.shape))] = values
    return COMPRESSOR.encode(np.atleast_1d(padded))


def _json(content: Any) -> bytes:
    return json.dumps(content, indent=1, sort_keys=True, default=lambda value: value.tolist()).encode()
