"""A 100 × 100 × 731 cube, 220 splits, and three predictors scored after each, beside a plain loop."""

from itertools import islice

import numpy as np
import xarray as xr
from scipy.spatial.distance import cdist

from benchmarks.common import peak_memory, report, timed
from gridsolar.network.cube_period import CubePeriod
from gridsolar.network.predictors import Correlogram, Learnt
from gridsolar.network.quadtree import Stratum, splits
from gridsolar.network.scoring import rmse_percent, score_networks
from gridsolar.parallel.cluster import no_progress
from gridsolar.products import simulated

SIDE, SPLITS, PREDICTORS = 100, 220, ("nearest", "idw", "kriging")
PEER_SPLITS = range(0, SPLITS + 1, 10)


def centres(strata):
    return np.array([(s.top + s.bottom) // 2 * SIDE + (s.left + s.right) // 2 for s in strata])


def by_gridsolar(cube):
    train, test = (CubePeriod(part, False, no_progress) for part in (cube[:366], cube[366:]))
    everywhere, cells = np.ones((SIDE, SIDE), dtype=bool), np.arange(SIDE**2)
    states = [strata for strata, _ in islice(splits(everywhere, train.spreads(everywhere, "variance")), SPLITS + 1)]
    networks, before, after = [centres(strata) for strata in states], train.series(cells), test.series(cells)
    model = Learnt(Correlogram.fitted(before))
    scored = score_networks(model, before, after, {"": networks}, cells, no_progress, PREDICTORS)
    return (
        np.array([rmse_percent(squares, networks, after, cells) for _, squares in scored]).T,
        states,
        model,
        before.position,
    )


def by_plain_loop(strata, train, test, position, rho):
    """One turn of the loop: the stratum to split next, and the three errors."""

    def spread(stratum):
        z = train[:, *stratum.window].reshape(len(train), -1)
        z = z - z.mean(axis=0)
        return (2 * z.shape[1] * (z**2).sum(axis=1) - 2 * z.sum(axis=1) ** 2).mean()

    worst, sites = max(strata, key=spread), centres(strata)
    others = np.setdiff1d(np.arange(SIDE**2), sites)
    apart, z = cdist(position[sites], position[others]), test[:, sites]
    among = (1 - rho.nugget) * np.exp(-cdist(position[sites], position[sites]) / rho.range) + rho.nugget * np.eye(
        len(sites)
    )
    kriged = rho.mean + np.linalg.solve(among, (z - rho.mean).T).T @ ((1 - rho.nugget) * np.exp(-apart / rho.range))
    predictions = z[:, apart.argmin(axis=0)], z @ apart**-2 / (apart**-2).sum(axis=0), kriged
    return worst, [100 * np.sqrt(np.mean((each - test[:, others]) ** 2)) / test.mean() for each in predictions]


def main():
    time, lat, lon = (
        np.datetime64("2024-01-01") + np.arange(731),
        np.linspace(-17, -21, SIDE),
        np.linspace(45, 49, SIDE),
    )
    values = simulated.true_ghi(time, *(axis.ravel() for axis in np.meshgrid(lon, lat)))
    cube = xr.DataArray(values.reshape(731, SIDE, SIDE), {"time": time, "lat": lat, "lon": lon})
    ours, (errors, states, model, position) = timed(lambda: by_gridsolar(cube))
    memory, total = peak_memory(), 0.0
    for split in PEER_SPLITS:
        took, (worst, expected) = timed(
            lambda i=split: by_plain_loop(states[i], cube.values[:366], values[366:], position, model.correlogram)
        )
        assert split == SPLITS or set(states[split]) - set(states[split + 1]) == {Stratum(*worst)}
        np.testing.assert_allclose(
            errors[split], expected, rtol=5e-3
        )  # Equally near stations may be told apart differently.
        total += took
    report("design", ours, "a plain loop (every tenth split, scaled)", total * (SPLITS + 1) / len(PEER_SPLITS), memory)


if __name__ == "__main__":
    main()
