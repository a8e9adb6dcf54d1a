"""The layouts of particular providers."""

import sys

import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr
from pytest import approx  # noqa: PT013

from gridsolar import InputError, read_cube
from tests.cubes.skies import cube, hours, light, on, write_grib

DAYLIGHT = "daylight average incident shortwave radiation"


def test_daymet_is_a_mean_over_daylight():
    days = pd.date_range("2021-06-20 12:00", periods=3)
    srad = cube("srad", [400] * 3, days, "W/m2", lat=40, long_name=DAYLIGHT)
    with_lengths = srad.merge(cube("dayl", [14 * 3600] * 3, days, "s", lat=40))
    assert on(read_cube(with_lengths), "2021-06-21") == approx(0.4 * 14)
    # At 40° the solstice lasts 2 / 15 × arccos(-tan 40° × tan 23.44°) hours.
    assert on(read_cube(srad), "2021-06-21") == approx(0.4 * 14.85, rel=2e-3)
    assert on(read_cube(cube("srad", [300] * 3, days, "W/m2")), "2021-06-21") == approx(7.2)


def test_an_atlite_cutout_is_the_sum_of_its_parts():
    ends, means = hours("2019-06-01", 72)
    shares = {"influx_toa": 2, "influx_direct": 0.7, "influx_diffuse": 0.3}
    cutout = xr.merge(cube(name, share * means, ends, "W m**-2") for name, share in shares.items())
    days = read_cube(cutout.rename(lat="y", lon="x").assign_attrs(module="era5"), day="utc")
    assert on(days, "2019-06-02") == approx(means[25:49].sum() / 1000)
    assert days["lon"].values.tolist() == [10, 10.1, 10.2]


def wrf(projection, code, name, series, times, units):
    """On a grid around 50° N, 10° E."""
    to_map = pyproj.Proj(f"{projection} +R=6370000")
    x, y = to_map(10, 50)
    lon, lat = to_map(*np.meshgrid(x + 3e3 * np.arange(-1, 3), y + 3e3 * np.arange(-1, 2)), inverse=True)
    ones = np.ones((len(times), 3, 4), "f4")
    dims = ("Time", "south_north", "west_east")
    fields = {
        "Times": ("Time", np.array(times.strftime("%Y-%m-%d_%H:%M:%S").tolist(), "S19")),
        name: (dims, series[:, None, None] * ones, {"units": units}),
        "XLAT": (dims, (lat * ones).astype("f4")),
        "XLONG": (dims, (lon * ones).astype("f4")),
    }
    attributes = {"MAP_PROJ": code, "TRUELAT1": 30.0, "TRUELAT2": 60.0, "STAND_LON": -5.0, "CEN_LON": 10.0}
    return xr.Dataset(fields, attrs=attributes)


LAMBERT = "+proj=lcc +lat_1=30 +lat_2=60 +lat_0=50 +lon_0=-5"


@pytest.mark.parametrize(
    ("projection", "code"),
    [(LAMBERT, 1), ("+proj=stere +lat_0=90 +lat_ts=30 +lon_0=-5", 2), ("+proj=merc +lat_ts=30", 3)],
)
def test_wrf_in_a_folder(tmp_path, projection, code):
    times = pd.date_range("2020-06-01", periods=72, freq="h")
    output = wrf(projection, code, "SWDOWN", light(times), times, "W m-2")
    output.to_netcdf(tmp_path / "wrfout_d01_2020-06-01_00_00_00")
    days = read_cube(tmp_path)
    assert on(days, "2020-06-02") == approx(light(times)[24:48].sum() / 1000, rel=1e-4)
    to_degrees = pyproj.Transformer.from_crs(days["spatial_ref"].attrs["crs_wkt"], 4326, always_xy=True)
    assert to_degrees.transform(float(days["x"][1]), float(days["y"][1])) == approx((10, 50), abs=1e-4)


def test_wrfs_sum_in_buckets():
    ends, means = hours("2020-06-01", 73)
    buckets, rest = np.divmod(3600 * means.cumsum(), 1e7)
    output = wrf(LAMBERT, 1, "ACSWDNB", rest, ends, "J m-2").assign_attrs(BUCKET_J=1e7)
    output["I_ACSWDNB"] = xr.ones_like(output["ACSWDNB"]) * buckets[:, None, None]
    assert on(read_cube(output), "2020-06-02") == approx(means[25:49].sum() / 1000, rel=1e-4)


def test_era5_as_grib(cli, data):
    cli("clearness -o kt.zarr --day utc", data / "cube-files/grib/era5-ssrd.grib")
    days = xr.open_zarr("kt.zarr").sel(lat=52.6, lon=13.1, method="nearest")
    assert on(days, "2017-06-21") == approx(7.8246, rel=2e-4)


def forecast(kind, parameter, start, end):
    return {"dataDate": 20200601, "dataTime": 0, "stepType": kind, "paramId": parameter, "stepRange": f"{start}-{end}"}


def test_a_grib_forecast_with_a_file_for_each_step(tmp_path):
    _, means = hours("2020-06-01", 49)
    for lead in range(0, 49, 6):
        temperature = ({"dataDate": 20200601, "dataTime": 0, "paramId": 167, "step": lead}, 290)
        sums = (forecast("accum", 169, 0, lead), 3600 * means[1 : lead + 1].sum())
        write_grib(tmp_path / f"run.f{lead:03}", [temperature, sums])
    assert on(read_cube(tmp_path, day="utc"), "2020-06-02") == approx(means[25:].sum() / 1000, rel=1e-4)
    assert read_cube(tmp_path, variable="t2m")["t2m"].sel(time="2020-06-02").values == approx(290)


def test_grib_means_that_start_anew_every_six_hours(tmp_path):
    _, means = hours("2020-06-01", 25)
    starts = {end: (end - 1) // 6 * 6 for end in range(3, 25, 3)}
    messages = [
        (forecast("avg", 235035, start, end), means[start + 1 : end + 1].mean()) for end, start in starts.items()
    ]
    write_grib(tmp_path / "a.grib2", messages)
    assert on(read_cube(tmp_path / "a.grib2", day="utc"), "2020-06-01") == approx(means[1:].sum() / 1000, rel=1e-4)


def test_grib_without_its_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "cfgrib", None)
    (tmp_path / "download").write_bytes(b"GRIB" + bytes(100))
    with pytest.raises(InputError, match=r"is GRIB.*extra 'grib'.*NetCDF"):
        read_cube(tmp_path / "download")


def test_grib_on_a_lambert_grid(tmp_path):
    grid = {"gridType": "lambert", "Nx": 3, "Ny": 2, "numberOfDataPoints": 6, "jScansPositively": 1}
    grid |= {"latitudeOfFirstGridPointInDegrees": 50, "longitudeOfFirstGridPointInDegrees": 10, "LoVInDegrees": 0}
    grid |= {"LaDInDegrees": 50, "Latin1InDegrees": 50, "Latin2InDegrees": 50, "DxInMetres": 3000, "DyInMetres": 3000}
    write_grib(tmp_path / "a.grib2", [(forecast("accum", 169, 0, 24), 3.6e6 * np.arange(2, 8))], "GRIB2", **grid)
    first_point = read_cube(tmp_path / "a.grib2").isel(time=0, y=-1, x=0)
    to_degrees = pyproj.Transformer.from_crs(first_point["spatial_ref"].attrs["crs_wkt"], 4326, always_xy=True)
    assert to_degrees.transform(float(first_point["x"]), float(first_point["y"])) == approx((10, 50), abs=1e-4)
    assert float(first_point["ghi"]) == approx(2)
