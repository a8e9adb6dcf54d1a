"""Maps into a store: which steps have changed, and a task to write each tile of those."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import dask
import dask.array as da
import numpy as np
import xarray as xr
from dask.delayed import Delayed

from gridsolar.arrays import Integers, scrambled
from gridsolar.errors import warn
from gridsolar.interpolation.inputs.observations import Observations
from gridsolar.interpolation.maps.domain import Domain
from gridsolar.interpolation.maps.graphs import as_dataset, solving_task
from gridsolar.interpolation.maps.tiles import STEPS_IN_A_TASK, SolvedSteps, map_tile, warn_of_negative_values
from gridsolar.interpolation.models.fitted import FittedModel
from gridsolar.parallel.cluster import Progress
from gridsolar.parallel.sharing import Shared, shared
from gridsolar.store.encoding import chunk_windows
from gridsolar.store.format1 import Precision
from gridsolar.store.updates import StepUpdate, Written
from gridsolar.store.writer import StoreWriter


class _TileResult(NamedTuple):
    #: How many values were clipped to the variable's bounds.
    clipped: int
    #: The steps that had too few stations for the whole drift.
    lowered: Integers
    has_values: bool
    is_oddly_negative: bool


def store_maps(
    writer: StoreWriter,
    fitted: FittedModel,
    observations: Observations,
    domain: Domain,
    *,
    attributes: Mapping[str, Any],
    groups: Mapping[str, xr.Dataset],
    precision: Precision,
    keep_stored: bool,
    progress: Progress,
) -> dict[str, int]:
    """Write the steps that are new or have changed, and return counts for the summary."""
    observations = observations.windowed(fitted.window)
    target = domain.target
    chunks = target.chunks()
    # The tasks write the values, so these arrays only describe them.
    blank = da.empty((len(observations.times), *target.sizes.values()), chunks=-1, dtype=np.float32)
    time = observations.step.axis(observations.times)
    layout = as_dataset(observations, blank, blank, time, target).assign_attrs(attributes)
    title = f"Maps of {observations.variable.long_name}"
    update = StepUpdate(writer, layout, title, chunks, precision, keep_stored=keep_stored)

    shared_domain = shared(domain, "domain")
    tiles = list(chunk_windows(blank.shape[1:], chunks[1:]))
    write = dask.delayed(_write_tile, name="map", pure=False)

    def tasks_for(chunk_writer: Delayed, steps: Integers) -> list[Delayed]:
        solved = solving_task(fitted.solve, observations.during(steps))
        shared_steps = shared(steps, "steps")
        return [write(solved, shared_domain, chunk_writer, shared_steps, *tile) for tile, _ in tiles]

    fingerprints = _fingerprints(observations)
    steps = update.before.pending(fingerprints)
    results = update.write(steps, tasks_for, STEPS_IN_A_TASK, fingerprints, groups=groups, progress=progress)
    if any(result.is_oddly_negative for result in results):
        warn_of_negative_values(observations.variable)
    if len(steps) and not any(result.has_values for result in results):
        _warn_of_empty_maps(fitted, observations.during(steps))
    counts = update.before.counts(steps)
    counts["clipped"] = sum(result.clipped for result in results)
    counts["lowered_drift"] = len({step for result in results for step in result.lowered.tolist()})
    return counts


def _warn_of_empty_maps(fitted: FittedModel, observations: Observations) -> None:
    if not observations.reported.any():
        cause = "No station has a usable reading at those steps."
    elif fitted.search is not None:
        cause = "No target has enough stations in its neighbourhood. Give a larger `radius` or a smaller `at_least`."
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
    terms = scrambled(_bits(observations.values) ^ site_keys)
    # A sum does not depend on the order of the stations, nor on those that have no reading at the step.
    total = np.where(np.isfinite(observations.values), terms, 0).sum(axis=1)
    return (total + observations.reported + _bits(observations.twilight)).view(np.int64)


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
