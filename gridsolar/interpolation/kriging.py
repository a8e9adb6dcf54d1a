"""Station values to lazy maps."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from gridsolar.errors import InputError
from gridsolar.geostat.estimators.catalogue import is_complete
from gridsolar.geostat.models.variogram import Model, reordered
from gridsolar.interpolation.inputs.network_checks import check_target
from gridsolar.interpolation.inputs.observations import Observations
from gridsolar.interpolation.inputs.prepare import Helpers, Problem, listed, pose
from gridsolar.interpolation.maps.graphs import as_dataset, lazy_maps
from gridsolar.interpolation.maps.tiles import Scene
from gridsolar.interpolation.models.fitted import FittedModel
from gridsolar.interpolation.models.methods import make_recipe
from gridsolar.options import Method
from gridsolar.spatial.targets import TargetLike, as_target
from gridsolar.stations.table import as_table

STATIONS_USED = {"long_name": "number of stations used", "units": "1"}


def krige(
    data: xr.DataArray | xr.Dataset,
    target: TargetLike,
    model: object = None,
    *,
    helpers: Helpers = (),
    chunks: Mapping[str, int] | None = None,
    **options: Any,
) -> xr.Dataset:
    """Map every step of a variable, each with its own gaps. The maps are lazy: nothing is kriged until you ask.

    Parameters
    ----------
    data
        A variable over (time, station) or (station), with `lat` and `lon`, or `x` and `y`. One named `ghi` is mapped
        through its clearness index. The variables of a dataset are all mapped, jointly.
    target
        A `Grid`, or a table of points with the same kind of coordinates.
    model
        A `Model` or its text, used as it stands. What it leaves open is fitted.
    helpers
        "elevation", a raster, or the name of a coordinate of the stations and points: a drift. Another variable at
        stations, or a cube: a first guess, or cokriging.
    chunks
        The size of one task along each dimension.
    options
        The flags of `gridsolar map`: method, fit, degree, mean, nearest, radius, at_least, ellipse, block, power and
        window.

    Returns
    -------
    The variable and its standard error, as `<name>` and `<name>_std`, and `stations_used`.

    Examples
    --------
    >>> import xarray as xr, gridsolar
    >>> at = {"x": ("station", [0, 10, 0]), "y": ("station", [0, 0, 10])}
    >>> data = xr.DataArray([2.0, 5.0, 7.0], at, "station", name="z")
    >>> maps = gridsolar.krige(data, gridsolar.Grid([5], [5]), "exponential(sill=1, range=10)")
    >>> round(maps["z"].values.item(), 4), round(maps["z_std"].values.item() ** 2, 4)
    (4.8545, 0.5628)
    """
    if isinstance(data, xr.Dataset):
        return _jointly(data, target, model, listed(helpers), chunks=chunks, **options)
    method = Method.of(model, options)
    problem = pose(data, helpers, learn=method.is_open)
    recipe = make_recipe(problem, method)
    return like_input(maps_by(recipe, problem, target, as_table(data)["time"].variable, chunks), data)


def maps_by(
    recipe: FittedModel,
    problem: Problem,
    target: TargetLike,
    time: xr.Variable,
    chunks: Mapping[str, int] | None = None,
) -> xr.Dataset:
    scene = scene_of(problem, target)
    arrays = lazy_maps(recipe.solve, problem.observed.windowed(recipe.window), scene, chunks)
    maps = as_dataset(problem.observed.name, arrays, time, scene.target)
    maps["stations_used"] = ("time", stations_used(problem.observed), STATIONS_USED)
    return maps.assign_attrs(method=recipe.method, model=recipe.model, choices="; ".join(recipe.reasons))


def like_input(result: xr.Dataset, data: xr.DataArray) -> xr.Dataset:
    """With no time, if the input had none."""
    return result if "time" in data.dims else result.squeeze("time", drop="time" not in data.coords)


def stations_used(observed: Observations) -> Any:
    return np.isfinite(observed.values[:, : observed.count]).sum(axis=1).astype(np.int32)


def scene_of(problem: Problem, target: TargetLike) -> Scene:
    target = as_target(target)
    check_target(problem.observed, target)
    for covariate in problem.covariates:
        if covariate.field is None and covariate.name not in target.columns():
            raise InputError(f"The target has no {covariate.name}. Give it as a raster, or as a column of the points.")
    return Scene(target, problem.observed.frame, problem.covariates, problem.background)


def _jointly(data: xr.Dataset, target: TargetLike, model: object, helpers: list, **options: Any) -> xr.Dataset:
    """Each variable in turn comes first, under the one model."""
    names, parts = list(data.data_vars), []
    options = {"method": "cokriging" if len(names) > 1 else "auto"} | options
    for index, name in enumerate(names):
        order = [index, *(other for other in range(len(names)) if other != index)]
        turned = reordered(Model(str(model)), order) if index and is_complete(str(model)) else model
        parts.append(
            krige(data[name], target, turned, helpers=[*helpers, *(data[names[i]] for i in order[1:])], **options)
        )
        model = parts[0].attrs["model"]
    return parts[0].assign({name: part[name] for part in parts[1:] for name in part.drop_vars("stations_used")})
