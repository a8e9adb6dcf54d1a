"""Every function takes the same forms of input, and means the same model by the same arguments."""

import inspect
import json
import re
from dataclasses import fields
from functools import cache
from pathlib import Path

import dask.array as da
import geopandas
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import gridsolar as gs
from gridsolar.interpolation.maps import planning
from gridsolar.interpolation.models.stored import model_from_store, model_to_store
from gridsolar.interpolation.validation import comparison
from gridsolar.options import Method
from gridsolar.products import report
from tests import made

GHI = made.irradiation(stations=9, days=12).assign_attrs(units="kW h m-2 day-1")
POINTS = pd.DataFrame({"lat": [50.5, 51.5], "lon": [5.0, 7.0]})
GRID = gs.Grid(np.arange(2.5, 9.5, 0.5), np.arange(53, 48, -0.5), 4326)
CODE = -9999.0


def data_frame():
    return GHI.to_dataframe().dropna().reset_index().rename(columns={"ghi": "ghi_kwh_m2"})


def geo_data_frame():
    rows = data_frame()
    points = geopandas.points_from_xy(rows.pop("lon"), rows.pop("lat"), crs=4326)
    return geopandas.GeoDataFrame(rows, geometry=points)


def masked():
    return np.ma.masked_equal(GHI.fillna(CODE).values, CODE)


def in_calendar(calendar):
    return GHI.assign_coords(time=xr.date_range("2021-03-01", periods=12, calendar=calendar, use_cftime=True))


FORMS = {
    "DataFrame": data_frame,
    "GeoDataFrame": geo_data_frame,
    "masked array": lambda: GHI.copy(data=masked()),
    "lazy masked array": lambda: GHI.copy(data=da.from_array(masked(), chunks=5, asarray=False)),
    "undecoded fill value": lambda: GHI.fillna(CODE).assign_attrs(_FillValue=CODE),
    "W/m2": lambda: (GHI * 1000 / 24).assign_attrs(units="W m-2"),
    "MJ/m2": lambda: (GHI * 3.6).assign_attrs(units="MJ/m²"),
    "east of UTC": lambda: GHI.assign_coords(time=GHI.indexes["time"].tz_localize("Europe/Amsterdam")),
    "west of UTC": lambda: GHI.assign_coords(time=GHI.indexes["time"].tz_localize("America/Denver")),
    "cftime": lambda: in_calendar("noleap"),
    "cftime of 360 days": lambda: in_calendar("360_day"),
    "stations first": lambda: GHI.T,
}
CALLS = {
    "krige": lambda data: gs.krige(data, POINTS, method="kriging")[["ghi", "ghi_std"]],
    "fit": lambda data: xr.DataArray(gs.fit(data).semivariance(np.array([1.0, 50, 300]))),
    "validate": lambda data: gs.validate(data, made.MODEL, methods=["idw"], schemes=["folds"]),
    "variogram": lambda data: gs.variogram(data, lags=4),
    "simulate": lambda data: gs.simulate(data, POINTS, made.MODEL, realisations=2),
    "cross_validate": lambda data: gs.cross_validate(data, made.MODEL).reset_coords(drop=True),
}


@cache
def from_the_clean_input(call):
    return CALLS[call](GHI).compute()


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("call", CALLS)
def test_each_form_gives_the_result_of_the_clean_input(call, form):
    xr.testing.assert_allclose(CALLS[call](FORMS[form]()).compute(), from_the_clean_input(call), rtol=1e-6)


def test_a_table_with_no_dates_is_one_map():
    table = pd.DataFrame({"x": [0, 10, 0], "y": [0, 0, 10], "z": [2.0, 5, 7]})
    maps = gs.krige(table, gs.Grid([5], [5]), "exponential(sill=1, range=10)")
    assert maps["z"].values.item() == pytest.approx(4.8545, abs=1e-4)  # From gstat.


@pytest.mark.parametrize("units", ["MJ m-2", "MJ m-2 month-1"])
def test_monthly_sums_are_taken_as_means_per_day(units):
    months = pd.date_range("2021-02", periods=2, freq="MS")
    means = GHI[:2].fillna(2).assign_coords(time=months)
    sums = (3.6 * means * xr.DataArray([28, 31], dims="time")).rename("ghi").assign_attrs(units=units)
    at_stations = gs.krige(sums, means, made.MODEL)["ghi"]
    np.testing.assert_allclose(at_stations, means, rtol=1e-5)


def test_a_unit_that_is_not_known_is_named():
    with pytest.warns(gs.GridsolarWarning, match="'Btu/ft2'"):
        gs.variogram(GHI.assign_attrs(units="Btu/ft2"))


def test_a_unit_left_over_from_before_a_conversion_is_named():
    with pytest.warns(gs.GridsolarWarning, match="already been converted"):
        gs.variogram(GHI.assign_attrs(units="W m-2"))


def test_hours_of_irradiation_are_refused_and_not_taken_for_days():
    hours = GHI.assign_coords(time=pd.date_range("2021-06-01 06:00", periods=12, freq="h"))
    with pytest.raises(gs.InputError, match="daily values"):
        gs.krige(hours, POINTS, made.MODEL)


def test_a_secondary_variable_is_matched_by_day_whatever_the_hour_of_its_stamps():
    ghi = made.irradiation(days=30)
    satellite = (1.1 * ghi).rename("satellite").assign_attrs(units="kWh m-2")
    at_noon = ghi.assign_coords(time=ghi["time"] + np.timedelta64(12, "h"))
    expected = gs.krige(ghi[:, 1:], ghi[:, :1], made.MODEL, helpers=satellite)
    found = gs.krige(at_noon[:, 1:], ghi[:, :1], made.MODEL, helpers=satellite)
    np.testing.assert_array_equal(found["ghi"], expected["ghi"])


def test_a_column_is_matched_to_its_stations_by_code():
    heights = (100 * GHI["lat"]).rename("height").reset_coords(drop=True)
    points = POINTS.assign(height=[5000, 5200])
    expected = gs.krige(GHI, points, made.MODEL, helpers=heights)
    xr.testing.assert_allclose(gs.krige(GHI, points, made.MODEL, helpers=heights[::-1]), expected)


def test_two_covariates_of_one_name_are_two_terms_of_the_drift():
    lon, lat = xr.broadcast(xr.DataArray(GRID.x, {"lon": GRID.x}), xr.DataArray(GRID.y, {"lat": GRID.y}))
    plane = (2 * GHI["lon"] - 3 * GHI["lat"]).rename("z").reset_coords(drop=True).assign_coords(GHI[0].coords)
    maps = gs.krige(plane, POINTS, made.MODEL, helpers=[lon.T.rename("layer"), lat.T.rename("layer")])
    np.testing.assert_allclose(maps["z"], 2 * POINTS["lon"] - 3 * POINTS["lat"], rtol=1e-5)


def test_merging_takes_the_better_first_guess_and_names_the_other():
    ghi = made.irradiation(days=30, gaps=0)
    good = (1.1 * ghi).rename("good").assign_attrs(units="kWh m-2")
    poor = made.irradiation(days=30, gaps=0, seed=1).values
    poor = good.copy(data=poor).rename("poor")
    with pytest.warns(gs.GridsolarWarning, match="good fits best.*poor"):
        maps = gs.krige(ghi[:, 1:], ghi[:, :1], made.MODEL, method="merged", helpers=[good, poor])
    np.testing.assert_allclose(maps["ghi"], ghi[:, :1], rtol=1e-3)


@pytest.mark.parametrize("name", ["krige", "write_maps", "validate", "cross_validate", "simulate"])
def test_each_function_has_every_option_of_a_method_with_the_same_default(name):
    parameters = inspect.signature(getattr(gs, name)).parameters
    defaults = {field.name: field.default for field in fields(Method) if field.name != "method"}
    assert {option: parameters[option].default for option in defaults} == defaults


@pytest.fixture
def older_cube():
    """A cube of the year before, whose cells keep the offsets that the stations have too."""
    ghi = made.irradiation(days=40, gaps=0)
    cube = gs.krige(made.irradiation(days=40, seed=1, start="2020-03-01"), GRID, made.MODEL)["ghi"].compute()
    return [(part * (1 + 0.3 * np.sin(part["lon"]))).rename("ghi") for part in (ghi, cube)]


def test_validate_and_report_fit_to_exactly_what_map_fits_to(cli, older_cube, monkeypatch):
    ghi, cube = older_cube
    ghi[3, 2] = 0  # For quality control to leave out.
    seen = {}

    def watch(label, module, name):
        real = getattr(module, name)

        def watched(observations, *others, **options):
            seen[label] = observations
            return real(observations, *others, **options)

        monkeypatch.setattr(module, name, watched)

    watch("map", planning, "fit_model")
    watch("validate", comparison, "candidates_for")
    watch("report", report, "candidates_for")
    gs.write_maps(ghi, GRID, "maps.zarr", helpers=cube)
    gs.write_report("maps.zarr", "report.html")
    scores = gs.validate(ghi, helpers=cube, methods=["auto"], schemes=["folds"])

    assert "cube_mean" in seen["map"].auxiliary.covariate_names
    for label in ("validate", "report"):
        np.testing.assert_array_equal(seen[label].values, seen["map"].values)
        np.testing.assert_array_equal(seen[label].sites.position, seen["map"].sites.position)
        np.testing.assert_array_equal(seen[label].sites.covariates, seen["map"].sites.covariates)
    assert headline("report.html") == pytest.approx(scores["rmse"][0, 0].item(), abs=0.005)


def test_a_report_scores_a_frozen_model_and_not_a_new_fit(cli):
    """The first days are pure noise, so the frozen model is a poor one for the smooth days that follow."""
    ghi = made.irradiation(stations=20, days=59, gaps=0)
    ghi[:30] = ghi[:30].mean().item() + np.random.default_rng(0).normal(0, 0.2, ghi[:30].shape)
    gs.write_maps(ghi[:30], GRID, "maps.zarr", method="kriging", qc=False)
    # One day more would double the record, and the model would be fitted anew.
    model = gs.write_maps(ghi[30:], GRID, "maps.zarr", method="kriging", qc=False)["model"]
    gs.write_report("maps.zarr", "report.html")
    frozen, refitted = gs.validate(ghi, model, methods=["kriging"], schemes=["folds"], qc=False)["rmse"][0].values
    assert frozen > refitted + 0.02
    assert headline("report.html") == pytest.approx(frozen, abs=0.005)


def headline(page):
    head = re.sub("<[^>]*>", " ", Path(page).read_text().split("<h2")[0])
    return float(re.search(r"(\d\.\d+) kWh", head)[1])


def test_validate_keeps_a_row_for_auto_and_one_for_merged():
    satellite = (1.1 * GHI).rename("satellite").assign_attrs(units="kWh m-2")
    scores = gs.validate(GHI, helpers=satellite, methods=["auto", "merged"], schemes=["folds"])
    assert scores["estimator"].values.tolist() == ["auto", "stations alone", "satellite alone", "merged"]


def test_a_stored_model_reads_back_as_it_was(cli, older_cube):
    ghi, cube = older_cube
    satellite = (1.1 * ghi).rename("satellite").assign_attrs(units="kWh m-2")
    gs.write_maps(ghi, GRID, "maps.zarr", helpers=[satellite, cube], nearest=8)
    text = xr.open_zarr("maps.zarr").attrs["recipe"]
    assert json.dumps(model_to_store(model_from_store(json.loads(text)))) == text
