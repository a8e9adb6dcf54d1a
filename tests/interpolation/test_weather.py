"""Secondary variables together, long-term means, and errors that follow the sky."""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import gridsolar
from gridsolar.interpolation.inputs.prepare import prepare
from gridsolar.interpolation.inputs.weather import NOW, in_all_forms
from gridsolar.interpolation.kriging import maps_of
from gridsolar.interpolation.models import fitted as fitted_module
from gridsolar.interpolation.models.methods import fit_model
from gridsolar.interpolation.models.stored import model_from_store, model_to_store
from gridsolar.interpolation.weather import correction
from gridsolar.interpolation.weather.surprises import Sky, Surprises
from gridsolar.options import Method
from gridsolar.solar.daily import daylight
from gridsolar.spatial.elevation import elevation_and_coast, land_elevation
from gridsolar.store import format1
from tests import made
from tests.store.test_format1 import check_json

HELPERS = ["temperature_max", "temperature_min"]
#: Of the simulated stations, these have a pyranometer, these only thermometers, and these nothing.
PYRANOMETERS = slice(0, 9)
THERMOMETERS = slice(9, 45)
NOTHING = slice(45, 60)


@pytest.fixture(scope="module")
def truth():
    """The day's range of temperature follows the clearness index, and each station has an offset of its own."""
    ghi = made.irradiation(stations=60, days=70, gaps=0)
    clearness = ghi / daylight(ghi.time.values[:, None], ghi.lat.values).irradiation
    random = np.random.default_rng(1)
    lowest = 5 + 10 * made.field(stations=60, days=70, gaps=0, seed=2).values + random.normal(0, 2, 60)
    spread = (6 * clearness + random.normal(0, 0.15, ghi.shape) + random.normal(0, 0.2, 60)) ** 2
    return xr.Dataset({"ghi": ghi, "temperature_min": (ghi.dims, lowest), "temperature_max": lowest + spread})


@pytest.fixture(scope="module")
def shown(truth):
    has_pyranometer = xr.DataArray(np.arange(60) < PYRANOMETERS.stop, dims="station")
    return truth.assign(ghi=truth.ghi.where(has_pyranometer)).isel(station=slice(THERMOMETERS.stop))


@pytest.fixture(scope="module")
def model(shown):
    observations = prepare(shown, HELPERS)
    return fit_model(observations, Method()), observations


def mapped(model, truth, **options):
    return maps_of(*model, truth.ghi.isel(time=0), truth.time.variable, **options).compute()


def rmse(maps, truth, stations):
    return np.sqrt(np.mean((maps.ghi.values - truth.ghi.values)[:, stations] ** 2))


def test_thermometers_lower_the_error_at_themselves_and_between_them(truth, shown, model):
    maps = mapped(model, truth)
    alone = gridsolar.krige(shown.ghi, truth.ghi.isel(time=0)).compute()
    assert rmse(maps, truth, THERMOMETERS) < 0.6 * rmse(alone, truth, THERMOMETERS)
    assert rmse(maps, truth, NOTHING) < 0.9 * rmse(alone, truth, NOTHING)
    np.testing.assert_allclose(maps.ghi[:, PYRANOMETERS], truth.ghi[:, PYRANOMETERS], rtol=1e-4)
    is_inside = np.abs(maps.ghi.values - truth.ghi.values) < 1.645 * maps.ghi_std.values
    # Nine pyranometers show only roughly how large the thermometers' own offsets are.
    assert 0.75 < is_inside[:, THERMOMETERS].mean() < 0.97
    assert 0.8 < is_inside[:, NOTHING].mean() < 0.97


def test_chunks_and_storing_change_nothing_and_patches_little(truth, model, monkeypatch):
    fitted, _ = model
    assert fitted.weather is not None
    maps = mapped(model, truth)
    stored = model_from_store(json.loads(json.dumps(model_to_store(fitted))))
    assert stored == fitted
    assert format1.StoredWeatherRegression in check_json(model_to_store(fitted), format1.StoredModel)
    xr.testing.assert_allclose(mapped(model, truth, chunks={"time": 24, "station": 32}), maps, rtol=1e-4)
    for module in (fitted_module, correction):
        monkeypatch.setattr(module, "LARGE_NETWORK", 5)
    np.testing.assert_allclose(mapped(model, truth).ghi, maps.ghi, rtol=1e-3)


def test_a_station_uses_whichever_variables_it_has(truth, shown, model):
    fitted, _ = model
    lacking = shown.copy(deep=True)
    lacking.temperature_min[:, THERMOMETERS] = np.nan
    with_one = mapped((fitted, prepare(lacking, HELPERS)), truth)
    lacking.temperature_max[:, THERMOMETERS] = np.nan
    with_none = mapped((fitted, prepare(lacking, HELPERS)), truth)
    in_order = [mapped(model, truth), with_one, with_none]
    assert np.diff([rmse(maps, truth, THERMOMETERS) for maps in in_order]).min() > 0
    assert np.diff([float(maps.ghi_std[:, THERMOMETERS].mean()) for maps in in_order]).min() > 0


def test_a_surprise_is_the_reading_less_its_kriging_from_the_other_pyranometers(shown, model):
    fitted, observations = model
    weather = observations.with_weather().weather
    has_reading = np.isfinite(shown.ghi.values)
    estimator = fitted_module.FittedModel(fitted.metric, "kriging", made.MODEL).estimator()
    found = Surprises.of(weather, estimator, has_reading, Sky(*np.zeros((3, 70, 45)))).surprises
    position = weather.sites.position
    covariance = 0.01 * np.exp(-np.linalg.norm(position[:, None] - position, axis=2) / 200) + 0.001 * np.eye(45)
    highest = shown.temperature_max.values
    for station in (3, 20):
        others = np.setdiff1d(np.arange(9), station)
        matrix = np.pad(covariance[np.ix_(others, others)], (0, 1), constant_values=1)
        matrix[-1, -1] = 0
        weights = np.linalg.solve(matrix, np.append(covariance[others, station], 1))[:-1]
        expected = highest[:, station] - highest[:, others] @ weights
        np.testing.assert_allclose(found[:, station, 0, NOW], expected, atol=1e-4)


def test_lags_and_running_means_go_by_date_and_skip_gaps():
    random = np.random.default_rng(0)
    numbers = random.permutation(200)[:150]
    values = np.where(random.random((150, 3)) < 0.2, np.nan, random.normal(10, 5, (150, 3)))
    table = pd.DataFrame(values, numbers).reindex(range(200))
    expected = [table, table.shift(1), table.shift(-1), table.rolling(61, min_periods=1).mean()]
    expected = np.stack([form.where(table.notna()).loc[numbers] for form in expected], axis=2)
    np.testing.assert_allclose(in_all_forms(values, numbers), expected, atol=1e-4)


def test_an_update_revises_the_day_before_and_equals_one_run(cli, truth, shown):
    target = truth.ghi.isel(time=0)
    gridsolar.write_maps(shown.isel(time=slice(69)), target, "m.zarr", helpers=HELPERS, precision="full")
    summary = gridsolar.write_maps(shown.isel(time=[69]), target, "m.zarr", helpers=HELPERS, precision="full")
    assert (summary["added"], summary["revised"]) == (1, 1)
    stored = xr.open_zarr("m.zarr")
    fitted = model_from_store(json.loads(stored.attrs["recipe"]))
    assert fitted.weather is not None
    np.testing.assert_allclose(stored.ghi, mapped((fitted, prepare(shown, HELPERS, qc=True)), truth).ghi, rtol=1e-5)


def test_columns_that_were_not_asked_for_are_advised_only_if_they_help(cli, shown):
    table = shown.to_dataframe().reset_index()
    table.rename(columns={"ghi": "ghi_kwh_m2"}).to_csv("rows.csv", index=False)
    printed = cli.text("map rows.csv --resolution 100km -o a.zarr")
    assert "--with temperature_max --with temperature_min" in printed
    assert "36 stations with no ghi" in printed
    noise = np.random.default_rng(0).uniform(30, 90, shown.ghi.shape)
    with_noise = shown[["ghi"]].assign(relative_humidity=(shown.ghi.dims, noise))
    assert gridsolar.write_maps(with_noise, shown.ghi.isel(time=0), "b.zarr")["would_gain"] is None


def test_a_secondary_variable_of_noise_changes_nothing(truth, shown):
    noise = shown.ghi.copy(data=np.random.default_rng(0).normal(size=shown.ghi.shape)).rename("noise")
    target = truth.ghi.isel(time=0)
    maps = gridsolar.krige(shown.ghi, target, helpers=noise)
    np.testing.assert_allclose(maps.ghi, gridsolar.krige(shown.ghi, target).ghi, rtol=1e-6)


def test_long_term_means_follow_the_ground_only_where_they_truly_do():
    ghi = made.irradiation(west=6.0, south=44.5, stations=45, days=60, gaps=0)
    height = elevation_and_coast(ghi.lon.values, ghi.lat.values)[:, 0]
    truth = ghi + 6e-5 * height * daylight(ghi.time.values[:, None], ghi.lat.values).irradiation
    target = truth.isel(time=0, station=slice(30, None))
    maps = gridsolar.krige(truth[:, :30], target)
    plain = gridsolar.krige(truth[:, :30], target, method="kriging")
    assert "follow elevation: kept" in maps.attrs["choices"]
    errors = [np.std((each.ghi.values - truth.values[:, 30:]).mean(axis=0)) for each in (maps, plain)]
    assert errors[0] < 0.6 * errors[1]
    assert fit_model(prepare(ghi[:, :30]), Method()).climate is None


def test_the_built_in_ground_is_smooth_and_passes_through_its_cells():
    lon = np.array([179.5, -5.5, 8.0]) + 1 / 24
    lat = np.array([-16.5, 53.0, 46.5]) + 1 / 24
    np.testing.assert_allclose(elevation_and_coast(lon, lat)[:, 0], np.nan_to_num(land_elevation(lon, lat)), atol=1e-6)
    # From the North Sea to Germany, in steps of 70 m.
    nearness = elevation_and_coast(np.linspace(3, 8, 5000), np.full(5000, 52.1))[:, 1]
    assert (nearness[0], nearness[-1]) == (pytest.approx(1), pytest.approx(0))
    assert np.abs(np.diff(nearness)).max() < 0.005


def test_intervals_hold_under_every_sky_and_far_out(data):
    folder = data / "stations/netherlands-satellite"
    period = {"start": "2014", "end": "2014"}
    ghi = gridsolar.read_stations(folder / "observations.csv.gz", stations=folder / "stations.csv", **period)["ghi"]
    scores = gridsolar.validate(ghi, methods=["auto"], schemes=["folds"])
    assert scores["coverage_99"].item() >= 0.985
    assert 0.86 <= scores["coverage_by_fifth"].min() <= scores["coverage_by_fifth"].max() <= 0.94


def test_wide_intervals_follow_students_t():
    scale = stats.norm.ppf(0.95) / stats.t.ppf(0.95, 5)
    assert gridsolar.interval_width(0.99) == pytest.approx(stats.t.interval(0.99, 5, scale=scale)[1])
    assert gridsolar.interval_width(0.5) == pytest.approx(stats.norm.interval(0.5)[1])
    with pytest.raises(gridsolar.InputError, match="between 0 and 1"):
        gridsolar.interval_width(99)


def test_a_report_leads_with_the_error_where_no_station_stands(cli, truth):
    """Thermometers stand only beside the pyranometers here, so they tell a cell nothing."""
    shown = truth.isel(station=slice(12))
    gridsolar.write_maps(shown, gridsolar.Grid.over(shown, "100km"), "m.zarr", helpers=HELPERS)
    gridsolar.write_report("m.zarr", "report.html")
    head = re.sub("<[^>]*>", " ", Path("report.html").read_text().split("<h2")[0])
    nowhere, at_station = map(float, re.findall(r"(\d\.\d+) kWh", head))
    assert re.search(r"no station stands.*at a weather station", head, re.S)
    alone = gridsolar.validate(shown.ghi, methods=["kriging"], schemes=["folds"])["rmse"].item()
    assert at_station < 0.7 * alone < 0.9 * alone < nowhere


def test_stations_with_no_reading_of_the_variable_do_not_change_its_model():
    ghi = made.irradiation(stations=450, days=30)
    listed = ghi.where(xr.DataArray(np.arange(450) < 12, dims="station"))
    metric = prepare(listed).metric
    fitted = fit_model(prepare(listed), Method())
    assert not fitted.patches
    assert fitted == fit_model(prepare(ghi[:, :12], metric=metric), Method())


def test_thermometers_that_stand_together_do_not_spoil_a_smooth_map(truth, shown, model):
    fitted, _ = model
    smooth = "matern(sill=0.01, range=100, kappa=1.5)"
    variance = gridsolar.cross_validate(shown.ghi[:1].rename("value"), smooth)["std"].median().item() ** 2
    fitted = replace(fitted, weather=replace(fitted.weather, model=smooth, usual_variance=variance))
    twins = shown.isel(station=slice(9, 20))
    twins = twins.assign_coords(
        station=[f"T{number}" for number in range(11)], lat=("station", twins.lat.values + 2e-4)
    )
    twins["temperature_max"] = twins.temperature_max + np.random.default_rng(0).normal(0, 1, twins.ghi.shape)
    apart, together = (
        rmse(mapped((fitted, prepare(stations, HELPERS)), truth), truth, NOTHING)
        for stations in (shown, xr.concat([shown, twins], "station"))
    )
    assert together < 1.02 * apart
