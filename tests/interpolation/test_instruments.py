"""Stations of unequal quality, maps that end far from any station, sunshine alone, and rain."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.spatial.distance import cdist

import gridsolar
from tests import made

GRID = gridsolar.Grid(np.arange(0.0, 400, 40), np.arange(0.0, 400, 50))


def cells():
    x, y = np.meshgrid(GRID.x, GRID.y)
    return np.column_stack([x.ravel(), y.ravel()])


@pytest.mark.parametrize("nearest", [None, 14])
def test_each_error_joins_the_diagonal_and_twins_count_by_their_quality(nearest):
    data = made.field(days=3, gaps=0)
    xy = np.column_stack([data.x, data.y])
    xy[1] = xy[0]
    xy[-1] = 1e5  # So that the 14 nearest are all the others.
    errors = np.random.default_rng(0).uniform(0, 0.1, 15)
    data = made.planar(xy, data.values).assign_coords(measurement_error=("station", errors))
    maps = gridsolar.krige(data, GRID, made.MODEL, nearest=nearest)

    used = slice(nearest)
    distance = cdist(xy[used], xy[used])
    among = 0.01 * np.exp(-distance / 200) + 0.001 * (distance == 0) + np.diag(errors[used] ** 2)
    matrix = np.pad(among, (0, 1), constant_values=1)
    matrix[-1, -1] = 0
    sides = np.pad(0.01 * np.exp(-cdist(xy[used], cells()) / 200), ((0, 1), (0, 0)), constant_values=1)
    weights = np.linalg.solve(matrix, sides)
    np.testing.assert_allclose(maps.value.values.reshape(3, -1), data.values[:, used] @ weights[:-1], rtol=1e-5)
    np.testing.assert_allclose(maps.value_std[0].values.ravel() ** 2, 0.011 - (weights * sides).sum(0), rtol=1e-4)


def test_known_errors_are_kept_out_of_the_fitted_nugget():
    truth = made.field(stations=40, days=100, gaps=0)
    errors = np.where(np.arange(40) % 2, 0.1, 0.0)
    noisy = truth + errors * np.random.default_rng(1).normal(size=truth.shape)
    known = gridsolar.fit(noisy.assign_coords(value_error=("station", errors)), "nugget + exponential")
    unknown = gridsolar.fit(noisy, "nugget + exponential")
    assert known.structures[0].sill == pytest.approx(0.001, abs=0.0004)
    assert unknown.structures[0].sill > 0.004


def test_the_station_list_gives_errors_and_an_update_heeds_a_change(cli, ghi):
    command = ("map", made.FILES, "--at stations.csv -o m.zarr", made.WITH_MODEL)
    cli(*command)
    stations = pd.read_csv("stations.csv")
    stations.assign(**{"GHI uncertainty (%)": [20] + [None] * 14}).to_csv("stations.csv", index=False)
    assert cli(*command)["revised"] == int(ghi[:, 0].count())
    maps = xr.open_zarr("m.zarr").load()
    assert (maps.ghi_std[:, 0] > 0.05).all()
    np.testing.assert_allclose(maps.ghi[:, 1].where(ghi[:, 1].notnull().values), ghi[:, 1], rtol=1e-3)

    for column, cell, message in [
        ("ghi_error", 5, "_pct"),
        ("ghi_error_pct", "poor", "not a number"),
        ("ghi_error_c", 1, "unit"),
    ]:
        stations.assign(**{column: cell}).to_csv("stations.csv", index=False)
        assert message in cli.refused(*command, "--overwrite")


def test_cells_far_from_every_reporting_station_are_empty():
    data = made.field(gaps=0.3)
    maps = gridsolar.krige(data, GRID, made.MODEL, max_distance=70).compute()
    distance = cdist(np.column_stack([data.x, data.y]), cells())
    is_near = np.array([(distance[np.isfinite(day)] <= 70).any(axis=0) for day in data.values])
    assert 0.2 < is_near.mean() < 0.8
    whole = gridsolar.krige(data, GRID, made.MODEL)[["value", "value_std"]]
    xr.testing.assert_allclose(maps[["value", "value_std"]], whole.where(is_near.reshape(maps.value.shape)))


def test_a_store_keeps_its_greatest_distance(cli, ghi):
    command = ("map", made.FILES, "--resolution 40km -o m.zarr", made.WITH_MODEL)
    cli(*command, "--max-distance 60")
    before = xr.open_zarr("m.zarr").ghi.values
    assert 0.1 < np.isnan(before).mean() < 0.9
    Path("m.zarr/ghi/0.0.0").unlink()
    cli("check m.zarr --repair")
    np.testing.assert_array_equal(xr.open_zarr("m.zarr").ghi, before)
    assert "max_distance" in cli.refused(*command)
    assert "--max-distance" in cli.refused(*command, "--max-distance 0")


def test_sunshine_alone_gives_irradiation_with_a_warning_and_a_wider_error(cli, data):
    folder = data / "stations/switzerland"
    rows = pd.read_csv(folder / "observations.csv.gz", usecols=["station", "date", "ghi_mj_m2", "sunshine_h"])
    rows = rows[rows.date.str.startswith("2015")]
    rows.drop(columns="ghi_mj_m2").to_csv("rows.csv", index=False)
    stations = folder / "stations.csv"
    command = ("map rows.csv --stations", stations, "--at", stations, "-o m.zarr", made.WITH_MODEL)
    cli(*command, "--end 2015-11")
    assert "estimated from sunshine" in cli.err
    assert cli(*command)["added"] == 31

    maps = xr.open_zarr("m.zarr").load()
    truth = rows.pivot(index="date", columns="station", values="ghi_mj_m2")[maps.station.values].to_numpy() / 3.6
    assert 0.85 < np.mean(np.abs(maps.ghi.values - truth) < 1.645 * maps.ghi_std.values) < 0.97
    year = gridsolar.summarize("m.zarr", "year").compute()
    assert (year.ghi_std >= 0.05 * year.ghi).all()
    rows.to_csv("rows.csv", index=False)
    assert "from_sunshine" in cli.refused(*command, "--refit")


@pytest.mark.parametrize(("column", "factor"), [("rain_mm", 1), ("Precipitation (inches)", 25.4), ("precipitation", 1)])
def test_rain_is_read_in_mm_a_day(column, factor):
    place = {"station": "A", "lat": 50, "lon": 5}
    days = pd.DataFrame({"date": pd.date_range("2021-01-01", periods=3), column: [0, 1.5, 2], **place})
    np.testing.assert_allclose(gridsolar.read_stations(days)["precipitation"][:, 0], np.array([0, 1.5, 2]) * factor)
    months = days.assign(date=["2021-01", "2021-02", "2021-03"])
    np.testing.assert_allclose(gridsolar.read_stations(months)["precipitation"][1], 1.5 * factor / 28)
    hours = pd.DataFrame({"time": pd.date_range("2021-01-01", periods=48, freq="h"), column: 0.1, **place})
    np.testing.assert_allclose(gridsolar.read_stations(hours, stamps="start")["precipitation"][0], 2.4 * factor)


def test_millimetres_of_something_else_are_not_added_up():
    hours = {"time": pd.date_range("2021-01-01", periods=48, freq="h"), "station": "A", "lat": 50, "lon": 5}
    depth = gridsolar.read_stations(pd.DataFrame(hours | {"snow_depth_mm": 10.0}), stamps="start")["snow_depth_mm"]
    np.testing.assert_allclose(depth, 10)


def test_a_store_of_rain_under_its_column_name_still_updates(cli, ghi):
    grid = gridsolar.Grid.over(ghi, "100km")
    gridsolar.write_maps(ghi[:10].rename("rain_mm"), grid, "m.zarr", made.MODEL)
    made.save(ghi, "rain_mm")
    summary = cli("map", made.FILES, "--variable rain_mm --like m.zarr -o m.zarr", made.WITH_MODEL)
    assert (summary["variable"], summary["added"], summary["revised"]) == ("rain_mm", 10, 0)
    assert json.loads(xr.open_zarr("m.zarr").attrs["settings"])["variable"] == "rain_mm"
