"""The main job: station records in, a store of maps with their error out. Run again, it does only what is new."""

import json
from dataclasses import asdict
from typing import Any, Literal

import dask.array as da
import numpy as np
import xarray as xr
from dask.delayed import Delayed

from gridsolar.arrays import Integers, scrambled
from gridsolar.errors import InputError
from gridsolar.files.paths import PathLike
from gridsolar.geostat.models.variogram import Model
from gridsolar.interpolation.inputs import readings as histories
from gridsolar.interpolation.inputs.cube_climatology import lessons_of
from gridsolar.interpolation.inputs.observations import Observations
from gridsolar.interpolation.inputs.prepare import Helpers, Inputs, posed
from gridsolar.interpolation.kriging import STATIONS_USED, scene_of, stations_used
from gridsolar.interpolation.maps.graphs import as_dataset, period_task, writing_tasks
from gridsolar.interpolation.maps.tiles import STEPS_IN_A_TASK, Scene
from gridsolar.interpolation.models.fitted import FittedModel
from gridsolar.interpolation.models.methods import make_recipe
from gridsolar.options import Method
from gridsolar.parallel.cluster import Progress, no_progress
from gridsolar.parallel.sharing import shared
from gridsolar.spatial.grid import Grid
from gridsolar.spatial.targets import Target, TargetLike, as_target
from gridsolar.stations.quality import flag_counts
from gridsolar.store.format1 import CLIMATOLOGY, INPUTS, open_store
from gridsolar.store.updates import StepUpdate, check_same
from gridsolar.store.writer import open_writer
from gridsolar.timestep import span_of, step_of, time_axis


def write_maps(
    data: xr.DataArray,
    target: TargetLike,
    output: PathLike,
    model: object = None,
    *,
    helpers: Helpers = (),
    qc: bool = True,
    step: Literal["day", "month"] | None = None,
    precision: Literal["rounded", "full"] = "rounded",
    refit: bool = False,
    overwrite: bool = False,
    progress: Progress = no_progress,
    **options: Any,
) -> dict[str, Any]:
    """Check, fit and map a variable into a Zarr store, and return a summary. The rest of the arguments are `krige`'s.

    If the store is there, new and changed steps are written with its model, and all others are kept.

    Parameters
    ----------
    qc
        Whether to leave out the readings that `quality_flags` flags.
    step
        "month" maps monthly means of daily readings, which are checked first.
    precision
        "rounded" keeps values to 1.2e-4 of their size, which compresses several times better.
    refit
        Fit anew on the stored and the new readings, and map them all again.
    overwrite
        Replace the store, and forget its readings.
    progress
        Called with what is being done, how much is done, and how much there is.
    """
    given, target, method = Inputs.of(data, helpers), as_target(target), Method.of(model, options)
    _check_call(given, step, precision)
    with open_writer(output, "maps", overwrite=overwrite) as writer:
        old = writer.old
        stored = None if old is None else open_store(output, INPUTS)
        target, learnt = _as_stored(target, old), _learnt(given, method, output, old, refit)
        given = given.learning(learnt) if learnt else given
        history = histories.as_history(given)
        name, step = str(next(iter(history))), step or history["time"].attrs["step"]
        settings: dict[str, Any] = {
            "variable": name,
            "step": step,
            "input_step": step_of(history),
            "grid": target.signature(),
        }
        settings |= {"with": given.helper_names, "qc": qc, "precision": precision, **asdict(method)}
        if old is not None and stored is not None:
            _check_settings(output, old, settings, refit)
            history = histories.with_earlier(history, stored, name)
        history, inputs = _prepared(history, given, settings, stored)
        frozen = FittedModel.from_json(old.attrs["recipe"]) if old is not None and not refit else None
        problem = posed(inputs, frozen.frame if frozen else None)
        recipe, scene = frozen or make_recipe(problem, method), scene_of(problem, target)
        observed = problem.observed.windowed(recipe.window)
        kept = json.loads(old.attrs["settings"]) if old is not None and frozen else settings
        # Readings before the first stored one would move those in the store, so it is then built anew beside.
        moved = stored is not None and history["time"][0] < stored["time"][0] and observed.step != step_of(history)
        in_place = frozen is not None and not moved
        layout = _layout(observed, recipe, target, kept)
        title = f"Maps of {layout[observed.name].attrs['long_name']}"
        update = StepUpdate(writer, layout, title, target.chunks(), precision, keep_stored=in_place)
        groups = {INPUTS: history, CLIMATOLOGY: learnt} if learnt else {INPUTS: history}
        counts = _write(update, recipe, observed, scene, groups, progress)
    facts = {"variable": name, "stations": len(observed.active()), "steps": int(observed.reported.sum())}
    made: dict[str, Any] = {"flags": flag_counts(history["flag"]), "method": recipe.method, "model": recipe.model}
    made |= {"frozen": frozen is not None, "choices": list(recipe.reasons)}
    return (
        facts | span_of(observed.times, observed.step) | made | counts | {"target": target.sizes, "output": str(output)}
    )


def _check_call(given: Inputs, step: str | None, precision: str) -> None:
    if given.data["time"].dtype.kind != "M":
        raise InputError("A store of maps needs dates. Give the data a time coordinate, or use krige.")
    if step not in (None, "month", step_of(given.data)) or precision not in ("rounded", "full"):
        raise InputError("The step is 'month' or that of the data, and the precision 'rounded' or 'full'.")


def _learnt(given: Inputs, method: Method, output: PathLike, old: xr.Dataset | None, refit: bool) -> xr.Dataset | None:
    """What was learnt from a cube is part of the model, so it is stored and frozen with it."""
    if given.cube is None:
        return None
    if old is not None and not refit:
        return (
            open_store(output, CLIMATOLOGY).load() if "cube_mean" in json.loads(old.attrs["settings"])["with"] else None
        )
    return lessons_of(given.cube) if method.is_open else None


def _prepared(
    history: xr.Dataset, given: Inputs, settings: dict[str, Any], stored: xr.Dataset | None
) -> tuple[xr.Dataset, Inputs]:
    how = (settings["variable"], settings["with"], settings["step"], settings["qc"])
    history = histories.with_flags(history, settings["variable"], settings["qc"])
    if given.cube is not None:
        history = histories.with_cube(history, histories.inputs_from(history, *how), given.cube, stored)
    return history, histories.with_fields(histories.inputs_from(history, *how), given)


def _as_stored(target: Target, old: xr.Dataset | None) -> Target:
    """A grid that was only asked to cover the stations stays as it was when they change."""
    if (
        old is None
        or not isinstance(target, Grid)
        or not target.request
        or target.request != old.attrs.get("grid_request")
    ):
        return target
    grid = Grid.like(old)
    grid.request = target.request
    return grid


def _check_settings(output: PathLike, old: xr.Dataset, settings: dict[str, Any], refit: bool) -> None:
    stored, new = json.loads(old.attrs["settings"]), json.loads(json.dumps(settings))
    check_same(output, stored, {key: new[key] for key in ("variable", "input_step")})
    if _is_same_model(new["model"], old.attrs["model"]):
        new["model"] = stored["model"]
    if not refit:
        check_same(output, stored, new, remedy="refit")


def _is_same_model(given: str | None, stored: str) -> bool:
    try:
        return given is not None and str(Model(given)) == stored
    except InputError:
        return False


def _layout(observed: Observations, recipe: FittedModel, target: Target, settings: dict[str, Any]) -> xr.Dataset:
    blank = da.empty((len(observed.times), *target.sizes.values()), chunks=-1, dtype=np.float32)
    layout = as_dataset(observed.name, [blank, blank], time_axis(observed.times, observed.step), target)
    layout["stations_used"] = ("time", stations_used(observed), STATIONS_USED)
    details = {"variable": observed.name, "method": recipe.method, "model": recipe.model, "recipe": recipe.to_json()}
    details |= {"grid_request": target.request} if isinstance(target, Grid) and target.request else {}
    return layout.assign_attrs(settings=json.dumps(settings), **details)


def _fingerprints(observed: Observations) -> np.ndarray:
    """Of each step's values and where they stand. Single precision, so that another machine's rounding is no change."""
    sites = observed.sites
    keys = np.zeros(len(sites), dtype=np.uint64)
    for column in (observed.places.x, observed.places.y, sites.variable, sites.time, *sites.covariates.T):
        keys = scrambled(keys ^ column.astype(np.float32).view(np.uint32))
    bits = scrambled(observed.values.astype(np.float32).view(np.uint32) ^ keys)
    return (np.where(np.isfinite(observed.values), bits, 0).sum(axis=1) + observed.reported).view(np.int64)


def _write(
    update: StepUpdate,
    recipe: FittedModel,
    observed: Observations,
    scene: Scene,
    groups: dict[str, xr.Dataset],
    progress: Progress,
) -> dict[str, int]:
    def tasks(steps: Integers) -> list[Delayed]:
        return writing_tasks(period_task(recipe.solve, observed.during(steps)), steps, scene.target, destination)

    destination = shared((scene, update.chunk_writer), "store")
    fingerprints = _fingerprints(observed)
    steps = update.before.pending(fingerprints)
    results = update.write(steps, tasks, STEPS_IN_A_TASK, fingerprints, groups=groups, progress=progress)
    lowered = {step for _, found in results for step in found.tolist()}
    return update.before.counts(steps) | {
        "clipped": sum(clipped for clipped, _ in results),
        "lowered_drift": len(lowered),
    }
