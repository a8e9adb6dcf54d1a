"""Network planning: where stations should stand, and what error they will leave."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gridsolar.arrays import Booleans, Integers, evenly
from gridsolar.cubes.clearness import clearness_index
from gridsolar.errors import InputError, listing, warn
from gridsolar.files.paths import PathLike
from gridsolar.geostat.sites import distances
from gridsolar.network.cube_period import CubePeriod
from gridsolar.network.placing import variance_left
from gridsolar.network.predictors import Learnt
from gridsolar.network.scoring import tested
from gridsolar.network.siting import METHODS, Design, Ground
from gridsolar.options import Siting
from gridsolar.parallel.blas import one_blas_thread
from gridsolar.parallel.cluster import Progress, no_progress
from gridsolar.periods import split_period
from gridsolar.spatial.crs import LON_LAT, wrapped
from gridsolar.spatial.grid import Grid
from gridsolar.spatial.point_lists import read_places
from gridsolar.spatial.rasters import axes_of, has_axes, open_raster
from gridsolar.spatial.regions import RegionLike
from gridsolar.spatial.sampling import Raster
from gridsolar.spatial.targets import as_target
from gridsolar.timestep import span_of

MOST_SITES = 2000


def design_network(
    cube: xr.Dataset | xr.DataArray,
    count: int | None = None,
    *,
    train: str | None = None,
    test: str | None = None,
    existing: PathLike | xr.Dataset | pd.DataFrame | None = None,
    region: RegionLike | None = None,
    allowed: RegionLike | xr.DataArray | None = None,
    progress: Progress = no_progress,
    **options: Any,
) -> xr.Dataset:
    """Choose sites on one period of a cube, and test them on another beside the other methods' sites.

    Parameters
    ----------
    count
        New stations to place. With none, the stopping rule decides.
    train, test
        Periods like "2024-01/2024-12". Unless given, the earlier half and the rest.
    existing
        Stations that already stand.
    region, allowed
        The area whose error counts; and the land on which a site may stand, as polygons or a raster that is not 0.
    options
        method, spread, stop, threshold and index, as for `gridsolar design`.

    Returns
    -------
    `lat`, `lon` and `expected_error_percent` over `rank`; `rmse_percent` over (design, predictor, stations); the map
    `remaining_error_percent`; and for existing stations, `error_if_closed_percent`.
    """
    siting = Siting(count=count, **options)
    if existing is not None and siting.method != "greedy":
        raise InputError("Only --method greedy can build on --existing stations. Leave one of them out.")
    field, solar = _field(cube)
    learning, testing = (CubePeriod(_steps(field, part), solar, progress) for part in split_period(field, train, test))
    covered = learning.covered()
    counted, land = _masks(learning, covered, region, allowed)
    codes, old = _existing_cells(learning, covered, existing)
    if (count or 0) > MOST_SITES and land.sum() >= (count or 0):
        raise InputError(f"{count:,} sites are over the limit of {MOST_SITES:,}. Plan a region at a time.")
    if (room := len(np.setdiff1d(np.flatnonzero(land), old))) < (count or 1):
        raise InputError(
            f"{count or 1:,} sites are more than the {room:,} cells with data that may take one. Lower --count."
        )
    ground = Ground(learning, counted, land, old, siting)
    with one_blas_thread():
        designs: dict[str, Design] = {siting.method: METHODS[siting.method](ground, count)}
        total = min(len(designs[siting.method].networks[-1]), room)
        rivals = Ground(learning, counted, land, old[:0], siting) if len(old) else ground
        designs |= {name: place(rivals, total) for name, place in METHODS.items() if name not in designs}
        result = _plan(ground, designs[siting.method], codes)
    result = result.merge(tested(ground, testing, designs, progress))
    periods = {
        name: "{start}/{end}".format(**span_of(part.times, part.step))
        for name, part in (("train", learning), ("test", testing))
    }
    return result.assign_attrs(
        gridsolar_kind="plan", method=siting.method, **periods, existing=len(old), **_described(ground.model)
    )


def _field(cube: xr.Dataset | xr.DataArray) -> tuple[xr.DataArray, bool]:
    data = cube if isinstance(cube, xr.DataArray) else cube[cube.attrs.get("variable", "ghi")]
    if not has_axes(data) or "time" not in data.dims:
        raise InputError("Network design needs a cube over time and a grid, such as read_cube returns.")
    axes = axes_of(data)
    field = clearness_index(data) if data.name == "ghi" else data
    return field.transpose("time", axes.y_name, axes.x_name), data.name == "ghi"


def _steps(field: xr.DataArray, chosen: Booleans) -> xr.DataArray:
    rows = np.flatnonzero(chosen)
    return field.isel(time=slice(rows[0], rows[-1] + 1) if (np.diff(rows) == 1).all() else rows)


def _masks(survey: CubePeriod, covered: Booleans, region: Any, allowed: Any) -> tuple[Booleans, Booleans]:
    counted = covered & _inside(survey.grid, region)
    if not counted.any():
        raise InputError(
            f"The cube has no data{' in that region' * (region is not None)} to train on. Check --region and --train."
        )
    return counted, counted & _inside(survey.grid, allowed)


def _inside(grid: Grid, area: Any) -> Booleans:
    whole, inside = (slice(None), slice(None)), np.zeros(len(grid.y) * len(grid.x), dtype=bool)
    if not isinstance(area, xr.DataArray) and str(area).lower().endswith((".tif", ".tiff", ".nc", ".zarr")):
        area = next(layer for layer in open_raster(area).data_vars.values() if has_axes(layer))
    if isinstance(area, xr.DataArray):
        inside = Raster((area.squeeze(drop=True).fillna(0) != 0).astype(float))(grid.cells(whole)[1]) >= 0.5
    else:
        inside[Grid(grid.x, grid.y, grid.crs, area).cells(whole)[0]] = True
    return inside.reshape(len(grid.y), len(grid.x))


def _existing_cells(survey: CubePeriod, covered: Booleans, existing: Any) -> tuple[list[str], Integers]:
    """The nearest cell with data stands for each station. Stations that share a cell count once."""
    if existing is None:
        return [], np.zeros(0, dtype=np.intp)
    points = as_target(
        existing if isinstance(existing, xr.Dataset | xr.DataArray | pd.DataFrame) else read_places(existing)
    )
    cells, codes = np.flatnonzero(covered), points.columns()["station"].astype(str)
    position, own = survey.positions(cells), survey.frame.positions(points.cells((slice(None),))[1])
    nearest = np.array([distances(own[[i]], position)[0].argmin() for i in range(len(own))])
    size = np.linalg.norm(np.ptp(survey.positions(np.array([0, min(survey.shape[1] + 1, covered.size - 1)])), axis=0))
    near = np.linalg.norm(position[nearest] - own, axis=1) <= 2 * size
    if not near.any():
        raise InputError("No existing station stands on the cube. Check the coordinates in --existing.")
    if not near.all():
        warn(f"Existing station {listing(codes[~near])} is off the cube, and is left out.")
    shared_by = pd.Series(codes[near]).groupby(cells[nearest[near]]).agg(" + ".join)
    return shared_by.tolist(), shared_by.index.to_numpy()


def _plan(ground: Ground, design: Design, codes: list[str]) -> xr.Dataset:
    """From the training period alone."""
    network, old, model = design.networks[-1], len(ground.existing), ground.model
    sites = ground.series(network) if np.isin(network, ground.cells).all() else ground.survey.series(network)
    cells = ground.weighed[evenly(len(ground.weighed), 1500)]
    sizes = np.union1d(evenly(len(network) - old, 150) + old + 1, [])
    left = np.interp(
        np.arange(old + 1, len(network) + 1),
        sizes,
        [variance_left(model, sites[: int(size)], cells)[0] for size in sizes],
    )
    # A covariance learnt from few steps flatters itself, so its error is scaled to that on steps held out.
    honest = model.held_out_error(sites, cells) / np.sqrt(left[-1]) if left[-1] > 1e-12 else 1.0
    lon, lat = ground.survey.places(network[old:]).within(LON_LAT)
    columns = {
        "lat": lat.round(6),
        "lon": wrapped(lon).round(6),
        "expected_error_percent": honest * ground.percent(left),
    }
    plan = xr.Dataset(
        {name: ("rank", values) for name, values in columns.items()}, {"rank": np.arange(1, len(lat) + 1)}
    )
    if old:
        variance, added = variance_left(model, sites[:old], cells)
        lon, lat = ground.survey.places(ground.existing).within(LON_LAT)
        closing = {
            "station_lat": lat,
            "station_lon": wrapped(lon),
            "error_if_closed_percent": honest * ground.percent(variance + added),
        }
        order = np.argsort(added, kind="stable")
        plan = plan.assign({name: ("station", values[order]) for name, values in closing.items()}).assign_coords(
            station=np.array(codes)[order]
        )
        plan.attrs["existing_error_percent"] = float(honest * ground.percent(np.array(variance)))
    if design.curve is not None:
        plan["curve"] = xr.DataArray(
            design.curve[1], {"size": ("step", design.curve[0])}, "step", attrs={"long_name": design.curve_name}
        )
    return plan.assign(strata=(("stratum", "edge"), np.array(design.strata, dtype=int).reshape(-1, 4)))


def _described(model: Learnt) -> dict[str, str]:
    rho = model.correlogram
    return {
        "correlogram": f"{1 - rho.nugget:.4f} exp(-d / {rho.range:.4g} km)",
        "learnt": f"{model.share:.0%} empirical covariance, tapered over {model.taper:.4g} km; "
        f"{model.trust:.0%} of each cell's own mean",
    }
