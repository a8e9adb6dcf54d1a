"""Fields that are known everywhere, such as elevation, read at stations and targets a window at a time."""

from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import dataclass

import numpy as np

from gridsolar.arrays import Floats, slices
from gridsolar.spatial.crs import LON_LAT
from gridsolar.spatial.elevation import land_elevation
from gridsolar.spatial.places import Places
from gridsolar.spatial.sampling import Raster
from gridsolar.timestep import UNITS

# A coastal station may fall just off a raster that covers land only.
CELLS_TO_SHORE = 2


@dataclass(frozen=True)
class Background:
    """A cube, read for some steps at some places. A step that it lacks is NaN."""

    raster: Raster
    times: np.ndarray
    step: str

    def at(self, times: np.ndarray, places: Places, reach: int = 0) -> Floats:
        out = np.full((len(times), len(places.x)), np.nan)
        _, rows, own = np.intersect1d(
            times.astype(UNITS[self.step]), self.times.astype(UNITS[self.step]), return_indices=True
        )
        for run in slices(len(rows), 384):
            part = copy(self.raster)
            part.values = (
                part.values[own[run][0] : own[run][-1] + 1] if (np.diff(own[run]) == 1).all() else part.values[own[run]]
            )
            out[rows[run]] = part(places, reach)
        return out


def built_in_elevation(places: Places, reach: int = 0) -> Floats:
    return np.nan_to_num(land_elevation(*places.within(LON_LAT)))


@dataclass(frozen=True)
class Covariate:
    """A term of the drift. A station's or a point's own column of that name goes before the field."""

    name: str
    field: Callable[[Places, int], Floats] | None = None

    def at(self, places: Places, columns: Mapping[str, np.ndarray]) -> Floats:
        values = np.array(columns.get(self.name, np.full(len(places.x), np.nan)), dtype=float)
        if self.field is not None and (unknown := np.isnan(values)).any():
            reach = CELLS_TO_SHORE if columns else 0
            values[unknown] = self.field(places[unknown], reach)
        return values
