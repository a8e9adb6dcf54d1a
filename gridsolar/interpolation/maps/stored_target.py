"""The target of a store, with its mask. It is kept so that damaged maps can be made again without the first call."""

import numpy as np
import xarray as xr

from gridsolar.interpolation.maps.domain import Domain
from gridsolar.spatial.grid import Grid
from gridsolar.spatial.target_base import Target
from gridsolar.spatial.targets import Points
from gridsolar.store.format1 import ISLANDS, OUTLINE


def target_to_store(domain: Domain) -> xr.Dataset:
    target = domain.target
    stored = xr.Dataset(coords=target.coordinates())
    columns = target.columns()
    for covariate in domain.covariates:
        if covariate.column in columns and covariate.column not in stored.coords:
            stored.coords[covariate.column] = ("station", _storable(columns[covariate.column]))
    if isinstance(target, Grid) and target.outline is not None:
        stored[OUTLINE] = ("byte", np.frombuffer(target.outline, dtype=np.uint8))
        stored[ISLANDS] = ("island", target.islands.astype(np.int64))
    # In a dataset with no variable, only a variable's attribute could say that these are coordinates.
    return stored.reset_coords()


def target_from_store(stored: xr.Dataset) -> Target:
    """From what `target_to_store` gave; or from maps, whose mask is then lost."""
    if "station" in stored.dims:
        points = stored.drop_dims("time", errors="ignore").load()
        # The signature counts the width of the codes, which a store pads.
        return Points(points.assign_coords(station=np.array(points["station"].values.tolist())))
    grid = Grid.like(stored)
    if OUTLINE in stored:
        grid.outline = stored[OUTLINE].values.tobytes()
        grid.islands = stored[ISLANDS].values
    return grid


def _storable(column: np.ndarray) -> np.ndarray:
    """An empty text is what a covariate takes for unknown."""
    if column.dtype == object:
        return xr.DataArray(column).fillna("").values
    return column
