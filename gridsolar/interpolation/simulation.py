"""Conditional realisations: maps as rough as the real field, for the error of a sum over places or steps."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from gridsolar.arrays import Floats, present_mean
from gridsolar.errors import InputError
from gridsolar.geostat.estimators.random_fields import Conditioned, Draw, Perturbed, RandomField, check_can_simulate
from gridsolar.geostat.models.variogram import Model
from gridsolar.geostat.solver.solution import Solution
from gridsolar.interpolation.inputs.observations import Observations
from gridsolar.interpolation.inputs.prepare import Helpers, pose
from gridsolar.interpolation.kriging import like_input, scene_of
from gridsolar.interpolation.maps.graphs import as_dataset, lazy_maps
from gridsolar.interpolation.models.fitted import FittedModel
from gridsolar.interpolation.models.holdout import left_out, sample_of
from gridsolar.interpolation.models.methods import make_recipe
from gridsolar.options import Method
from gridsolar.spatial.targets import TargetLike
from gridsolar.stations.table import as_table


def simulate(
    data: xr.DataArray,
    target: TargetLike,
    model: object = None,
    *,
    realisations: int = 20,
    seed: int = 0,
    persistence: float | None = None,
    perturb_drift: float | None = None,
    helpers: Helpers = (),
    chunks: Mapping[str, int] | None = None,
    **options: Any,
) -> xr.DataArray:
    """Lazy realisations over (realisation, time, ...) that pass through the readings and follow the model.

    A value depends on the seed, the realisation, the date and the place, and not on the chunks. The other arguments
    are those of `krige`.

    Parameters
    ----------
    persistence
        The share of the error's variance that stays the same from step to step, which is what a yearly total's error
        is made of. Unless given, it is measured from leave-one-out errors.
    perturb_drift
        Simulate as Legrá-Lobaina does instead: move each covariate at each target at random, by up to this many of its
        standard deviations at the stations. The paper takes 2.
    """
    if realisations < 1 or seed < 0 or not 0 <= (persistence or 0) <= 1:
        raise InputError("Give at least one realisation, a seed of 0 or more, and a persistence from 0 to 1.")
    problem = pose(data, helpers)
    recipe = make_recipe(problem, Method.of(model, {"method": "kriging"} | options))
    observed, scene = problem.observed.windowed(recipe.window), scene_of(problem, target)
    if perturb_drift is None:
        if recipe.is_measured or recipe.block or recipe.method in ("trend", "spacetime", "merged") or recipe.scaling:
            raise InputError("Realisations need kriging or cokriging at points. Choose another method.")
        check_can_simulate(Model(recipe.model))
        persistence = lasting_share(recipe, observed.loaded()) if persistence is None else persistence
        solve = partial(_conditioned, recipe)
    elif not problem.covariates:
        raise InputError("perturb_drift needs a covariate, such as helpers='elevation'.")
    else:
        solve = partial(_perturbed, recipe, perturb_drift * observed.sites.covariates.std(axis=0))
    draws = [Draw(seed, number, persistence or 0.0) for number in range(realisations)]
    arrays = [lazy_maps(partial(solve, draw), observed, scene, chunks)[0] for draw in draws]
    one = as_dataset(observed.name, arrays[:1] * 2, as_table(data)["time"].variable, scene.target)[observed.name]
    attributes = {key: value for key, value in one.attrs.items() if key != "ancillary_variables"}
    attributes |= {"model": recipe.model, "persistence": draws[0].persistence}
    stacked = xr.Dataset({observed.name: (("realisation", *one.dims), da.stack(arrays), attributes)}, one.coords)
    return like_input(stacked, data)[observed.name]


def _conditioned(recipe: FittedModel, draw: Draw, observed: Observations) -> Solution:
    times = observed.times.astype("datetime64[s]") if observed.times.dtype.kind == "M" else observed.times
    field = RandomField(Model(recipe.model), draw, times.astype(np.int64))
    return Conditioned(recipe.estimator(), field, observed.sites, observed.values)


def _perturbed(recipe: FittedModel, widths: Floats, draw: Draw, observed: Observations) -> Solution:
    return Perturbed(recipe.solve(observed), draw, widths)


def lasting_share(recipe: FittedModel, observed: Observations) -> float:
    """The mean product of one station's standardised errors at two different steps, over their mean square."""
    sample = sample_of(observed)
    value, variance = left_out(recipe, sample)
    scores = (value - sample.values[:, : sample.count]) / np.sqrt(np.where(variance > 0, variance, np.nan))
    count = np.isfinite(scores).sum(axis=0)
    products = np.sum(np.nansum(scores, axis=0) ** 2 - np.nansum(scores**2, axis=0))
    expected = np.sum(count * (count - 1)) * present_mean(scores**2)
    return float(np.clip(products / expected, 0, 1).round(4)) if expected > 0 else 0.0
