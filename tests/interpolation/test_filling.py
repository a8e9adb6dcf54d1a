import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.spatial.distance import cdist

import gridsolar
from gridsolar.timestep import TimeStep
from tests import made
from tests.made import FILES, WITH_MODEL


@pytest.fixture(scope="module")
def sunshine(data, tmp_path_factory):
    """Without the Met Office's own estimates."""
    folder = data / "stations/uk-monthly"
    rows = pd.read_csv(folder / "observations.csv.gz", low_memory=False)
    path = tmp_path_factory.mktemp("uk") / "rows.csv"
    rows[rows.sunshine_flag != "*"][["station", "date", "sunshine_h_month"]].to_csv(path, index=False)
    return gridsolar.read_stations(path, stations=folder / "stations.csv", start=1961, end=1997).sunshine


def rmse(errors):
    return float(np.sqrt(np.nanmean(np.square(errors))))


def as_months(table, name):
    times = pd.date_range("2001", periods=len(table), freq="MS")
    return table.assign_coords(time=times).rename(name)


@pytest.mark.parametrize(("order", "hours"), [(None, 13.4), ("75%", 16.6)])
def test_hidden_british_sunshine(sunshine, order, hours):
    """The figures are those of docs/accuracy.md."""
    days = sunshine.time.dt.days_in_month
    errors = []
    claimed = []
    for seed in range(1, 6):
        hidden = np.random.default_rng(seed).random(sunshine.shape) < 0.1
        shown = sunshine.where(~hidden)
        result = gridsolar.fill_gaps(shown, order=order)
        np.testing.assert_array_equal(result.sunshine.where(~result.sunshine_filled), shown)
        errors.append(rmse(((result.sunshine - sunshine) * days).values[hidden]))
        claimed.append(float(days.mean()) * result.sunshine.attrs["fill_rmse"])
    assert np.mean(errors) == pytest.approx(hours, abs=0.1)
    # The stated error is measured with a further tenth hidden, so it is a little high.
    assert 1 < np.mean(claimed) / np.mean(errors) < 1.1


def kriged_with_the_true_model(table):
    """Ordinary kriging of each gap from the readings of its step, under the model that `made.field` draws from."""
    xy = np.column_stack([table.x, table.y])
    covariance = 0.01 * np.exp(-cdist(xy, xy) / 200) + 0.001 * np.eye(len(xy))
    filled = table.values.copy()
    for row in filled:
        known = np.isfinite(row)
        ones = np.ones((known.sum(), 1))
        system = np.block([[covariance[known][:, known], ones], [ones.T, 0]])
        sides = np.vstack([covariance[known][:, ~known], np.ones((~known).sum())])
        row[~known] = row[known] @ np.linalg.solve(system, sides)[:-1]
    return filled


def test_anomaly_kriging_nears_what_the_true_model_and_levels_give():
    """Each step's plain mean would be about 30% worse."""
    field = made.field(stations=20, days=2000, gaps=0)
    levels = np.random.default_rng(1).normal(size=20)
    is_gap = np.random.default_rng(2).random(field.shape) < 0.1
    shown = field.where(~is_gap)
    best = rmse((kriged_with_the_true_model(shown) - field.values)[is_gap])

    filled = gridsolar.fill_gaps(shown + levels)["value"]
    error = rmse((filled - levels - field).values[is_gap])
    assert error == pytest.approx(best, rel=0.015)
    assert 1 < filled.attrs["fill_rmse"] / error < 1.07
    # A station's own mean leaves the field's whole variance.
    assert filled.attrs["fill_rmse_of_means"] == pytest.approx(np.sqrt(0.011), rel=0.04)


def test_a_cold_station_that_measured_only_warm_years_stays_cold():
    """Its own mean would be 2 °C too warm for the other years, and the network's 5 °C."""
    warming = np.linspace(-3, 3, 120)[:, None]
    levels = np.array([-5, 0, 0, 1, 0, 2, 0, 0])
    whole = as_months(made.field(8, 120).copy(data=warming + levels), "temperature")
    shown = whole.where((whole.station != "S00") | (whole.time.dt.year > 2007))
    filled = gridsolar.fill_gaps(shown).temperature
    assert filled.attrs["fill_method"] == "anomaly kriging"
    np.testing.assert_allclose(filled, whole, atol=0.002)


@pytest.mark.parametrize(("name", "divisor"), [("ghi", "irradiation"), ("sunshine", "hours")])
def test_a_gap_takes_its_neighbours_share_of_its_own_sun(name, divisor):
    """The stations lie from the tropics into polar night, and all have one share on any day."""
    days = pd.date_range("2021-12-01", periods=10)
    lat = np.array([10.0, 35, 55, 80])
    shares = np.linspace(0.3, 0.7, 10)[:, None]
    values = shares * getattr(TimeStep.DAY.daylight(days.values, lat), divisor)
    coordinates = {"time": days, "lat": ("station", lat), "lon": ("station", np.zeros(4))}
    whole = xr.DataArray(values, coordinates, ("time", "station"), name)
    shown = whole.where(~np.eye(10, 4, dtype=bool))
    np.testing.assert_allclose(gridsolar.fill_gaps(shown, qc=False)[name], whole, rtol=1e-9)


def test_validation_finds_the_axis_that_kriging_cannot_see():
    """Two kinds of station are mixed in space, and each kind has its own years."""
    random = np.random.default_rng(0)
    by_kind = random.uniform(1, 3, (240, 2))
    whole = as_months(made.field(16, 240).copy(data=np.tile(by_kind, 8)), "rain")
    filled = gridsolar.fill_gaps(whole.where(random.random(whole.shape) > 0.05)).rain
    assert filled.attrs["fill_method"].startswith("correspondence analysis of order")
    np.testing.assert_allclose(filled, whole, rtol=0.003)


def test_a_step_that_is_not_listed_comes_back_empty():
    table = made.field(gaps=0).drop_isel(time=4)
    filled = gridsolar.fill_gaps(table)
    assert filled["value"].count("station").values.tolist() == [15] * 4 + [0] + [15] * 15
    assert not filled["value_filled"].any()


def test_the_command_marks_its_estimates_and_keeps_a_faulty_reading(cli, ghi):
    ghi[7] = np.nan
    ghi[3, 2] = np.nan
    without_the_fault = gridsolar.fill_gaps(ghi).ghi
    ghi[3, 2] = 30.0
    made.save(ghi)
    (row,) = cli("fill", FILES, "-o filled.zarr")["variables"]
    store = xr.open_zarr("filled.zarr").compute()
    np.testing.assert_array_equal(store.ghi.where(~store.ghi_filled), ghi)
    assert (row["flagged"], row["empty"], row["filled"]) == (1, 15, int(ghi.isnull().sum()) - 15)
    # The flagged reading informs no estimate, and no score.
    is_filled = store.ghi_filled.values
    np.testing.assert_allclose(store.ghi.values[is_filled], without_the_fault.values[is_filled], rtol=1e-6)
    assert row["rmse"] == pytest.approx(without_the_fault.attrs["fill_rmse"], rel=1e-3)
    assert cli("map filled.zarr --resolution 1deg -o maps.zarr", WITH_MODEL)["stations"] == 15
    assert "not of filled" in cli.refused("fill", FILES, "-o maps.zarr")


def test_stations_with_no_coordinates_are_filled_too(cli, ghi):
    assert "anomaly kriging" in cli.text("fill rows.csv -o filled.zarr")


def test_a_wrong_order_is_refused_in_the_words_of_each_front_end(cli, ghi):
    assert "Give --step month, or --method kriging" in cli.refused("fill", FILES, "--order 75% -o filled.zarr")
    assert "Cannot use --order many" in cli.refused("fill", FILES, "--order many -o filled.zarr")
    with pytest.raises(gridsolar.InputError, match="`order` is for `method='correspondence'`"):
        gridsolar.fill_gaps(ghi, method="kriging", order=2)
