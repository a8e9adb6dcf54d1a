"""What a cube teaches about the steps that it does not cover: each cell's lasting level, offered as a drift."""

import numpy as np
import xarray as xr

from gridsolar.engine.covariates import Covariate, Raster
from gridsolar.engine.frame import Places
from gridsolar.engine.grid import Grid
from gridsolar.io.rasters import axes_of
from gridsolar.studies.clearness import clearness_index

NAME = "cube_mean"
MOST_STEPS = 731


def cube_mean(cube: xr.DataArray) -> xr.DataArray:
    """Over its last two years of days, or all its months; of the clearness index, if it is irradiation."""
    axes, recent = axes_of(cube), cube.isel(time=slice(-MOST_STEPS, None))
    field = (clearness_index(recent) if cube.name == "ghi" else recent).transpose("time", axes.y_name, axes.x_name)
    mean = (field.sum("time") / field.count("time").where(lambda count: count > 0)).values.astype(np.float32)
    grid = Grid.like(cube)
    return xr.DataArray(mean, grid.coordinates(), tuple(grid.sizes), NAME)


class _Level:
    """Off the cube, the level is the cube's overall one."""

    def __init__(self, mean: xr.DataArray) -> None:
        known = mean.values[np.isfinite(mean.values)]
        self.raster, self.overall = Raster(mean), float(known.mean()) if known.size else 0.0

    def __call__(self, places: Places, reach: int) -> np.ndarray:
        return np.nan_to_num(self.raster(places, reach), nan=self.overall)


def as_covariate(mean: xr.DataArray) -> Covariate:
    return Covariate(NAME, _Level(mean))
