"""How each variable's hours make its day."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from gridsolar import read_stations, write_stations

HOURS = pd.date_range("2021-06-01", periods=48, freq="h")
HOUR_OF_DAY = HOURS.hour.to_numpy(float)
IS_BRIGHT = (HOUR_OF_DAY >= 8) & (HOUR_OF_DAY < 16)


def station_with(columns):
    return pd.DataFrame({"station": "A", "lat": 52.0, "lon": 0.0, **columns}, HOURS)


@pytest.mark.parametrize(
    ("column", "readings", "name", "expected"),
    [
        ("temperature", HOUR_OF_DAY, "temperature", 11.5),
        ("tmax", HOUR_OF_DAY, "temperature_max", 23),
        ("tmin", HOUR_OF_DAY, "temperature_min", 0),
        ("gust_max", HOUR_OF_DAY, "gust_max", 23),
        ("wind_direction", np.where(HOUR_OF_DAY % 2, 350, 30), "wind_direction", 10),
        ("ghi_w_m2", 500 * IS_BRIGHT, "ghi", 4),
        ("ghi_wh_m2", 500 * IS_BRIGHT, "ghi", 4),
        ("sunshine_min", 30 * IS_BRIGHT, "sunshine", 4),
        # A variable of the user's own is summed by its unit, and keeps it.
        ("diffuse_wh_m2", 100 * IS_BRIGHT, "diffuse_wh_m2", 800),
    ],
)
def test_a_day_follows_its_variables_rule(column, readings, name, expected):
    np.testing.assert_allclose(read_stations(station_with({column: readings}))[name], [[expected]] * 2)


def test_a_sum_needs_its_noon_and_a_mean_most_of_its_hours():
    frame = station_with({"ghi_w_m2": 500.0 * IS_BRIGHT, "temperature": 10.0})
    frame.loc[HOURS[[0, 1, 22, 23, 24 + 12]], "ghi_w_m2"] = np.nan
    frame.loc[HOURS[:5], "temperature"] = np.nan
    frame.loc[HOURS[-4:], "temperature"] = np.nan
    days = read_stations(frame).squeeze("station")
    np.testing.assert_allclose(days.ghi, [4, np.nan])
    np.testing.assert_allclose(days.temperature, [np.nan, 10])


def test_hourly_wind_is_kept_and_survives_a_store(tmp_path):
    stations = read_stations(station_with({"wind_km_h": 3.6 * HOUR_OF_DAY, "wind_direction": 90.0}))
    np.testing.assert_allclose(stations.hourly_wind_speed[:, 0], HOUR_OF_DAY)
    write_stations(stations, tmp_path / "s.zarr")
    reports = []
    xr.testing.assert_allclose(read_stations(tmp_path / "s.zarr", report=reports.append), stations)
    assert [report.step for report in reports] == ["day", "hour"]
