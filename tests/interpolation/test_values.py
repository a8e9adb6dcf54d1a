"""Maps hold what a variable can be: directions turn, amounts have limits, and classes have their own means."""

import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pvlib.solarposition import declination_spencer71

import gridsolar as gs
from gridsolar.interpolation.maps.earlier import EarlierRun
from tests import made

FIELD = made.irradiation(stations=20, days=8, gaps=0)
GRID = gs.Grid(np.arange(3, 9, 0.5), np.arange(52.5, 49, -0.5), 4326)
MAP = f"map {made.FILES} --resolution 50km -o m.zarr"


def variable(name, values):
    return FIELD.copy(data=np.broadcast_to(values, FIELD.shape).astype(float)).rename(name)


def angle_between(first, second):
    return abs((first - second + 180) % 360 - 180)


#: Winds that turn from 340° in the west to 20° in the east.
NORTHERLY = variable("wind_direction", (7 * (FIELD["lon"].values - 6) + 2 * FIELD.values) % 360)


def test_directions_are_kriged_as_their_two_components():
    angle = np.radians(NORTHERLY)
    east, north = (gs.krige(part(angle).rename("z"), GRID, made.MODEL)["z"] for part in (np.sin, np.cos))
    found = gs.krige(NORTHERLY, GRID, made.MODEL)["wind_direction"]
    assert angle_between(found, np.degrees(np.arctan2(east, north))).max() < 1e-3
    assert angle_between(found, 0).max() < 35


@pytest.mark.parametrize("method", ["auto", "idw", "spacetime"])
def test_turning_every_wind_leaves_the_errors_as_they_were(method):
    """Half a turn takes the winds away from north, where plain degrees would break."""
    around_north, around_south = (
        gs.cross_validate(data, method=method) for data in (NORTHERLY, (NORTHERLY + 180) % 360)
    )
    for name in ("residual", "std"):
        np.testing.assert_allclose(around_north[name], around_south[name], atol=0.02)
    assert abs(around_north["residual"]).max() < 40  # No two winds differ by more.
    assert around_north["estimate"].min() >= 0


def test_the_error_of_a_direction_holds():
    noise = 60 * (made.field(stations=40, days=40, gaps=0) - 0.5)
    winds = (noise % 360).rename("wind_direction")
    maps = gs.krige(winds[:, :25], winds[0, 25:]).compute()
    error = angle_between(maps["wind_direction"], winds[:, 25:])
    assert (error < 1.645 * maps["wind_direction_std"]).mean() == pytest.approx(0.9, abs=0.04)


def test_a_month_of_directions_is_their_vector_mean(cli):
    days = made.irradiation(days=31, gaps=0)
    turning = days.copy(data=np.resize([350.0, 10, 0], (15, 31)).T).rename("wind_direction")
    gs.write_maps(turning, GRID, "m.zarr", method="idw", step="month", qc=False)
    assert angle_between(xr.open_zarr("m.zarr")["wind_direction"], 0).max() < 1


def test_sunshine_ends_at_sunset():
    sunshine = variable("sunshine", 5 + FIELD["lon"].values).assign_coords(time=pd.date_range("2021-12-18", periods=8))
    found = gs.krige(sunshine, GRID, made.MODEL)["sunshine"].sel(time="2021-12-21", lon=8)
    sunset = np.arccos(-np.tan(np.radians(GRID.y)) * np.tan(declination_spencer71(355)))
    np.testing.assert_allclose(found, sunset * 24 / np.pi, atol=0.02)


def test_a_drift_cannot_carry_temperature_past_what_is_on_earth():
    heights = np.linspace(0, 1000, 20)
    warmth = variable("temperature", 20 - 0.05 * heights).assign_coords(height=("station", heights))
    summit = pd.DataFrame({"lat": [51], "lon": [5], "height": [4000]})
    assert (gs.krige(warmth, summit, made.MODEL, helpers="height")["temperature"] == -90).all()


def test_readings_in_another_unit_are_not_clipped_to_the_known_one():
    assert gs.krige(variable("temperature", 285), GRID, made.MODEL)["temperature"].min() == pytest.approx(285)


SHOWERS = variable("rain", np.maximum(10 * (FIELD["lon"].values - 6), 0))


def test_negative_amounts_are_named_and_the_advice_clips_them(cli):
    made.save(SHOWERS, "rain")
    command = f"{MAP} --variable rain --method trend"
    cli(command)
    assert "--bounds 0,inf" in cli.err
    unbounded = xr.open_zarr("m.zarr")["rain"].load()
    assert "--refit" in cli.refused(command, "--bounds 0,inf")
    assert cli(command, "--bounds 0,inf --refit")["clipped"] == (unbounded < 0).sum()
    assert "negative" not in cli.err
    np.testing.assert_array_equal(xr.open_zarr("m.zarr")["rain"], unbounded.clip(0))
    assert "--refit" in cli.refused(command)


def test_lazy_maps_name_negative_amounts_when_they_are_computed():
    maps = gs.krige(SHOWERS, GRID, method="trend")
    with pytest.warns(gs.GridsolarWarning, match="negative values"):
        maps.load()


def test_validation_scores_the_clipped_estimates():
    held_out = gs.cross_validate(SHOWERS, method="trend")
    scores = gs.validate(SHOWERS, methods=["trend"], schemes=["leave-one-out"], bounds=(0, None))
    error = held_out["estimate"].clip(0) - SHOWERS
    assert scores["rmse"].item() == pytest.approx(np.sqrt((error**2).mean()).item(), rel=1e-5)


@pytest.mark.parametrize("bounds", ["5,1", "1", "a,b", "nan,1"])
def test_wrong_bounds_are_refused(cli, ghi, bounds):
    assert "--bounds" in cli.refused(MAP, "--bounds", bounds)


def test_maps_with_no_value_are_named(cli, ghi):
    cli(MAP, "--radius 0.01", made.WITH_MODEL)
    assert "every value is NaN" in cli.err
    assert "--radius" in cli.err


@pytest.mark.filterwarnings("ignore:The nearest station")
def test_twilight_in_polar_night_is_the_maps_error():
    is_polar = np.arange(20) < 10
    december = FIELD.assign_coords(lat=FIELD["lat"] + 20 * is_polar, time=pd.date_range("2021-12-18", periods=8))
    for reading in (0.0, 0.02):
        ghi = variable("ghi", np.where(is_polar, reading, 0.5)).assign_coords(december.coords)
        maps = gs.krige(ghi, december[:, is_polar], made.MODEL)
        assert (maps["ghi"] == 0).all()
        np.testing.assert_allclose(maps["ghi_std"], reading, rtol=1e-6)


COVERS = np.resize(["town", "forest", "field"], 20)
WARMTH = {"town": 22.0, "forest": 17.0, "field": 20.0}


def test_each_class_of_a_column_has_its_own_mean(cli):
    warmth = variable("temperature", [WARMTH[cover] for cover in COVERS]).assign_coords(cover=("station", COVERS))
    points = pd.DataFrame({"lat": 51, "lon": [4, 5, 6, 7], "cover": [*WARMTH, "lake"]})
    with pytest.warns(gs.GridsolarWarning, match="No station has the cover lake"):
        gs.write_maps(warmth, points, "m.zarr", made.MODEL, helpers="cover")
    found = xr.open_zarr("m.zarr")["temperature"][0].values
    np.testing.assert_allclose(found[:3], list(WARMTH.values()), atol=0.01)
    assert 17 < found[3] < 22
    # The store keeps the classes, so a report can score the same model.
    assert EarlierRun.of("m.zarr", xr.open_zarr("m.zarr")).observations().sites.covariates.shape == (20, 2)


@pytest.mark.parametrize("inputs", [made.FILES, "stations.zarr"])
def test_classes_come_from_the_columns_of_lists(cli, inputs):
    warmth = variable("temperature", [WARMTH[cover] for cover in COVERS]).assign_coords(cover=("station", COVERS))
    made.save(warmth, "temperature_c")
    pd.DataFrame({"lat": 51, "lon": [4, 5, 6], "cover": list(WARMTH)}).to_csv("points.csv", index=False)
    cli("ingest", made.FILES, "-o stations.zarr")
    cli("map", inputs, "--at points.csv --variable temperature --with cover --no-qc -o m.zarr", made.WITH_MODEL)
    np.testing.assert_allclose(xr.open_zarr("m.zarr")["temperature"][0], list(WARMTH.values()), atol=0.01)


def test_a_raster_of_classes_is_not_read_as_numbers():
    """By their codes the classes would make a slope, which their means are not."""
    codes = xr.DataArray(np.tile(np.arange(12) // 4 + 1, (7, 1)), {"lat": GRID.y, "lon": GRID.x}, name="cover")
    codes.attrs = {"flag_values": [1, 2, 3], "flag_meanings": " ".join(WARMTH)}
    truth = codes.copy(data=np.array([0, *WARMTH.values()])[codes]).drop_attrs()
    cells = truth.stack(station=["lat", "lon"])[::5].reset_index("station")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        maps = gs.krige(cells.rename("temperature"), GRID, made.MODEL, helpers=codes)
    np.testing.assert_allclose(maps["temperature"], truth, atol=1e-4)


def test_a_new_class_needs_a_refit(cli):
    warmth = variable("temperature", [WARMTH[cover] for cover in COVERS]).assign_coords(cover=("station", COVERS))
    points = warmth[0].drop_vars("time")
    gs.write_maps(warmth[:4, COVERS != "town"], points[1:3], "m.zarr", made.MODEL, helpers="cover")
    with pytest.raises(gs.InputError, match=r"town.*refit"):
        gs.write_maps(warmth[4:], points[1:3], "m.zarr", made.MODEL, helpers="cover")


def test_a_typing_fault_among_numbers_makes_no_classes():
    heights = FIELD.assign_coords(height=("station", [*map(str, range(19)), "1O"]))
    with pytest.raises(gs.InputError, match="holds numbers, but also 1O"):
        gs.krige(heights, heights, made.MODEL, helpers="height")
