"""The main job: station records in, a store of maps with their error out."""

from itertools import count
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from gridsolar.arrays import slices
from gridsolar.engine.cluster import Progress, no_progress, run_tasks
from gridsolar.engine.graphs import as_dataset, period_task, shared, writing_tasks
from gridsolar.engine.observed import Observed
from gridsolar.engine.tiles import STEPS_IN_A_TASK
from gridsolar.errors import InputError
from gridsolar.io.chunks import ChunkWriter
from gridsolar.io.files import PathLike
from gridsolar.io.folder import Folder
from gridsolar.io.steps import step_label, time_axis
from gridsolar.io.store import check_destination, encoded, publish, store_attributes
from gridsolar.studies.kriging import STATIONS_USED, TargetLike, as_target, choose_recipe, stations_used
from gridsolar.studies.screening import flag_counts, quality_flags


def write_maps(
    data: xr.DataArray,
    target: TargetLike,
    output: PathLike,
    model: str | None = None,
    *,
    precision: str = "rounded",
    overwrite: bool = False,
    progress: Progress = no_progress,
) -> dict[str, Any]:
    """Check, fit and map a variable into a Zarr store, and return a summary."""
    folder, target = Folder.at(output), as_target(target)
    check_destination(folder, "maps")
    if not folder.is_vacant() and not overwrite:
        raise InputError(f"{output}: already holds maps. Give --overwrite to replace them.")
    flags = quality_flags(data)
    clean = data.where(flags == 0)
    observed = Observed.of(clean)
    recipe = choose_recipe(clean, observed, model)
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
        destination = shared((target, ChunkWriter(new, target.chunks(), precision == "full")), "store")
        tasks = []
        for run in slices(steps, STEPS_IN_A_TASK):
            tasks += writing_tasks(
                period_task(recipe, observed.during(run)), np.arange(steps)[run], target, destination
            )
        done = count(1)
        clipped = sum(run_tasks(tasks, lambda: progress("Mapping", next(done), len(tasks))))
        publish(new, encoded(maps))
        folder.replace_with(new)
    return {
        "variable": observed.name,
        "stations": int(np.isfinite(observed.values).any(axis=0).sum()),
        "step": observed.step,
        "steps": int(observed.reported.sum()),
        "start": step_label(observed.times[0], observed.step),
        "end": step_label(observed.times[-1], observed.step),
        "flags": flag_counts(flags),
        "model": recipe.model,
        "clipped": clipped,
        "target": target.sizes,
        "output": str(output),
    }
