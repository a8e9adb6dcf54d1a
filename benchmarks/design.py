"""A 100 × 100 × 731 cube, 220 splits, and three predictors scored after each, beside a plain loop."""

from functools import partial
from itertools import islice

import numpy as np
import xarray as xr
from scipy.spatial.distance import cdist

from benchmarks import floors
from benchmarks.common import REPEATS, peak_memory, report, timed
from gridsolar.network.cube_period import CubePeriod, StratumSpreads
from gridsolar.network.fitting import fit_simple_kriging
from gridsolar.network.predictors import HybridKriging
from gridsolar.network.quadtree import splits
from gridsolar.network.scoring import rmse_percent, score_networks
from gridsolar.parallel.cluster import no_progress
from gridsolar.products import simulated

SIDE = 100
DAYS = 731
TRAINING_DAYS = 366
SPLITS = 220
PREDICTORS = ("nearest", "idw", "kriging")
#: The plain loop is slow, so it runs at every tenth split and its time is scaled.
PEER_SPLITS = range(0, SPLITS + 1, 10)


def simulated_cube():
    time = np.datetime64("2024-01-01") + np.arange(DAYS)
    lat = np.linspace(-17, -21, SIDE)
    lon = np.linspace(45, 49, SIDE)
    cell_lon, cell_lat = np.meshgrid(lon, lat)
    values = simulated.true_ghi(time, cell_lon.ravel(), cell_lat.ravel())
    return xr.DataArray(values.reshape(DAYS, SIDE, SIDE), {"time": time, "lat": lat, "lon": lon})


def centres(strata):
    row_start, row_stop, column_start, column_stop = np.transpose(strata)
    row = (row_start + row_stop) // 2
    column = (column_start + column_stop) // 2
    return row * SIDE + column


def by_gridsolar(cube):
    """The errors (split, predictor), the strata after each split, and what the plain loop needs to do the same."""
    train_period = CubePeriod(cube[:TRAINING_DAYS], False, no_progress)
    test_period = CubePeriod(cube[TRAINING_DAYS:], False, no_progress)
    everywhere = np.ones((SIDE, SIDE), dtype=bool)
    states = splits(everywhere, StratumSpreads(train_period, everywhere, "variance"))
    partitions = [strata for strata, _ in islice(states, SPLITS + 1)]
    networks = [centres(strata) for strata in partitions]

    cells = np.arange(SIDE**2)
    train = train_period.series(cells)
    test = test_period.series(cells)
    kriging = fit_simple_kriging(train)
    # The hybrid is not scored here. It only carries the correlogram.
    model = HybridKriging(kriging, share=0.0, taper=1.0)
    scored = score_networks(model, train, test, {"quadtree": networks}, cells, no_progress, PREDICTORS)
    errors = [rmse_percent(squares, networks, test, cells) for _, _, squares in scored]
    return np.transpose(errors), partitions, kriging, train.position


def by_plain_loop(strata, cube, position, kriging):
    """One turn of the loop: the stratum to split next, and the three errors."""
    train = cube.values[:TRAINING_DAYS]
    test = cube.values[TRAINING_DAYS:].reshape(-1, SIDE**2)

    def spread(stratum):
        z = train[:, *stratum.window].reshape(len(train), -1)
        z = z - z.mean(axis=0)
        return (2 * z.shape[1] * (z**2).sum(axis=1) - 2 * z.sum(axis=1) ** 2).mean()

    def correlation(distance):
        return (1 - kriging.nugget) * np.exp(-distance / kriging.range)

    sites = centres(strata)
    others = np.setdiff1d(np.arange(SIDE**2), sites)
    distance = cdist(position[sites], position[others])
    readings = test[:, sites]

    nearest = readings[:, distance.argmin(axis=0)]
    idw = readings @ distance**-2 / (distance**-2).sum(axis=0)
    among = correlation(cdist(position[sites], position[sites])) + kriging.nugget * np.eye(len(sites))
    coefficients = np.linalg.solve(among, (readings - kriging.known_mean).T).T
    kriged = kriging.known_mean + coefficients @ correlation(distance)

    errors = []
    for predicted in (nearest, idw, kriged):
        rmse = np.sqrt(np.mean((predicted - test[:, others]) ** 2))
        errors.append(100 * rmse / test.mean())
    return max(strata, key=spread), errors


def main():
    cube = simulated_cube()
    ours, (errors, partitions, kriging, position) = timed(partial(by_gridsolar, cube), REPEATS)
    memory = peak_memory()
    theirs = 0.0
    for split in PEER_SPLITS:
        strata = partitions[split]
        seconds, (widest, expected) = timed(partial(by_plain_loop, strata, cube, position, kriging), REPEATS)
        theirs += seconds
        if split < SPLITS:
            assert set(strata) - set(partitions[split + 1]) == {widest}
        # Equally near stations may be told apart differently.
        np.testing.assert_allclose(errors[split], expected, rtol=5e-3)
    theirs *= (SPLITS + 1) / len(PEER_SPLITS)
    report("design", ours, "a plain loop (every tenth split, scaled)", theirs, memory)
    floors.report("design", inverses=floors.inverses([len(strata) for strata in partitions]))


if __name__ == "__main__":
    main()
