"""The main job: station records in, a store of maps with their error out."""

from itertools import count
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from gridsolar.arrays import slices
from gridsolar.engine.cluster import Progress, no_progress, run_tasks
from gridsolar.engine.graphs import as_dataset, period_task, shared, writing_tasks
from gridsolar.engine.tiles import STEPS_IN_A_TASK
from gridsolar.errors import InputError
from gridsolar.io.chunks import ChunkWriter
from gridsolar.io.files import PathLike
from gridsolar.io.folder import Folder
from gridsolar.io.steps import step_label, time_axis
from gridsolar.io.store import check_destination, encoded, publish, store_attributes
from gridsolar.options import Method
from gridsolar.studies.kriging import STATIONS_USED, TargetLike, scene_of, stations_used
from gridsolar.studies.problem import Helpers, pose
from gridsolar.studies.recipes import make_recipe
from gridsolar.studies.screening import flag_counts, quality_flags


def write_maps(
    data: xr.DataArray,
    target: TargetLike,
    output: PathLike,
    model: object = None,
    *,
    helpers: Helpers = (),
    qc: bool = True,
    precision: str = "rounded",
    overwrite: bool = False,
    progress: Progress = no_progress,
    **options: Any,
) -> dict[str, Any]:
    """Check, fit and map a variable into a Zarr store, and return a summary."""
    folder, method = Folder.at(output), Method.of(model, options)
    check_destination(folder, "maps")
    if not folder.is_vacant() and not overwrite:
        raise InputError(f"{output}: already holds maps. Give --overwrite to replace them.")
    flags = quality_flags(data)
    flags *= qc
    problem = pose(data.where(flags == 0), helpers)
    recipe, scene = make_recipe(problem, method), scene_of(problem, target)
    observed, target = problem.observed.windowed(recipe.window), scene.target
    steps = len(observed.times)
    blank = da.empty((steps, *target.sizes.values()), chunks=-1, dtype=np.float32)
    maps = as_dataset(observed.name, [blank, blank], time_axis(observed.times, observed.step), target)
    for variable in maps.data_vars.values():
        variable.encoding["chunks"] = target.chunks()
    maps["stations_used"] = ("time", stations_used(observed), STATIONS_USED)
    maps["complete"] = ("time", np.ones(steps, dtype=bool))
    maps.attrs = store_attributes("maps", "Maps", variable=observed.name, model=recipe.model, recipe=recipe.to_json())
    with folder.locked():
        new = folder.beside("new")
        destination = shared((scene, ChunkWriter(new, target.chunks(), precision == "full")), "store")
        tasks = []
        for run in slices(steps, STEPS_IN_A_TASK):
            tasks += writing_tasks(
                period_task(recipe.solve, observed.during(run)), np.arange(steps)[run], target, destination
            )
        done = count(1)
        clipped, lowered = zip(*run_tasks(tasks, lambda: progress("Mapping", next(done), len(tasks))), strict=True)
        publish(new, encoded(maps))
        folder.replace_with(new)
    return {
        "variable": observed.name,
        "stations": len(observed.active()),
        "step": observed.step,
        "steps": int(observed.reported.sum()),
        "start": step_label(observed.times[0], observed.step),
        "end": step_label(observed.times[-1], observed.step),
        "flags": flag_counts(flags),
        "model": recipe.model,
        "method": recipe.method,
        "clipped": sum(clipped),
        "lowered_drift": len(np.unique(np.concatenate(lowered))),
        "target": target.sizes,
        "output": str(output),
    }
