"""The check against the sun: what it catches, what it lets pass, and that its advice works."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest

from gridsolar import GridsolarWarning, InputError, read_stations
from gridsolar.stations.normalising import normalised
from tests.readers import skies

pytestmark = pytest.mark.filterwarnings("error::gridsolar.GridsolarWarning")

SUMMER = skies.days("2021-06-01", 30, stations=4)


def follow_advice(cli, table):
    """Ingest a table, be refused, and paste the first flag of the message."""
    table.to_csv("t.csv", index=False)
    advice = re.search(r"--column '[^']+'", cli.refused("ingest t.csv -o s.zarr"))
    cli("ingest t.csv -o s.zarr", shlex.split(advice[0]))
    assert not cli.err
    return read_stations("s.zarr").ghi


@pytest.mark.parametrize(
    ("name", "factor"),
    [("ghi_kwh_m2", 3.6), ("Global radiation (MJ/m²)", 1), ("ghi_kj_m2", 360), ("ghi_wh_m2", 1000 / 24)],
)
def test_advice_on_days_can_be_pasted(cli, name, factor):
    np.testing.assert_allclose(follow_advice(cli, skies.column(SUMMER, name, factor)).values.ravel(), SUMMER["ghi"])


def test_advice_on_hours_can_be_pasted(cli):
    table = skies.hours(52, 5, minutes=10)
    in_kj = table.assign(ghi_w_m2=table["ghi_w_m2"] * 0.6).rename(columns={"ghi_w_m2": "ghi_j_cm2"})
    in_kj.to_csv("t.csv", index=False)
    assert "--column 'ghi_j_cm2=ghi:kJ/m2'" in cli.refused("ingest t.csv -o s.zarr")
    np.testing.assert_allclose(read_stations("t.csv", columns="ghi_j_cm2=ghi:kJ/m2").ghi[:, 0], skies.daily_ghi(table))


def test_one_month_is_not_taken_for_a_day_in_another_unit(cli):
    table = pd.DataFrame({"station": ["A", "B"], "lat": 52, "lon": 5, "date": "2021-06-01", "ghi_kwh_m2": [150, 165]})
    np.testing.assert_allclose(follow_advice(cli, table), [[5, 5.5]])


@pytest.mark.parametrize(
    "table",
    [
        skies.days("2006-12-24", 4, stations=30, clearness=(0.03, 0.15)),
        skies.days("2021-06-01", 1, stations=200, clearness=(0.04, 0.1)),
        skies.days("2020-11-01", 100, stations=2, lat=78),
        skies.days("2020-12-01", 31, lat=56, clearness=(0.05, 0.2)),
    ],
    ids=["dark spell", "dark day", "polar winter", "gloomy December"],
)
def test_true_darkness_passes(table):
    found = read_stations(skies.column(table, "ghi_mj_m2", 3.6))
    assert found.ghi.sum() == pytest.approx(table["ghi"].sum())


def test_files_too_short_to_judge_are_judged_together():
    files = [skies.column(day, "ghi_mj_m2") for _, day in SUMMER.groupby("date")]
    with pytest.raises(InputError, match="likely kWh/m2"):
        read_stations(files)


def test_a_unit_is_judged_in_the_far_north():
    with pytest.raises(InputError, match="likely MJ/m2"):
        read_stations(skies.column(skies.days("2021-01-01", 365, lat=69), "ghi_kwh_m2", 3.6))


@pytest.mark.parametrize("factor", [5, 0.05])
@pytest.mark.parametrize("in_files", [False, True])
def test_one_faulty_station_is_named_and_not_refused(factor, in_files):
    table = skies.days("2021-06-01", 30, stations=3)
    table = skies.column(table, "ghi_kwh_m2", np.where(table["station"] == "S1", factor, 1))
    files = [rows for _, rows in table.groupby("station")] if in_files else table
    with pytest.warns(GridsolarWarning) as said:
        read_stations(files)
    assert "at station S1," in str(said[-1].message)


def test_one_file_in_another_unit_gets_no_advice_that_would_spoil_the_rest():
    table = skies.column(SUMMER, "ghi_kwh_m2", np.where(SUMMER.index < 80, 1, 3.6))
    with pytest.raises(InputError, match=r"^DataFrame 2: .* likely MJ/m2.*header") as refusal:
        read_stations(table[:80], table[80:])
    assert not refusal.value.parameters


def test_running_sums_of_days_get_no_unit():
    table = skies.column(SUMMER.assign(ghi=SUMMER.groupby("station")["ghi"].cumsum()), "ghi_kwh_m2")
    with pytest.raises(InputError, match="running sums"):
        read_stations(table)


def test_a_latitude_with_the_wrong_sign_gets_no_unit():
    with pytest.raises(InputError, match="other hemisphere"):
        read_stations(skies.column(skies.days("2021-01-01", 365), "ghi_kwh_m2").assign(lat=-52))


def test_several_stations_in_another_unit_are_named():
    table = skies.column(SUMMER, "ghi_kwh_m2", np.where(SUMMER["station"] < "S2", 3.6, 1))
    with pytest.raises(InputError, match="Station S0, S1 is unlike"):
        read_stations(table)


def test_long_steps_are_no_running_sums():
    table = skies.hours(45, 100, minutes=360, count=10)
    table["time"] = pd.to_datetime(table["time"]) + pd.Timedelta(hours=6)
    found = read_stations(skies.frame(table), stamps="end")
    np.testing.assert_allclose(found.ghi[:, 0], skies.daily_ghi(table))


def test_means_over_daylight_are_caught():
    year = skies.days("2021-01-01", 365)
    with pytest.raises(InputError, match="over daylight"):
        read_stations(skies.column(year, "ghi_w_m2", 1000 / year["day_length"]))


@pytest.mark.parametrize("columns", [[], ["lat", "lon"]], ids=["placed", "unplaced"])
def test_running_sums_of_hours_are_caught(columns):
    table = skies.hours(52, 5)
    table["ghi_wh_m2"] = table.pop("ghi_w_m2").groupby(level=0).cumsum()
    with pytest.raises(InputError, match="running sums"):
        read_stations(skies.frame(table).drop(columns=columns))


def test_a_longitude_with_the_wrong_sign_is_caught():
    with pytest.raises(InputError, match="fits the longitude -105"):
        read_stations(skies.frame(skies.hours(38, -105).assign(lon=105)))


def test_local_time_that_is_called_utc_is_caught():
    with pytest.raises(InputError, match=r"hours after solar noon.*If they are local"):
        read_stations(skies.frame(skies.hours(-34, 0).assign(lon=150)))


def test_one_shifted_clock_in_a_network_is_named_and_its_days_are_whole():
    shifted = skies.hours(-34, 0, code="B").assign(lon=150)
    with pytest.warns(GridsolarWarning, match="station B gives light that peaks"):
        found = read_stations(skies.frame(pd.concat([skies.hours(-34, 150), shifted])))
    np.testing.assert_allclose(found.ghi.sel(station="B"), skies.daily_ghi(shifted))


def test_cloudy_mornings_are_no_shifted_clock_and_make_no_gap_of_the_night():
    table = skies.hours(35, 0)
    table["ghi_w_m2"] *= np.where(table["time"].str[11:13] < "13", 0.15, 1)
    by_day = table[table["ghi_w_m2"] > 0].drop(columns="temp_c")
    for times in (by_day["time"], by_day["time"].str.removesuffix("Z")):
        found = read_stations(skies.frame(by_day.assign(time=times)))
        np.testing.assert_allclose(found.ghi[:, 0], skies.daily_ghi(table), rtol=0.002)


def test_direct_light_that_no_sun_gives_is_named():
    table = skies.column(skies.days("2021-01-01", 5), "dni_kwh_m2").assign(longwave_w_m2=400, dni_max_w_m2=900)
    read_stations(table)
    table.loc[2, "dni_kwh_m2"] = 20  # A day of eight hours has 11 at most.
    with pytest.warns(GridsolarWarning, match="such as 20 kWh/m2 at station S0 on 2021-01-03"):
        read_stations(table)


def test_an_array_in_memory_gets_a_warning_whose_advice_works():
    ghi = read_stations(skies.column(SUMMER, "ghi_kwh_m2")).ghi
    with pytest.warns(GridsolarWarning, match="attribute to 'MJ/m2'"):
        normalised((ghi * 3.6).drop_attrs(deep=False))
    np.testing.assert_allclose(normalised((ghi * 3.6).assign_attrs(units="MJ/m2")), ghi)
    with pytest.warns(GridsolarWarning, match="already been converted"):
        normalised(ghi.assign_attrs(units="MJ m-2"))


def test_a_dark_array_in_another_unit_gets_no_warning():
    dark = read_stations(skies.column(skies.days("2006-12-24", 4, 5, clearness=(0.03, 0.15)), "ghi_kwh_m2")).ghi
    normalised((dark * 3.6).assign_attrs(units="MJ m-2"))
