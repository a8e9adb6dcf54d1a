"""A variable at stations together with its helpers: other station variables, fixed fields, and a cube."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import xarray as xr

from gridsolar.cubes.clearness import clearness_index, read_cube
from gridsolar.errors import InputError, listing
from gridsolar.files.paths import PathLike, existing, is_remote
from gridsolar.interpolation.inputs.covariates import CELLS_TO_SHORE, Background, Covariate, built_in_elevation
from gridsolar.interpolation.inputs.cube_climatology import as_covariates, lessons_of
from gridsolar.interpolation.inputs.observations import Observations
from gridsolar.monthly import as_months
from gridsolar.parallel.cluster import check_visible
from gridsolar.spatial.places import Metric, Places
from gridsolar.spatial.rasters import has_axes, is_remote_store, open_raster
from gridsolar.spatial.sampling import Raster
from gridsolar.stations.table import as_table, daylight_at
from gridsolar.timestep import step_of
from gridsolar.units import parse_unit

Helper: TypeAlias = xr.DataArray | xr.Dataset | PathLike | Covariate
Helpers: TypeAlias = Helper | Iterable[Helper]
#: Marks a variable at stations as the values of a cube there.
FROM_CUBE = "from_cube"


@dataclass(frozen=True)
class Inputs:
    """The same as xarray objects, which can be checked, stored and joined with an earlier run's."""

    data: xr.DataArray
    partners: tuple[xr.DataArray, ...] = ()
    covariates: tuple[Covariate, ...] = ()
    cube: xr.DataArray | None = None

    @classmethod
    def of(cls, data: xr.DataArray, helpers: Helpers = ()) -> "Inputs":
        table, covariates, partners, cubes = as_table(data), [], [], []
        for helper in (_opened(helper, table) for helper in listed(helpers)):
            if isinstance(helper, Covariate):
                covariates.append(helper)
            elif has_axes(helper):
                cubes.append(helper)
            elif "time" in helper.dims or ("time" not in data.dims and helper.name not in table.coords):
                partners.append(as_table(helper))
            else:
                table = table.assign_coords({str(helper.name): ("station", helper.values)})
                covariates.append(Covariate(str(helper.name)))
        if len(cubes) > 1 or any(partner.name == table.name for partner in partners):
            raise InputError("Give --with at most one cube, and not the variable itself.")
        return cls(table, tuple(partners), tuple(covariates), cubes[0] if cubes else None)

    def learning(self, lessons: xr.Dataset | None = None) -> "Inputs":
        """With what a cube teaches as the last covariates, for the steps that the cube lacks."""
        if self.cube is None:
            return self
        return replace(self, covariates=(*self.covariates, *as_covariates(lessons or lessons_of(self.cube))))

    @property
    def helper_names(self) -> list[str]:
        fixed = [covariate.name for covariate in self.covariates]
        return [*fixed, *(str(partner.name) for partner in self.partners), *(["cube"] if self.cube is not None else [])]


@dataclass(frozen=True)
class Problem:
    #: The variable, each partner, and last a cube's values at the stations: as layers of sites, with covariates.
    observed: Observations
    covariates: tuple[Covariate, ...] = ()
    layer_names: tuple[str, ...] = ()
    #: The layers that are irradiation too, and so can be scored by themselves.
    alike: tuple[int, ...] = ()
    background: Background | None = None

    @property
    def partners(self) -> tuple[str, ...]:
        return self.layer_names[: len(self.layer_names) - self.observed.has_background]


def pose(data: xr.DataArray, helpers: Helpers = (), learn: bool = False) -> Problem:
    inputs = Inputs.of(data, helpers)
    return posed(inputs.learning() if learn else inputs)


def posed(inputs: Inputs, frame: Metric | None = None) -> Problem:
    table, partners, background = inputs.data, list(inputs.partners), None
    if inputs.cube is not None:
        background = background_of(inputs.cube, table)
        if not any(FROM_CUBE in partner.attrs for partner in partners):
            partners.append(at_stations(background, table, inputs.cube))
    observed, alike = _with_covariates(Observations.of(table, frame), table, inputs.covariates), []
    for layer, partner in enumerate(partners, start=1):
        aligned = _like_clearness(partner.reindex(time=table["time"]) if "time" in partner.coords else partner, table)
        observed = observed.joined(
            _with_covariates(Observations.of(aligned, observed.frame), aligned, inputs.covariates)
        )
        alike += [layer] if table.name == "ghi" and aligned.name in ("ghi", "clearness_index") else []
    observed = replace(observed, has_background=any(FROM_CUBE in partner.attrs for partner in partners))
    names = tuple("satellite" if FROM_CUBE in partner.attrs else str(partner.name) for partner in partners)
    return Problem(observed, inputs.covariates, names, tuple(alike), background)


def background_of(cube: xr.DataArray, table: xr.DataArray) -> Background:
    if step_of(cube) != step_of(table):
        if step_of(cube) == "month":
            raise InputError("The cube holds months, and the stations days. Give --step month.")
        cube = as_months(cube)
    field = clearness_index(cube) if table.name == cube.name == "ghi" else cube
    return Background(Raster(field, "The cube"), cube["time"].values, step_of(table))


def at_stations(background: Background, table: xr.DataArray, cube: xr.DataArray) -> xr.DataArray:
    values = background.at(table["time"].values, Places.of(table), CELLS_TO_SHORE)
    name = "clearness_index" if table.name == cube.name == "ghi" else "cube"
    return xr.DataArray(values, table.coords, table.dims, name, {FROM_CUBE: 1})


def elevation_of(raster: Helper | None) -> Covariate:
    """A raster's heights, or else the built-in ones. Where the raster has none, as at a coast, those serve too."""
    if raster is None or (isinstance(raster, str) and raster == "elevation"):
        return Covariate("elevation", built_in_elevation)
    if not isinstance(raster, xr.DataArray | xr.Dataset | Covariate):
        existing(raster)
    found = _opened(raster, xr.DataArray(name="elevation"))
    if not isinstance(found, Covariate) or (field := found.field) is None:
        raise InputError("The elevation must be a raster of one layer, in metres.")

    def heights(places: Places, reach: int) -> np.ndarray:
        own = field(places, CELLS_TO_SHORE)
        return np.where(np.isnan(own), built_in_elevation(places), own)

    return Covariate("elevation", heights)


def listed(helpers: Helpers) -> list[Helper]:
    is_one = isinstance(helpers, str | xr.DataArray | xr.Dataset) or not isinstance(helpers, Iterable)
    return [helpers] if is_one else list(helpers)  # type: ignore[arg-type, list-item]


def _opened(helper: Helper, table: xr.DataArray) -> xr.DataArray | Covariate:
    """A covariate; or a variable at stations, or over time on a grid."""
    if isinstance(helper, Covariate):
        return helper
    if isinstance(helper, xr.Dataset):
        return _opened(helper[helper.attrs.get("variable", "ghi")], table)
    if isinstance(helper, xr.DataArray):
        is_fixed = has_axes(helper) and "time" not in helper.dims
        return (
            Covariate(str(helper.name or "covariate"), Raster(_one_layer(helper, "The helper"))) if is_fixed else helper
        )
    if helper == "elevation":
        return Covariate("elevation", built_in_elevation)
    if str(helper) in table.coords:
        return Covariate(str(helper))
    if is_remote_store(helper):
        return _opened(read_cube(helper), table)
    if is_remote(helper):
        return _from_file(existing(helper), table)
    if not Path(helper).expanduser().exists() and not any(sign in str(helper) for sign in "*?["):
        raise InputError(f"Cannot use --with {helper}. Give 'elevation', a variable of the input, a raster or a cube.")
    return _from_file(Path(helper).expanduser(), table)


def _from_file(path: Path, table: xr.DataArray) -> xr.DataArray | Covariate:
    if path.is_file() or path.suffix == ".zarr":
        layers = [layer for layer in open_raster(path).data_vars.values() if has_axes(layer)]
        if len(layers) == 1 and layers[0].size == np.prod(layers[0].shape[-2:]) and "time" not in layers[0].dims:
            check_visible([str(path.resolve())])
            return Covariate(path.stem, Raster(_one_layer(layers[0], str(path)), str(path)))
    cube = read_cube(path, variable=None if table.name == "ghi" else str(table.name))
    if not has_axes(cube):
        raise InputError(f"{path}: is a list of sites, and --with needs a grid. Give it as a column of the stations.")
    return cube[cube.attrs["variable"]]


def _one_layer(raster: xr.DataArray, label: str) -> xr.DataArray:
    flat = raster.squeeze([dim for dim in raster.dims[:-2] if raster.sizes[dim] == 1], drop=True)
    if flat.ndim != 2:
        raise InputError(f"{label}: has the dimensions {listing(flat.dims)}. A covariate is one layer.")
    return flat


def _like_clearness(partner: xr.DataArray, table: xr.DataArray) -> xr.DataArray:
    """Beside the clearness index, sunshine counts as its share of the day and irradiation as a clearness index too."""
    if table.name != "ghi":
        return partner
    if partner.name == "sunshine":
        hours = daylight_at(partner).hours
        return (partner / np.where(hours > 1, hours, np.nan)).clip(0, 1).rename("sunshine_fraction")
    unit = parse_unit(str(partner.attrs.get("units", "")))
    return (partner * unit.factor).rename("ghi") if unit and unit.quantity == "irradiation" else partner


def covariates_at(table: xr.DataArray, covariates: Iterable[Covariate]) -> dict[str, np.ndarray]:
    columns = {str(name): column.values for name, column in table.coords.items() if column.dims == ("station",)}
    found = {covariate.name: covariate.at(Places.of(table), columns) for covariate in covariates}
    for name, values in found.items():
        if np.isnan(values).any():
            raise InputError(
                f"{name} has no value at station {listing(table['station'].values[np.isnan(values)])}. Give a raster "
                f"that covers them, or a column {name!r} in the station list."
            )
    return found


def _with_covariates(observed: Observations, table: xr.DataArray, covariates: tuple[Covariate, ...]) -> Observations:
    if not covariates:
        return observed
    values = np.column_stack(list(covariates_at(table, covariates).values()))
    return replace(observed, sites=replace(observed.sites, covariates=values))
