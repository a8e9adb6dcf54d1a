"""Stores that another process may be writing while they are read."""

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

from gridsolar.arrays import Booleans
from gridsolar.errors import InputError, suggestion
from gridsolar.spatial.locating import lon_lat_bounds
from gridsolar.spatial.rasters import Axes, axes_of
from gridsolar.store.folder import Folder
from gridsolar.store.format1 import SMALL_CHUNKS, open_store
from gridsolar.store.reading import mapped_names
from gridsolar.timestep import layers_of

Result = TypeVar("Result")
ATTEMPTS, PAUSE = 6, 0.05


@dataclass(eq=False)
class Snapshot:
    """A store as it was at one moment."""

    name: str
    folder: Folder
    #: The files that change whenever anything does.
    stamp: tuple[bytes | None, ...]
    whole: xr.Dataset
    #: The colour scales of the layers that were asked for.
    scales: dict[tuple[str, int | None], tuple[float, float]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name in {"complete", "fingerprint", "spatial_ref"} & set(self.whole.variables):
            self.whole[name].load()

    @cached_property
    def complete(self) -> Booleans:
        return self.whole["complete"].values if "complete" in self.whole else np.ones(0, dtype=bool)

    @cached_property
    def maps(self) -> xr.Dataset:
        """The complete steps alone."""
        maps = self.whole.copy() if self.complete.all() else self.whole.isel(time=self.complete)
        maps.encoding["label"] = self.name
        return maps

    @cached_property
    def names(self) -> list[str]:
        return mapped_names(self.whole)

    @cached_property
    def labels(self) -> list[str]:
        along, labels = layers_of(self.maps)
        return labels if along else []

    @cached_property
    def axes(self) -> Axes:
        if "station" in self.whole.dims:
            raise InputError(f"{self.name}: holds points, and this needs a grid. Ask for /points.")
        if (axes := axes_of(self.whole, self.name)).crs is None:
            raise InputError(f"{self.name}: has no CRS, so its cells cannot be placed on Earth.")
        return axes

    @cached_property
    def bounds(self) -> tuple[float, float, float, float]:
        return lon_lat_bounds(self.axes)

    def layer(self, variable: str | None, label: str | None) -> tuple[xr.DataArray, int | None]:
        """One map, and its place among the labels. Unless given, it is the main variable at its last step."""
        if (variable := variable or self.names[0]) not in self.names:
            raise HTTPException(404, f"{self.name} has no variable {variable!r}. {suggestion(variable, self.names)}")
        values = self.maps[variable]
        if not (along := {"time", "month"} & set(values.dims)):
            return values, None
        if not self.labels or (label is not None and label not in self.labels):
            known = f"They run from {self.labels[0]} to {self.labels[-1]}." if self.labels else "It has none yet."
            raise HTTPException(404, f"{self.name} has no complete step {label or ''!r}. {known}")
        index = len(self.labels) - 1 if label is None else self.labels.index(label)
        return values.isel({along.pop(): index}), index

    def holds_in(self, later: "Snapshot") -> bool:
        """Whether all that was complete here is the same there, as it is after an append."""
        if later is self:
            return True
        if (
            "complete" not in self.whole
            or later.whole.attrs != self.whole.attrs
            or len(later.complete) < len(self.complete)
        ):
            return False
        was = np.flatnonzero(self.complete)
        same = (
            np.array_equal(self.whole[key].values[was], later.whole[key].values[was]) for key in ("time", "fingerprint")
        )
        return bool(later.complete[was].all()) and all(same)


class LiveStore:
    def __init__(self, name: str, location: str) -> None:
        self.name, self.folder = name, Folder.at(location)
        self._last: Snapshot | None = None
        self._lock = threading.Lock()

    def snapshot(self) -> Snapshot | None:
        """None if the store is not there: not written yet, or being swapped for a new one."""
        with self._lock:
            if (stamp := self._stamp()) is None:
                return None
            if self._last is None or self._last.stamp != stamp:
                try:
                    self._last = Snapshot(self.name, self.folder, stamp, open_store(str(self.folder)))
                except InputError:
                    return None
            return self._last

    def read(self, work: Callable[[Snapshot], Result]) -> Result:
        """The result of `work`, which is done again if a step that it may have read was revised meanwhile."""
        for attempt in range(ATTEMPTS):
            time.sleep(attempt * PAUSE)
            if (before := self.snapshot()) is None:
                continue
            try:
                result = work(before)
            except Exception:
                if self.snapshot() is before:
                    raise
            else:
                if (after := self.snapshot()) is not None and before.holds_in(after):
                    return result
        if self.snapshot() is None:
            raise HTTPException(404, f"The store {self.name} is not written yet, or does not open.")
        raise HTTPException(503, f"The store {self.name} is being revised. Try again.", {"Retry-After": "2"})

    def _stamp(self) -> tuple[bytes | None, ...] | None:
        if (described := self.folder.read(".zmetadata")) is None:
            return None
        if self._last is not None and described == self._last.stamp[0]:
            chunks = (len(self._last.stamp) - 1) // 2
        else:
            (steps,) = json.loads(described)["metadata"].get("complete/.zarray", {"shape": [0]})["shape"]
            chunks = -(-steps // SMALL_CHUNKS["time"])
        keys = (f"{name}/{chunk}" for name in ("complete", "fingerprint") for chunk in range(chunks))
        return described, *map(self.folder.read, keys)
