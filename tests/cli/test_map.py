import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import xarray as xr

import gridsolar
from tests import made
from tests.made import FILES, WITH_MODEL

MAP = f"map {FILES} --resolution 20km -o m.zarr"


def test_the_dutch_network(cli, data):
    folder = data / "stations/netherlands-satellite"
    inputs = [folder / "observations.csv.gz", "--stations", folder / "stations.csv"]
    summary = cli("map", inputs, "--region", data / "geo/netherlands.geojson", "--resolution 5km -o nl.zarr")
    with warnings.catch_warnings(action="error"):
        maps = xr.open_zarr("nl.zarr").load()
    assert summary["steps"] == maps.ghi.notnull().any(["y", "x"]).sum() == 4542
    assert maps.complete.all()
    assert 34_000 < maps.ghi[0].count() * 25 < 39_000  # The country's area in km², lakes apart.
    assert maps.ghi.mean() * 365 == pytest.approx(1040, rel=0.04)  # KNMI's yearly sum for the period, in kWh/m².
    with rasterio.open('ZARR:"nl.zarr":/ghi:0') as raster:
        to_grid = pyproj.Transformer.from_crs(4326, raster.crs, always_xy=True)
        utrecht, north_sea = raster.sample([to_grid.transform(5.12, 52.09), to_grid.transform(3.8, 52.8)])
    assert utrecht[0] > 0
    assert np.isnan(north_sea[0])


def test_the_store_is_laid_out_as_documented(cli, ghi):
    cli(MAP, WITH_MODEL)
    described = json.loads(Path("m.zarr/.zmetadata").read_text())["metadata"]
    assert described["ghi/.zarray"]["chunks"][0] == 16
    assert described["ghi/.zarray"]["filters"] is None
    assert described["time/.zarray"]["dtype"] == "<i8"
    maps = xr.open_zarr("m.zarr")
    assert (maps.ghi.dims, maps.ghi_std.dtype) == (("time", "y", "x"), np.float32)
    assert (maps.attrs["gridsolar_format"], maps.attrs["model"]) == (1, made.MODEL)
    assert pyproj.CRS.from_cf(maps[maps.ghi.attrs["grid_mapping"]].attrs).is_projected
    np.testing.assert_array_equal(maps.stations_used, ghi.count("station"))


@pytest.mark.filterwarnings("ignore:The nearest station")
def test_irradiation_is_mapped_through_the_clearness_index(ghi):
    """A uniform clearness index gives, far from any station, that share of the cell's own extraterrestrial sum."""
    from pvlib import irradiance, solarposition

    uniform = (0.5 * ghi / gridsolar.clearness_index(ghi)).rename("ghi")
    for grid in (gridsolar.Grid([0], [35], 4326), gridsolar.Grid.over((-0.3, 34.7, 0.3, 35.3), "1km", 32631)):
        minutes = pd.date_range(ghi.time.values[0], periods=1440, freq="min", tz="UTC")
        height = np.cos(np.radians(solarposition.spa_python(minutes, 35, 0).zenith)).clip(0)
        extraterrestrial = (height * irradiance.get_extra_radiation(minutes, 1361, "nrel")).mean() * 0.024
        mapped = gridsolar.krige(uniform, grid, made.MODEL).ghi[0].mean().values
        assert mapped == pytest.approx(extraterrestrial / 2, rel=1e-3)


def test_points_at_stations_give_the_readings(cli, ghi):
    cli(f"map {FILES} --at stations.csv -o m.zarr --precision full", WITH_MODEL)
    maps = xr.open_zarr("m.zarr")
    assert list(maps.station.values) == list(ghi.station.values)
    np.testing.assert_allclose(maps.ghi.where(ghi.notnull()), ghi, rtol=1e-6)
    np.testing.assert_array_equal(maps.ghi_std == 0, ghi.notnull())


def test_like_copies_a_grid(cli, ghi):
    cli(f"map {FILES} --resolution 0.5deg --region -1,49,8,53 -o a.zarr", WITH_MODEL)
    cli("export a.zarr -o a.tif")
    cli(f"map {FILES} --like a.tif -o b.zarr", WITH_MODEL)
    xr.testing.assert_equal(xr.open_zarr("a.zarr").ghi, xr.open_zarr("b.zarr").ghi)
    assert xr.open_zarr("a.zarr").lon.values[[0, -1]].tolist() == [-0.75, 7.75]


def test_an_impossible_value_is_flagged_and_left_out(cli, ghi):
    ghi[3, 4] = 30
    made.save(ghi)
    assert cli(MAP, WITH_MODEL)["flags"] == {"out_of_range": 1}
    assert xr.open_zarr("m.zarr").ghi.max() < 6


def test_the_summary_reads_as_text(cli, ghi):
    text = cli.text(MAP)
    assert all(label in text for label in ("Stations  15", "20 with data", "Flags", "nugget(", "Time", "m.zarr"))


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("map absent.csv --stations stations.csv --resolution 20km -o m.zarr", "absent.csv"),
        (f"{MAP} --variable wind_speed", "no wind_speed among ghi"),
        (f"{MAP} --column ghi_kwh_m2=ghi:furlongs", "furlongs"),
        (f"{MAP} --start 1999 --end 2000", "1999"),
        (f"{MAP} --start 2022 --end 2021", "2022"),
        (f"{MAP} --model spherica(sill=1,range=2)", "spherical"),
        (f"{MAP} --like a.tif", "one target"),
        (f"{MAP} --region 9,50,3,52", "west,south,east,north"),
        (f"{MAP} --colour red", "--colour"),
        (f"map {FILES} --resolution 20 -o m.zarr", "2km"),
        (f"map {FILES} --resolution 1m -o m.zarr", "limit"),
        ("map rows.csv --resolution 20km -o m.zarr", "--stations"),
    ],
)
def test_bad_input_gets_one_message(cli, ghi, arguments, named):
    assert named in cli.refused(arguments)
    assert not Path("m.zarr").exists()


def test_a_station_with_no_coordinates_is_named(cli, ghi):
    pd.read_csv("stations.csv").drop(index=7).to_csv("stations.csv", index=False)
    assert "S07" in cli.refused(MAP)


def test_a_column_in_an_unknown_unit_is_named(cli, ghi):
    made.save(ghi, "ghi_btu")
    assert "--column 'ghi_btu=ghi:" in cli.refused(MAP)


@pytest.mark.parametrize("kind", ["file", "folder", "zarr"])
def test_something_else_at_the_output_is_left_alone(cli, ghi, kind):
    if kind == "zarr":
        xr.Dataset({"mine": ("n", [1, 2])}).to_zarr("m.zarr", zarr_format=2)
    else:
        path = Path("m.zarr" if kind == "file" else "m.zarr/thesis.txt")
        path.parent.mkdir(exist_ok=True)
        path.write_text("mine")
    before = made.contents(".")
    assert "not a gridsolar store" in cli.refused(MAP, "--overwrite")
    assert made.contents(".") == before


def test_the_demo_is_accurate_and_its_command_runs(cli):
    summary = cli("demo here")
    assert summary["rmse_percent"] < 10
    assert 0.86 < summary["coverage"] < 0.95
    assert Path(summary["picture"]).read_bytes().startswith(b"\x89PNG")
    cli(summary["command"].removeprefix("gridsolar"))
    xr.testing.assert_equal(xr.open_zarr("here/mine.zarr").ghi, xr.open_zarr("here/maps.zarr").ghi)


def test_the_demo_spares_a_users_files(cli, ghi):
    assert "stations.csv" in cli.refused("demo .")
