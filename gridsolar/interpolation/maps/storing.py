"""Maps into a store: which steps have changed, and a task to write each tile of those."""

import json
from typing import NamedTuple

import dask
import dask.array as da
import numpy as np
import xarray as xr
from dask.delayed import Delayed

from gridsolar.arrays import Integers, scrambled
from gridsolar.errors import listing, warn
from gridsolar.geostat.estimators.random_fields import place_keys
from gridsolar.interpolation.inputs.observations import Observations
from gridsolar.interpolation.inputs.weather import Weather
from gridsolar.interpolation.maps.domain import Domain
from gridsolar.interpolation.maps.earlier import EarlierRun
from gridsolar.interpolation.maps.graphs import as_dataset, solving_task
from gridsolar.interpolation.maps.helper_changes import (
    CubeHistory,
    covariate_digests,
    stored_cube_fingerprints,
    uses_cube,
)
from gridsolar.interpolation.maps.planning import Plan
from gridsolar.interpolation.maps.stored_target import target_to_store
from gridsolar.interpolation.maps.tiles import STEPS_IN_A_TASK, SolvedSteps, map_tile, warn_of_negative_values
from gridsolar.interpolation.models.fitted import FittedModel
from gridsolar.interpolation.models.stored import model_to_store
from gridsolar.parallel.cluster import Progress
from gridsolar.parallel.sharing import Shared, shared
from gridsolar.spatial.grid import Grid
from gridsolar.store.encoding import chunk_windows
from gridsolar.store.format1 import CLIMATOLOGY, CUBE, CUBE_FINGERPRINT, CUBE_TIME, INPUTS, NO_CUBE, TARGET
from gridsolar.store.updates import StepRecord, StepUpdate, Written
from gridsolar.store.writer import StoreWriter


class _TileResult(NamedTuple):
    #: How many values were clipped to the variable's bounds.
    clipped: int
    #: The steps that had too few stations for the whole drift.
    lowered: Integers
    has_values: bool
    is_oddly_negative: bool


class _Due(NamedTuple):
    #: The steps to write, and whether that is because none of the stored ones holds any longer.
    steps: Integers
    is_all: bool
    #: What the store then says that each step was made from.
    fingerprints: Integers
    cube_fingerprints: Integers
    covariates: dict[str, str]


def store_maps(writer: StoreWriter, plan: Plan, earlier: EarlierRun | None, progress: Progress) -> dict[str, int]:
    """Write the steps that are new or have changed, and return counts for the summary."""
    fitted = plan.fitted
    domain = Domain.of(plan.target, plan.observations)
    observations = fitted.with_context(plan.observations)
    target = domain.target
    chunks = target.chunks()
    # The tasks write the values, so these arrays only describe them.
    blank = da.empty((len(observations.times), *target.sizes.values()), chunks=-1, dtype=np.float32)
    time = observations.step.axis(observations.times)
    layout = as_dataset(observations, blank, blank, time, target).assign_attrs(_attributes(plan))
    title = f"Maps of {observations.variable.long_name}"
    keep_stored = earlier is not None and earlier.has_maps_like(plan.settings)
    update = StepUpdate(writer, layout, title, chunks, plan.settings["precision"], keep_stored=keep_stored)

    shared_domain = shared(domain, "domain")
    tiles = list(chunk_windows(blank.shape[1:], chunks[1:]))
    write = dask.delayed(_write_tile, name="map", pure=False)

    def tasks_for(chunk_writer: Delayed, steps: Integers) -> list[Delayed]:
        solved = solving_task(fitted.solve, observations.during(steps))
        shared_steps = shared(steps, "steps")
        return [write(solved, shared_domain, chunk_writer, shared_steps, *tile) for tile, _ in tiles]

    due = _due_steps(plan, earlier, domain, update.before, _fingerprints(observations))
    steps = due.steps
    results = update.write(
        steps,
        tasks_for,
        STEPS_IN_A_TASK,
        due.fingerprints,
        groups=_groups(plan, domain, due),
        all_at_once=due.is_all,
        progress=progress,
    )
    if any(result.is_oddly_negative for result in results):
        warn_of_negative_values(observations.variable)
    if len(steps) and not plan.changes.withdrawn and not any(result.has_values for result in results):
        _warn_of_empty_maps(fitted, observations.during(steps))
    counts = update.before.counts(steps)
    if earlier is not None and plan.is_refit:  # A refit is told as a first run is.
        counts |= {"added": len(steps), "revised": 0}
    counts["clipped"] = sum(result.clipped for result in results)
    counts["lowered_drift"] = len({step for result in results for step in result.lowered.tolist()})
    return counts


def _due_steps(
    plan: Plan, earlier: EarlierRun | None, domain: Domain, before: StepRecord, fingerprints: Integers
) -> _Due:
    """The fingerprint rule, and what it cannot see: a new model, and changes between the stations."""
    observations = plan.observations
    covariates = covariate_digests(domain)
    cube_before: Integers = np.full(len(fingerprints), NO_CUBE, dtype=np.int64)
    is_all = plan.is_new_model
    if earlier is not None:
        was_used = uses_cube(earlier.fitted, observations)
        if domain.background is not None:
            cube_before = stored_cube_fingerprints(earlier.readings, observations.times, was_used)
        stored = json.loads(earlier.record.attrs.get("covariates", "{}"))
        changed = [name for name, digest in covariates.items() if stored.get(name, digest) != digest]
        if changed and not plan.is_refit:
            warn(f"{listing(changed)} has changed since the last run, so the stored steps are mapped again.")
            is_all = True
    cube = CubeHistory.of(domain, observations, plan.fitted, cube_before)

    is_due = cube.has_changed | is_all
    is_due[before.pending(fingerprints)] = True
    # A map that was made with the cube is better than a new one without it, unless its readings were withdrawn.
    is_withdrawn = np.isin(observations.times, observations.step.starts(plan.changes.withdrawn_at))
    is_held = is_due & cube.is_dropped & before.is_complete & ~is_withdrawn
    if not uses_cube(plan.fitted, observations):
        is_held[:] = False
    is_written = is_due & ~is_held
    if uses_cube(plan.fitted, observations):
        cube.warn_of(observations, is_written, is_held)
    fingerprints = np.where(is_held, before.fingerprints, fingerprints)
    return _Due(np.flatnonzero(is_written), is_all, fingerprints, cube.after(is_written, is_held), covariates)


def _groups(plan: Plan, domain: Domain, due: _Due) -> dict[str, xr.Dataset]:
    attributes = plan.admitted.attributes
    if plan.fitted_on is not None:
        attributes["fitted_on"] = plan.fitted_on
    if due.covariates:
        attributes["covariates"] = json.dumps(due.covariates)
    record = plan.record.assign_attrs(attributes)
    if CUBE in record:
        record[CUBE_FINGERPRINT] = (CUBE_TIME, due.cube_fingerprints, {"long_name": "digest of the cube"})
    groups = {INPUTS: record, TARGET: target_to_store(domain)}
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


def _fingerprints(observations: Observations) -> Integers:
    """A digest of each step's values and of where they stand. Stores keep it, so it must never change."""
    sites = observations.sites
    places = observations.places
    site_keys = np.zeros(len(sites), dtype=np.uint64)
    for column in (places.x, places.y, sites.variable, sites.time, *sites.covariates.T):
        site_keys = scrambled(site_keys ^ _bits(column))
    site_keys = np.where(sites.errors > 0, scrambled(site_keys ^ _bits(sites.errors)), site_keys)
    terms = scrambled(_bits(observations.values) ^ site_keys)
    # A sum does not depend on the order of the stations, nor on those that have no reading at the step.
    total = np.where(np.isfinite(observations.values), terms, 0).sum(axis=1)
    if observations.weather is not None:
        total += _weather_fingerprints(observations.weather)
    return (total + observations.reported + _bits(observations.twilight)).view(np.int64)


def _weather_fingerprints(weather: Weather) -> np.ndarray:
    """The predictors bring in the neighbouring steps, so a change there counts for this one too."""
    station_keys = place_keys(weather.sites.position)
    total = np.zeros(len(weather.values), dtype=np.uint64)
    for number, (column, form) in enumerate(np.ndindex(weather.values.shape[2:])):
        values = weather.values[:, :, column, form]
        terms = scrambled(_bits(values) ^ scrambled(station_keys ^ np.uint64(number)))
        total += np.where(np.isfinite(values), terms, 0).sum(axis=1)
    return total


def _bits(numbers: np.ndarray) -> np.ndarray:
    """In single precision, so that another machine's rounding is no change."""
    return numbers.astype(np.float32).view(np.uint32)


def _write_tile(
    in_a_list: list[SolvedSteps], shared_domain: Shared, writer: Shared, steps: Shared, *index: int
) -> Written:
    """This task alone owns the chunks that it writes."""
    (solved,) = in_a_list
    domain = shared_domain.value
    chunk_writer = writer.value
    tile = map_tile(solved, domain, domain.window(index, chunk_writer.chunks[1:]))
    checksums = {}
    if not tile.is_empty:  # A chunk that is not there reads as NaN.
        name = solved.variable.name
        checksums = chunk_writer.write({name: tile.value, f"{name}_std": tile.std}, steps.value, index)
    # A step at a time, since the first usually settles it.
    has_values = not tile.is_empty and any(np.isfinite(step).any() for step in tile.value)
    lowered = steps.value[solved.solution.lowered]
    return Written(checksums, _TileResult(tile.clipped, lowered, has_values, tile.is_oddly_negative))
