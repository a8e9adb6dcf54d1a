"""Covariates: fixed fields that are known everywhere, such as elevation. Each can be a term of the drift."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr

from gridsolar.arrays import Floats
from gridsolar.errors import InputError, listing
from gridsolar.spatial.crs import LON_LAT
from gridsolar.spatial.elevation import land_elevation
from gridsolar.spatial.places import Places

#: A coastal station may fall this many cells off a raster that covers land only.
CELLS_TO_SHORE = 2
#: Gives a value at each place, looking up to so many cells away where a place has none.
Field = Callable[[Places, int], Floats]


@dataclass(frozen=True)
class Covariate:
    """A station's or a point's own column of this name goes before the field. With no field, it needs that column."""

    name: str
    field: Field | None = None

    def at(self, places: Places, columns: Mapping[str, np.ndarray]) -> Floats:
        """`columns` is what a list of stations or points says of its places. A grid has none."""
        values = np.full(len(places.x), np.nan)
        if self.name in columns:
            values = self._numbers(columns[self.name])
        unknown = np.isnan(values)
        if self.field is not None and unknown.any():
            # A cell of a grid must not borrow from its neighbours, or the coast would move out to sea.
            reach = CELLS_TO_SHORE if columns else 0
            values[unknown] = self.field(places[unknown], reach)
        return values

    def _numbers(self, column: np.ndarray) -> Floats:
        try:
            return np.array(column, dtype=float)
        except (TypeError, ValueError):
            raise InputError(f"The covariate {self.name} must hold numbers, not {listing(column, 3)}.") from None


def built_in_elevation(places: Places, reach: int = 0) -> Floats:
    """In metres, with the sea at 0."""
    lon, lat = places.within(LON_LAT)
    return np.nan_to_num(land_elevation(lon, lat))


ELEVATION = Covariate("elevation", built_in_elevation)


def covariates_at(table: xr.DataArray, covariates: Iterable[Covariate]) -> dict[str, Floats]:
    """The value of each covariate at each station of a table. None may be missing."""
    columns = {str(name): column.values for name, column in table.coords.items() if column.dims == ("station",)}
    found = {}
    for covariate in covariates:
        values = covariate.at(Places.of(table), columns)
        lacking = table["station"].values[np.isnan(values)]
        if len(lacking):
            raise InputError(
                f"{covariate.name} has no value at station {listing(lacking)}. Give a raster that covers them, or a "
                f"column {covariate.name!r} in the station list."
            )
        found[covariate.name] = values
    return found
