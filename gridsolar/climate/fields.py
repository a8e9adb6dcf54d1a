"""Lazy maps of anything that can be worked out from a place."""

import uuid
from collections.abc import Callable, Mapping
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from gridsolar.arrays import Floats, Integers
from gridsolar.parallel.blas import one_blas_thread
from gridsolar.spatial.crs import LON_LAT
from gridsolar.spatial.places import Places
from gridsolar.spatial.target_base import Target
from gridsolar.spatial.targets import grid_attributes

#: What a target says of its places, such as their elevation.
Columns = Mapping[str, np.ndarray]
#: Given places and their columns, returns values shaped (layer, place).
Field = Callable[[Places, Columns], Floats]


def over_target(field: Field, target: Target, layers: int = 1) -> da.Array:
    """Shaped (layer, *target), in the target's tiles, with NaN under its mask."""
    shape = (layers, *target.sizes.values())
    # A field gives all its layers at once, so they take the place of a chunk's steps.
    tile_shape = (layers, *target.chunks()[1:])
    chunks = da.core.normalize_chunks(tile_shape, shape)

    def tile(block_info: Any = None) -> Floats:
        # Dask describes the block that is to be made under the key None.
        block = block_info[None]
        window = tuple(slice(*ends) for ends in block["array-location"][1:])
        values = np.full(block["chunk-shape"], np.nan, dtype=np.float32)
        cells, places = target.cells(window)
        if len(cells):
            by_cell = values.reshape(layers, -1)
            with one_blas_thread():
                by_cell[:, cells] = field(places, target.columns(window))
        return values

    # Given these, Dask need neither try the function out nor hash all that it refers to.
    meta = np.empty((0,) * len(shape), dtype=np.float32)
    name = f"field-{uuid.uuid4().hex}"
    return da.map_blocks(tile, chunks=chunks, meta=meta, name=name)


def on_target(values: Any, target: Target, attributes: Mapping[str, Any], along: str | None = None) -> xr.DataArray:
    """Values over the target, with its coordinates, and before it the dimension `along` if there is one."""
    dims = list(target.sizes)
    if along is not None:
        dims.insert(0, along)
    attributes = {**attributes, **grid_attributes(target)}
    return xr.DataArray(values.astype(np.float32), target.coordinates(), dims, attrs=attributes)


def by_layer(numbers: Floats, maps: Any) -> Floats:
    """A number for each layer, shaped to broadcast against maps that have their layers first."""
    other_axes = tuple(range(1, maps.ndim))
    return np.expand_dims(numbers, other_axes)


def latitudes_of(places: Places) -> Floats:
    _, lat = places.within(LON_LAT)
    return lat


def distinct_latitudes(lat: Floats, decimals: int) -> tuple[Floats, Integers]:
    """The distinct rounded latitudes, and which of them each place has.

    The sun is costly, and the cells of a tile share few latitudes. Two decimals are about a kilometre.
    """
    return np.unique(lat.round(decimals), return_inverse=True)
