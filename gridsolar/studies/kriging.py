"""Station values to lazy maps."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from gridsolar.engine.graphs import as_dataset, lazy_maps
from gridsolar.engine.observed import Observed, as_table
from gridsolar.engine.recipe import Recipe
from gridsolar.engine.targets import Points, Target
from gridsolar.errors import InputError
from gridsolar.geostat.models import Model
from gridsolar.studies.variography import fit, variogram

TargetLike: TypeAlias = Target | xr.Dataset | xr.DataArray | pd.DataFrame
STATIONS_USED = {"long_name": "number of stations used", "units": "1"}


def krige(
    data: xr.DataArray, target: TargetLike, model: Model | str | None = None, *, chunks: Mapping[str, int] | None = None
) -> xr.Dataset:
    """Map every step of a variable, each with its own gaps. Nothing is computed until you ask."""
    observed, target = Observed.of(data), as_target(target)
    recipe = choose_recipe(data, observed, model)
    maps = as_dataset(
        observed.name, lazy_maps(recipe, observed, target, chunks), as_table(data)["time"].variable, target
    )
    maps["stations_used"] = ("time", stations_used(observed), STATIONS_USED)
    maps.attrs["model"] = recipe.model
    return maps if "time" in data.dims else maps.squeeze("time", drop="time" not in data.coords)


def choose_recipe(data: xr.DataArray, observed: Observed, model: Model | str | None) -> Recipe:
    return Recipe(observed.frame, str(fit(variogram(data)) if model is None else Model(str(model))))


def stations_used(observed: Observed) -> Any:
    return np.isfinite(observed.values).sum(axis=1).astype(np.int32)


def as_target(target: TargetLike) -> Target:
    if isinstance(target, pd.DataFrame):
        target = xr.Dataset(coords={str(name): ("station", column.to_numpy()) for name, column in target.items()})
    if isinstance(target, xr.Dataset | xr.DataArray):
        return Points(target)
    if not isinstance(target, Target):
        raise InputError("The target must be a gridsolar.Grid, or a table of points with lat and lon.")
    return target
