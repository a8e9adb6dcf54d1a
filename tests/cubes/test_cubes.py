import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pvlib import irradiance, solarposition

from gridsolar import InputError, read_cube
from gridsolar.solar.sun import days_since_2000, sun_at
from tests import made

# The checks of the README of the real cube files: file, flags, variable, place, day and kWh/m².
CHECKS = [
    ("cube-files/calendars/rss*", "--variable rss", "rss", {"x": 450000, "y": 210000}, "2018-05-15", 3.9647),
    ("cube-files/calendars/case*", "--day utc", "ghi", {"station": 0}, "2004-06-21", 4.5899),
    ("cube-files/eobs/*", "", "ghi", {"lat": 52.125, "lon": 5.125}, "2018-06-07", 6.168),
    ("cube-files/era5/ERA5*", "", "ghi", {"lat": 52.6, "lon": 13.1}, "2017-06-21", 7.8246),
    ("cube-files/era5/data*", "--day utc", "ghi", {"lat": 50.25, "lon": -5}, "2018-05-15", 4.1753),
    ("cube-files/era5land/data_0.nc", "--day utc", "ghi", {"lat": -7.5, "lon": 110.8}, "2023-07-09", 4.6815),
    ("cube-files/era5land/data_0.nc", "--day utc", "ghi", {"lat": -7.5, "lon": 110.8}, "2023-07-10", np.nan),
    ("cube-files/era5land/data_0.nc", "", "ghi", {"lat": -7.5, "lon": 110.8}, "2023-07-10", np.nan),
    ("cube-files/era5land/23*", "--day utc", "ghi", {"lat": -7.5, "lon": 110.8}, "2023-01-10", np.nan),
    ("cube-files/merra2/*", "", "ghi", {"lat": 50.5, "lon": 6.25}, "2015-01-01", 1.1871),
    ("cube-files/nsrdb/brazil*", "", "ghi", {"station": 0}, "2019-06-21", 6.0365),
    ("cube-files/nsrdb/test*", "--variable clearsky_ghi", "clearsky_ghi", {"station": 0}, "2018-01-05", 2.8565),
    ("cube-files/sarah/*", "", "ghi", {"lat": 50.7, "lon": 5.15}, "2015-01-01", 1.202),
    ("cubes/sarah3-switzerland-monthly.tif", "", "ghi", {"lat": 46.925, "lon": 7.425}, "2024-07-01", 6.144),
    ("cubes/sarah3-switzerland-monthly.nc", "", "ghi", {"lat": 46.925, "lon": 7.425}, "2024-07-01", 6.144),
]


@pytest.mark.parametrize(("pattern", "flags", "name", "place", "day", "expected"), CHECKS)
def test_real_files(cli, data, pattern, flags, name, place, day, expected):
    cli("clearness -o kt.zarr", next(data.glob(pattern)), flags)
    cube = xr.open_zarr("kt.zarr")
    np.testing.assert_allclose(
        cube[name].sel(place, method="nearest", tolerance=1e-3).sel(time=day), expected, rtol=2e-4
    )
    assert ("clearness_index" in cube) == (name == "ghi")


@pytest.mark.parametrize(
    ("pattern", "named"),
    [
        ("cube-files/calendars/rss*", "net surface"),
        ("cube-files/nsrdb/test*", "clear-sky"),
        ("cubes/nsrdb-colorado*", "direct normal"),
        ("geo/uk_5km.tif", "no dates"),
        ("README.md", "not a whole raster"),
    ],
)
def test_other_files_are_told_for_what_they_are(cli, data, pattern, named):
    assert named in cli.refused("clearness -o kt.zarr", next(data.glob(pattern)))


def hourly(lon=(-100.0, 0.0, 100.0), days=4):
    """Hourly means, stamped mid-hour, of half of what reaches the top of the atmosphere."""
    time, lat = pd.date_range("2020-02-27 00:30", periods=24 * days, freq="h"), np.array([45.0, 10.0])
    sun = sun_at(days_since_2000(time)[:, None, None])
    power = 0.5 * 1361 * sun.strength * sun.sine_of_elevation(lat[:, None], np.array(lon)).clip(0)
    return xr.Dataset(
        {"SIS": (("time", "lat", "lon"), power, {"units": "W m-2"})}, {"time": time, "lat": lat, "lon": list(lon)}
    )


def stamped(cube, minutes, units=None, factor=1):
    moved = cube.assign_coords(time=cube.time + np.timedelta64(minutes, "m"))
    return moved.assign(SIS=(moved.SIS * factor).assign_attrs(units=units or "W m-2"))


def running(cube):
    sums = cube.SIS.values.reshape(-1, 24, *cube.SIS.shape[1:]).cumsum(axis=1).reshape(cube.SIS.shape)
    return stamped(cube.copy(data={"SIS": sums}), 30, "J m**-2", 3600)


def bounded(cube):
    edges = np.column_stack([cube.time - np.timedelta64(30, "m"), cube.time + np.timedelta64(30, "m")])
    moved = stamped(cube, -30).assign(edges=(("time", "two"), edges))
    moved.time.attrs["bounds"], moved.time.encoding["units"] = "edges", "minutes since 2020-01-01"
    return moved


FORMS = {
    "sums, stamped at the end": lambda cube: stamped(cube, 30, "J m-2", 3600),
    "running sums": running,
    "bounds, stamped at the start": bounded,
    "south up": lambda cube: cube.isel(lat=[1, 0]),
    "0 to 360": lambda cube: cube.assign_coords(lon=cube.lon % 360).sortby("lon"),
    "other order and one member": lambda cube: cube.expand_dims(member=[1]).transpose("lon", "member", "time", "lat"),
    "two versions": lambda cube: xr.concat(
        [cube.where(cube.time.dt.hour < 9), cube.where(cube.time.dt.hour >= 9)], "expver"
    ),
}


@pytest.mark.parametrize("day", ["local", "utc"])
@pytest.mark.parametrize("form", FORMS)
def test_one_cube_however_it_is_saved(tmp_path, form, day):
    FORMS[form](hourly()).to_netcdf(tmp_path / "a.nc")
    xr.testing.assert_allclose(read_cube(tmp_path / "a.nc", day=day), read_cube(hourly(), day=day), rtol=1e-5)


def test_many_files_and_zarr(tmp_path):
    for number, start in enumerate((60, 0, 30)):
        hourly().isel(time=slice(start, start + 36)).to_netcdf(tmp_path / f"{number}.nc")
    hourly().to_zarr(tmp_path / "a.zarr", zarr_format=2)
    xr.testing.assert_equal(read_cube(tmp_path / "*.nc").compute(), read_cube(tmp_path / "a.zarr").compute())


def test_the_clearness_index_agrees_with_pvlib():
    cube = read_cube(hourly()).sel(time="2020-02-29", lat=45, lon=100).compute()
    minutes = pd.date_range("2020-02-28 17:20", periods=1440, freq="min", tz="UTC")
    height = np.cos(np.radians(solarposition.spa_python(minutes, 45, 100).zenith)).clip(0)
    assert cube.ghi / cube.clearness_index == pytest.approx(
        (height * irradiance.get_extra_radiation(minutes, 1361, "nrel")).mean() * 0.024, rel=1e-3
    )
    assert cube.clearness_index == pytest.approx(0.5, rel=0.01)


def test_an_incomplete_day_is_nan_and_a_dark_gap_is_not():
    cube = hourly(lon=(0.0, 1.0))
    whole = read_cube(cube).ghi.values
    cube.SIS[24 + 10, 0, 0] = cube.SIS[24 + 2, :, 1] = np.nan
    whole[1, 0, 0] = whole[2] = np.nan
    np.testing.assert_allclose(read_cube(cube.drop_isel(time=48 + 12)).ghi, whole, rtol=1e-6)


def test_a_window_across_180_stays_whole():
    assert read_cube(hourly(lon=(-179.0, 177.0, 179.0))).lon.values.tolist() == [177, 179, 181]


def test_a_wrong_unit_is_refused_and_can_be_corrected(cli):
    daily = read_cube(hourly(lon=(0.0, 1.0))).ghi.compute()
    (daily / 0.024).drop_attrs(deep=False).assign_attrs(units="kWh m-2").to_netcdf("a.nc")
    assert "likely W/m2" in cli.refused("clearness a.nc -o kt.zarr")
    assert cli("clearness a.nc -o kt.zarr --column ghi=ghi:W/m2")["day"] == "utc"
    np.testing.assert_allclose(xr.open_zarr("kt.zarr").ghi, daily, rtol=2e-4)


def test_months_from_hours():
    cube = hourly(days=70)
    months = read_cube(cube, step="month").compute()
    np.testing.assert_allclose(
        months.ghi.sel(time="2020-03-01"), read_cube(cube).ghi.sel(time="2020-03").mean("time"), rtol=1e-5
    )
    np.testing.assert_allclose(months.clearness_index[1:3], 0.5, rtol=0.01)
    assert months.ghi[0].isnull().all()


def test_a_second_run_writes_only_what_changed(cli):
    cube = hourly(lon=(0.0, 1.0), days=60)
    cube.isel(time=slice(24 * 5, 24 * 40)).to_netcdf("early.nc")
    cli("clearness early.nc -o kt.zarr")
    before = made.contents("kt.zarr")
    assert cli("clearness early.nc -o kt.zarr")["skipped"] == 35
    assert made.contents("kt.zarr") == before
    cube.SIS[24 * 38 + 12] *= 0.5
    cube.isel(time=slice(24 * 30, None)).to_netcdf("late.nc")
    summary = cli("clearness late.nc -o kt.zarr")
    assert (summary["added"], summary["revised"]) == (20, 1)
    cube.isel(time=slice(24 * 5)).to_netcdf("earliest.nc")
    assert cli("clearness earliest.nc -o kt.zarr")["added"] == 5
    cube.to_netcdf("all.nc")
    cli("clearness all.nc -o fresh.zarr")
    assert made.contents("kt.zarr") == made.contents("fresh.zarr")
    assert "day local there and utc here" in cli.refused("clearness all.nc -o kt.zarr --day utc")


def level(times, value=200.0, name="rsds", **attributes):
    field = (("time", "lat", "lon"), np.full((len(times), 2, 3), value), {"units": "W m-2"} | attributes)
    return xr.Dataset({name: field}, {"time": times, "lat": [50.0, 51], "lon": [4.0, 5, 6]})


def rotated(cube):
    pole = {"grid_north_pole_latitude": 39.25, "grid_north_pole_longitude": -162.0}
    cube = cube.rename(lat="rlat", lon="rlon").assign_coords(rlat=[0.0, 1], rlon=[-5.0, -4, -3])
    cube.rsds.attrs["grid_mapping"] = "pole"
    return cube.assign(pole=((), 0, pole | {"grid_mapping_name": "rotated_latitude_longitude"}))


JUNE = pd.date_range("2020-06-01", periods=3)
OTHERS = {
    "one step": level(JUNE[:1]).rename(time="t"),
    "one step with no axis": level(JUNE).rename(time="valid_time").isel(valid_time=0),
    "one cell": level(JUNE).isel(lat=0, lon=0),
    "dates as numbers": level([20200601, 20200701]).rename(time="date"),
    "months since": level(JUNE).assign_coords(time=("time", [0, 1, 2], {"units": "months since 2020-06-01"})),
    "a network is not net": level(JUNE, long_name="Radiation from the station network"),
    "rotated pole": rotated(level(JUNE)),
}


@pytest.mark.parametrize("form", OTHERS)
def test_other_layouts(tmp_path, form):
    OTHERS[form].to_netcdf(tmp_path / "a.nc")
    first = read_cube(tmp_path / "a.nc").sel(time="2020-06-01")
    np.testing.assert_allclose(first.ghi, 4.8, rtol=1e-6)
    np.testing.assert_allclose(first.clearness_index, 0.422, atol=0.006)


@pytest.mark.parametrize("spelling", ["%Y-%m-%d", "%Y_%m_%d_1000m", "A%Y%j", "%Y%m%d_c20240105"])
def test_a_geotiff_a_day(tmp_path, spelling):
    import rioxarray  # noqa: F401

    for day in JUNE:
        field = xr.DataArray(np.full((2, 2), 3.6 * day.day), {"y": [51.0, 50], "x": [4.0, 5]}, ("y", "x"))
        field.rio.write_crs(4326).rio.to_raster(tmp_path / f"ghi_mj_m2_{day.strftime(spelling)}.tif")
    np.testing.assert_allclose(read_cube(tmp_path).ghi.sel(time=JUNE)[:, 0, 0], [1, 2, 3], rtol=1e-6)


def test_a_selection_of_era5s_hours_is_never_a_low_sum():
    sums = stamped(hourly(lon=(0.0, 1.0)), 30, "J m**-2", 3600).rename(SIS="ssrd")
    sums.ssrd.attrs["GRIB_stepType"] = "accum"
    every_third = sums.isel(time=slice(2, None, 3))
    with pytest.raises(InputError, match="J/m2/h"):
        read_cube(every_third)
    np.testing.assert_allclose(read_cube(every_third, columns=["ssrd=ghi:J/m2/h"]).ghi[1], read_cube(sums).ghi[1], 0.05)
    with pytest.raises(InputError, match="one hour of each day"):
        read_cube(sums.isel(time=slice(11, None, 24)))


@pytest.mark.parametrize("said_by", ["the user", "time bounds"])
def test_era5s_hours_summed_in_threes_cover_their_whole_step(said_by):
    times = pd.date_range("2020-06-01 03:00", periods=16, freq="3h")
    sums = level(times, 200 * 3 * 3600, "ssrd", units="J m**-2", GRIB_stepType="accum")
    sums.ssrd[(times.hour <= 6) | (times.hour > 18)] = 0
    columns = ["ssrd=ghi:J/m2"]
    if said_by == "time bounds":
        columns = []
        sums["edges"] = (("time", "two"), np.column_stack([times - pd.Timedelta(hours=3), times]))
        sums.time.attrs["bounds"] = "edges"
    np.testing.assert_allclose(read_cube(sums, columns=columns, day="utc").ghi, 2.4, rtol=1e-6)


def test_era5_lands_midnight_is_the_day_before():
    sums = level(JUNE, 18e6, "ssrd", units="J m**-2", GRIB_stepType="accum")
    with pytest.warns(Warning, match="`stamps='end'`"):
        read_cube(sums)
    assert read_cube(sums, stamps="end").ghi.sel(time="2020-05-31").values == pytest.approx(5)
