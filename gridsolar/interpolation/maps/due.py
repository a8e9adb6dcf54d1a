"""Which steps of a store must be mapped: those that are new, or whose inputs or model have changed."""

import json
from typing import NamedTuple

import numpy as np

from gridsolar.arrays import Integers, scrambled
from gridsolar.errors import listing, warn
from gridsolar.geostat.estimators.random_fields import place_keys
from gridsolar.interpolation.inputs.observations import Observations
from gridsolar.interpolation.inputs.weather import Weather
from gridsolar.interpolation.maps.domain import Domain
from gridsolar.interpolation.maps.earlier import EarlierRun
from gridsolar.interpolation.maps.helper_changes import (
    CubeHistory,
    covariate_digests,
    stored_cube_fingerprints,
    uses_cube,
)
from gridsolar.interpolation.maps.planning import Plan
from gridsolar.parallel.runs import by_runs
from gridsolar.store.format1 import NO_CUBE
from gridsolar.store.updates import StepRecord


class Due(NamedTuple):
    #: The steps to write, and whether that is because none of the stored ones holds any longer.
    steps: Integers
    is_all: bool
    #: What the store then says that each step was made from.
    fingerprints: Integers
    cube_fingerprints: Integers
    covariates: dict[str, str]


def due_steps(
    plan: Plan, earlier: EarlierRun | None, domain: Domain, before: StepRecord, fingerprints: Integers
) -> Due:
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
    return Due(np.flatnonzero(is_written), is_all, fingerprints, cube.after(is_written, is_held), covariates)


def fingerprints_of(observations: Observations) -> Integers:
    """A digest of each step's values and of where they stand. Stores keep it, so it must never change."""
    sites = observations.sites
    places = observations.places
    site_keys = np.zeros(len(sites), dtype=np.uint64)
    for column in (places.x, places.y, sites.variable, sites.time, *sites.covariates.T):
        site_keys = scrambled(site_keys ^ _bits(column))
    site_keys = np.where(sites.errors > 0, scrambled(site_keys ^ _bits(sites.errors)), site_keys)

    def of_steps(steps: slice) -> np.ndarray:
        values = observations.values[steps]
        terms = scrambled(_bits(values) ^ site_keys)
        # A sum does not depend on the order of the stations, nor on those that have no reading at the step.
        return np.where(np.isfinite(values), terms, 0).sum(axis=1)

    total = np.concatenate(by_runs(of_steps, observations.values.shape))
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
