"""The arithmetic of gap filling, against known answers and against slow, obvious versions."""

from itertools import islice

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridsolar.stations import filling
from gridsolar.stations.filling import by_calendar_month, by_rising_order, station_levels


@pytest.fixture
def to_the_end(monkeypatch):
    """Iterate until nothing moves, so that an answer can be exact."""
    monkeypatch.setattr(filling, "TOLERANCE", 1e-12)
    monkeypatch.setattr(filling, "MOST_ROUNDS", 5000)


def with_gaps(whole, seed=0, share=0.1):
    is_gap = np.random.default_rng(seed).random(whole.shape) < share
    return np.where(is_gap, np.nan, whole)


def table_of_rank(rank, seed=0):
    random = np.random.default_rng(seed)
    return random.uniform(0.2, 2, (16, rank)) @ random.uniform(0.2, 2, (rank, 12))


def obvious_reconstitution(table, order):
    """The textbook's formula, from the eigenvectors of the columns. Also returns the inertia of each axis."""
    shares = table / table.sum()
    expected = np.outer(shares.sum(axis=1), shares.sum(axis=0))
    scaled = shares / np.sqrt(expected)
    # The largest eigenvalue is 1, and its vector gives the independence table.
    eigenvalues, vectors = np.linalg.eigh(scaled.T @ scaled)
    kept = vectors[:, ::-1][:, : order + 1]
    return table.sum() * np.sqrt(expected) * (scaled @ kept @ kept.T), eigenvalues[::-1][1:]


def obvious_filling(table, orders):
    is_gap = np.isnan(table)
    filled = np.where(is_gap, np.nanmean(table, axis=0), table)
    for order in range(orders):
        moved = np.inf
        while moved >= 1e-3 * filled.mean():
            estimates, inertia = obvious_reconstitution(filled, order)
            moved = abs(estimates - filled)[is_gap].max()
            filled = np.where(is_gap, estimates, table)
        yield filled, inertia[:order].sum() / inertia.sum()


@given(st.integers(0, 1000))
def test_each_order_equals_the_obvious_version(seed):
    table = with_gaps(table_of_rank(6, seed), seed, share=0.08)
    for found, (values, share) in zip(by_rising_order(table), obvious_filling(table, 3), strict=False):
        np.testing.assert_allclose(found.values, values, rtol=1e-9)
        assert found.inertia_share == pytest.approx(share, abs=1e-9)


@pytest.mark.parametrize("order", [0, 1, 2])
def test_a_table_with_so_many_axes_is_recovered_at_that_order(to_the_end, order):
    whole = table_of_rank(order + 1)
    *lower, exact = islice(by_rising_order(with_gaps(whole)), order + 1)
    np.testing.assert_allclose(exact.values, whole, rtol=1e-8)
    assert all(abs(table.values / whole - 1).max() > 0.01 for table in lower)


def test_empty_rows_and_columns_stay_empty():
    table = with_gaps(table_of_rank(1))
    table[4] = np.nan
    table[:, 2] = np.nan
    is_empty = np.isnan(next(by_rising_order(table)).values)
    assert is_empty[4].all()
    assert is_empty[:, 2].all()
    assert is_empty.sum() == 16 + 12 - 1


def test_a_row_of_four_readings_takes_one_axis_and_no_more():
    table = table_of_rank(4)
    table[0, 4:] = np.nan
    rows = [filled.values[0] for filled in islice(by_rising_order(table), 3)]
    assert not np.allclose(rows[1], rows[0])
    np.testing.assert_array_equal(rows[2], rows[1])


def test_each_calendar_month_stops_at_its_own_share_of_the_inertia():
    tables = [with_gaps(table_of_rank(2)), with_gaps(table_of_rank(8))]
    *_, filled = by_calendar_month(np.vstack(tables), np.repeat([0, 6], 16), enough=0.75)
    orders = []
    for table, found in zip(tables, np.split(filled, 2), strict=True):
        steps = list(obvious_filling(table, 4))
        order = [share >= 0.75 for _, share in steps].index(True)
        np.testing.assert_allclose(found, steps[order][0], rtol=1e-9)
        orders.append(order)
    assert orders[0] < orders[1]


def test_levels_are_those_of_least_squares(to_the_end):
    """With no prior, each month is a two-way analysis of variance, whose levels are known up to a constant."""
    random = np.random.default_rng(0)
    months = np.arange(120) % 12
    values = with_gaps(random.normal(size=(120, 5)), share=0.2)
    levels = station_levels(values, months, prior=0)
    for month in range(12):
        table = values[months == month]
        year, station = np.nonzero(np.isfinite(table))
        design = np.hstack([np.eye(5)[station], np.eye(10)[year]])
        expected = np.linalg.lstsq(design, table[year, station])[0][:5]
        np.testing.assert_allclose(levels[month] - levels[month, 0], expected - expected[0], atol=1e-8)


def test_a_month_with_as_many_readings_as_the_prior_lies_halfway():
    """One station stands 12 above the other in two Januaries, which is 1 over the year."""
    months = np.arange(24) % 12
    values = np.zeros((24, 2))
    values[months == 0, 0] = 12
    levels = station_levels(values, months, prior=2)
    np.testing.assert_allclose(levels[:, 0] - levels[:, 1], [6.5] + [0.5] * 11)
