"""Tests designs of a network on a period that had no part in them."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import dask
import numpy as np
import pandas as pd
import xarray as xr

from gridsolar.arrays import Floats, Integers, slices
from gridsolar.errors import InputError
from gridsolar.network.cube_period import CubePeriod, thinned
from gridsolar.network.predictors import PREDICTORS, Cells, Learnt, cell_errors
from gridsolar.network.siting import Design, Ground
from gridsolar.parallel.blas import one_blas_thread
from gridsolar.parallel.cluster import Progress, run_tasks
from gridsolar.parallel.sharing import shared

#: Errors are scored on all cells, or on a regular sample that keeps within these.
MOST_SCORED, SCORED_VALUES = 60_000, 8_000_000


def tested(ground: Ground, testing: CubePeriod, designs: dict[str, Design], progress: Progress) -> xr.Dataset:
    steps = len(ground.survey.times) + len(testing.times)
    scored = thinned(ground.counted, int(np.clip(SCORED_VALUES // steps, 5000, MOST_SCORED)))
    cells = np.unique(
        np.concatenate([scored, *(network for design in designs.values() for network in design.networks)])
    )
    train, test, own = ground.survey.series(cells), testing.series(cells), np.searchsorted(cells, scored)
    if not np.isfinite(test.values[:, own]).any():
        raise InputError("The cube has no data in the test period. Change --test.")
    networks: dict[str, list[Integers]] = {
        name: [np.searchsorted(cells, network) for network in design.networks] for name, design in designs.items()
    }
    rows, squares = [], {}
    for (name, predictor), squares[name, predictor] in score_networks(
        ground.model, train, test, networks, own, progress
    ):
        percent = rmse_percent(squares[name, predictor], networks[name], test, own)
        rows += [(name, predictor, len(network), value) for network, value in zip(networks[name], percent, strict=True)]
        squares[name, predictor] = squares[name, predictor][-1].copy()
    table = pd.DataFrame(rows, columns=["design", "predictor", "stations", "rmse_percent"]).set_index(
        ["design", "predictor", "stations"]
    )
    result = table.to_xarray().reindex(design=list(designs), predictor=list(PREDICTORS))
    count = np.isfinite(test.values[:, own]).sum(axis=0)
    remaining = (
        100
        * np.sqrt(squares[next(iter(designs)), "learnt"] / np.where(count, count, np.nan))
        / abs(test[own].mean_irradiation)
    )
    return result.assign(remaining_error_percent=_as_map(ground, scored, remaining))


def score_networks(
    model: Learnt,
    train: Cells,
    test: Cells,
    networks: dict[str, list[Integers]],
    cells: Integers,
    progress: Progress,
    predictors: tuple[str, ...] = PREDICTORS,
) -> Iterator[tuple[tuple[str, str], Floats]]:
    """For each design and predictor, squared errors (network, cell), worked out in parallel over the cells."""
    data, halves = shared((model, train, test), "cells"), list(slices(len(cells), -(-len(cells) // 4)))
    for number, (name, sizes) in enumerate(networks.items()):
        tasks = [
            dask.delayed(partial(_errors, predictor, sizes, cells[run]), pure=False)(data)
            for predictor in predictors
            for run in halves
        ]
        results = run_tasks(tasks)
        progress("Testing", number + 1, len(networks))
        for index, predictor in enumerate(predictors):
            yield (name, predictor), np.hstack(results[index * len(halves) : (index + 1) * len(halves)])


def rmse_percent(squares: Floats, networks: list[Integers], test: Cells, cells: Integers) -> Floats:
    """Over the cells that hold no station, as a share of their mean irradiation."""
    count = np.isfinite(test.values[:, cells]).sum(axis=0)
    others = np.array([count[~np.isin(cells, network)].sum() for network in networks])
    return 100 * np.sqrt(squares.sum(axis=1) / np.maximum(others, 1)) / abs(test[cells].mean_irradiation)


def _errors(predictor: str, networks: list[Integers], cells: Integers, data: Any) -> Floats:
    with one_blas_thread():
        model, train, test = data.value
        return cell_errors(predictor, model, train, test, networks, cells)


def _as_map(ground: Ground, cells: Integers, values: Floats) -> xr.DataArray:
    """On the whole grid, where each cell that counts shows the nearest one that was scored."""
    from scipy.ndimage import distance_transform_edt

    grid = ground.survey.grid
    field = np.full(ground.survey.shape, np.nan, dtype=np.float32)
    field.flat[cells] = values
    nearest = distance_transform_edt(np.isnan(field), return_distances=False, return_indices=True)
    coordinates = {{"lat": "y", "lon": "x"}.get(name, name): part for name, part in grid.coordinates().items()}
    coordinates |= {axis: xr.Variable(axis, coordinates[axis].values, coordinates[axis].attrs) for axis in "yx"}
    return xr.DataArray(
        np.where(ground.counted, field[tuple(nearest)], np.nan), coordinates, ("y", "x"), attrs={"units": "%"}
    )
