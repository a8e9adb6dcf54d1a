"""A store's own files, for Zarr clients."""

import json
import re
from typing import Any

import numpy as np
from fastapi import HTTPException

from gridsolar.arrays import Booleans
from gridsolar.service.live import Snapshot
from gridsolar.store.format1 import COMPRESSOR

#: In Zarr format 2, a chunk's key is its array's name and its index along each dimension, such as ghi/3.0.1.
CHUNK_KEY = re.compile(r"(?P<array>.+)/(?P<first_index>\d{1,9})(\.\d{1,9}){0,3}", re.ASCII)


def zarr_file(snapshot: Snapshot, key: str) -> bytes:
    """Only what the store's metadata names can be asked for, so no key leads out of it."""
    # Metadata come from the snapshot and not from the files, so that they agree with each other.
    if key == ".zmetadata":
        return snapshot.version.metadata
    documents = json.loads(snapshot.version.metadata)["metadata"]
    if key in documents:
        return json.dumps(documents[key]).encode()

    no_such_key = HTTPException(404, "The store has no such key.")
    chunk = CHUNK_KEY.fullmatch(key)
    if not chunk:
        raise no_such_key
    array = documents.get(f"{chunk['array']}/.zarray")
    if array is None:
        raise no_such_key
    content = snapshot.files.read(key)
    if content is None:
        raise no_such_key

    # Only maps can be half written, and only in a store that grows step by step.
    if chunk["array"] not in snapshot.names or not len(snapshot.complete):
        return content
    return _without_incomplete_steps(content, array, int(chunk["first_index"]), snapshot.complete)


def _without_incomplete_steps(content: bytes, array: dict[str, Any], time_chunk: int, complete: Booleans) -> bytes:
    """A chunk of maps, with NaN for each step that is not complete."""
    length = array["chunks"][0]
    first_step = time_chunk * length
    flags = complete[first_step : first_step + length]
    # The last chunk reaches past the last step, and a writer may be filling that part.
    is_kept = np.pad(flags, (0, length - len(flags)))
    if is_kept.all():
        return content
    decoded = np.frombuffer(COMPRESSOR.decode(content), array["dtype"])
    # An array over bytes is read-only.
    values = decoded.reshape(length, -1).copy()
    values[~is_kept] = np.nan
    return COMPRESSOR.encode(values)
