"""A cube's climatology: each cell's mean, its standard deviation, and its scores on the principal components.

The scores tell how cells vary together. So a cube of earlier years still improves the steps that it does not cover.
"""

import numpy as np
import xarray as xr

from gridsolar.arrays import Floats, ceil_div, present_mean, standardised
from gridsolar.cubes.clearness_index import clearness_index
from gridsolar.interpolation.inputs.covariates import Covariate
from gridsolar.spatial.grid import Grid
from gridsolar.spatial.places import Places
from gridsolar.spatial.rasters import axes_of
from gridsolar.spatial.sampling import Raster
from gridsolar.store.format1 import CLIMATOLOGY_ARRAYS, CLIMATOLOGY_STEPS
from gridsolar.variables import described

#: The stored format sets the names of the layers, and so the number of components.
NAMES = CLIMATOLOGY_ARRAYS
MEAN, SPREAD = NAMES[:2]
COMPONENTS = len(NAMES) - 2
#: Two years of days see each season twice, and keep the eigenproblem small.
MOST_STEPS = 731
#: The components are found from a sample of at most this many cells a side.
SAMPLE_SIDE = 40


def climatology_of(cube: xr.DataArray) -> xr.Dataset:
    """From the cube's latest steps. For irradiation, it is that of the clearness index."""
    axes = axes_of(cube)
    field = cube.isel(time=slice(-MOST_STEPS, None))
    if described(cube.name).is_irradiation:
        field = clearness_index(field)
    field = field.transpose("time", axes.y_name, axes.x_name)
    if field.chunks:
        # A cell's statistics need its whole series in one block.
        field = field.chunk({"time": -1})
        chunks = (len(NAMES), *field.data.chunks[1:])
        layers = field.data.map_blocks(_layers, _components(field), chunks=chunks, dtype=np.float32).compute()
    else:
        layers = _layers(field.values, _components(field))
    grid = Grid.like(cube)
    dims = tuple(grid.sizes)
    variables = {name: (dims, layer) for name, layer in zip(NAMES, layers, strict=True)}
    return xr.Dataset(variables, grid.coordinates(), {CLIMATOLOGY_STEPS: field.sizes["time"]})


def steps_behind(climatology: xr.Dataset) -> int:
    return int(climatology.attrs.get(CLIMATOLOGY_STEPS, 0))


def as_covariates(climatology: xr.Dataset) -> tuple[Covariate, ...]:
    return tuple(Covariate(name, _ExtendedRaster(climatology[name])) for name in NAMES)


def _components(field: xr.DataArray) -> Floats:
    """The leading principal components in time, shaped (component, step). Those that a short cube lacks are 0."""
    steps, rows, columns = field.shape
    sample = field[:, :: ceil_div(rows, SAMPLE_SIDE), :: ceil_div(columns, SAMPLE_SIDE)].values
    _, series = standardised(sample.reshape(steps, -1))
    _, vectors = np.linalg.eigh(series @ series.T)
    leading = vectors.T[::-1][:COMPONENTS]  # They come with the smallest eigenvalue first.
    components = np.zeros((COMPONENTS, steps))
    components[: len(leading)] = leading
    return components


def _layers(values: Floats, components: Floats) -> Floats:
    mean = present_mean(values, axis=0)
    spread, series = standardised(values)
    scores = np.tensordot(components, series, axes=1)
    layers = np.concatenate([[mean, spread], scores]).astype(np.float32)
    layers[:, np.isnan(mean)] = np.nan
    return layers


class _ExtendedRaster:
    """A layer that has its own mean wherever the cube has no data, so that every cell of a map gets a value."""

    def __init__(self, layer: xr.DataArray) -> None:
        self.raster = Raster(layer)
        self.mean = float(np.nan_to_num(present_mean(layer.values)))

    def __call__(self, places: Places, reach: int) -> Floats:
        return np.nan_to_num(self.raster(places, reach), nan=self.mean)
