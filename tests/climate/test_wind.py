from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import weibull_min

from gridsolar.climate.wind_statistics import fit_weibull, log_power_slope, power_density
from tests import made


@given(st.floats(0.8, 6), st.floats(0.5, 15), st.integers(0, 99))
def test_weibull_fits_equal_scipys(shape, scale, seed):
    speeds = (scale * np.random.default_rng(seed).weibull(shape, 300)).round(1)
    expected_shape, _, expected_scale = weibull_min.fit(speeds[speeds > 0], floc=0)
    expected = (expected_shape, expected_scale, np.mean(speeds == 0))
    np.testing.assert_allclose(fit_weibull(speeds), expected, rtol=2e-4)


@given(st.floats(0.8, 6), st.floats(0.5, 15))
def test_power_density_and_its_slope(shape, scale):
    mean_cube = weibull_min.moment(3, shape, scale=scale)
    assert power_density(shape, scale, calm=0.2) == pytest.approx(0.8 * 1.225 / 2 * mean_cube)
    below, above = np.log(power_density(shape + np.array([-1e-5, 1e-5]), scale, calm=0))
    assert log_power_slope(shape) == pytest.approx((above - below) / 2e-5, abs=1e-6)


@pytest.mark.parametrize("sense", [1, -1])
def test_a_rotating_wind_gives_its_ellipse_and_its_sense(cli, sense):
    hours = pd.date_range("2023-07-01 00:30", "2023-07-31 23:30", freq="h")
    angle = sense * 2 * np.pi * hours.hour.to_numpy() / 24
    axis = np.radians(30)
    along = 3 * np.cos(angle)
    to_the_right = np.sin(angle)
    east = 2 + along * np.sin(axis) + to_the_right * np.cos(axis)
    north = along * np.cos(axis) - to_the_right * np.sin(axis)
    wind = {"wind_m_s": np.hypot(east, north), "wind_direction_deg": np.degrees(np.arctan2(-east, -north)) % 360}
    pd.DataFrame({"station": "=A", "time": hours, **wind}).to_csv("wind.csv", index=False)

    assert cli("wind wind.csv --stamps middle")["hodographs"] == 1
    ellipse = pd.read_csv("wind/ellipses.csv").iloc[0]
    found = ellipse[["month", "major", "minor", "azimuth", "sense"]].tolist()
    np.testing.assert_allclose(found, [7, 3, 1, 30, sense], rtol=1e-5)
    loop = pd.read_csv("wind/hodographs.csv")
    np.testing.assert_allclose(loop[["east", "north"]].T, [east[:24], north[:24]], atol=1e-5)
    assert ellipse.station == "'=A"  # A spreadsheet must not take the name for a formula.


def test_hodographs_of_agency_files(cli, data):
    files = [*(data / "station-files/inmet").glob("INMET*"), data / "station-files/meteoswiss/ogd-smn_int_h_recent.csv"]
    assert "hourly means" in cli.text("wind", files)
    loops = pd.read_csv("wind/hodographs.csv").groupby("station")
    assert loops.size().tolist() == [24, 24]
    assert loops.east.max()["A409"] < 0  # The trade wind at Aracaju blows from the sea at every hour.
    assert Path("wind/report.html").read_text().count('alt="Hodographs of') == 2


def test_wind_maps_follow_the_stations(cli):
    """The shape is 2 everywhere, and the scale equals the longitude."""
    speeds = made.irradiation(stations=12, days=2000)
    speeds.values = speeds.lon.values * np.random.default_rng(0).weibull(2, speeds.shape)
    made.save(speeds, "wind_m_s")
    cli("wind", made.FILES, "--resolution 0.5deg")
    cell = xr.open_zarr("wind/wind.zarr").sel(lat=50.75, lon=5.75).compute()
    assert cell.weibull_shape.item() == pytest.approx(2, rel=0.04)
    assert cell.weibull_scale.item() == pytest.approx(5.75, rel=0.04)
    power = 1.225 / 2 * weibull_min.moment(3, 2, scale=5.75)
    assert abs(cell.power_density - power) < 3 * cell.power_density_std < 100
