"""Network planning: where stations should stand, and what error they will leave."""

from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr

from gridsolar.arrays import Booleans
from gridsolar.cubes.clearness_index import clearness_index
from gridsolar.errors import InputError
from gridsolar.files.paths import PathLike
from gridsolar.network.cube_period import CubePeriod
from gridsolar.network.design_space import DesignSpace, cells_inside, existing_stations
from gridsolar.network.plan import model_attributes, plan_of
from gridsolar.network.scoring import score_designs
from gridsolar.network.siting import METHODS, Design
from gridsolar.options import Siting
from gridsolar.parallel.blas import one_blas_thread
from gridsolar.parallel.cluster import Progress, no_progress
from gridsolar.periods import split_period
from gridsolar.spatial.rasters import axes_of, has_axes
from gridsolar.spatial.regions import RegionLike
from gridsolar.variables import GHI, described

#: Testing solves one system for each size of each design, and the time for one grows as the cube of its sites.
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
    method: Literal["greedy", "quadtree", "kmeans", "grid"] = "greedy",
    stop: Literal["knee", "level"] = "knee",
    threshold: float | None = None,
    spread: Literal["map", "steps", "variance", "correlation"] = "variance",
    index: Literal["davies-bouldin", "calinski-harabasz"] = "davies-bouldin",
    progress: Progress = no_progress,
) -> xr.Dataset:
    """Choose sites on one period of a cube, and test them on another beside the other methods' sites.

    An error is the RMSE at cells with no station, as a percentage of the mean. It assumes that stations measure what
    the cube shows. Irradiation is predicted as a clearness index, and its errors are counted as irradiation.

    Parameters
    ----------
    cube : xarray.Dataset or xarray.DataArray
        Values over time and a grid, as `read_cube` returns them. Irradiation is named `ghi`. [kWh/m² a day]
    count : int, optional
        New stations to place, at most 2,000. Without it, `threshold` or `stop` decides.
    train, test : str, optional
        The periods to design on and to test on, like "2024-01/2024-12". One that is not given is the rest of the cube.
        With neither, they are the earlier half and the later.
    existing : path, xarray.Dataset or pandas.DataFrame, optional
        Stations that already stand. Only the greedy method can build on them.
    region : path, geometry or (west, south, east, north), optional
        The area whose error counts. By default it is the whole cube.
    allowed : path, geometry, (west, south, east, north) or xarray.DataArray, optional
        The land on which a site may stand, as a region or as a raster that is not 0 there.
    method : {"greedy", "quadtree", "kmeans", "grid"}, default "greedy"
        Each site in turn takes most off the kriging variance; or there is one for each stratum of the variance
        quadtree [1]_ [2]_, for each cluster of like series, or for each node of a square lattice.
    stop : {"knee", "level"}, default "knee"
        With no `count`, stop at the L-method's knee [3]_, or where five more steps lower the curve by under 5%.
    threshold : float, optional
        In place of `count`, stop once the curve is this low. For the greedy method that is the model's error [%], and
        for the quadtree the largest Q [the unit of the values, and none for irradiation].
    spread : {"map", "steps", "variance", "correlation"}, default "variance"
        The quadtree's measure Q of a stratum: the differences between its cells on the mean map or at each step, the
        variance of those differences, or one minus the correlation of their series.
    index : {"davies-bouldin", "calinski-harabasz"}, default "davies-bouldin"
        With no `count`, the index whose knee gives the number of clusters for k-means.
    progress : callable, optional
        Called with the name of a stage, the parts that are done and their total.

    Returns
    -------
    xarray.Dataset
        The plan, which `write_results` turns into tables and a report. It holds:

        - `lat` and `lon` [degrees] and `expected_error_percent`, over `rank`, the order of building;
        - `rmse_percent` in the test period, over `design`, `predictor` and `stations`;
        - `remaining_error_percent`, a map over `y` and `x` of the error in the test period;
        - `curve`, which the stopping rule looks at, against the number of stations `size`, if the method has one;
        - `strata`, the start and stop of the rows and of the columns of each of the quadtree's strata;
        - with `existing`: `station_lat`, `station_lon` and `error_if_closed_percent` over `station`, with the station
          that would be missed least first.

    References
    ----------
    .. [1] Yang and Reindl (2015). Solar irradiance monitoring network design using the variance quadtree algorithm.
       Renewables: Wind, Water, and Solar 2, 1. doi:10.1186/s40807-014-0001-x
    .. [2] Minasny, McBratney and Walvoort (2007). The variance quadtree algorithm: use for spatial sampling design.
       Computers & Geosciences 33(3), 383-392.
    .. [3] Salvador and Chan (2005). Learning states and rules for detecting anomalies in time series.
       Applied Intelligence 23(3), 241-255.

    Examples
    --------
    The west and the east of this cube each have their own weather, so each gets one of two stations.

    >>> random = np.random.default_rng(0)
    >>> halves = random.uniform(3, 6, (40, 1, 2)).repeat(3, axis=2)
    >>> at = {"time": pd.date_range("2024-06-01", periods=40), "lat": np.arange(40.0, 44), "lon": np.arange(6.0)}
    >>> cube = xr.DataArray(halves + random.normal(0, 0.1, (40, 4, 6)), at, name="ghi")
    >>> plan = design_network(cube, 2)
    >>> sorted("west" if lon < 3 else "east" for lon in plan["lon"])
    ['east', 'west']
    >>> plan["rmse_percent"].dims
    ('design', 'predictor', 'stations')
    """
    options = Siting(count=count, method=method, stop=stop, threshold=threshold, spread=spread, index=index)
    if existing is not None and method != "greedy":
        raise InputError("Only `method='greedy'` can build on `existing` stations. Leave one of them out.")
    train_period, test_period = _periods(cube, train, test, progress)

    covered = train_period.covered()
    counted = covered & cells_inside(train_period.grid, region)
    if not counted.any():
        where = "" if region is None else " in that region"
        raise InputError(f"The cube has no data{where} to train on. Check `region` and `train`.")
    land = counted & cells_inside(train_period.grid, allowed)
    existing_codes, existing_cells = existing_stations(train_period, covered, existing)
    free_cells = len(np.setdiff1d(np.flatnonzero(land), existing_cells))
    _check_count(count or 1, int(land.sum()), free_cells)

    space = DesignSpace(train_period, counted, land, existing_cells, options)
    with one_blas_thread():
        designs = _designs(space, free_cells)
        plan = plan_of(space, designs[method], existing_codes)
    scores = score_designs(space, test_period, designs, progress)
    return plan.merge(scores).assign_attrs(
        gridsolar_kind="plan",
        method=method,
        train=train_period.label,
        test=test_period.label,
        existing=len(existing_cells),
        **model_attributes(space.model),
    )


def _periods(
    cube: xr.Dataset | xr.DataArray, train: str | None, test: str | None, progress: Progress
) -> tuple[CubePeriod, CubePeriod]:
    """The training period and the test period, in the form in which the variable is predicted."""
    field = cube
    if isinstance(field, xr.Dataset):
        field = field[field.attrs.get("variable", GHI.name)]
    if not has_axes(field) or "time" not in field.dims:
        raise InputError("Network design needs a cube over time and a grid, such as read_cube returns.")
    axes = axes_of(field)
    is_irradiation = described(field.name).is_irradiation
    if is_irradiation:
        field = clearness_index(field)
    field = field.transpose("time", axes.y_name, axes.x_name)

    train_steps, test_steps = split_period(field, train, test)
    train_period = CubePeriod(_during(field, train_steps), is_irradiation, progress)
    test_period = CubePeriod(_during(field, test_steps), is_irradiation, progress)
    return train_period, test_period


def _during(field: xr.DataArray, chosen: Booleans) -> xr.DataArray:
    steps = np.flatnonzero(chosen)
    if (np.diff(steps) == 1).all():
        # A slice copies nothing, and keeps a lazy cube's chunks.
        return field.isel(time=slice(steps[0], steps[-1] + 1))
    return field.isel(time=steps)


def _check_count(count: int, allowed_cells: int, free_cells: int) -> None:
    # Where the cells are too few anyway, planning a region at a time would not help.
    if MOST_SITES < count <= allowed_cells:
        raise InputError(f"{count:,} sites are over the limit of {MOST_SITES:,}. Plan a region at a time.")
    if count > free_cells:
        raise InputError(
            f"{count:,} sites are more than the {free_cells:,} cells with data that may take one. Lower `count`."
        )


def _designs(space: DesignSpace, free_cells: int) -> dict[str, Design]:
    """The design by the method that was asked for, and after it those of the others with as many stations."""
    method = space.options.method
    chosen = METHODS[method](space, space.options.count)
    stations = min(len(chosen.network), free_cells)
    if len(space.existing):
        # The other methods cannot build on stations, so they place the whole network anew.
        no_stations = space.existing[:0]
        space = DesignSpace(space.period, space.counted, space.allowed, no_stations, space.options)
    designs: dict[str, Design] = {method: chosen}
    for name, place in METHODS.items():
        if name != method:
            designs[name] = place(space, stations)
    return designs
