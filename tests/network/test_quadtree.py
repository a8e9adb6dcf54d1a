from itertools import islice, product

import numpy as np
import pytest

from gridsolar.network import cube_period
from gridsolar.network.cube_period import CubePeriod, StratumSpreads
from gridsolar.network.quadtree import Stratum, splits
from gridsolar.parallel.cluster import no_progress
from tests.network.obvious import cube


def double_sum(series, spread):
    """Q straight from its definition, for series (time, cell)."""
    pairs = list(product(range(series.shape[1]), repeat=2))
    mean = np.nanmean(series, axis=0)
    centred = series - mean
    if spread == "map":
        return np.sqrt(sum((mean[i] - mean[j]) ** 2 for i, j in pairs))
    if spread == "correlation":
        unit = np.nan_to_num(centred / np.sqrt(np.nansum(centred**2, axis=0)))
        return np.sqrt(sum(1 - unit[:, i] @ unit[:, j] for i, j in pairs))
    z = series if spread == "steps" else centred
    each_step = np.nansum([(z[:, i] - z[:, j]) ** 2 for i, j in pairs], axis=0)
    if spread == "steps":
        return np.sqrt(each_step).mean()
    return np.sqrt(each_step.mean())


@pytest.mark.parametrize("on_dask", [False, True])
@pytest.mark.parametrize("spread", ["map", "steps", "variance", "correlation"])
def test_each_spread_equals_its_double_sum(monkeypatch, spread, on_dask):
    random = np.random.default_rng(0)
    field = cube(7, 12).astype(float).where(random.random((12, 7, 7)) > 0.1)
    counted = random.random((7, 7)) > 0.2
    monkeypatch.setattr(cube_period, "VALUES_IN_MEMORY", 0 if on_dask else 10**9)
    # The first two strata then come from the sums, and the third from its own cells.
    monkeypatch.setattr(cube_period, "SUMMED_LEVELS", 1)
    spread_of = StratumSpreads(CubePeriod(field.chunk(lat=2, lon=5), False, no_progress), counted, spread)
    for stratum in (Stratum(0, 7, 0, 7), Stratum(3, 7, 0, 3), Stratum(3, 5, 5, 7)):
        series = field.values[:, *stratum.window][:, counted[stratum.window]]
        assert spread_of(stratum) == pytest.approx(double_sum(series, spread), rel=1e-9)


def test_each_split_quarters_the_stratum_of_largest_spread():
    field = cube(16, 8).astype(float)
    everywhere = np.ones((16, 16), dtype=bool)
    spread_of = StratumSpreads(CubePeriod(field, False, no_progress), everywhere, "variance")
    expected = {}

    def add(row, column, side):
        series = field.values[:, row : row + side, column : column + side].reshape(8, -1)
        expected[row, row + side, column, column + side] = double_sum(series, "variance")

    add(0, 0, 16)
    for done, (strata, largest) in enumerate(islice(splits(everywhere, spread_of), 30)):
        assert len(strata) == 3 * done + 1
        assert set(strata) == set(expected)
        widest = max(expected, key=expected.get)
        assert largest == pytest.approx(expected.pop(widest), rel=1e-9)
        row, row_stop, column, _ = widest
        half = (row_stop - row) // 2
        for down, across in product((0, half), repeat=2):
            add(row + down, column + across, half)
