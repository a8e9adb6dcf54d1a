"""Clear-sky envelopes, wind, and regressors."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import weibull_min

import gridsolar
from gridsolar.climate.wind_statistics import fit_weibull
from gridsolar.solar.daily import daylight
from tests import made


@pytest.fixture(scope="module")
def usa(data):
    """The contiguous states."""
    stations = gridsolar.read_stations(
        data / "stations/usa/observations.csv.gz", stations=data / "stations/usa/stations.csv"
    )
    return stations.isel(station=((stations.lat > 24) & (stations.lat < 50)).values)


def test_american_envelopes_and_a_spike_at_every_station(usa):
    found = gridsolar.clear_sky(usa.ghi)["stations"]
    assert 0.71 < found["ratio"].median() < 0.77
    spiked = usa.ghi.copy()
    spiked.values[np.random.default_rng(0).integers(0, len(spiked), spiked.shape[1]), np.arange(spiked.shape[1])] = 30.0
    moved = abs(gridsolar.clear_sky(spiked)["stations"]["envelope"] - found["envelope"])
    assert (moved.mean("day") / found["envelope"].mean("day")).max() < 0.01


def test_a_known_cloud_free_sky_is_found_and_mapped(cli):
    ghi = made.irradiation(stations=8, days=1100, south=-30, west=20)
    top = daylight(ghi.time.values[:, None], ghi.lat.values).irradiation
    ghi.values = 0.75 * top * np.minimum(np.random.default_rng(0).uniform(0.3, 1.3, top.shape), 1)
    ghi[200:, 0] = np.nan
    made.save(ghi)
    assert "0.75" in cli.text("clearsky", made.FILES, "--resolution 1deg --no-qc")
    assert "station S00 is left out" in cli.err
    maps = xr.open_zarr("clearsky/clearsky.zarr").sel(lat=-28.5, lon=22.5)
    june = daylight(np.arange("2001-06", "2001-07", dtype="datetime64[D]"), -28.5).irradiation.mean()
    assert maps.ghi_clear.sel(month=6).values == pytest.approx(0.75 * june, rel=0.015)
    assert "needs 300 days" in cli.refused("clearsky", made.FILES, "--end 2021-06")


@given(st.floats(0.8, 6), st.floats(0.5, 15), st.integers(0, 99))
def test_weibull_fits_equal_scipys(shape, scale, seed):
    speeds = (scale * np.random.default_rng(seed).weibull(shape, 300)).round(1)
    expected = weibull_min.fit(speeds[speeds > 0], floc=0)
    np.testing.assert_allclose(fit_weibull(speeds), (expected[0], expected[2], np.mean(speeds == 0)), rtol=2e-4)


@pytest.mark.parametrize("sense", [1, -1])
def test_a_rotating_wind_gives_its_ellipse_and_its_sense(cli, sense):
    hours = pd.date_range("2023-07-01 00:30", "2023-07-31 23:30", freq="h")
    angle, axis = sense * 2 * np.pi * hours.hour.to_numpy() / 24, np.radians(30)
    along, to_the_right = 3 * np.cos(angle), np.sin(angle)
    east = 2 + along * np.sin(axis) + to_the_right * np.cos(axis)
    north = along * np.cos(axis) - to_the_right * np.sin(axis)
    wind = {"wind_m_s": np.hypot(east, north), "wind_direction_deg": np.degrees(np.arctan2(-east, -north)) % 360}
    pd.DataFrame({"station": "=A", "time": hours, **wind}).to_csv("wind.csv", index=False)
    assert cli("wind wind.csv --stamps middle")["hodographs"] == 1
    ellipse, loop = pd.read_csv("wind/ellipses.csv").iloc[0], pd.read_csv("wind/hodographs.csv")
    np.testing.assert_allclose(
        ellipse[["month", "major", "minor", "azimuth", "sense"]].tolist(), [7, 3, 1, 30, sense], rtol=1e-5
    )
    np.testing.assert_allclose(loop[["east", "north"]].T, [east[:24], north[:24]], atol=1e-5)
    assert ellipse.station == "'=A"


def test_hodographs_of_agency_files(cli, data):
    files = [*(data / "station-files/inmet").glob("INMET*"), data / "station-files/meteoswiss/ogd-smn_int_h_recent.csv"]
    assert "hourly means" in cli.text("wind", files)
    loops = pd.read_csv("wind/hodographs.csv").groupby("station")
    assert loops.size().tolist() == [24, 24]
    assert loops.east.max()["A409"] < 0  # The trade wind at Aracaju blows from the sea at every hour.
    assert Path("wind/report.html").read_text().count('alt="Hodographs of') == 2


def test_wind_maps_follow_the_stations(cli):
    speeds = made.irradiation(stations=12, days=2000)
    scale = speeds.lon.values
    speeds.values = scale * np.random.default_rng(0).weibull(2, speeds.shape)
    made.save(speeds, "wind_m_s")
    cli("wind", made.FILES, "--resolution 0.5deg")
    cell = xr.open_zarr("wind/wind.zarr").sel(lat=50.75, lon=5.75).compute()
    assert (cell.weibull_shape, cell.weibull_scale) == (pytest.approx(2, rel=0.04), pytest.approx(5.75, rel=0.04))
    assert abs(cell.power_density - 1.225 / 2 * weibull_min.moment(3, 2, scale=5.75)) < 3 * cell.power_density_std < 100


def test_regressors_on_american_stations(usa):
    result = gridsolar.compare_regressors(usa, train="2020/2021", test="2022")
    rmse = 3.6 * result["scores"]["rmse"].to_pandas()
    assert rmse.loc["later years", "nu-svr"] <= 1.55
    assert (rmse.loc["unseen stations"] > rmse.loc["later years"]).all()
    assert rmse.loc["unseen stations"].idxmax() == "linear"


def test_a_regressor_maps_from_rasters(cli):
    """Irradiation is a straight line in temperature, whose raster is in kelvin."""
    ghi = made.irradiation(stations=12, days=36, gaps=0, south=5).assign_coords(
        time=pd.date_range("2020", periods=36, freq="MS")
    )
    temperature = ghi.copy(data=np.random.default_rng(0).uniform(15, 30, ghi.shape))
    gridsolar.write_stations(xr.Dataset({"ghi": temperature / 10 + 2, "temperature": temperature}), "stations.zarr")
    at = {"time": pd.date_range("2024", periods=3, freq="MS"), "lat": [6.0, 7.0], "lon": [4.0, 5.0, 6.0]}
    kelvin = xr.DataArray(np.linspace(290, 300, 18).reshape(3, 2, 3), at, list(at), "t2m", {"units": "K"})
    kelvin.to_netcdf("t.nc")
    learn = "learn stations.zarr --no-qc -o learnt"
    summary = cli(learn, "--with temperature=t.nc")
    assert (summary["chosen"], summary["test"]) == ("linear", "2022-01/2022-12")
    maps = xr.open_zarr("learnt/regressors.zarr").sortby("lat")
    np.testing.assert_allclose(maps.ghi, (kelvin - 273.15) / 10 + 2, rtol=1e-4)
    assert "Add --with temperature=FILE" in cli.refused(learn, "--resolution 1deg")
    assert "overlap" in cli.refused(learn, "--train 2020/2021 --test 2021")
    kelvin.drop_attrs().to_netcdf("bare.nc")
    assert "not temperature in °C" in cli.refused(learn, "--with temperature=bare.nc")
