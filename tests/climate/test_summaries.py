"""Months, years, anomalies and zones, and their errors."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import shapely
import xarray as xr
from scipy.spatial.distance import cdist

import gridsolar
from gridsolar.geostat.estimators.blocks import block_error_ratio, sample_of_cells
from gridsolar.geostat.sites import Sites, on_plane
from gridsolar.products.results import summary as summary_files
from tests import made
from tests.store.conventions import check_cf


@pytest.fixture(scope="module")
def cube():
    """Two and a half years, with one cell that is never mapped and others that have gaps."""
    at = {"time": pd.date_range("2019-07-01", "2021-12-31"), "lat": [62.0, 61.0, 60.0], "lon": [4.0, 5.0, 6.0, 7.0]}
    random = np.random.default_rng(0)
    values = random.uniform(1, 7, (915, 3, 4))
    values[:, 0][random.random((915, 4)) < [0.02, 0.1, 0.25, 1]] = np.nan
    return xr.Dataset({"ghi": (list(at), values)}, at)


def obvious_months(series):
    def mean(days):
        missing = days.isna()
        longest = missing.groupby((~missing).cumsum()).sum().max()
        return days.mean() if missing.sum() <= 10 and longest <= 4 else np.nan

    return series.resample("MS").apply(mean)


@pytest.mark.parametrize("column", range(4))
def test_each_kind_of_period_follows_its_rule(cube, column):
    series = cube.ghi[:, 0, column].to_series()
    months = obvious_months(series)
    days = pd.Series(months.index.days_in_month, months.index)
    totals = months * days
    yearly_totals = totals.resample("YS").sum(min_count=12)
    normals = (
        totals.groupby(months.index.month).sum(min_count=1)
        / days.where(months.notna()).groupby(months.index.month).sum()
    )

    def found(by, **options):
        return gridsolar.summarize(cube, by, **options).ghi[:, 0, column].to_series()

    pd.testing.assert_series_equal(
        found("month"), months, check_names=False, check_dtype=False, check_freq=False, check_index_type=False
    )
    np.testing.assert_allclose(found("month", total=True), totals, rtol=1e-5)
    np.testing.assert_allclose(found("year", total=True), yearly_totals, rtol=1e-5)
    np.testing.assert_allclose(found("calendar-month"), normals, rtol=1e-5)
    np.testing.assert_allclose(found("all"), series.mean() if series.notna().mean() >= 0.8 else np.nan, rtol=1e-5)
    anomalies = months["2021":] - months["2020":"2020"].to_numpy()
    np.testing.assert_allclose(found("month", anomaly="2020/2020", start="2021"), anomalies, atol=1e-5)


def test_monthly_maps_give_the_same_years_as_their_days(cube):
    months = cube.isel(lat=[1, 2]).resample(time="MS").mean()
    of_days = gridsolar.summarize(cube.isel(lat=[1, 2]), "year", total=True)
    np.testing.assert_allclose(gridsolar.summarize(months, "year", total=True).ghi, of_days.ghi, rtol=1e-5)


def test_directions_are_averaged_as_vectors():
    degrees = np.tile([350.0, 20.0], 15)[:, None]
    maps = xr.Dataset(
        {"wind_direction": (("time", "station"), degrees)}, {"time": pd.date_range("2021-06", periods=30)}
    )
    assert gridsolar.summarize(maps, "month").wind_direction.values.item() == pytest.approx(5, abs=1e-3)


def test_part_cells_count_by_their_area_on_the_globe(cube):
    triangle = shapely.Polygon([(3.7, 59.6), (7.4, 60.2), (6.9, 62.4)])
    zones = pd.DataFrame(
        {
            "name": ["ring", "small", "ring"],
            "geometry": [triangle, shapely.box(5.1, 60.1, 5.2, 60.2), shapely.box(3.5, 61, 4.2, 62)],
        }
    )
    found = gridsolar.summarize(cube, "month", zones=zones, start="2020-01", end="2020-01").compute()
    january = (
        cube.ghi.sel(time="2020-01")
        .mean("time")
        .where(gridsolar.summarize(cube, "month").ghi.sel(time="2020-01-01").notnull())
    )

    ring = shapely.union_all(zones.geometry[[0, 2]])
    sphere = pyproj.Geod(a=1, b=1)
    areas = xr.zeros_like(january)
    for row, column in np.ndindex(areas.shape):
        lat, lon = float(cube.lat[row]), float(cube.lon[column])
        part = shapely.segmentize(ring & shapely.box(lon - 0.5, lat - 0.5, lon + 0.5, lat + 0.5), 0.01)
        areas[row, column] = abs(sphere.geometry_area_perimeter(part)[0]) if part.area else 0
    assert found.zone.values.tolist() == ["ring", "small"]
    assert found.ghi[0, 0] == pytest.approx(float(january.weighted(areas).mean()), rel=1e-5)
    assert found.coverage[0, 0] == pytest.approx(float(areas.where(january.notnull()).sum() / areas.sum()), rel=1e-3)
    assert found.ghi[0, 1] == pytest.approx(float(january.sel(lat=60, lon=5)))


@pytest.mark.parametrize("side", [3, 40])
def test_a_zones_error_is_that_of_block_kriging(side):
    random = np.random.default_rng(0)
    stations = random.uniform(0, 400, (15, 2))
    cells = np.column_stack([axis.ravel() for axis in np.meshgrid(*2 * [np.linspace(100, 250, side)])])
    areas = random.uniform(0.2, 1, len(cells))
    shares = areas / areas.sum()

    def covariance(first, second):
        return 0.01 * np.exp(-cdist(first, second) / 200) + 0.001 * (cdist(first, second) == 0)

    matrix = np.pad(covariance(stations, stations), (0, 1), constant_values=1)
    matrix[-1, -1] = 0
    sides = np.pad(covariance(stations, cells), ((0, 1), (0, 0)), constant_values=1)
    of_cells = np.sqrt(0.011 - (sides * np.linalg.solve(matrix, sides)).sum(axis=0))
    to_block = sides @ shares
    of_block = np.sqrt(shares @ covariance(cells, cells) @ shares - to_block @ np.linalg.solve(matrix, to_block))

    sample, weights = sample_of_cells(areas)
    sites = [Sites.at(on_plane(*xy.T)) for xy in (stations, cells[sample])]
    found = block_error_ratio(gridsolar.Model(made.MODEL), *sites, weights, np.sum(shares**2))
    assert found == pytest.approx(of_block / (shares @ of_cells), rel=0.04 if side > 3 else 1e-5)


@pytest.fixture(scope="module")
def lasting(tmp_path_factory):
    """A simulated field on a grid, a fifth of whose variance lasts; its readings at 80 cells; and a store of maps."""
    axis = np.arange(10.0, 400, 20)
    xy = np.column_stack([values.ravel() for values in np.meshgrid(axis, axis)])
    root = np.linalg.cholesky(0.01 * np.exp(-cdist(xy, xy) / 200) + 0.001 * np.eye(400))
    random = np.random.default_rng(0)
    values = 0.5 + (0.8**0.5 * random.normal(size=(730, 400)) + 0.2**0.5 * random.normal(size=400)) @ root.T
    chosen = random.choice(400, 80, replace=False)
    readings = made.planar(xy[chosen], values[:, chosen], "2021-01-01")
    store = tmp_path_factory.mktemp("lasting") / "maps.zarr"
    gridsolar.write_maps(readings, gridsolar.Grid(axis, axis), store, made.MODEL)
    truth = xr.DataArray(values.reshape(730, 20, 20), {"time": readings.time, "y": axis, "x": axis}, name="value")
    return truth.to_dataset(), readings, store


def share_inside(store, truth, by, **options):
    found = gridsolar.summarize(store, by, **options).compute()
    errors = found.value - gridsolar.summarize(truth, by, **options).value.compute()
    is_inside = (abs(errors) < 1.645 * found.value_std).values
    return is_inside[found.value_std.values > 1e-6].mean()


@pytest.mark.parametrize(("by", "anomaly"), [("month", None), ("year", None), ("all", None), ("month", "2021/2021")])
def test_intervals_of_periods_hold_where_errors_last(lasting, by, anomaly):
    truth, _, store = lasting
    start = "2022" if anomaly else None
    assert 0.84 < share_inside(store, truth, by, anomaly=anomaly, start=start) < 0.96


def test_area_mean_simulate_and_summarize_agree(lasting):
    _, readings, store = lasting
    box = shapely.box(45, 30, 210, 150)
    months = gridsolar.summarize(store, "month", zones=pd.DataFrame({"geometry": [box]})).compute().isel(zone=0)
    days = gridsolar.area_mean(store, box).resample(time="MS").mean()
    np.testing.assert_allclose(months.value, days.value, rtol=1e-5)
    np.testing.assert_allclose(months.value_std, days.value_std * months.attrs["error_factor"], rtol=1e-5)

    grid = gridsolar.Grid(np.arange(10.0, 400, 60), np.arange(10.0, 400, 60))
    draws = gridsolar.simulate(readings[:365], grid, made.MODEL, realisations=12).compute()
    for by, code in (("month", "MS"), ("year", "YS")):
        spread = draws.resample(time=code).mean().std("realisation", ddof=1)
        stated = gridsolar.summarize(store, by, end="2021").value_std.sel(x=grid.x, y=grid.y)
        assert float(np.sqrt((spread**2).mean() / (stated**2).mean())) == pytest.approx(1, abs=0.1)


def test_every_kind_of_file_holds_the_same_numbers(cli, monkeypatch):
    made.save(made.irradiation(days=70))
    cli("map", made.FILES, "--resolution 60km -o m.zarr", made.WITH_MODEL)
    command = "summarize m.zarr --by month --total -o"
    assert cli(command, "s.zarr")["units"] == "kW h m-2"
    assert "Too few days were mapped in 2021-05" in cli.err
    check_cf("s.zarr")
    stored = xr.open_zarr("s.zarr").load()
    np.testing.assert_allclose(stored.ghi[0], xr.open_zarr("m.zarr").ghi[:31].sum("time"), rtol=1e-5)

    cli(command, "s.nc")
    xr.testing.assert_allclose(xr.load_dataset("s.nc").ghi_std, stored.ghi_std)
    monkeypatch.setattr(summary_files, "VALUES_AT_ONCE", 1)
    assert cli(command, "s.tif")["files"] == ["s.tif", "s_std.tif"]
    with rasterio.open("s_std.tif") as file:
        np.testing.assert_array_equal(file.read(), stored.ghi_std)
        assert file.descriptions == ("2021-03", "2021-04", "2021-05")
    assert not list(Path().glob(".summary*"))

    feature = {
        "type": "Feature",
        "properties": {"NAME": "=Liège"},
        "geometry": shapely.box(4, 50, 6, 51).__geo_interface__,
    }
    Path("zones.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))
    assert "2 periods at 1 zone" in cli.text(command, "z.csv --zones zones.geojson --end 2021-04")
    assert pd.read_csv("z.csv").zone.tolist() == ["'=Liège"] * 2
    cli(command, "z.zarr --zones zones.geojson")
    assert xr.open_zarr("z.zarr").zone.values.tolist() == ["=Liège"]

    for words, message in {
        "m.zarr --by year -o a.nc": "too few days for --by year",
        "m.zarr --by month --anomaly 2021-03 -o a.nc": "no whole Apr",
        "m.zarr --by month --zones zones.geojson -o a.tif": "needs a grid",
        "m.zarr --by month --zones zones.geojson --zone-name nam -o a.csv": "--zone-name",
        "m.zarr --by month -o a.xlsx": "End the name",
        "m.zarr --by month -o m.zarr": "m.zarr",
        "s.zarr --by month -o a.nc": "no series of maps",
    }.items():
        assert message in cli.refused("summarize", words)
    assert "is a summary" in cli.refused("site s.zarr --lat 50.5 --lon 5")


def test_sums_of_temperature_are_refused_and_errors_with_no_stations_are_a_bound(cube):
    with pytest.raises(gridsolar.InputError, match="Leave out `total`"):
        gridsolar.summarize(cube.rename(ghi="temperature"), "month", total=True)
    with pytest.warns(gridsolar.GridsolarWarning, match="The true ones are smaller"):
        found = gridsolar.summarize(cube.assign(ghi_std=cube.ghi * 0 + 0.5), "month")
    np.testing.assert_allclose(found.ghi_std[:, 1:], 0.5)
