import gzip
import io
import resource
import subprocess
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from gridsolar import InputError, read_stations
from gridsolar.solar.sun import days_since_2000, sun_at
from gridsolar.tables import reading
from tests import made
from tests.tables.savings import savings, zipped

GHI = made.irradiation(stations=4, days=40).assign_coords(station=["007", "1e5", "NA", "Zürich"])
ROWS = made.rows(GHI)
SITES = GHI["station"].to_dataframe()
PLAIN = ROWS.to_csv(index=False)


def dated(spelling):
    return ROWS.assign(date=ROWS.date.dt.strftime(spelling)).to_csv(index=False).encode()


SPELLINGS = ["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y%m%d", "%Y/%m/%d", "%d-%b-%y", "%B %d, %Y", "%m/%d/%y", "%d/%m/%y"]
SPELLINGS += ["%Y-%m-%d 00:00:00", "%Y-%m-%dT00:00+01:00", "%a %d %b %Y", "%Y-%m-%d 09:00"]
FORMS = savings(ROWS) | {spelling: dated(spelling) for spelling in SPELLINGS}
FORMS |= {
    "units under the header": PLAIN.replace("ghi_kwh_m2\n", "GHI\n,,kWh/m²\n").encode(),
    "unit in brackets": ROWS.eval("ghi_kwh_m2 = ghi_kwh_m2 / 0.024")
    .to_csv(index=False)
    .replace("ghi_kwh_m2", "GHI (W/m²)")
    .encode(),
    "year, month, day": ROWS.assign(year=2021, month=ROWS.date.dt.month, day=ROWS.date.dt.day)
    .drop(columns="date")
    .to_csv(index=False)
    .encode(),
    "variable and value": ROWS.melt(["station", "date"]).to_csv(index=False).encode(),
    "stations across": f"Global radiation (kWh/m2)\n{GHI.to_pandas().to_csv()}".encode(),
    "dates across": f"GHI in kWh/m2\n{GHI.to_pandas().T.to_csv()}".encode(),
    **{
        f"missing {code}": GHI.to_series().rename("ghi_kwh_m2").to_csv(na_rep=code).encode()
        for code in ("-999", "9999", "-99.9", "n/a", "--")
    },
}


@pytest.mark.parametrize("large", [False, True])
@pytest.mark.parametrize("form", FORMS)
def test_one_table_however_it_is_saved(tmp_path, monkeypatch, form, large):
    monkeypatch.setattr(reading, "LARGE", 0 if large else 10**9)
    (tmp_path / "table").write_bytes(FORMS[form])
    reports = []
    found = read_stations(tmp_path / "table", report=reports.append)
    xr.testing.assert_allclose(found.ghi.reset_coords(drop=True), GHI.reset_coords(drop=True), rtol=1e-12)
    assert (list(found.data_vars), reports[0].unusable) == (["ghi"], {})


def test_a_folder_with_a_file_for_each_station(cli):
    Path("in").mkdir()
    for code, rows in ROWS.groupby("station"):
        rows.drop(columns="station").to_csv(f"in/{code}.csv", index=False)
    SITES.assign(station=["7", "1E5", "na", "Zürich"]).to_csv("in/list.csv", index=False)
    Path("in/README.md").write_text("Simulated.\n")
    cli("ingest in -o s.zarr")
    xr.testing.assert_allclose(read_stations("s.zarr").ghi, GHI, rtol=0, atol=0)


@pytest.mark.parametrize(
    ("text", "named", "settled"),
    [
        ("station,date,ghi_mj_m2\nA,01/02/2024,5\nA,02/02/2024,5\n", "--date-order dmy", "--date-order dmy"),
        ("station,date,ghi\nA,2024-02-01,5\n", "--column ghi=ghi:", "--column ghi=ghi:MJ/m2"),
        ('station,date,ghi_kj_m2\nA,2024-02-01,"5,000"\n', "--decimal", "--decimal ."),
        ("station,date,lat,lon,ghi_kwh_m2\nA,2024-02-01,52,5,5\n", "likely MJ/m2", "--column ghi_kwh_m2=ghi:MJ/m2"),
        ("Ort,Wann,ghi_mj_m2\nA,2024-02-01,5\n", "=date", "--column Wann=date --column Ort=station"),
    ],
)
def test_an_ambiguity_names_the_flag_that_settles_it(cli, text, named, settled):
    Path("t.csv").write_text(text)
    assert named in cli.refused("ingest t.csv -o s.zarr").replace("'", "")
    cli("ingest t.csv -o s.zarr", settled)
    assert xr.open_zarr("s.zarr").ghi.sel(time="2024-02-01", station="A").values == pytest.approx(5 / 3.6)


def test_a_unit_too_small_is_refused(cli):
    made.save(made.irradiation(), "ghi_mj_m2")
    assert "likely kWh/m2" in cli.refused(f"ingest {made.FILES} -o s.zarr")


def test_unquoted_decimal_commas_are_refused(cli):
    Path("t.csv").write_text("station,date,ghi_mj_m2\nA,2024-02-01,5\nA,2024-02-02,5\nA,2024-02-03,5,25\n")
    assert "line 4" in cli.refused("ingest t.csv -o s.zarr")


def test_rows_that_cannot_be_used_are_reported(cli):
    Path("t.csv").write_text(
        "station,date,ghi_j_cm2\nA,2024-06-01,999\nA,2024-06-31,900\nA,2024-06-02,9oo\nA,2024-06-03,9999\n"
    )
    [file] = cli("ingest t.csv -o s.zarr")["files"]
    assert {reason: found["lines"] for reason, found in file["unusable"].items()} == {
        "no date": [3],
        "not a number in ghi_j_cm2": [4],
    }
    assert "No coordinates for station A" in cli.err
    np.testing.assert_allclose(xr.open_zarr("s.zarr").ghi[:, 0], [9.99 / 3.6, np.nan, np.nan])


@pytest.mark.parametrize("coordinates", ["lat,lon", "a,b"])
@pytest.mark.parametrize("zone", ["Z", ""])
def test_hours_become_local_days(tmp_path, zone, coordinates):
    times = pd.date_range("2024-06-01", periods=24 * 8, freq="h")
    power = (800 * sun_at(days_since_2000(times + pd.Timedelta("30min"))).sine_of_elevation(-30, 150)).round().clip(0)
    table = pd.DataFrame(
        {"time": times.strftime(f"%Y-%m-%dT%H:%M{zone}"), "ghi_w_m2": np.where(power > 0, power, np.nan), "temp_c": 9}
    )
    table.loc[24 * 3 + 2, "ghi_w_m2"], table.loc[24 * 4 - 3 : 24 * 4 + 3, "temp_c"] = np.nan, np.nan
    table.assign(**dict(zip(coordinates.split(","), (-30, 150), strict=True))).to_csv(tmp_path / "t.csv", index=False)
    days = read_stations(tmp_path / "t.csv").isel(station=0)
    assert days.ghi.sel(time="2024-06-03") == pytest.approx(power[24 + 14 : 48 + 14].sum() / 1000)
    assert days.ghi.sel(time="2024-06-04").isnull()  # Its noon is missing.
    assert days.temperature.sel(time="2024-06-05").isnull()


def test_months_follow_the_wmo_rule(tmp_path):
    values = pd.Series(2.0, pd.date_range("2023-01-01", "2023-04-30", name="date"), name="temperature_c")
    values["2023-01-05":"2023-01-08"] = values["2023-02-05":"2023-02-09"] = values["2023-03-01":"2023-03-21":2] = np.nan
    values.dropna().to_csv(tmp_path / "t.csv")
    np.testing.assert_array_equal(
        read_stations(tmp_path / "t.csv", step="month").temperature[:, 0], [2, np.nan, np.nan, 2]
    )


def far_corner():
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(buffer)
    return buffer.getvalue()


BROKEN = {
    "empty": lambda: b"",
    "header alone": lambda: b"station,date,ghi_mj_m2\n",
    "binary": lambda: np.random.default_rng(0).bytes(100_000),
    "cut text": lambda: PLAIN[: PLAIN.rindex("2021-04") + 6].encode(),
    "cut gzip": lambda: FORMS["gzip"][:-200],
    "cut workbook": lambda: FORMS["workbook"][:-900],
    "cut parquet": lambda: FORMS["parquet"][:-200],
    "gzip bomb": lambda: gzip.compress(PLAIN.encode() * 2000) * 800,
    "zip bomb": lambda: zipped(table=b"0,0\n" * 2**24),
    "nested": lambda: zipped(a=zipped(b=zipped(c=zipped(d=PLAIN)))),
    "far corner": far_corner,
}


@pytest.mark.parametrize("kind", BROKEN)
def test_broken_files_are_refused_under_a_memory_cap(tmp_path, kind):
    (tmp_path / "given").write_bytes(BROKEN[kind]())

    def capped():
        resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))

    done = subprocess.run(
        [made.GRIDSOLAR, "ingest", "given", "-o", "s.zarr"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        preexec_fn=capped,
    )
    assert done.returncode == 2, done.stderr
    assert done.stderr.startswith("Error: given")
    assert not (tmp_path / "s.zarr").exists()


PIECES = st.sampled_from(
    [*'\n,;"\t -:/.#\0\r', "9" * 30, "1e999", "jan", "2021", "é", "lat", "time", "\n\n", "12:30", "year", "٣"]
)
HOURS = "date,hour,ghi_w_m2,wind_m_s,wind_direction\n" + "".join(
    f"2021-03-0{1 + h // 24},{h % 24},{max(0, 300 - 9 * (h % 24 - 12) ** 2)},3,90\n" for h in range(48)
)
MONTHS = (
    "Sunshine (h)\nstation,year,jan,feb,mar,apr,may,jun\nA,2020,50,60,90,150,200,210\nA,2021,55,61,95,140,190,220\n"
)
SEEDS = [
    PLAIN[:400],
    FORMS["stations across"].decode()[:400],
    HOURS,
    MONTHS,
    "station,date,lat,lon,tmax\nA,01.02.2020,5,6,7\n",
]


@pytest.mark.filterwarnings("ignore::gridsolar.GridsolarWarning")
@settings(max_examples=600)
@given(
    st.sampled_from(SEEDS), st.lists(st.tuples(st.integers(0, 200), st.integers(0, 12), PIECES), min_size=1, max_size=5)
)
def test_mangled_text_is_read_or_refused(tmp_path, text, changes):
    for start, length, piece in changes:
        text = text[:start] + piece + text[start + length :]
    (tmp_path / "t.csv").write_text(text)
    try:
        outcome = set(read_stations(tmp_path / "t.csv").dims) >= {"time", "station"}
    except InputError as error:
        outcome = "t.csv" in str(error)
    assert outcome


def test_names_stay_text_in_csv(cli):
    made.save(made.irradiation(stations=4).assign_coords(station=["=1+1", "<b>x</b>", "@sum", "-2+3"]))
    cli(f"map {made.FILES} --at stations.csv -o m.zarr", made.WITH_MODEL)
    cli("export m.zarr -o m.csv")
    assert set(pd.read_csv("m.csv").station) == {"'=1+1", "<b>x</b>", "'@sum", "'-2+3"}
    assert set(read_stations("m.csv", columns=["ghi=ghi:kWh/m2"]).station.values) == {
        "=1+1",
        "<b>x</b>",
        "@sum",
        "-2+3",
    }


TWO_DAYS = "station,date,ghi_mj_m2\n{}A,2021-06-01,18\nA,2021-06-02,{}\n"
JUNE = {
    "a unit said twice": TWO_DAYS.format(",,MJ/m²\n", 9),
    "full-width digits": TWO_DAYS.format("", "\uff19\uff0e\uff10"),
    "months with decimal commas": "Station;Monat;Globalstrahlung (kWh/m²)\nA;06.2021;150,0\nA;07.2021;77,5\n",
    "a spreadsheet's day numbers": "station,date,ghi_mj_m2\nA,44348,18\nA,44349,9\n",
    "a column of means": "GHI in MJ/m2\ndate,A,Mean\n2021-06-01,18,18\n2021-06-02,9,9\n",
    "a year's sum last": "GHI in kWh/m2\nstation,yyyy,jun,jul,aug,sep,oct,nov,Year\nA,2021,150,77.5,,,,,1900\n",
}


@pytest.mark.parametrize("form", JUNE)
def test_more_ways_to_write_two_readings(tmp_path, form):
    (tmp_path / "table").write_text(JUNE[form], encoding="utf-8")
    found = read_stations(tmp_path / "table").ghi
    assert (found.station.values.tolist(), str(found.time.values[0])[:10]) == (["A"], "2021-06-01")
    np.testing.assert_allclose(found[:2, 0], [5, 2.5])
