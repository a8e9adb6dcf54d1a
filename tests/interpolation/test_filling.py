import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import gridsolar
from gridsolar.stations.filling import by_rising_order
from tests import made
from tests.made import FILES, WITH_MODEL


@pytest.fixture(scope="module")
def sunshine(data, tmp_path_factory):
    """Without the Met Office's own estimates."""
    rows = pd.read_csv(data / "stations/uk-monthly/observations.csv.gz", low_memory=False)
    path = tmp_path_factory.mktemp("uk") / "rows.csv"
    rows[rows.sunshine_flag != "*"][["station", "date", "sunshine_h_month"]].to_csv(path, index=False)
    return gridsolar.read_stations(
        path, stations=data / "stations/uk-monthly/stations.csv", start=1961, end=1997
    ).sunshine


@pytest.mark.parametrize(("order", "limit"), [("75%", 17.5), (None, 16.6)])
def test_hidden_british_sunshine(sunshine, order, limit):
    errors, claimed, days = [], [], sunshine.time.dt.days_in_month
    for seed in range(1, 6):
        hidden = (np.random.default_rng(seed).random(sunshine.shape) < 0.1) & sunshine.notnull()
        shown = sunshine.where(~hidden)
        result = gridsolar.fill_gaps(shown, order=order)
        assert (
            result.sunshine.where(~result.sunshine_filled).values.tobytes()
            == shown.where(shown.notnull()).values.tobytes()
        )
        errors.append(float(np.sqrt((((result.sunshine - sunshine) * days).where(hidden) ** 2).mean())))
        claimed.append(30.4 * result.sunshine.attrs["fill_rmse"])
    print(f"RMSE {np.mean(errors):.2f} h, claimed {np.mean(claimed):.2f} h")
    assert np.mean(errors) <= limit
    assert np.mean(claimed) == pytest.approx(np.mean(errors), rel=0.15)


@given(st.integers(0, 1000))
def test_a_table_of_independent_rows_and_columns_is_filled_at_order_0(seed):
    random = np.random.default_rng(seed)
    whole = np.outer(random.uniform(1, 2, 9), random.uniform(1, 2, 7))
    table = np.where(random.random(whole.shape) < 0.1, np.nan, whole)
    table[4] = np.nan
    filled, _ = next(by_rising_order(table))
    assert np.isnan(filled[4]).all()
    np.testing.assert_allclose(np.delete(filled, 4, 0), np.delete(whole, 4, 0), rtol=0.01)


def test_a_cold_station_that_measured_only_warm_years_stays_cold():
    warming = np.linspace(-3, 3, 120)[:, None]
    whole = made.field(8, 120, 0) + warming + np.array([-5, 0, 0, 1, 0, 2, 0, 0])
    whole = whole.assign_coords(time=pd.date_range("2001", periods=120, freq="MS")).rename("temperature")
    filled = gridsolar.fill_gaps(whole.where((whole.station != "S00") | (whole.time.dt.year > 2007)))
    assert filled.temperature.attrs["fill_method"] == "anomaly kriging"
    assert abs(filled.temperature - whole)[:, 0].mean() < 0.15


def test_the_command_marks_its_estimates_and_keeps_a_faulty_reading(cli, ghi):
    ghi[3, 2], ghi[7] = 30.0, np.nan
    made.save(ghi)
    (row,) = cli("fill", FILES, "-o filled.zarr")["variables"]
    store = xr.open_zarr("filled.zarr")
    np.testing.assert_array_equal(store.ghi.where(~store.ghi_filled), ghi)
    assert (row["flagged"], row["empty"], row["filled"]) == (1, 15, int(ghi.isnull().sum()) - 15)
    assert store.ghi.where(store.ghi_filled).max() < 6
    assert row["rmse"] < row["rmse_of_means"]
    assert cli("map filled.zarr --resolution 1deg -o maps.zarr", WITH_MODEL)["stations"] == 15
    assert "anomaly kriging" in cli.text("fill rows.csv -o filled.zarr")
    assert "--step month" in cli.refused("fill", FILES, "--order 75% -o filled.zarr")
    assert "such as 75%" in cli.refused("fill", FILES, "--order many -o filled.zarr")
    assert "not of filled" in cli.refused("fill", FILES, "-o maps.zarr")
