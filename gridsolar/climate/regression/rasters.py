"""Monthly rasters of the weather, for mapping with a regressor."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Self

import numpy as np
import xarray as xr

from gridsolar.arrays import Dates, present_mean
from gridsolar.climate.regression.predictors import WEATHER, Weather
from gridsolar.cubes.reading import read_cube
from gridsolar.errors import InputError, listing, suggestion
from gridsolar.interpolation.inputs.readings import AuxiliaryData
from gridsolar.monthly import at_step
from gridsolar.spatial.grid import Grid
from gridsolar.spatial.places import Places
from gridsolar.spatial.rasters import axes_of, has_axes, open_raster
from gridsolar.spatial.sampling import Raster
from gridsolar.stations.normalising import with_plain_dates
from gridsolar.timestep import TimeStep, calendar_months
from gridsolar.units import parse_unit
from gridsolar.variables import described

#: A raster's unit is checked on a sample of about this many cells a side.
SAMPLE_SIDE = 50
#: A percentage that averages less than this is a fraction of 1, even with a wet sensor's excess.
LEAST_PERCENTAGE = 1.5


@dataclass(frozen=True)
class WeatherRasters:
    #: By the variable's name. They all have the same months.
    rasters: dict[str, Raster]
    #: The months that all cubes have; None if every raster holds the twelve months of a climate.
    times: Dates | None

    @classmethod
    def of(cls, given: Mapping[str, AuxiliaryData], needed: list[str]) -> Self:
        _check_names(given, needed)
        layers = {name: _monthly_layers(name, given[name]) for name in needed}
        times = _common_months(list(layers.values()))
        rasters = {}
        for name, layer in layers.items():
            if "time" in layer.dims:
                layer = layer.sel(time=times)
            elif times is not None:
                # Beside a cube, a climate repeats every year.
                layer = layer[calendar_months(times)]
            rasters[name] = Raster(layer)
        return cls(rasters, times)

    def at(self, places: Places) -> Weather:
        return {name: raster(places) for name, raster in self.rasters.items()}

    def grid(self) -> Grid:
        """That of the first raster."""
        if not self.rasters:
            raise InputError("Give a target for the map: points, or a grid at some `resolution`.")
        axes = next(iter(self.rasters.values())).axes
        return Grid(axes.x, axes.y, axes.crs)


def _check_names(given: Mapping[str, AuxiliaryData], needed: list[str]) -> None:
    for name in given:
        if name not in WEATHER:
            raise InputError(f"There is no predictor {name!r}. {suggestion(name, [*WEATHER, 'elevation'])}")
    lacking = {name: "FILE" for name in needed if name not in given}
    if lacking:
        raise InputError(f"A map needs a raster of each predictor that the stations have. Add `rasters={lacking!r}`.")


def _common_months(layers: list[xr.DataArray]) -> Dates | None:
    dated = [layer["time"].values for layer in layers if "time" in layer.dims]
    if not dated:
        return None
    times = reduce(np.intersect1d, dated)
    if not len(times):
        raise InputError("The rasters of the predictors have no month in common. Give them for one period.")
    return times


def _monthly_layers(name: str, source: AuxiliaryData) -> xr.DataArray:
    """Over dated months or twelve bands, and then the grid, in the stored unit."""
    if isinstance(source, xr.DataArray):
        label = f"The raster of {name}"
        layers = with_plain_dates(source)
    else:
        label = str(source)
        layers = _from_file(name, label)
    axes = axes_of(layers, label)
    layers = layers.transpose(..., axes.y_name, axes.x_name)
    is_dated = "time" in layers.dims
    if layers.ndim != 3 or not (is_dated or len(layers) == 12):
        raise InputError(
            f"{label}: has the shape {dict(layers.sizes)}. Give 12 bands, one a month, or a cube with dates."
        )
    layers = _in_stored_unit(layers)
    _check_plausible(layers, name, label)
    if is_dated:
        return at_step(layers, TimeStep.MONTH)
    return layers


def _from_file(name: str, path: str) -> xr.DataArray:
    """The file's variable of that name, or else its only one."""
    variables = {str(key): layers for key, layers in open_raster(path).data_vars.items() if has_axes(layers)}
    if name in variables:
        key = name
    elif len(variables) == 1:
        (key,) = variables
    else:
        raise InputError(f"{path}: holds {listing(variables)}. Give a file of {name} alone.")
    layers = variables[key]
    # A raster is opened with its dates undecoded, so a cube shows by a unit such as "days since 2000-01-01".
    units = [str(layers[dim].attrs.get("units")) for dim in layers.dims]
    if any("since" in unit for unit in units):
        cube = read_cube(path, variable=key, step="month")
        return cube[cube.attrs["variable"]]
    return layers


def _in_stored_unit(layers: xr.DataArray) -> xr.DataArray:
    unit = parse_unit(str(layers.attrs.get("units", "")))
    if unit is None or (unit.factor == 1 and not unit.offset):
        return layers
    # In chunks, the conversion does not load the whole raster.
    lazy = layers.chunk()
    return lazy.copy(data=unit.stored(lazy.data))


def _check_plausible(layers: xr.DataArray, name: str, label: str) -> None:
    """Catch a raster that is in another unit and does not say so, such as kelvin."""
    variable = described(name)
    stride = max(layers.shape) // SAMPLE_SIDE + 1
    typical = present_mean(layers[0].thin(stride).values)
    low, high = variable.possible
    if variable.quantity == "percentage":
        low = LEAST_PERCENTAGE
    if typical < low or typical > high:
        raise InputError(f"{label}: averages {typical:g}, which is not {name} in {variable.label}. Convert it.")
