"""One input in each of the forms that a caller may have, beside the plainest form."""

import json
from pathlib import Path

import numpy as np
import pytest
import rioxarray  # noqa: F401  It adds the accessor that writes GeoTIFF.
import xarray as xr

import gridsolar as gs
from tests import made

GHI = made.irradiation(days=62)
GRID = gs.Grid(np.arange(2.5, 9.5, 0.5), np.arange(53, 48, -0.5), 4326)
LON, LAT = (xr.DataArray(axis, {name: axis}, name) for name, axis in (("lon", GRID.x), ("lat", GRID.y)))


def save_raster(values, path):
    values.transpose(..., "lat", "lon").rename(lon="x", lat="y").rio.write_crs(4326).rio.to_raster(path)


@pytest.fixture(scope="module")
def cube():
    return gs.krige(made.irradiation(days=62, seed=1), GRID, made.MODEL).compute()


def test_a_drift_from_a_file_an_array_or_a_column_is_one_drift(cli):
    """A plane is interpolated exactly, so the raster has the column's values."""
    plane = (100 * LAT + 30 * LON).rename("slope")
    save_raster(plane, "slope.tif")
    points = GHI.station[:4].to_dataframe()[["lat", "lon"]] + 0.1
    column = (100 * GHI.lat + 30 * GHI.lon).rename("slope")
    points["slope"] = 100 * points.lat + 30 * points.lon
    expected, *others = (gs.krige(GHI, points, made.MODEL, helpers=one).ghi for one in (column, plane, "slope.tif"))
    for other in others:
        np.testing.assert_allclose(other, expected, rtol=1e-5)
    assert abs(expected - gs.krige(GHI, points, made.MODEL).ghi).max() > 1e-3


def test_a_daily_cube_helps_monthly_stations_as_its_months_do(cli, cube):
    made.save(made.irradiation(days=62, gaps=0))
    gs.write_cube(cube[["ghi"]], "cube.zarr")
    months = gs.read_stations("rows.csv", stations="stations.csv", step="month").ghi[:2]
    daily, monthly = (gs.read_cube("cube.zarr", step=step) for step in ("day", "month"))
    maps = [gs.krige(months, GRID, made.MODEL, method="merged", helpers=one).ghi for one in (daily, monthly)]
    np.testing.assert_allclose(*maps, rtol=1e-5)
    assert maps[0].notnull().all()


def test_points_from_geojson_a_store_or_minutes_are_the_same_points(cli, ghi):
    sites = ghi.station.to_dataframe()
    features = [
        {"type": "Feature", "properties": {"station": code}, "geometry": {"type": "Point", "coordinates": [lon, lat]}}
        for code, lon, lat in zip(sites.index, sites.lon, sites.lat, strict=True)
    ]
    Path("points.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    minutes = {f"{axis}_min": 60 * (sites[axis] % 1) for axis in ("lat", "lon")}
    sites.assign(lat=sites.lat // 1, lon=sites.lon // 1, **minutes).to_csv("minutes.csv", index=False)
    cli("ingest", made.FILES, "-o stations.zarr")
    for points in ("points.geojson", "stations.zarr", "minutes.csv"):
        cli("map", made.FILES, "--at", points, "-o at.zarr --overwrite", made.WITH_MODEL)
        np.testing.assert_allclose(
            xr.open_zarr("at.zarr")[["lon", "lat"]].reset_coords().to_array().T, sites[["lon", "lat"]]
        )


def test_a_raster_of_allowed_land_holds_the_sites(cli, cube):
    save_raster(((LON > 6.2) & (LAT > 50.2)).astype("uint8"), "allowed.tif")
    standing = GHI.station[:3].to_dataframe()[["lat", "lon"]]
    standing.iloc[0] = [10, 100]
    with pytest.warns(gs.GridsolarWarning, match="is off the cube"):
        plan = gs.design_network(cube, 4, allowed="allowed.tif", existing=standing)
    assert ((plan.lon > 6.2) & (plan.lat > 50.2)).values.tolist() == [True] * 4


def test_an_area_smaller_than_a_cell_has_that_cells_values(cube):
    mean = gs.area_mean(cube, (5.1, 50.1, 5.15, 50.15))
    np.testing.assert_allclose(mean.ghi, cube.ghi.sel(lat=50, lon=5), rtol=1e-6)


def test_steps_that_are_not_complete_are_not_exported(cli, cube):
    with pytest.warns(gs.GridsolarWarning, match="2 steps are not complete"):
        gs.export(cube.assign(complete=cube.time > cube.time[1]), "out.nc")
    np.testing.assert_array_equal(xr.load_dataset("out.nc").ghi, cube.ghi[2:])


def test_one_step_is_validated_by_folds_that_fit_for_themselves():
    day = made.field(stations=60, days=1, gaps=0)
    scores = gs.validate(day, methods=["kriging", "nearest"], schemes=["folds", "blocks"])
    assert (scores["count"] == 60).all()
    # No estimate can beat the nugget, unless it saw the hidden reading.
    assert np.sqrt(0.001) < scores.rmse.sel(scheme="folds", estimator="kriging") < day.std()


def test_a_folder_with_no_series_lists_its_files(cli):
    Path("in").mkdir()
    for name in ("a.csv", "b.csv"):
        Path("in", name).write_text("fruit,colour\napple,red\n")
    message = cli.refused("ingest in -o s.zarr")
    assert all(words in message for words in ("holds no station series", "a.csv", "b.csv"))


def test_an_elevation_raster_sets_the_lapse_of_an_atlas(cli):
    """The stations are at sea level and equally warm, so a plateau of 1,000 m is 6.5 °C colder."""
    noise = made.irradiation(days=365, gaps=0)
    warmth = noise.copy(data=10 + np.random.default_rng(0).normal(0, 0.3, noise.shape)).rename("temperature")
    save_raster(1000.0 * (LON > 8.7) + 0 * LAT, "heights.tif")
    stations = warmth.assign_coords(elevation=0 * warmth.lat).to_dataset()
    with pytest.warns(gs.GridsolarWarning, match="is skipped"):
        atlas = gs.solar_atlas(stations, GRID, elevation="heights.tif")
    np.testing.assert_allclose(atlas["maps"]["temperature_year"].sel(lat=51, lon=[5, 9]), [10, 3.5], atol=0.1)
    for variable, picture in (("temperature", "months.png"), ("temperature_year", "year.png")):
        gs.export(atlas["maps"].to_dataset(), picture, variable=variable)
        assert Path(picture).read_bytes().startswith(b"\x89PNG")
