"""Opens what a user gives, and sorts it by its role: the variable, secondary variables, covariates and a cube."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from gridsolar.arrays import Floats
from gridsolar.cubes.reading import read_cube
from gridsolar.errors import InputError, listing
from gridsolar.files.paths import PathLike, existing, is_remote, is_store
from gridsolar.interpolation.inputs.covariates import (
    CELLS_TO_SHORE,
    ELEVATION,
    ClassRaster,
    Covariate,
    Field,
    built_in_elevation,
)
from gridsolar.interpolation.inputs.cube_climatology import as_covariates
from gridsolar.interpolation.inputs.limits import UNBOUNDED, Bounds, BoundsLike, checked_bounds
from gridsolar.interpolation.inputs.reach import checked_distance
from gridsolar.parallel.cluster import check_visible
from gridsolar.readers.cubes.opening import is_grib_file
from gridsolar.readers.cubes.timing import NotOverTime
from gridsolar.spatial.places import Places
from gridsolar.spatial.rasters import has_axes, is_remote_store, open_raster
from gridsolar.spatial.rotation import north_up
from gridsolar.spatial.sampling import Raster
from gridsolar.stations.normalising import normalised
from gridsolar.stations.table import StationData, as_stations, as_table, as_variable, is_tabular, main_variable
from gridsolar.tables.columns import variable_named
from gridsolar.variables import GHI, described

#: One item of the public parameter `helpers`, and the whole of it.
AuxiliaryData: TypeAlias = xr.DataArray | xr.Dataset | pd.DataFrame | PathLike | Covariate
AnyAuxiliary: TypeAlias = AuxiliaryData | Iterable[AuxiliaryData]


@dataclass(frozen=True)
class Readings:
    """The input as xarray objects in stored units, before any check."""

    #: The variable over (time, station).
    table: xr.DataArray
    secondary: tuple[xr.DataArray, ...] = ()
    covariates: tuple[Covariate, ...] = ()
    cube: xr.DataArray | None = None
    #: The cube's values at the stations, if a store has kept them. They may cover more steps than the cube now does.
    cube_at_stations: xr.DataArray | None = None
    #: Quality flags of the variable, if a store has kept them.
    flags: xr.DataArray | None = None
    #: Whether the user's data had a time dimension, and so whether a result should.
    has_time: bool = True
    #: What the user holds the estimates within.
    bounds: Bounds = UNBOUNDED
    #: How many km from the nearest station the user lets a map reach.
    max_distance: float | None = None
    #: The other variables of the table that the variable came from.
    unused: tuple[xr.DataArray, ...] = ()

    @classmethod
    def of(
        cls,
        data: "StationData | xr.Dataset | Readings",
        auxiliary: AnyAuxiliary = (),
        bounds: BoundsLike = None,
        max_distance: float | None = None,
    ) -> "Readings":
        if isinstance(data, Readings):
            return data
        items = listed(auxiliary)
        unused: tuple[xr.DataArray, ...] = ()
        if isinstance(data, xr.Dataset) or is_tabular(data):
            stations = as_stations(data)
            data = main_variable(stations)
            unused = tuple(values for name, values in stations.items() if name != data.name)
            items = [_column_if_named(item, stations) for item in items]
        variable = as_variable(data)
        table = as_table(variable)
        if table.name is None:
            table = table.rename("value")
        readings = cls(
            table,
            has_time="time" in variable.dims,
            bounds=checked_bounds(bounds),
            max_distance=checked_distance(max_distance),
            unused=unused,
        )
        for item in items:
            readings = readings._with(_opened(item, table))
        return readings

    @property
    def auxiliary_names(self) -> list[str]:
        names = [covariate.name for covariate in self.covariates]
        names += [str(table.name) for table in self.secondary]
        if self.cube is not None:
            names.append("cube")
        return names

    def with_climatology(self, climatology: xr.Dataset) -> "Readings":
        """With a cube's climatology as the last covariates."""
        return replace(self, covariates=self.covariates + as_covariates(climatology))

    def like_input(self, result: xr.Dataset) -> xr.Dataset:
        """A result with no time dimension, if the input had none."""
        if self.has_time:
            return result
        return result.squeeze("time", drop="time" not in self.table.coords)

    def _with(self, item: xr.DataArray | Covariate) -> "Readings":
        if isinstance(item, Covariate):
            return self._with_covariate(item)
        if has_axes(item):
            if self.cube is not None:
                raise InputError("Give `helpers` at most one cube.")
            return replace(self, cube=normalised(item))
        # With no time anywhere, only being one of the stations' coordinates marks a column as fixed.
        is_fixed = "time" not in item.dims and (self.has_time or item.name in self.table.coords)
        if is_fixed:
            name = str(item.name or "covariate")
            table = self.table.assign_coords({name: ("station", _in_station_order(item, self.table))})
            return replace(self, table=table)._with_covariate(Covariate(name))
        if item.name == self.table.name:
            raise InputError("Give `helpers` other variables, and not the variable itself.")
        secondary = as_table(item).rename(item.name or "secondary")
        return replace(self, secondary=(*self.secondary, secondary))

    def _with_covariate(self, covariate: Covariate) -> "Readings":
        """Covariates are known by name, so a second raster of one name, as from another folder, gets a number."""
        taken = [other.name for other in self.covariates]
        if covariate.name in taken:
            if covariate.field is None or covariate in self.covariates:
                raise InputError(f"`helpers` gives {covariate.name} twice. Leave one out, or rename it.")
            covariate = replace(covariate, name=f"{covariate.name}_{len(taken) + 1}")
        return replace(self, covariates=(*self.covariates, covariate))


def listed(auxiliary: AnyAuxiliary) -> list[AuxiliaryData]:
    """One item or several, as a list."""
    if isinstance(auxiliary, str | xr.DataArray | xr.Dataset | pd.DataFrame) or not isinstance(auxiliary, Iterable):
        return [auxiliary]
    return list(auxiliary)


def elevation_of(raster: AuxiliaryData | None) -> Covariate:
    """A raster's heights, or else the built-in ones. Where the raster has none, as at a coast, those serve too."""
    if raster is None or (isinstance(raster, str) and raster == ELEVATION.name):
        return ELEVATION
    if isinstance(raster, str | Path) and not is_remote(raster):
        existing(raster)  # For the message, if it is not there.
    opened = _opened(raster, xr.DataArray(name=ELEVATION.name))
    if not isinstance(opened, Covariate) or opened.field is None:
        raise InputError("The elevation must be a raster of one layer, in metres.")
    field = opened.field

    def heights(places: Places, reach: int) -> Floats:
        own = field(places, CELLS_TO_SHORE)
        return np.where(np.isnan(own), built_in_elevation(places), own)

    return Covariate(ELEVATION.name, heights)


def _column_if_named(item: AuxiliaryData, stations: xr.Dataset) -> AuxiliaryData:
    """A name such as "sunshine" stands for that variable of the same table."""
    if not isinstance(item, str):
        return item
    name = variable_named(item, [str(name) for name in stations.data_vars])
    if name is None:
        return item
    return stations[name]


def _in_station_order(column: xr.DataArray, table: xr.DataArray) -> np.ndarray:
    """A column's values, matched by station code where both have codes."""
    if "station" in column.indexes and "station" in table.indexes and column.indexes["station"].is_unique:
        return column.reindex(station=table["station"].values).values
    if column.shape != (table.sizes["station"],):
        raise InputError(f"{column.name} has the shape {dict(column.sizes)}. Give it one value for each station.")
    return column.values


def _opened(item: AuxiliaryData, table: xr.DataArray) -> xr.DataArray | Covariate:
    """A covariate; or else a variable at stations, or over time on a grid."""
    if isinstance(item, Covariate):
        return item
    if isinstance(item, pd.DataFrame):
        return as_variable(item)
    if isinstance(item, xr.Dataset):
        item = _variable_of_cube(item)
    if isinstance(item, xr.DataArray):
        item = north_up(item)
        if "time" in item.dims or not has_axes(item):
            return item
        name = str(item.name or "covariate")
        return Covariate(name, _field(item, name))
    return _named(item, table)


def _named(name: PathLike, table: xr.DataArray) -> xr.DataArray | Covariate:
    if name == ELEVATION.name:
        return ELEVATION
    if str(name) in table.coords:
        return Covariate(str(name))
    if is_remote_store(name):
        return _from_file(str(name), table)
    if is_remote(name):
        return _from_file(existing(name), table)
    path = Path(name).expanduser()
    is_glob = any(sign in str(name) for sign in "*?[")
    if not path.exists() and not is_glob:
        raise InputError(
            f"Cannot use `helpers={str(name)!r}`. Give 'elevation', a variable of the input, a raster or a cube."
        )
    return _from_file(path, table)


def _from_file(path: Path | str, table: xr.DataArray) -> xr.DataArray | Covariate:
    """`path` is text only for a remote store."""
    layer = _only_layer(path)
    if layer is not None and "time" not in layer.dims:
        return _as_covariate(layer, path)
    # A cube's irradiation goes by many names, which the reader knows. Any other variable is asked for by its own.
    wanted = None if described(table.name).is_irradiation else str(table.name)
    try:
        cube = read_cube(path, variable=wanted)
    except NotOverTime:
        if layer is None:
            raise
        return _as_covariate(layer, path)  # A year's total or a long-term mean, for all its time stamp.
    if not has_axes(cube):
        raise InputError(
            f"{path}: is a list of sites, and `helpers` needs a grid. Give it as a column of the stations."
        )
    return _variable_of_cube(cube)


def _only_layer(path: Path | str) -> xr.DataArray | None:
    """The map of a file or a store that holds just one."""
    if isinstance(path, Path) and (is_grib_file(path) or not (path.is_file() or is_store(path))):
        return None
    layers = [layer for layer in open_raster(path).data_vars.values() if has_axes(layer)]
    if len(layers) == 1 and layers[0].size == np.prod(layers[0].shape[-2:]):
        return layers[0]
    return None


def _as_covariate(layer: xr.DataArray, path: Path | str) -> Covariate:
    if isinstance(path, Path):
        check_visible([str(path.resolve())])
    return Covariate(Path(path).stem, _field(layer, str(path)))


def _variable_of_cube(cube: xr.Dataset) -> xr.DataArray:
    name = cube.attrs.get("variable", GHI.name)
    if name in cube:
        return cube[name]
    if len(cube.data_vars) != 1:
        raise InputError(f"The dataset in `helpers` holds {listing(cube.data_vars)}. Give one of its variables.")
    return next(iter(cube.data_vars.values()))


def _field(raster: xr.DataArray, label: str) -> Field:
    single_bands = [dim for dim in raster.dims[:-2] if raster.sizes[dim] == 1]
    layer = raster.squeeze(single_bands, drop=True)
    if layer.ndim != 2:
        raise InputError(f"{label}: has the dimensions {listing(layer.dims)}. A covariate is one layer.")
    if ClassRaster.suits(layer):
        return ClassRaster(layer, label)
    return Raster(layer, label)
