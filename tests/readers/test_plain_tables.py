"""What a plain table says of itself is used, and a column that is not used is named."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from gridsolar import InputError, read_stations
from gridsolar.errors import GridsolarWarning
from gridsolar.options import Hints
from gridsolar.readers.stations.files import read_source
from gridsolar.readers.tabular.meanings import Context
from gridsolar.tables.date_parts import times_of_day
from gridsolar.tables.sources import sources_of

ROWS = "2021-06-01,18,13\n2021-06-02,9,14\n"


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(text, **options):
    Path("t.csv").write_text(text, encoding="utf-8")
    return read_stations("t.csv", **options).isel(station=0)


@pytest.mark.parametrize(
    "text",
    [
        "Date Time,Global Radiation (MJ/m2),Air Temp (C)\n2021-06-01 00:00,18,13\n2021-06-02 00:00,9,14\n",
        f"date,Rg,Tair\n-,MJ m-2,degC\n{ROWS}",
        f"date srad temp\n() (MJ/m^2) (oC)\n{ROWS.replace(',', ' ')}",
        f"일시,합계 일사량(MJ/m2),평균기온(°C)\n{ROWS}",
        f"date,Daily total solar radiation (MJ per square metre),Mean air temperature at 2 m (°C)\n{ROWS}",
        "# Q = Global radiation (in J/cm2)\n# TG : Daily mean temperature, 0.1 degC\n"
        "date,Q,TG\n2021-06-01,1800,130\n2021-06-02,900,140\n",
        f"Units: MJ/m2\ndate,ghi,temperature\n{ROWS}",
        "date,ghi,temperature,unit\n2021-06-01,18,13,MJ/m2\n2021-06-02,9,14,MJ/m2\n",
        "Date (DD/MM/YYYY),ghi_mj_m2,temp\n01/06/2021,18,13\n02/06/2021,9,14\n",
        "year,day,ghi_mj_m2,temp\n2021,152,18,13\n2021,153,9,14\n",
        "date,variable,value,unit\n2021-06-01,ghi,18,MJ/m2\n2021-06-02,GHI,2.5,kWh/m2\n"
        "2021-06-01,temp,13,C\n2021-06-02,temp,57.2,F\n",
        f"Missing values: -7\ndate,ghi_mj_m2,temp\n{ROWS}2021-06-02,-7,-7\n",
    ],
)
def test_names_units_and_legends(text):
    station = read(text).sel(time=["2021-06-01", "2021-06-02"])
    np.testing.assert_allclose([station["ghi"], station["temperature"]], [[5, 2.5], [13, 14]])


@pytest.mark.parametrize(
    "header",
    [
        "date,ghi_mj_m2,Rs (MJ/m2)",
        "Q: diffuse radiation (MJ/m2)\ndate,ghi_mj_m2,Q",
    ],
)
def test_a_loose_name_gives_way_to_a_sure_one(header):
    np.testing.assert_allclose(read(f"{header}\n{ROWS}")["ghi"], [5, 2.5])


def test_a_title_of_diffuse_radiation_is_not_ghi():
    with pytest.raises(InputError, match="does not say what its numbers are"):
        read(f"Diffuse solar radiation (MJ/m2)\ndate,260,280\n{ROWS}")


def test_a_row_of_units_is_no_part_of_a_code():
    assert read(f"Global radiation\ndate,A,B\n,MJ/m2,MJ/m2\n{ROWS}")["station"] == "A"


@pytest.mark.parametrize(
    ("lines", "place"),
    [
        ("# Latitude (positive North, ISO 19115): 52.1\n# Longitude (positive East): -5.25", (52.1, -5.25)),
        ("Lat: 52.1  Long: -5.25  Elev: 100 ft", (52.1, -5.25, 30.48)),
        ("Latitude: 52°06'N\nLongitude: 5°15'W", (52.1, -5.25)),
        ("Latitude,52.1 degrees North,\nLongitude (positive west),5.25,", (52.1, -5.25)),
        ("Latitude,52.1,Longitude,-5.25", (52.1, -5.25)),
        ("Lat: 52°06.0N Lon: 5 deg 15 min W", (52.1, -5.25)),
        ("Latitude: 12.1,S\nLongitude: 5.25,W", (-12.1, -5.25)),
        ("Lon/Lat: -5.25, 52.1", (52.1, -5.25)),
        ("The farm, 52.1°N 5.25°W", (52.1, -5.25)),
        ("latitude,longitude,elevation,timezone\n52.1,-5.25,38.0,GMT\n", (52.1, -5.25, 38)),
        ("Lat 52.1 Lon 5\nLat 53.1 Lon 6", (np.nan, np.nan)),
    ],
)
def test_coordinates_above_the_header(lines, place):
    station = read(f"{lines}\ndate,ghi_mj_m2,other\n{ROWS}")
    found = [station[name].item() for name in ("lat", "lon", "elevation") if name in station.coords]
    np.testing.assert_allclose(found, place)


@pytest.mark.parametrize(
    ("cells", "minutes"),
    [
        ("0.5 1 1.5", [30, 60, 90]),
        ("12,25 12,5 12,75", [735, 750, 765]),
        ("0.17 0.33 2", [10, 20, 120]),
        ("11.30 12.00 12.30", [690, 720, 750]),
        ("11.3 12.3", [690, 750]),
        ("11.5 12.5", [690, 750]),
        ("0 0.041667 0.5", [0, 60, 720]),
        ("30 100 1330", [30, 60, 810]),
        ("00:00-01:00 23:00-24:00", [0, 1380]),
    ],
)
def test_times_of_day(cells, minutes):
    assert (times_of_day(cells.split()) / 60).tolist() == minutes


@pytest.mark.parametrize(
    ("header", "cells", "position"),
    [
        ("period_end", "{end:%Y-%m-%dT%H:%M}", "end"),
        ("Times mark the end of the hour\ntime", "{end:%Y-%m-%d %H:%M}", "end"),
        ("TIMESTAMP_END,TIMESTAMP_START", "{end:%Y%m%d%H%M},{start:%Y%m%d%H%M}", "start"),
        ("period", "{start:%Y-%m-%dT%H:%M}/{end:%Y-%m-%dT%H:%M}", "start"),
    ],
)
def test_interval_stamps(header, cells, position):
    starts = pd.date_range("2021-06-01 05:00", periods=6, freq="h")
    rows = [cells.format(start=start, end=start + pd.Timedelta("1h")) + ",100\n" for start in starts]
    Path("t.csv").write_text(f"{header},ghi_w_m2\n{''.join(rows)}")
    [source] = sources_of(Path("t.csv"))
    records = read_source(source, Hints(), Context({})).records
    assert (records.stamps, list(records.values)) == (position, ["ghi"])
    assert pd.Timestamp(records.times[0]).hour == {"start": 5, "end": 6}[position]


def test_a_declaration_may_leave_out_the_unit_below_the_name():
    np.testing.assert_allclose(read(f"date,Q,temp\n,W/m2,C\n{ROWS}", columns="Q=ghi:MJ/m2")["ghi"], [5, 2.5])


@pytest.mark.parametrize("header", ["date,strahl,tmax", "date,strahl,vv"])
def test_a_declaration_that_matches_nothing_is_refused(header):
    with pytest.raises(InputError, match=r"no column is called 'strahlung'.*Did you mean 'strahl'"):
        read(f"{header}\n{ROWS}", columns="strahlung=ghi:MJ/m2")


def test_a_declaration_may_be_for_any_one_input():
    Path("list.csv").write_text("station,Breedte,lon\nt,52,5\n")
    Path("u.csv").write_text(f"date,ghi_mj_m2,tmax\n{ROWS}")
    Path("t.csv").write_text(f"date,Q,tmax\n{ROWS}")
    with warnings.catch_warnings(action="error", category=GridsolarWarning):
        stations = read_stations("t.csv", "u.csv", stations="list.csv", columns=["Q=ghi:MJ/m2", "Breedte=lat"])
    assert stations["ghi"].count() == 4


@pytest.mark.parametrize(
    ("name", "verdict"), [("strahl", "looks like radiation"), ("sensor4", "was kept as it stands")]
)
def test_a_column_that_may_be_radiation_is_named(name, verdict):
    with pytest.warns(GridsolarWarning, match=f"{name} {verdict}.*`columns='{name}=ghi:MJ/m2"):
        read(f"date,{name},tmax\n{ROWS}")
    with pytest.raises(InputError, match=f"`columns='{name}=ghi:MJ/m2"):
        read(f"date,{name},tmax\n{ROWS}", variables="ghi")


def test_the_unit_that_is_advised_suits_the_sun():
    with pytest.raises(InputError, match=r"unit of column ghi is not stated.*`columns='ghi=ghi:J/cm2'`"):
        read("Lat 52 Lon 5\ndate,ghi\n2021-06-01,1800\n2021-06-02,2500\n")
    power = [max(0, 600 - 12 * (hour - 12) ** 2) for hour in range(24)]
    rows = "".join(f"2021-06-01 {hour}:00,{value}\n" for hour, value in enumerate(power))
    with pytest.raises(InputError, match=r"`columns='ghi=ghi:Wh?/m2'`"):
        read(f"Lat 52 Lon 5\ntime,ghi\n{rows}")


@pytest.mark.parametrize(
    ("header", "variables"), [("date,rain_mm,tmax", []), ("date,ghi_mj_m2,sensor4", []), ("date,strahl,tmax", ["tmax"])]
)
def test_other_columns_raise_no_doubt(header, variables):
    with warnings.catch_warnings(action="error", category=GridsolarWarning):
        read(f"{header}\n{ROWS}", variables=variables)


def test_signs_and_dates_as_business_software_writes_them():
    station = read("date;tmin\n20.210.601;1,5-\n20.210.602;2,5\n")
    assert station["temperature_min"].sel(time=["2021-06-01", "2021-06-02"]).values.tolist() == [-1.5, 2.5]


def test_a_column_of_remarks_is_no_station():
    Path("t.csv").write_text("GHI in MJ/m2\ndate,A,B,Remarks\n2021-06-01,18,17,checked\n2021-06-02,9,8,\n")
    assert read_stations("t.csv")["station"].values.tolist() == ["A", "B"]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,2.02106E+11,18\n", "line 2: no date can be read in 'A, 2.02106E"),
        (",2021-06-01,18\n", "column of stations is empty"),
        ("A,2021-06-01,18 MJ\n", "line 2: not a number in ghi_mj_m2"),
    ],
)
def test_a_table_with_no_usable_row_says_what_the_rows_lack(rows, message):
    with pytest.raises(InputError, match=message):
        read(f"station,date,ghi_mj_m2\n{rows}")


@pytest.mark.parametrize(
    ("file", "separator"), [("dwd/produkt_st_tag_19790101_20220831_05906.txt", ";"), ("meteireann/dly532.csv", ",")]
)
@pytest.mark.parametrize("change", [lambda cells: cells[::-1], lambda cells: [f'"{cell} "' for cell in cells]])
def test_an_agency_table_may_be_rearranged(data, file, separator, change):
    lines = (data / "station-files" / file).read_text(encoding="latin-1").splitlines()[:40]
    rows = [line.split(separator) for line in lines]
    changed = [change(row) if len(row) == len(rows[-1]) else row for row in rows]
    expected = read("\n".join(lines) + "\n")["ghi"]
    assert read("".join(separator.join(row) + "\n" for row in changed))["ghi"].equals(expected)


def test_a_title_says_what_a_column_called_value_holds():
    assert read("GHI in MJ/m2\nstation,date,value\nA,2021-06-01,18\n")["ghi"].item() == pytest.approx(5)


def test_a_parameter_that_looks_like_radiation_is_named():
    with pytest.warns(GridsolarWarning, match="strahl looks like radiation"):
        read("date,parameter,value\n2021-06-01,strahl,1800\n2021-06-01,tmax,18\n")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"2021-05-31,7,7\n{ROWS}", "has no header"),
        (f"Station: A\ndate,ghi_mj_m2,tmax\n{ROWS}Station: B\ndate,ghi_mj_m2,tmax\n2021-06-03,9,9\n", "second table"),
        (f"GHI in MJ/m2\ndate,A,B\n{ROWS}GHI in kWh/m2\ndate,A,B\n2021-06-03,5,5\n", "second table"),
    ],
)
def test_rows_under_no_header_or_another_title_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        read(text)
