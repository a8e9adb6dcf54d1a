"""A variable at stations together with its helpers: other station variables, and fields known everywhere."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import xarray as xr

from gridsolar.engine.covariates import Covariate, Raster, built_in_elevation
from gridsolar.engine.frame import Frame, Places
from gridsolar.engine.observed import Observed, as_table
from gridsolar.errors import InputError, listing
from gridsolar.io.files import PathLike
from gridsolar.io.rasters import has_axes, open_raster

Helper: TypeAlias = xr.DataArray | PathLike
Helpers: TypeAlias = Helper | Iterable[Helper]


@dataclass(frozen=True)
class Problem:
    #: The variable and then each partner, as layers of sites, with the covariates filled in.
    observed: Observed
    covariates: tuple[Covariate, ...] = ()
    partners: tuple[str, ...] = ()

    @property
    def helper_names(self) -> list[str]:
        return [*(covariate.name for covariate in self.covariates), *self.partners]


def pose(data: xr.DataArray, helpers: Helpers = (), frame: Frame | None = None) -> Problem:
    table, covariates, partners = as_table(data), [], []
    for helper in listed(helpers):
        if isinstance(helper, xr.DataArray) and not has_axes(helper):
            if "time" in helper.dims or ("time" not in data.dims and _is_partner(helper, table)):
                partners.append(as_table(helper))
                continue
            table = table.assign_coords({str(helper.name): ("station", helper.values)})
            helper = str(helper.name)
        covariates.append(_covariate(helper, table))
    observed = _with_covariates(Observed.of(table, frame), table, covariates)
    for partner in partners:
        aligned = partner.reindex(time=table["time"]) if "time" in partner.coords else partner
        observed = observed.joined(_with_covariates(Observed.of(aligned, observed.frame), aligned, covariates))
    return Problem(observed, tuple(covariates), tuple(str(partner.name) for partner in partners))


def listed(helpers: Helpers) -> list[Helper]:
    return list(helpers) if isinstance(helpers, Iterable) and not isinstance(helpers, str | xr.DataArray) else [helpers]


def _is_partner(helper: xr.DataArray, table: xr.DataArray) -> bool:
    """Without time, a column is a covariate only if it is one of the variable's own coordinates."""
    return helper.name not in table.coords


def _covariate(helper: Helper, table: xr.DataArray) -> Covariate:
    if isinstance(helper, xr.DataArray):
        return Covariate(str(helper.name or "covariate"), Raster(_one_layer(helper, "The helper")))
    if helper == "elevation":
        return Covariate("elevation", built_in_elevation)
    if str(helper) in table.coords:
        return Covariate(str(helper))
    if not Path(helper).expanduser().exists():
        raise InputError(f"Cannot use --with {helper}. Give 'elevation', a variable of the input, or a raster's path.")
    layers = [layer for layer in open_raster(helper).data_vars.values() if has_axes(layer)]
    if len(layers) != 1:
        raise InputError(f"{helper}: holds {len(layers)} rasters. Give a file with one.")
    return Covariate(Path(helper).stem, Raster(_one_layer(layers[0], str(helper)), str(helper)))


def _one_layer(raster: xr.DataArray, label: str) -> xr.DataArray:
    flat = raster.squeeze([dim for dim in raster.dims[:-2] if raster.sizes[dim] == 1], drop=True)
    if flat.ndim != 2:
        raise InputError(f"{label}: has the dimensions {listing(flat.dims)}. A covariate is one layer.")
    return flat


def _with_covariates(observed: Observed, table: xr.DataArray, covariates: list[Covariate]) -> Observed:
    if not covariates:
        return observed
    columns = {str(name): column.values for name, column in table.coords.items() if column.dims == ("station",)}
    values = np.column_stack([covariate.at(Places.of(table), columns) for covariate in covariates])
    for covariate, unknown in zip(covariates, np.isnan(values).T, strict=True):
        if unknown.any():
            raise InputError(
                f"{covariate.name} has no value at station {listing(observed.codes[unknown])}. Give a raster that "
                f"covers them, or a column {covariate.name!r} in the station list."
            )
    return replace(observed, sites=replace(observed.sites, covariates=values))
