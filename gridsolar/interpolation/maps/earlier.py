"""What a store of maps says of how it was made, read back for an update, a report or a site study."""

import json
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import xarray as xr

from gridsolar.errors import InputError, warn
from gridsolar.files.paths import PathLike
from gridsolar.geostat.estimators.catalogue import kernel_of
from gridsolar.interpolation.inputs import cube_climatology
from gridsolar.interpolation.inputs.covariates import ClassIndicator
from gridsolar.interpolation.inputs.observations import Observations
from gridsolar.interpolation.inputs.prepare import prepare
from gridsolar.interpolation.inputs.readings import Readings
from gridsolar.interpolation.inputs.record import readings_of
from gridsolar.interpolation.models.fitted import FittedModel
from gridsolar.interpolation.models.stored import bounds_from_store, model_from_store
from gridsolar.spatial.grid import Grid, without_islands
from gridsolar.spatial.target_base import Target
from gridsolar.store.format1 import CLIMATOLOGY, INPUTS, StoredSettings
from gridsolar.store.reading import open_store
from gridsolar.store.tables import loaded_if_small
from gridsolar.store.updates import check_same
from gridsolar.tables.columns import loose_meaning
from gridsolar.timestep import TimeStep
from gridsolar.variables import PRECIPITATION


@dataclass(frozen=True)
class EarlierRun:
    store: PathLike
    #: The maps, and the readings that they were made from. Both are read lazily.
    maps: xr.Dataset
    record: xr.Dataset
    settings: StoredSettings
    fitted: FittedModel

    @classmethod
    def of(cls, store: PathLike, maps: xr.Dataset) -> Self:
        """`maps` is the store, already open."""
        settings = json.loads(maps.attrs["settings"])
        fitted = model_from_store(json.loads(maps.attrs["recipe"]))
        return cls(store, maps, open_store(store, INPUTS), settings, fitted)

    @cached_property
    def readings(self) -> xr.Dataset:
        """The record, read and verified. A large one's tables are read only as they are used."""
        return loaded_if_small(self.record)

    @property
    def fitted_on(self) -> int | None:
        return self.record.attrs.get("fitted_on")

    def observations(self) -> Observations:
        """Exactly those that the maps were made from, though covariates and a cube are known at the stations alone."""
        settings = self.settings
        readings = readings_of(self.readings.compute(), settings["variable"], settings["with"])
        readings = replace(readings, bounds=bounds_from_store(settings))
        return prepare(readings, qc=settings["qc"], step=settings["step"], metric=self.fitted.metric)

    def climatology(self) -> xr.Dataset | None:
        """A cube's climatology is part of the model, so it is stored and frozen with it."""
        if cube_climatology.MEAN not in self.settings["with"]:
            return None
        return open_store(self.store, CLIMATOLOGY).load()

    def with_stored_names(self, readings: Readings) -> Readings:
        """Daily rain that a store has under its column's name, from before precipitation was known, keeps that name."""
        if self.settings["input_step"] != TimeStep.DAY:  # A month's rain was then its total, and is now a daily mean.
            return readings
        stored_names = {}
        for name in (self.settings["variable"], *self.settings["with"]):
            meaning = loose_meaning(name)
            if meaning and meaning.variable == PRECIPITATION.name and meaning.unit == PRECIPITATION.accepted_units[0]:
                stored_names[PRECIPITATION.name] = name

        def renamed(table: xr.DataArray) -> xr.DataArray:
            return table.rename(stored_names.get(str(table.name), table.name))

        return replace(readings, table=renamed(readings.table), secondary=tuple(map(renamed, readings.secondary)))

    def target_for(self, target: Target) -> Target:
        """A grid that was only asked to cover the stations stays as it was when they change."""
        if not isinstance(target, Grid) or not target.request:
            return target
        if target.request != self.maps.attrs.get("grid_request"):
            return target
        grid = Grid.like(self.maps)
        grid.request = target.request
        return grid

    def with_stored_mask(self, target: Target) -> Target:
        """Early stores have no cells for small islands. Their new steps get none either, so that all steps agree."""
        if not isinstance(target, Grid) or not len(target.islands):
            return target
        stored_grid = without_islands(target)
        if stored_grid.signature() != self.settings["grid"]:
            return target
        warn(f"{self.store}: was made without the islands that are smaller than a cell. `refit=True` maps them too.")
        return stored_grid

    def check_can_update(self, settings: StoredSettings, refit: bool) -> None:
        """The stored readings are kept even by a refit, so they must be of the same kind. Without one, all must be."""
        of_readings = {key: settings.get(key) for key in ("variable", "input_step", "from_sunshine")}
        check_same(self.store, self.settings, of_readings)
        if refit:
            return
        # An optional key that only the store has is a difference too.
        given: dict[str, object] = {**dict.fromkeys(self.settings), **settings}
        # Giving the model that the store chose for itself asks for no change.
        if _as_stored(settings["model"]) == self.fitted.model:
            given["model"] = self.settings["model"]
        check_same(self.store, self.settings, given, remedy="refit")

    def has_maps_like(self, settings: StoredSettings) -> bool:
        """Whether the stored maps could stand beside those that these settings give."""
        return all(self.settings.get(key) == settings.get(key) for key in ("step", "grid", "with", "precision"))

    def check_same_classes(self, observations: Observations) -> None:
        """The model has a term for each class of a categorical covariate, so a new class needs a new fit."""
        for term in observations.auxiliary.covariates:
            if isinstance(term, ClassIndicator):
                stored = np.unique(self.record[term.column].values).tolist()
                check_same(self.store, {term.column: stored}, {term.column: list(term.classes)}, remedy="refit")


def _as_stored(model: str | None) -> str | None:
    """A complete model as a store spells it; None for one that is still to be fitted."""
    if model is None:
        return None
    try:
        return str(kernel_of(model))
    except InputError:
        return None
