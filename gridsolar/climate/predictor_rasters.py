"""Monthly rasters of the weather, for mapping with a regressor."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Self

import numpy as np
import xarray as xr

from gridsolar.arrays import Dates, Floats, present_mean
from gridsolar.cubes.clearness import read_cube
from gridsolar.errors import InputError, listing, suggestion
from gridsolar.interpolation.inputs.readings import AuxiliaryData
from gridsolar.monthly import at_step
from gridsolar.spatial.grid import Grid
from gridsolar.spatial.places import Places
from gridsolar.spatial.rasters import axes_of, has_axes, open_raster
from gridsolar.spatial.sampling import Raster
from gridsolar.timestep import calendar_months
from gridsolar.units import parse_unit
from gridsolar.variables import described

WEATHER = ("temperature", "relative_humidity")


@dataclass(frozen=True)
class WeatherFields:
    rasters: tuple[Raster, ...]
    #: The months that all cubes have; None if every raster holds the twelve months of a climate.
    times: Dates | None

    @classmethod
    def of(cls, given: Mapping[str, AuxiliaryData], needed: list[str]) -> Self:
        for name in set(given) - set(WEATHER):
            raise InputError(f"There is no predictor {name!r}. {suggestion(name, [*WEATHER, 'elevation'])}")
        if lacking := [f"--with {name}=FILE" for name in needed if name not in given]:
            raise InputError(f"A map needs a raster of each predictor that the stations have. Add {listing(lacking)}.")
        layers = [_monthly(name, given[name]) for name in needed]
        dated = [layer["time"].values for layer in layers if "time" in layer.dims]
        if not dated:
            return cls(tuple(map(Raster, layers)), None)
        if not len(times := reduce(np.intersect1d, dated)):
            raise InputError("The rasters of the predictors have no month in common. Give them for one period.")
        picked = (layer.sel(time=times) if "time" in layer.dims else layer[calendar_months(times)] for layer in layers)
        return cls(tuple(map(Raster, picked)), times)

    def at(self, places: Places) -> list[Floats]:
        return [raster(places) for raster in self.rasters]

    def grid(self) -> Grid:
        if not self.rasters:
            raise InputError("Give a target for the map: --resolution, --like or --at.")
        axes = self.rasters[0].axes
        return Grid(axes.x, axes.y, axes.crs)


def _monthly(name: str, source: AuxiliaryData) -> xr.DataArray:
    """Over dated months or twelve bands, and then the grid, in the stored unit."""
    label = f"The raster of {name}" if isinstance(source, xr.DataArray) else str(source)
    layer = source if isinstance(source, xr.DataArray) else _opened(name, str(source))
    axes = axes_of(layer, label)
    layer = layer.transpose(..., axes.y_name, axes.x_name)
    if layer.ndim != 3 or ("time" not in layer.dims and len(layer) != 12):
        raise InputError(
            f"{label}: has the shape {dict(layer.sizes)}. Give 12 bands, one a month, or a cube with dates."
        )
    if (unit := parse_unit(str(layer.attrs.get("units", "")))) and (unit.factor != 1 or unit.offset):
        layer = layer.chunk().copy(data=unit.stored(layer.chunk().data))
    typical, (low, high) = present_mean(layer[0].thin(max(layer.shape) // 50 + 1).values), described(name).possible
    if typical < max(low, 1.5 * (name == "relative_humidity") or low) or typical > high:
        raise InputError(f"{label}: averages {typical:g}, which is not {name} in {described(name).label}. Convert it.")
    return at_step(layer, "month") if "time" in layer.dims else layer


def _opened(name: str, path: str) -> xr.DataArray:
    layers = {str(key): layer for key, layer in open_raster(path).data_vars.items() if has_axes(layer)}
    if name not in layers and len(layers) != 1:
        raise InputError(f"{path}: holds {listing(layers)}. Give a file of {name} alone.")
    key = name if name in layers else next(iter(layers))
    if not any("since" in str(layers[key][dim].attrs.get("units")) for dim in layers[key].dims):
        return layers[key]
    cube = read_cube(path, variable=key, step="month")
    return cube[cube.attrs["variable"]]
