"""A design as a Dataset: its sites and the error to expect of them, from the training period alone."""

import numpy as np
import xarray as xr

from gridsolar.arrays import Floats, evenly
from gridsolar.network.cells import Cells
from gridsolar.network.design_space import DesignSpace
from gridsolar.network.fitting import CrossValidation
from gridsolar.network.predictors import HybridKriging
from gridsolar.network.quadtree import Stratum
from gridsolar.network.siting import Design

# Each size of network is a system to solve, so the error is worked out on this many cells and for this many sizes.
# Between those sizes it is interpolated.
ERROR_CELLS = 1500
ERROR_SIZES = 150
#: A variance below this is the rounding error of 0, as when every cell has a station.
LEAST_VARIANCE = 1e-12
#: Of a degree. The last is about 0.1 m.
COORDINATE_DECIMALS = 6


def plan_of(space: DesignSpace, design: Design, existing_codes: list[str]) -> xr.Dataset:
    existing = len(space.existing)
    sites = space.series(design.network)
    cells = space.targets[evenly(len(space.targets), ERROR_CELLS)]
    variances = _variance_after_each(space.model, sites, existing, cells)
    calibration = _calibration(space.model, sites, cells, variances[-1])

    lon, lat = space.period.lon_lat(design.network[existing:])
    columns = {
        "lat": ("rank", lat.round(COORDINATE_DECIMALS)),
        "lon": ("rank", lon.round(COORDINATE_DECIMALS)),
        "expected_error_percent": ("rank", calibration * space.error_percent(variances)),
    }
    plan = xr.Dataset(columns, {"rank": np.arange(1, len(lat) + 1)})
    if existing:
        plan = _with_existing(plan, space, existing_codes, cells, calibration)
    if design.curve is not None:
        sizes = {"size": ("step", design.curve.stations)}
        plan["curve"] = xr.DataArray(design.curve.values, sizes, "step", attrs={"long_name": design.curve.name})
    # Methods other than the quadtree have no strata, and their table is empty.
    strata = np.array(design.strata, dtype=int).reshape(-1, len(Stratum._fields))
    return plan.assign(strata=(("stratum", "edge"), strata))


def model_attributes(model: HybridKriging) -> dict[str, str]:
    """The fitted predictors in words."""
    correlogram = f"{1 - model.simple.nugget:.4f} exp(-d / {model.simple.range:.4g} km)"
    covariance = f"{model.share:.0%} empirical covariance, tapered over {model.taper:.4g} km"
    mean = f"{model.own_mean_share:.0%} of each cell's own mean"
    return {"correlogram": correlogram, "learnt": f"{covariance}; {mean}"}


def _variance_after_each(model: HybridKriging, sites: Cells, existing: int, cells: Cells) -> Floats:
    """The mean kriging variance after each new site is built."""
    sizes = np.arange(existing + 1, len(sites) + 1)
    solved_sizes = sizes[evenly(len(sizes), ERROR_SIZES)]
    variances = [model.kriging_variance(sites[:size], cells)[0] for size in solved_sizes]
    return np.interp(sizes, solved_sizes, variances)


def _calibration(model: HybridKriging, sites: Cells, cells: Cells, variance: float) -> float:
    """A covariance from few steps fits those steps too well, so its error is scaled to that on steps held out."""
    if variance <= LEAST_VARIANCE:
        return 1.0
    return CrossValidation(sites, cells).rmse(model) / np.sqrt(variance)


def _with_existing(
    plan: xr.Dataset, space: DesignSpace, codes: list[str], cells: Cells, calibration: float
) -> xr.Dataset:
    """Adds the error of the existing stations alone, and without each in turn. The least missed comes first."""
    variance, added = space.model.kriging_variance(space.series(space.existing), cells)
    error_if_closed = calibration * space.error_percent(variance + added)
    lon, lat = space.period.lon_lat(space.existing)
    order = np.argsort(added, kind="stable")
    plan = plan.assign(
        station_lat=("station", lat[order]),
        station_lon=("station", lon[order]),
        error_if_closed_percent=("station", error_if_closed[order]),
    )
    plan = plan.assign_coords(station=np.array(codes)[order])
    error = calibration * space.error_percent(variance)
    return plan.assign_attrs(existing_error_percent=float(error))
