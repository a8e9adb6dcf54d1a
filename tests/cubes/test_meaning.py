"""What a cube's values stand for: running sums, the length of a step, gaps, and the check against the sun."""

import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pytest import approx  # noqa: PT013

from gridsolar import GridsolarWarning, InputError, read_cube
from gridsolar.interpolation.inputs.readings import Readings
from tests import made
from tests.cubes.skies import bounded, cube, hours, light, on

pytestmark = pytest.mark.filterwarnings("error::gridsolar.GridsolarWarning")

INTEGRAL = "integral_of_surface_downwelling_shortwave_flux_in_air_wrt_time"
JUNE = pd.date_range("2021-06-01", periods=10)
ENDS, MEANS = hours("2023-04-10", 121)


def one_run(first, last):
    sums = 3600 * (MEANS[first:last].cumsum() - MEANS[first])
    return cube(INTEGRAL, sums, ENDS[first:last], "W s/m^2")


def by_start_and_lead():
    runs = [one_run(first, first + 37).rename(time="step").drop_vars("step") for first in (9, 33, 57)]
    leads = ("step", np.arange(37.0), {"units": "hours"})
    return [xr.concat(runs, "time").assign_coords(time=ENDS[[9, 33, 57]], step=leads)]


def in_cycles(length):
    sums = 3600 * MEANS[1:].reshape(-1, length).cumsum(axis=1).ravel()
    return [cube("ssrd", sums, ENDS[1:], "J m**-2")]


FORECASTS = {
    "one run": lambda: [one_run(6, 100)],
    "one run in pieces": lambda: [one_run(0, 100).isel(time=[step]) for step in range(20, 76)],
    "runs that overlap": lambda: [one_run(first, first + 40) for first in (12, 36, 60)],
    "runs that say their start": lambda: [
        one_run(first, first + 15).assign(forecast_reference_time=ENDS[first]) for first in range(9, 80, 12)
    ],
    "by start and lead time": by_start_and_lead,
    "anew at midnight": lambda: in_cycles(24),
    "anew at noon too": lambda: in_cycles(12),
}


@pytest.mark.parametrize("form", FORECASTS)
def test_running_sums(form):
    days = read_cube(FORECASTS[form](), day="utc")
    assert on(days, "2023-04-11") == approx(MEANS[25:49].sum() / 1000, rel=1e-4)
    assert on(days, "2023-04-12") == approx(MEANS[49:73].sum() / 1000, rel=1e-4)


def test_a_forecast_of_days():
    sums = cube("ssrd", 18e6 * np.arange(1, 10), JUNE[1:], "J m-2").assign(forecast_reference_time=JUNE[0])
    assert read_cube(sums)["ghi"].sel(time=JUNE[:-1]).values == approx(5)


@pytest.mark.parametrize("is_running", [True, False])
def test_sums_that_start_in_polar_night(is_running):
    ends, means = hours("2021-01-01 01:00", 24 * 59, lat=70)
    sums = 3600 * means.reshape(-1, 24)
    if is_running:
        sums = sums.cumsum(axis=1)
    # Packing leaves a little in the dark.
    days = read_cube(cube("ssrd", sums.ravel() + 0.3, ends, "J m**-2", lat=70))
    assert on(days, "2021-02-25") == approx(means[55 * 24 : 56 * 24].sum() / 1000, rel=1e-4)


def april(value=190, units="W m-2", **attributes):
    return cube("SIS", [value], ["2021-04-01"], units, **attributes)


@pytest.mark.parametrize(
    ("dataset", "name", "step"),
    [
        (april(), "a.nc", "month"),
        (april(), "msg.SIS.M_ch02.nc", None),
        (april(long_name="Monthly mean of daily values"), "a.nc", None),
        (april().assign_attrs(time_coverage_duration="P1M"), "a.nc", None),
        (april(30 * 4.56, "kWh/m2/month"), "a.nc", None),
        (april(30 * 4.56, "kWh/m2"), "a.nc", "month"),
    ],
)
def test_one_step_that_is_a_month(tmp_path, dataset, name, step):
    dataset.to_netcdf(tmp_path / name)
    months = read_cube(tmp_path / name, step=step)
    assert months["time"].attrs["step"] == "month"
    assert on(months, "2021-04-01") == approx(4.56)


def test_one_step_that_may_be_a_month():
    with pytest.warns(GridsolarWarning, match="`step='month'`"):
        read_cube(april())
    assert on(read_cube(april(), step="day"), "2021-04-01") == approx(4.56)
    assert on(read_cube(april(long_name="daily mean")), "2021-04-01") == approx(4.56)


@pytest.mark.parametrize(
    ("dataset", "named"),
    [
        (april(137, "kWh/m2"), "`step='month'`"),
        (cube("ghi", [1100], ["2021-01-01"], "kWh/m2"), "year's total"),
        (cube("ghi", [1100], ["2021-07-02"], "kWh/m2"), "year's total"),
        (cube("ghi", [700], ["2021-01-01"], "kWh/m2", lat=69), "year's total"),
        (cube("ghi", [2.9], ["2020-12-31"], "kWh/m2"), "long-term"),
        (cube("ghi", [2.9], ["2020-07-01"], "kWh/m2", long_name="Long-term mean"), "`helpers`"),
        (cube("ghi", [1100], ["2021-01-01"], "kWh m-2 year-1"), "`helpers`"),
        (cube("ghi", [130] * 2, ["2020-01-01", "2021-01-01"], "W/m2"), "a year long"),
        (bounded(cube("ghi", [130], ["2020-07-01"], "W/m2"), ["2020-01-01"], ["2021-01-01"]), "a year long"),
        (april().isel(time=0, drop=True), "`helpers`"),
    ],
)
def test_a_longer_period_is_never_a_day_in_another_unit(dataset, named):
    with pytest.raises(InputError, match=named) as refusal:
        read_cube(dataset)
    assert "columns=" not in str(refusal.value)


def test_a_years_total_is_a_covariate_as_advised(tmp_path):
    cube("ghi", [1100], ["2021-01-01"], "kWh/m2").to_netcdf(tmp_path / "total.nc")
    readings = Readings.of(made.irradiation(), tmp_path / "total.nc")
    assert readings.auxiliary_names == ["total"]


def test_days_and_months_do_not_mix():
    months = cube("SIS", [200] * 3, pd.date_range("2021-07-01", periods=3, freq="MS"), "W m-2")
    with pytest.raises(InputError, match="in its time step"):
        read_cube(cube("SIS", [200] * 10, JUNE, "W m-2"), months)


def test_bounds_from_a_days_first_stamp_to_its_last():
    days = bounded(cube("SIS", [200] * 10, JUNE, "W m-2"), JUNE, JUNE + pd.Timedelta(hours=23))
    assert read_cube(days)["ghi"].sel(time=JUNE).values == approx(4.8)


def test_winter_totals_no_larger_than_a_summers_day():
    months = pd.to_datetime(["2020-11-01", "2020-12-01", "2021-01-01"])
    assert on(read_cube(cube("ghi", [12, 6.2, 9], months, "kWh/m2", lat=59)), "2020-12-01") == approx(0.2)


@pytest.mark.parametrize(("method", "named"), [("maximum", "is a maximum"), ("point", "one instant of each day")])
def test_cell_methods_that_make_no_day(method, named):
    with pytest.raises(InputError, match=named):
        read_cube(cube("SIS", [300] * 10, JUNE, "W m-2", cell_methods=f"area: mean time: {method}"))


PACKED = {"dtype": "i2", "scale_factor": 0.1, "add_offset": 100.0}


@pytest.mark.parametrize(
    ("gap", "attributes", "encoding"),
    [
        (9.969209968386869e36, {}, {}),
        (-32767 * 0.1 + 100, {}, PACKED),
        (400, {"valid_range": np.array([0, 350], "f4")}, {}),
        (400, {"valid_max": np.int16(2500)}, PACKED),
        (400, {"valid_range": np.array([0, 350], "f4")}, PACKED),
        (1, {"valid_min": 5.0}, {}),
    ],
)
@pytest.mark.filterwarnings("ignore:saving variable")
def test_values_that_are_no_readings(tmp_path, gap, attributes, encoding):
    dataset = cube("other", [350, gap, 200], JUNE[:3], "1", **attributes)
    dataset.to_netcdf(tmp_path / "a.nc", encoding={"other": encoding | {"_FillValue": None}})
    values = read_cube(tmp_path / "a.nc", variable="other")["other"][:, 0, 0]
    np.testing.assert_allclose(values, [350, np.nan, 200], rtol=1e-6)


@pytest.mark.parametrize("code", [-999, 9999])
def test_a_code_at_noon_is_neither_darkness_nor_light(code):
    dataset = cube("SIS", light(ENDS), ENDS, "W m-2")
    dataset["SIS"][36, 0, 0] = code
    assert read_cube(dataset)["ghi"].sel(time="2023-04-11").isnull().sum() == 1


DAILY = MEANS[1:].reshape(-1, 24).sum(axis=1) / 1000
SPRING = pd.date_range("2023-04-10", periods=60)
WRONG_UNITS = {
    "a mean of hourly sums": cube("ghi", [DAILY[1] * 3.6e6 / 24] * 60, SPRING, "J/m2"),
    "a sum of hourly means": cube("ghi", [DAILY[1] * 1000] * 60, SPRING, "W/m2"),
    "too small by 3.6": cube("ghi", [DAILY[1]] * 60, SPRING, "MJ/m2"),
    "hours in joules": cube("ghi", 3600 * MEANS, ENDS, "W/m2"),
    "running sums as a flux": cube("ghi", 3600 * MEANS.cumsum(), ENDS, "W/m2"),
}


@pytest.mark.parametrize("form", WRONG_UNITS)
def test_advice_leads_to_the_right_values(form):
    with pytest.raises(InputError) as refusal:
        read_cube(WRONG_UNITS[form])
    advice = re.search("`columns='(.*)'`", str(refusal.value))[1]
    assert on(read_cube(WRONG_UNITS[form], columns=advice), "2023-04-11") == approx(DAILY[1], rel=1e-3)


def test_local_times_are_refused_until_they_say_their_offset():
    local = cube("SIS", light(ENDS, lon=120), ENDS + pd.Timedelta(hours=8), "W m-2", lon=120)
    with pytest.raises(InputError, match=r"(7\.\d|8\.0) hours after solar noon.*UTC"):
        read_cube(local)
    times = ("time", np.arange(len(ENDS)), {"units": "hours since 2023-04-10 08:00 +08:00"})
    expected = light(ENDS, lon=120)[16:40].sum() / 1000
    assert on(read_cube(local.assign_coords(time=times)), "2023-04-11") == approx(expected, rel=1e-4)


def test_a_declaration_must_name_a_field():
    with pytest.raises(InputError, match="`columns` names none of its fields"):
        read_cube(april(), columns="SID=ghi:MJ/m2")
