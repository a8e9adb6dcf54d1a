"""Tests designs of a network on a period that had no part in them."""

from collections.abc import Iterator
from functools import partial

import dask
import numpy as np
import pandas as pd
import xarray as xr

from gridsolar.arrays import Floats, Integers, ceil_div, safe_divide, slices
from gridsolar.errors import InputError
from gridsolar.network.cells import Cells
from gridsolar.network.cube_period import CubePeriod
from gridsolar.network.design_space import DesignSpace, regular_sample
from gridsolar.network.predictors import PREDICTORS, HybridKriging
from gridsolar.network.series import SolvedNetworks
from gridsolar.network.siting import Design
from gridsolar.parallel.blas import one_blas_thread
from gridsolar.parallel.cluster import Progress, run_tasks
from gridsolar.parallel.sharing import Shared, shared

# Errors are scored on a regular sample of cells with about this many values, since every task needs them all in
# memory. Whatever the number of steps, the sample stays between the two limits, or is the whole of a smaller cube.
SCORED_VALUES = 8_000_000
LEAST_SCORED_CELLS = 5000
MOST_SCORED_CELLS = 60_000
#: The cells are shared out among this many tasks for each predictor.
TASKS_PER_PREDICTOR = 4


def score_designs(
    space: DesignSpace, test_period: CubePeriod, designs: dict[str, Design], progress: Progress
) -> xr.Dataset:
    """The RMSE of every design, predictor and size; and a map of the error that the first design leaves."""
    scored_cells = _cells_to_score(space, test_period)
    site_cells = [network for design in designs.values() for network in design.networks]
    cells = np.unique(np.concatenate([scored_cells, *site_cells]))
    train = space.period.series(cells)
    test = test_period.series(cells)
    # From here on, a cell goes by its index among those that were read.
    scored = np.searchsorted(cells, scored_cells)
    networks: dict[str, list[Integers]] = {}
    for name, design in designs.items():
        networks[name] = [np.searchsorted(cells, network) for network in design.networks]
    steps_with_data = np.isfinite(test.values[:, scored]).sum(axis=0)
    if not steps_with_data.any():
        raise InputError("The cube has no data in the test period. Change `test`.")

    rows = []
    at_full_size = {}
    for name, label, squares in score_networks(space.model, train, test, networks, scored, progress):
        errors = rmse_percent(squares, networks[name], test, scored)
        for network, error in zip(networks[name], errors, strict=True):
            rows.append((name, label, len(network), error))
        # A copy, since a view would keep the errors of every size in memory.
        at_full_size[name, label] = squares[-1].copy()
    dims = ["design", "predictor", "stations"]
    table = pd.DataFrame(rows, columns=[*dims, "rmse_percent"]).set_index(dims)
    scores = table.to_xarray().reindex(design=list(designs), predictor=list(PREDICTORS))

    chosen = next(iter(designs))
    mean_squares = safe_divide(at_full_size[chosen, "learnt"], steps_with_data)
    remaining = test[scored].percent(np.sqrt(mean_squares))
    return scores.assign(remaining_error_percent=_error_map(space, scored_cells, remaining))


def score_networks(
    model: HybridKriging,
    train: Cells,
    test: Cells,
    networks: dict[str, list[Integers]],
    cells: Integers,
    progress: Progress,
    predictors: tuple[str, ...] = PREDICTORS,
) -> Iterator[tuple[str, str, Floats]]:
    """Each design's name with each predictor's label and its squared errors (network, cell), worked out on Dask."""
    periods = shared((train, test), "cells")
    runs = list(slices(len(cells), ceil_div(len(cells), TASKS_PER_PREDICTOR)))
    for done, (name, own_networks) in enumerate(networks.items(), start=1):
        tasks = []
        for label in predictors:
            # The systems are solved in a task of their own, which all runs of cells then share.
            solve = partial(_solve_task, label, model, own_networks)
            solved = dask.delayed(solve, pure=False)(periods)
            for run in runs:
                score = partial(_score_task, cells[run])
                tasks.append(dask.delayed(score, pure=False)(solved, periods))
        results = run_tasks(tasks)
        progress("Testing", done, len(networks))
        for label, own_tasks in zip(predictors, slices(len(tasks), len(runs)), strict=True):
            yield name, label, np.hstack(results[own_tasks])


def rmse_percent(squares: Floats, networks: list[Integers], test: Cells, cells: Integers) -> Floats:
    """For each network, over the cells that hold none of its stations, as a percentage of the mean irradiation."""
    scored = test[cells]
    steps_with_data = np.isfinite(scored.values).sum(axis=0)
    counts = [steps_with_data[~np.isin(cells, network)].sum() for network in networks]
    mean_squares = squares.sum(axis=1) / np.maximum(counts, 1)
    return scored.percent(np.sqrt(mean_squares))


def _cells_to_score(space: DesignSpace, test_period: CubePeriod) -> Integers:
    steps = len(space.period.times) + len(test_period.times)
    most = np.clip(SCORED_VALUES // steps, LEAST_SCORED_CELLS, MOST_SCORED_CELLS)
    return regular_sample(space.counted, int(most))


def _solve_task(label: str, model: HybridKriging, networks: list[Integers], periods: Shared) -> SolvedNetworks:
    train, test = periods.value
    with one_blas_thread():
        return SolvedNetworks(label, model, train, test, networks)


def _score_task(cells: Integers, solved: SolvedNetworks, periods: Shared) -> Floats:
    train, test = periods.value
    with one_blas_thread():
        return solved.squared_errors(train, test, cells)


def _error_map(space: DesignSpace, cells: Integers, percent: Floats) -> xr.DataArray:
    """On the whole grid, where each cell that counts shows the nearest one that was scored."""
    from scipy.ndimage import distance_transform_edt

    scored = np.full(space.period.shape, np.nan, dtype=np.float32)
    scored.flat[cells] = percent
    row, column = distance_transform_edt(np.isnan(scored), return_distances=False, return_indices=True)
    filled = np.where(space.counted, scored[row, column], np.nan)

    # In a plan, `lat` and `lon` are those of the sites, so the grid's axes are always called y and x.
    axis_of = {"lat": "y", "lon": "x", "y": "y", "x": "x"}
    coordinates = {}
    for name, coordinate in space.period.grid.coordinates().items():
        if name in axis_of:
            axis = axis_of[name]
            coordinates[axis] = xr.Variable(axis, coordinate.values, coordinate.attrs)
        else:
            coordinates[name] = coordinate
    return xr.DataArray(filled, coordinates, ("y", "x"), attrs={"units": "%"})
