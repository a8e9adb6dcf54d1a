"""Lazy maps of anything that can be worked out from a place."""

import uuid
from collections.abc import Callable, Mapping
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from gridsolar.arrays import Floats
from gridsolar.parallel.blas import one_blas_thread
from gridsolar.spatial.places import Places
from gridsolar.spatial.targets import Target, grid_attributes

#: Given places, and what the target says of them, returns values shaped (layer, place).
Field = Callable[[Places, Mapping[str, np.ndarray]], Floats]


def over_target(field: Field, target: Target, layers: int = 1) -> da.Array:
    """Shaped (layer, *target), in the target's tiles, with NaN under its mask."""
    chunks = da.core.normalize_chunks((layers, *target.chunks()[1:]), (layers, *target.sizes.values()))

    def tile(block_info: Any = None) -> Floats:
        window = tuple(slice(*ends) for ends in block_info[None]["array-location"][1:])
        out = np.full(block_info[None]["chunk-shape"], np.nan, dtype=np.float32)
        cells, places = target.cells(window)
        if len(cells):
            with one_blas_thread():
                out.reshape(layers, -1)[:, cells] = field(places, target.columns(window))
        return out

    meta = np.empty((0,) * len(chunks), dtype=np.float32)
    return da.map_blocks(tile, chunks=chunks, meta=meta, name=f"field-{uuid.uuid4().hex}")


def on_target(values: Any, target: Target, attributes: Mapping[str, Any], along: str | None = None) -> xr.DataArray:
    """Values over the target, with its coordinates, and before it the dimension `along` if there is one."""
    dims = (*filter(None, [along]), *target.sizes)
    described = dict(attributes) | grid_attributes(target)
    return xr.DataArray(values.astype(np.float32), target.coordinates(), dims, attrs=described)
