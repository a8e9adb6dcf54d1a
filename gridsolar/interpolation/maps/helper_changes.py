"""Whether a covariate or the cube has changed between the stations, where a step's fingerprint does not look."""

from dataclasses import dataclass, replace
from typing import Self

import dask
import numpy as np
import xarray as xr

from gridsolar.arrays import Booleans, Integers
from gridsolar.cubes.storing import step_fingerprints
from gridsolar.errors import listing, warn
from gridsolar.interpolation.inputs import cube_climatology
from gridsolar.interpolation.inputs.observations import Observations
from gridsolar.interpolation.maps.domain import Domain
from gridsolar.interpolation.models.fitted import FittedModel
from gridsolar.parallel.cluster import run_tasks
from gridsolar.parallel.sharing import Shared, shared
from gridsolar.spatial.target_base import Window, digest
from gridsolar.store.encoding import chunk_windows
from gridsolar.store.format1 import CUBE, CUBE_FINGERPRINT, CUBE_TIME, NO_CUBE, OUTDATED, UNKNOWN_CUBE


def covariate_digests(domain: Domain) -> dict[str, str]:
    """Of each covariate's values at the target. A cube's climatology is part of the model, and has none."""
    covariates = tuple(each for each in domain.covariates if each.name not in cube_climatology.NAMES)
    if not covariates:
        return {}
    target = domain.target
    shared_domain = shared(replace(domain, covariates=covariates, background=None), "domain")
    windows = chunk_windows(list(target.sizes.values()), target.chunks()[1:])
    task = dask.delayed(_digests_of_tile, pure=False)
    tiles = run_tasks([task(shared_domain, *index) for index, _ in windows])
    return {each.name: digest([tile[column] for tile in tiles]) for column, each in enumerate(covariates)}


def _digests_of_tile(shared_domain: Shared, *index: int) -> list[str]:
    domain = shared_domain.value
    window: Window = domain.window(index, domain.target.chunks()[1:])
    cells, places = domain.target.cells(window)
    if not len(cells):
        return [""] * len(domain.covariates)
    values = domain.sites(places, window).covariates
    # NaN has many bit patterns, so infinity stands for them all.
    return [digest(np.nan_to_num(column, nan=np.inf, posinf=np.inf).astype(np.float32)) for column in values.T]


def uses_cube(fitted: FittedModel, observations: Observations) -> bool:
    layer = observations.auxiliary.background_layer
    return layer in fitted.layers or (fitted.fallback is not None and uses_cube(fitted.fallback, observations))


@dataclass(frozen=True)
class CubeHistory:
    """For each step, the fingerprint of the cube over the target: as the stored map had it, and as it is given now."""

    before: Integers
    now: Integers

    @classmethod
    def of(cls, domain: Domain, observations: Observations, fitted: FittedModel, before: Integers) -> Self:
        now = np.full(len(observations.times), NO_CUBE, dtype=np.int64)
        background = domain.background
        if background is not None and uses_cube(fitted, observations):
            rows, own_steps = background.steps_of(observations.times)
            is_wanted = np.isin(np.arange(len(background.times)), own_steps)
            under_target = background.raster.under(domain.target.outskirts())
            now[rows] = step_fingerprints(under_target, is_wanted)[own_steps]
        return cls(before, now)

    @property
    def has_changed(self) -> Booleans:
        return (self.now != NO_CUBE) & (self.before != UNKNOWN_CUBE) & (self.now != self.before)

    @property
    def is_dropped(self) -> Booleans:
        """The steps that were mapped with the cube, and that it no longer holds."""
        return (self.now == NO_CUBE) & (self.before != NO_CUBE)

    def after(self, written: Booleans, held: Booleans) -> Integers:
        """What the store says once the `written` steps are mapped, and the `held` ones wait for the cube."""
        fingerprints = np.where(self.is_dropped & ~written, self.before, self.now)
        return np.where(held, OUTDATED, fingerprints)

    def warn_of(self, observations: Observations, written: Booleans, held: Booleans) -> None:
        def labels(steps: Booleans) -> str:
            return listing((observations.step.label(time) for time in observations.times[steps]), most=3)

        remedy = "Give the cube for those steps once more, to map them again with it."
        newly_held = held & (self.before != OUTDATED)
        if newly_held.any():
            warn(f"The cube no longer holds {labels(newly_held)}, so those maps stay as they were. {remedy}")
        if (self.is_dropped & written).any():
            warn(f"The cube no longer holds {labels(self.is_dropped & written)}, now mapped without it. {remedy}")


def stored_cube_fingerprints(record: xr.Dataset, times: np.ndarray, was_used: bool) -> Integers:
    """Those of a stored record, at the steps of this run. Early stores only show which steps had a cube."""
    if CUBE_FINGERPRINT in record:
        stored = record[CUBE_FINGERPRINT]
    elif was_used and CUBE in record:
        stored = xr.where(record[CUBE].notnull().any("station"), UNKNOWN_CUBE, NO_CUBE)
    else:
        return np.full(len(times), NO_CUBE, dtype=np.int64)
    return stored.reindex({CUBE_TIME: times}, fill_value=NO_CUBE).values.astype(np.int64)
