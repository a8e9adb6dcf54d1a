"""The vectorised checks, against plain loops."""

from itertools import groupby

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from gridsolar.stations.checks import MonthlySums, drifts, flat_lines, neighbourhood


def drifting_steps(clearness, reference, months, least_steps):
    rows = months - months.min()
    sums = MonthlySums.empty(rows.max() + 1, clearness.shape[1])
    sums.add(clearness, reference, rows)
    return drifts(sums, least_steps)[rows]


@given(st.integers(0, 1000))
def test_flat_lines_are_the_runs_of_five_or_more(seed):
    random = np.random.default_rng(seed)
    values = random.random((60, 4))
    values[:, 0] = np.cumsum(random.random(60) < 0.25)
    lengths = [len(list(run)) for _, run in groupby(values[:, 0])]
    found = flat_lines(values, may_repeat=np.zeros(values.shape, dtype=bool))
    np.testing.assert_array_equal(found[:, 0], np.repeat(lengths, lengths) >= 5)
    assert not found[:, 1:].any()


def test_a_run_that_most_stations_share_is_no_fault():
    values = np.ones((8, 3))
    values[:, 0] = np.arange(8)
    assert not flat_lines(values, may_repeat=np.zeros(values.shape, dtype=bool)).any()


@given(st.integers(0, 1000))
def test_a_neighbourhood_is_the_least_median_and_greatest_of_four_or_more(seed):
    random = np.random.default_rng(seed)
    values = np.where(random.random((10, 8)) < 0.4, np.nan, random.random((10, 8)))
    neighbours = random.integers(8, size=(8, 6))
    found = np.array(neighbourhood(values, neighbours))
    for step, station in np.ndindex(values.shape):
        around = values[step, neighbours[station]]
        around = around[np.isfinite(around)]
        expected = np.quantile(around, [0, 0.5, 1]) if len(around) >= 4 else np.nan
        np.testing.assert_allclose(found[:, step, station], expected, rtol=1e-6)


def test_a_drift_lasts_two_months_and_does_not_return_every_year():
    months = np.arange(600, 648)
    clearness = np.full((48, 4), 0.5)
    clearness[20, 0] = 0.4
    clearness[20:22, 1] = 0.4
    clearness[20:22, 2] = [0.4, 0.6]
    clearness[months % 12 < 2, 3] = 0.4
    found = drifting_steps(clearness, np.full(clearness.shape, 0.5), months, least_steps=1)
    # Of the last station, only the first winter is flagged: it has too few other years in view to be known as usual.
    assert np.argwhere(found).tolist() == [[0, 3], [1, 3], [20, 1], [21, 1]]


def test_fog_leaves_the_brightest_days_alone_and_a_faulty_sensor_does_not():
    months = np.arange(1440) // 30
    reference = np.tile(np.linspace(0.2, 0.7, 30), 48)[:, None] * np.ones(2)
    clearness = reference.copy()
    is_odd = (np.arange(1440) >= 615) & (months < 23)
    clearness[is_odd & (reference[:, 0] < 0.65), 0] *= 0.5
    clearness[is_odd, 1] *= 0.7
    found = drifting_steps(clearness, reference, months, least_steps=10)
    assert not found[:, 0].any()
    assert np.unique(months[found[:, 1]]).tolist() == [20, 21, 22]
