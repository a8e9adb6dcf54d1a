"""A store's own files, for Zarr clients."""

import json
import re

import numpy as np
from fastapi import HTTPException

from gridsolar.service.live import Snapshot
from gridsolar.store.chunks import COMPRESSOR

_CHUNK = re.compile(r"(.+)/(\d{1,9})(\.\d{1,9}){0,3}", re.ASCII)


def zarr_file(snapshot: Snapshot, key: str) -> bytes:
    """Only what the store's metadata names can be asked for, so no key leads out of it."""
    described = json.loads(snapshot.stamp[0] or b"")["metadata"]
    if key == ".zmetadata":
        return snapshot.stamp[0] or b""
    if key in described:
        return json.dumps(described[key]).encode()
    chunk = _CHUNK.fullmatch(key)
    if not chunk or f"{chunk[1]}/.zarray" not in described or (content := snapshot.folder.read(key)) is None:
        raise HTTPException(404, "The store has no such key.")
    if chunk[1] not in snapshot.names or not len(snapshot.complete):
        return content
    array = described[f"{chunk[1]}/.zarray"]
    return _without_incomplete(content, array, snapshot.complete[int(chunk[2]) * array["chunks"][0] :])


def _without_incomplete(content: bytes, array: dict, complete: np.ndarray) -> bytes:
    length = array["chunks"][0]
    kept = np.pad(complete[:length], (0, max(length - len(complete), 0)))
    if kept.all():
        return content
    values = np.frombuffer(COMPRESSOR.decode(content), array["dtype"]).reshape(length, -1).copy()
    values[~kept] = np.nan
    return COMPRESSOR.encode(values)
