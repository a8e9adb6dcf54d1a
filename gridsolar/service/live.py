"""Stores that another process may be writing while they are read.

Readers take no lock, so they never hold up a writer. A reader notes the store's version, reads, and looks again. If a
step that it may have read was revised meanwhile, it reads again.
"""

import json
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar

import numpy as np
import xarray as xr
from fastapi import HTTPException

from gridsolar.arrays import Booleans, ceil_div
from gridsolar.errors import InputError, TemporaryError, suggestion
from gridsolar.spatial.locating import lon_lat_bounds
from gridsolar.spatial.rasters import Axes, axes_of
from gridsolar.store.base import CONSOLIDATED, Folder
from gridsolar.store.format1 import CHECKSUM_INDEX, SMALL_CHUNKS
from gridsolar.store.integrity.checksums import DamageError, damage_in
from gridsolar.store.integrity.verified import VerifiedFiles
from gridsolar.store.location import folder_at
from gridsolar.store.reading import mapped_names, open_folder, stored_kind
from gridsolar.timestep import layers_of

Result = TypeVar("Result")
#: West, south, east and north, in degrees.
Bounds = tuple[float, float, float, float]

#: Each attempt to read waits a pause longer than the last, 0.75 s in all. More would ride out a longer revision, but
#: hold one of the few reading threads meanwhile.
ATTEMPTS = 6
SECONDS_OF_PAUSE = 0.05
#: What a client is told to wait after that.
SECONDS_TO_RETRY = 2


@dataclass(frozen=True)
class Version:
    """The contents of the few small files that change whenever anything in a store does."""

    #: Where the store is read. While it is being replaced, that is not its own address.
    folder: Folder
    #: The consolidated metadata.
    metadata: bytes
    #: By their keys: the index of checksums, and the chunks that say of each step whether it is complete, and what it
    #: was made from.
    small_files: dict[str, bytes | None]


@dataclass(frozen=True)
class Layer:
    """One map of one variable."""

    values: xr.DataArray
    #: Its step or calendar month. It is None for a map that stands for the whole period.
    label: str | None

    @property
    def name(self) -> str:
        return str(self.values.name)

    @property
    def is_error(self) -> bool:
        return self.name.endswith("_std")


@dataclass(eq=False)
class Snapshot:
    """A store as it was at one moment."""

    name: str
    files: VerifiedFiles
    version: Version
    #: Every step, complete or not.
    whole: xr.Dataset
    #: The colour scales of the layers that were asked for, by their name and label.
    scales: dict[tuple[str, str | None], tuple[float, float]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        # The rest is read when asked for. These are read now, or they would be those of a later moment.
        for name in ("complete", "fingerprint", "spatial_ref"):
            if name in self.whole.variables:
                self.whole[name].load()

    @property
    def folder(self) -> Folder:
        return self.files.folder

    @cached_property
    def complete(self) -> Booleans:
        """For each step, whether it is complete. It is empty for a store that is written in one go."""
        if "complete" not in self.whole:
            return np.ones(0, dtype=bool)
        return self.whole["complete"].values

    @cached_property
    def maps(self) -> xr.Dataset:
        """The complete steps alone."""
        maps = self.whole.copy()
        if not self.complete.all():
            maps = maps.isel(time=self.complete)
        # Messages then call the store by its name, and give away no path on the server.
        maps.encoding["label"] = self.name
        return maps

    @cached_property
    def names(self) -> list[str]:
        """The mapped variables, the main one first."""
        return mapped_names(self.whole)

    @cached_property
    def labels(self) -> list[str]:
        """Those of the complete steps, or of the calendar months."""
        dimension, labels = layers_of(self.maps)
        if dimension is None:
            return []
        return labels

    @property
    def is_grid(self) -> bool:
        return not {"station", "zone"} & set(self.whole.dims)

    @cached_property
    def axes(self) -> Axes:
        if not self.is_grid:
            raise InputError(f"{self.name}: holds points, and this needs a grid. Ask for /points.")
        axes = axes_of(self.whole, self.name)
        if axes.crs is None:
            raise InputError(f"{self.name}: has no CRS, so its cells cannot be placed on Earth.")
        return axes

    @cached_property
    def bounds(self) -> Bounds:
        return lon_lat_bounds(self.axes)

    def layer(self, variable: str | None, label: str | None) -> Layer:
        """One map. Unless given, it is the main variable at its last step."""
        variable = variable or self.names[0]
        if variable not in self.names:
            raise HTTPException(404, f"{self.name} has no variable {variable!r}. {suggestion(variable, self.names)}")
        values = self.maps[variable]
        dimension = step_dimension(values)
        if dimension is None:
            return Layer(values, label=None)
        label = self._known_label(label)
        index = self.labels.index(label)
        return Layer(values.isel({dimension: index}), label)

    def _known_label(self, label: str | None) -> str:
        refusal = f"{self.name} has no complete step {label or ''!r}."
        if not self.labels:
            raise HTTPException(404, f"{refusal} It has none yet.")
        if label is None:
            return self.labels[-1]
        if label not in self.labels:
            raise HTTPException(404, f"{refusal} They run from {self.labels[0]} to {self.labels[-1]}.")
        return label

    def holds_in(self, later: "Snapshot") -> bool:
        """Whether all that was complete here is the same there, as it is after an append."""
        if later is self:
            return True
        # A store that is written in one go changes only by being replaced.
        if "complete" not in self.whole or later.folder != self.folder:
            return False
        if later.whole.attrs != self.whole.attrs or len(later.complete) < len(self.complete):
            return False
        steps = np.flatnonzero(self.complete)
        if not later.complete[steps].all():
            return False
        # A step that was revised and is complete again has another fingerprint.
        for name in ("time", "fingerprint"):
            before = self.whole[name].values[steps]
            after = later.whole[name].values[steps]
            if not np.array_equal(before, after):
                return False
        return True


def step_dimension(values: xr.DataArray) -> str | None:
    """The dimension along which a variable's maps follow each other, if it has more than one map."""
    for dimension in ("time", "month"):
        if dimension in values.dims:
            return dimension
    return None


class LiveStore:
    """A store by its location, which is opened anew whenever it has changed."""

    def __init__(self, name: str, location: str) -> None:
        self.name = name
        self.folder = folder_at(location)
        self._latest: Snapshot | None = None
        self._damaged_key = ""
        # Requests arrive on several threads, and only one of them should open a new version.
        self._lock = threading.Lock()

    def is_damaged(self) -> bool:
        """Whether a file in which a request met damage still has it. Only `gridsolar check` reads the whole store."""
        key = self._damaged_key
        if key and VerifiedFiles.of(self.folder.current()).is_sound(key):
            self._damaged_key = ""
        return bool(self._damaged_key)

    def note(self, error: Exception) -> None:
        if isinstance(error, DamageError):
            self._damaged_key = error.key

    def snapshot(self) -> Snapshot | None:
        """None if the store is not written yet, or does not open."""
        with self._lock:
            version = self._version()
            if version is None:  # It may have moved between two looks, as a new store took its place.
                version = self._version()
            if version is None:
                return None
            if self._latest is None or self._latest.version != version:
                try:
                    if stored_kind(version.folder) is None:
                        return None
                    dataset = open_folder(version.folder)
                    self._latest = Snapshot(self.name, VerifiedFiles.of(version.folder), version, dataset)
                except TemporaryError:
                    raise
                except InputError as error:
                    self.note(error)
                    return None
            return self._latest

    def read(self, work: Callable[[Snapshot], Result]) -> Result:
        """The result of `work`, which is done again if a step that it may have read was revised meanwhile."""
        for attempt in range(ATTEMPTS):
            time.sleep(attempt * SECONDS_OF_PAUSE)
            before = self.snapshot()
            if before is None:
                continue
            try:
                result = work(before)
            except Exception as error:
                # A store that changes under a reader can cause any error. Only in one that did not is it real.
                if self.snapshot() is before:
                    self.note(error)
                    raise
                continue
            after = self.snapshot()
            if after is not None and before.holds_in(after):
                return result
        if self.snapshot() is None:
            if self.is_damaged():
                raise damage_in(self.folder, self._damaged_key)
            raise HTTPException(404, f"The store {self.name} is not written yet, or does not open.")
        headers = {"Retry-After": str(SECONDS_TO_RETRY)}
        raise HTTPException(503, f"The store {self.name} is being revised. Try again.", headers)

    def _version(self) -> Version | None:
        folder = self.folder
        metadata = folder.read(CONSOLIDATED)
        if metadata is None:
            folder = folder.current()
            metadata = folder.read(CONSOLIDATED)
        if metadata is None:
            return None
        # This runs twice for every request, so metadata that have not changed are not parsed again.
        if self._latest is not None and metadata == self._latest.version.metadata:
            keys = list(self._latest.version.small_files)
        else:
            keys = [CHECKSUM_INDEX, *_step_chunk_keys(metadata)]
        return Version(folder, metadata, {key: folder.read(key) for key in keys})


def _step_chunk_keys(metadata: bytes) -> list[str]:
    try:
        steps = json.loads(metadata)["metadata"]["complete/.zarray"]["shape"][0]
    except (ValueError, KeyError):  # The store is written in one go, or else this file is damaged.
        return []
    chunks = range(ceil_div(steps, SMALL_CHUNKS["time"]))
    return [f"{name}/{chunk}" for name in ("complete", "fingerprint") for chunk in chunks]
