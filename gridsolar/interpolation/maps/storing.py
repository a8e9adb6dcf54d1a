"""Maps into a store: a task to write each tile of the steps that are due."""

import json
from typing import NamedTuple

import dask
import dask.array as da
import numpy as np
import xarray as xr
from dask.delayed import Delayed

from gridsolar.arrays import Integers, as_slice_if_unbroken
from gridsolar.errors import warn
from gridsolar.interpolation.inputs.observations import Observations
from gridsolar.interpolation.maps.domain import Domain
from gridsolar.interpolation.maps.due import Due, due_steps, fingerprints_of
from gridsolar.interpolation.maps.earlier import EarlierRun
from gridsolar.interpolation.maps.graphs import as_dataset, solving_task, stations_used
from gridsolar.interpolation.maps.planning import Plan
from gridsolar.interpolation.maps.stored_target import target_to_store
from gridsolar.interpolation.maps.tiles import STEPS_IN_A_TASK, SolvedSteps, map_tile, warn_of_negative_values
from gridsolar.interpolation.models.fitted import FittedModel
from gridsolar.interpolation.models.stored import model_to_store
from gridsolar.parallel.cluster import Progress
from gridsolar.parallel.sharing import Shared, shared
from gridsolar.spatial.grid import Grid
from gridsolar.spatial.target_base import Target
from gridsolar.store.encoding import chunk_windows
from gridsolar.store.format1 import CLIMATOLOGY, CUBE, CUBE_FINGERPRINT, CUBE_TIME, INPUTS, STATIONS_USED, TARGET
from gridsolar.store.tables import Tail
from gridsolar.store.updates import StepUpdate, Written
from gridsolar.store.writer import StoreWriter


class _TileResult(NamedTuple):
    #: How many values were clipped to the variable's bounds.
    clipped: int
    #: The steps that had too few stations for the whole drift.
    lowered: Integers
    has_values: bool
    is_oddly_negative: bool


def store_maps(writer: StoreWriter, plan: Plan, earlier: EarlierRun | None, progress: Progress) -> dict[str, int]:
    """Write the steps that are new or have changed, and return counts for the summary."""
    fitted = plan.fitted
    domain = Domain.of(plan.target, plan.observations)
    observations = fitted.with_context(plan.observations)
    target = domain.target
    chunks = target.chunks()
    layout = _layout(plan, observations, target, earlier)
    title = f"Maps of {observations.variable.long_name}"
    keep_stored = earlier is not None and earlier.has_maps_like(plan.settings)
    update = StepUpdate(writer, layout, title, chunks, plan.settings["precision"], keep_stored=keep_stored)

    shared_domain = shared(domain, "domain")
    tiles = list(chunk_windows(list(target.sizes.values()), chunks[1:]))
    write = dask.delayed(_write_tile, name="map", pure=False)

    # The store counts its steps from its own first, and the observations start after those that are settled.
    first = len(plan.settled_times)

    def tasks_for(chunk_writer: Delayed, steps: Integers) -> list[Delayed]:
        solved = solving_task(fitted.solve, observations.during(as_slice_if_unbroken(steps - first)))
        shared_steps = shared(steps, "steps")
        return [write(solved, shared_domain, chunk_writer, shared_steps, *tile) for tile, _ in tiles]

    due = due_steps(plan, earlier, domain, update.before.since(first), fingerprints_of(observations))
    steps = first + due.steps
    results = update.write(
        steps,
        tasks_for,
        STEPS_IN_A_TASK,
        np.concatenate([update.before.fingerprints[:first], due.fingerprints]),
        groups=_groups(plan, domain, due),
        all_at_once=due.is_all,
        progress=progress,
    )
    if any(result.is_oddly_negative for result in results):
        warn_of_negative_values(observations.variable)
    if len(steps) and not plan.changes.withdrawn and not any(result.has_values for result in results):
        _warn_of_empty_maps(fitted, observations.during(due.steps))
    counts = update.before.counts(steps)
    if earlier is not None and plan.is_refit:  # A refit is told as a first run is.
        counts |= {"added": len(steps), "revised": 0}
    counts["clipped"] = sum(result.clipped for result in results)
    counts["lowered_drift"] = len({step for result in results for step in result.lowered.tolist()})
    return counts


def _layout(plan: Plan, observations: Observations, target: Target, earlier: EarlierRun | None) -> xr.Dataset:
    """The store as it is to become. The tasks write the values, so its arrays only describe them."""
    times = np.concatenate([plan.settled_times, observations.times])
    used = stations_used(observations)
    if earlier is not None and plan.settled is not None:
        used = np.concatenate([earlier.maps[STATIONS_USED].values[: len(plan.settled_times)], used])
    blank = da.empty((len(times), *target.sizes.values()), chunks=-1, dtype=np.float32)
    layout = as_dataset(observations, blank, blank, observations.step.axis(times), target, used)
    return layout.assign_attrs(_attributes(plan))


def _groups(plan: Plan, domain: Domain, due: Due) -> dict[str, xr.Dataset | Tail]:
    attributes = plan.admitted.attributes
    if plan.fitted_on is not None:
        attributes["fitted_on"] = plan.fitted_on
    if due.covariates:
        attributes["covariates"] = json.dumps(due.covariates)
    record = plan.record.assign_attrs(attributes)
    if CUBE in record:
        record[CUBE_FINGERPRINT] = (CUBE_TIME, due.cube_fingerprints, {"long_name": "digest of the cube"})
    groups: dict[str, xr.Dataset | Tail] = {INPUTS: Tail(record, plan.settled_times), TARGET: target_to_store(domain)}
    if plan.climatology is not None:
        groups[CLIMATOLOGY] = plan.climatology
    return groups


def _attributes(plan: Plan) -> dict[str, str]:
    attributes = {
        "variable": plan.settings["variable"],
        "method": plan.fitted.method,
        "model": plan.fitted.model,
        "settings": json.dumps(plan.settings),
        "recipe": json.dumps(model_to_store(plan.fitted)),
    }
    if isinstance(plan.target, Grid) and plan.target.request:
        attributes["grid_request"] = plan.target.request
    return attributes


def _warn_of_empty_maps(fitted: FittedModel, observations: Observations) -> None:
    if not observations.reported.any():
        cause = "No station has a usable reading at those steps."
    elif fitted.search is not None:
        cause = "No target has enough stations in its neighbourhood. Give a larger `radius` or a smaller `at_least`."
    elif observations.max_distance is not None:
        cause = "No target is near enough to a station. Give a larger `max_distance`."
    else:
        cause = "Check that the region holds some cells of the grid, and that `helpers` covers them."
    warn(f"The maps that were written are empty: every value is NaN. {cause}")


def _write_tile(
    in_a_list: list[SolvedSteps], shared_domain: Shared, writer: Shared, steps: Shared, *index: int
) -> Written:
    """This task alone owns the chunks that it writes."""
    (solved,) = in_a_list
    domain = shared_domain.value
    chunk_writer = writer.value
    window = domain.window(index, chunk_writer.chunks[1:])
    tile = map_tile(solved, domain, window, may_round=chunk_writer.precision == "rounded")
    checksums = {}
    if not tile.is_empty:  # A chunk that is not there reads as NaN.
        name = solved.variable.name
        checksums = chunk_writer.write({name: tile.value, f"{name}_std": tile.std}, steps.value, index)
    # A step at a time, since the first usually settles it.
    has_values = not tile.is_empty and any(np.isfinite(step).any() for step in tile.value)
    lowered = steps.value[solved.solution.lowered]
    return Written(checksums, _TileResult(tile.clipped, lowered, has_values, tile.is_oddly_negative))
