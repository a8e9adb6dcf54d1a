"""What a cube teaches about steps that it does not cover: each cell's mean, its spread, and how cells go together."""

import numpy as np
import xarray as xr

from gridsolar.arrays import present_mean, standardised
from gridsolar.cubes.clearness import clearness_index
from gridsolar.interpolation.inputs.covariates import Covariate
from gridsolar.spatial.grid import Grid
from gridsolar.spatial.places import Places
from gridsolar.spatial.rasters import axes_of
from gridsolar.spatial.sampling import Raster

PATTERNS = 12
NAMES = ("cube_mean", "cube_spread", *(f"cube_pattern_{number:02}" for number in range(PATTERNS)))
MOST_STEPS = 731


def lessons_of(cube: xr.DataArray) -> xr.Dataset:
    """From its last two years of days, or all its months; for irradiation, from the clearness index.

    The patterns are each cell's standardised series on the leading principal components.
    """
    axes, recent = axes_of(cube), cube.isel(time=slice(-MOST_STEPS, None))
    field = (clearness_index(recent) if cube.name == "ghi" else recent).transpose("time", axes.y_name, axes.x_name)
    if field.chunks:
        field = field.chunk({"time": -1})
    sample = field[:, :: -(-len(axes.y) // 40), :: -(-len(axes.x) // 40)].values
    unit = _moments(sample.reshape(len(sample), -1))[2]
    components = np.zeros((PATTERNS, len(unit)))
    components[: len(unit)] = np.linalg.eigh(unit @ unit.T)[1][:, ::-1].T[:PATTERNS]
    if field.chunks:
        layers = field.data.map_blocks(
            _layers, components, chunks=(len(NAMES), *field.chunks[1:]), dtype=np.float32
        ).compute()
    else:
        layers = _layers(field.values, components)
    grid = Grid.like(cube)
    return xr.Dataset(
        {name: (tuple(grid.sizes), layer) for name, layer in zip(NAMES, layers, strict=True)}, grid.coordinates()
    )


def as_covariates(lessons: xr.Dataset) -> tuple[Covariate, ...]:
    return tuple(Covariate(name, _Everywhere(lessons[name])) for name in NAMES)


def _moments(values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    mean = present_mean(values, axis=0)
    spread, unit = standardised(values)
    return mean, spread + 0 * mean, unit


def _layers(values: np.ndarray, components: np.ndarray) -> np.ndarray:
    mean, spread, unit = _moments(values)
    return np.concatenate([[mean, spread], np.tensordot(components, unit, 1) + 0 * mean]).astype(np.float32)


class _Everywhere:
    """Off the cube, a layer has its mean."""

    def __init__(self, layer: xr.DataArray) -> None:
        self.raster, self.overall = Raster(layer), float(np.nan_to_num(present_mean(layer.values)))

    def __call__(self, places: Places, reach: int) -> np.ndarray:
        return np.nan_to_num(self.raster(places, reach), nan=self.overall)
