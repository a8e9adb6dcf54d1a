"""What a design has to work with: the cells whose error counts, those that may take a site, and existing stations."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gridsolar.arrays import Booleans, Floats, Integers, ceil_div
from gridsolar.errors import InputError, listing, warn
from gridsolar.geostat.sites import distances
from gridsolar.network.cells import Cells
from gridsolar.network.cube_period import CubePeriod
from gridsolar.network.fitting import fit_hybrid_kriging
from gridsolar.network.placing import distinct_nearest, lattice
from gridsolar.network.predictors import HybridKriging
from gridsolar.options import Siting
from gridsolar.spatial.grid import Grid, without_islands
from gridsolar.spatial.point_lists import read_places
from gridsolar.spatial.rasters import has_axes, open_raster
from gridsolar.spatial.sampling import Raster
from gridsolar.spatial.targets import as_target

# The sizes of the two samples. Greedy placing holds a covariance for each pair, which at these sizes is 80 MB.
TARGETS = 2500
CANDIDATES = 4000
#: A large plan gets more candidates, so that it still has a choice.
CANDIDATES_PER_SITE = 5

# The model is needed before there are sites, so it is fitted for a lattice with as many stations as the plan. These
# are the count to assume where none is given, and a limit on the time that cross-validation takes.
USUAL_STATIONS = 30
MOST_TRIAL_STATIONS = 150

#: An existing station this many cell diagonals from a cell with data is still on the cube, as on a masked coast.
FARTHEST_DIAGONALS = 2
RASTER_SUFFIXES = (".tif", ".tiff", ".nc", ".zarr")


class DesignSpace:
    """The training period as all methods of placing share it. Of a large cube, it holds regular samples of cells."""

    def __init__(
        self, period: CubePeriod, counted: Booleans, allowed: Booleans, existing: Integers, options: Siting
    ) -> None:
        self.period = period
        #: Masks of the grid: where the error counts, and where a site may stand.
        self.counted = counted
        self.allowed = allowed
        #: The cells of the stations that already stand.
        self.existing = existing
        self.options = options

        most_candidates = max(CANDIDATES, CANDIDATES_PER_SITE * (options.count or 0))
        self.candidate_cells = regular_sample(allowed, most_candidates)
        target_cells = regular_sample(counted, TARGETS)
        # They are read together, since each reading is a pass over the cube.
        self._held_cells = np.unique(np.concatenate([target_cells, self.candidate_cells, existing]))
        self._held = period.series(self._held_cells)
        #: The cells whose variance a design should lower.
        self.targets = self.series(target_cells)

    def series(self, cells: Integers) -> Cells:
        """From memory if they are all in the samples, or else from the cube."""
        if np.isin(cells, self._held_cells).all():
            return self._held[np.searchsorted(self._held_cells, cells)]
        return self.period.series(cells)

    @cached_property
    def candidate_positions(self) -> Floats:
        return self.series(self.candidate_cells).position

    @cached_property
    def model(self) -> HybridKriging:
        planned = (self.options.count or USUAL_STATIONS) + len(self.existing)
        # About half of the cells must stay free, to be predicted.
        stations = min(planned, len(self.targets) // 2 + 1, MOST_TRIAL_STATIONS)
        nodes = lattice(self.targets.position, stations)
        sites = distinct_nearest(distances(nodes, self.targets.position))
        return fit_hybrid_kriging(self.targets, sites)

    def error_percent(self, variance: Any) -> Floats:
        """A variance of irradiation as a standard error in percent of the mean."""
        return self.targets.percent(np.sqrt(variance))

    def nearest_candidates(self, position: Floats) -> Integers:
        """For each position, a cell of its own that may take a site."""
        distance = distances(position, self.candidate_positions)
        return self.candidate_cells[distinct_nearest(distance)]


def regular_sample(mask: Booleans, most: int) -> Integers:
    """The cells of a mask on a regular sub-grid, no more than about `most`.

    >>> regular_sample(np.ones((4, 4), dtype=bool), most=4).tolist()
    [5, 7, 13, 15]
    """
    cells = np.flatnonzero(mask)
    if len(cells) <= most:
        return cells
    stride = int(np.ceil(np.sqrt(len(cells) / most)))
    every_nth = slice(stride // 2, None, stride)
    sub_grid = np.zeros_like(mask)
    sub_grid[every_nth, every_nth] = True
    sample = np.flatnonzero(mask & sub_grid)
    if most / 5 <= len(sample) <= 2 * most:
        return sample
    # A thin strip can fall between the sub-grid's lines, or along one. Its cells are then thinned in their order.
    return cells[:: ceil_div(len(cells), most)]


def cells_inside(grid: Grid, area: Any) -> Booleans:
    """A mask of the grid, from a region or from a raster that is not 0 inside. With None, every cell is inside."""
    whole = (slice(None), slice(None))
    shape = (len(grid.y), len(grid.x))
    if not isinstance(area, xr.DataArray) and str(area).lower().endswith(RASTER_SUFFIXES):
        layers = open_raster(area).data_vars.values()
        area = next(layer for layer in layers if has_axes(layer))
    if isinstance(area, xr.DataArray):
        is_set = area.squeeze(drop=True).fillna(0) != 0
        _, centres = grid.cells(whole)
        # Sampling gives a fraction where the raster's cells are not the grid's, and the majority decides.
        share = Raster(is_set.astype(float))(centres)
        return (share >= 0.5).reshape(shape)
    # A site stands at the centre of its cell, and that of a small island's cell is in the sea.
    cells, _ = without_islands(Grid(grid.x, grid.y, grid.crs, area)).cells(whole)
    inside = np.zeros(shape, dtype=bool)
    inside.flat[cells] = True
    return inside


def existing_stations(period: CubePeriod, covered: Booleans, existing: Any) -> tuple[list[str], Integers]:
    """The stations' codes, and for each the nearest cell with data. Stations that share a cell count as one."""
    if existing is None:
        return [], np.zeros(0, dtype=np.intp)
    if not isinstance(existing, xr.Dataset | xr.DataArray | pd.DataFrame):
        existing = read_places(existing)
    points = as_target(existing)
    codes = points.columns()["station"].astype(str)
    _, places = points.cells((slice(None),))
    stations = period.metric.positions(places)

    cells = np.flatnonzero(covered)
    centres = period.positions(cells)
    # One station at a time, since the cube may have millions of cells.
    nearest = np.array([distances(station[None], centres).argmin() for station in stations])
    distance = np.linalg.norm(centres[nearest] - stations, axis=1)
    on_cube = distance <= FARTHEST_DIAGONALS * _cell_diagonal(period)
    if not on_cube.any():
        raise InputError("No existing station stands on the cube. Check the coordinates in `existing`.")
    if not on_cube.all():
        warn(f"Existing station {listing(codes[~on_cube])} is off the cube, and is left out.")

    cell_of_station = cells[nearest[on_cube]]
    codes_by_cell = pd.Series(codes[on_cube]).groupby(cell_of_station).agg(" + ".join)
    return codes_by_cell.tolist(), codes_by_cell.index.to_numpy()


def _cell_diagonal(period: CubePeriod) -> float:
    """In km, at the middle of the cube, since a corner may lie off the Earth."""
    rows, columns = period.shape
    middle = (rows - 1) // 2 * columns + (columns - 1) // 2
    # The cell in the next row and column. A single row has its last cell for that.
    neighbour = min(middle + columns + 1, rows * columns - 1)
    first, second = period.positions(np.array([middle, neighbour]))
    return float(np.linalg.norm(second - first))
