"""The values that the README of the real station files gives, read off the files by eye."""

import csv
import shutil
from functools import cache

import numpy as np
import pytest
import xarray as xr

import gridsolar
from gridsolar.options import Hints
from gridsolar.readers.stations.files import read_source
from gridsolar.readers.tabular.meanings import Context
from gridsolar.spatial.point_lists import read_places
from gridsolar.tables.sources import sources_of

MJ = 1 / 3.6
COLUMNS = {
    "ideam/radiation_data.csv": ("value=ghi:kWh/m2/day",),
    "noaa/ghcnd*": ("TMAX=temperature_max:F", "TMIN=temperature_min:F", "AWND=wind_speed:mph"),
}
# For each file: station, its coordinates, and (time, variable, value).
EXPECTED = [
    (
        "bom/*Data.csv",
        "086338",
        (-37.83, 144.98, 8),
        [("1990-01-01", "ghi", 32.4 * MJ), ("2020-01-01", "ghi", 31.6 * MJ)],
    ),
    (
        "dwd/produkt_klima*",
        "00433",
        (52.4675, 13.4021, 48),
        [
            *(
                ("2020-06-21", *pair)
                for pair in {
                    "sunshine": 5.317,
                    "temperature": 18.4,
                    "wind_speed": 4.9,
                    "relative_humidity": 70.92,
                }.items()
            ),
            ("1948-01-01", "sunshine", np.nan),
            ("1948-01-01", "temperature", -1.8),
        ],
    ),
    (
        "dwd/produkt_st*",
        "05906",
        (49.5063, 8.5584, 97.95),
        [("2020-06-21", "ghi", 27.09 * MJ), ("2020-06-21", "sunshine", 12.8), ("1979-01-01", "ghi", 3.73 * MJ)],
    ),
    (
        "ecad",
        "240",
        (46.25, 6.1333, 420),
        [
            *(
                (day, "ghi", watts * 0.024)
                for day, watts in {"1901-01-01": 20, "2020-07-01": 274, "2021-09-01": np.nan, "2020-06-21": 59}.items()
            ),
            ("2020-06-21", "sunshine", 12.0),
            ("2020-06-21", "temperature", 19.4),
            ("2021-08-03", "temperature", np.nan),
        ],
    ),
    ("ideam/radiation_data.csv", "48015040", (-3.78, -70.36, 158), [("2001-01", "ghi", 3.2344)]),
    ("ideam/radiation_data.csv", "12015100", (7.94, -76.7, 15), [("2001-02", "ghi", 4.7917)]),
    ("inmet/INMET*", "A409", (-10.952413, -37.05433, 3.72), []),
    ("inmet/Insolacao*", "82704", None, [("2001-01", "sunshine", 78.5 / 31)]),
    ("inmet/Insolacao*", "82915", None, [("2001-07", "sunshine", 215 / 31)]),
    ("inmet/*INSO.xlsx", "83096", None, [("2001-01", "sunshine", 275.5 / 31)]),
    ("inmet/*INSO.xlsx", "82989", (-9.26472222, -37.93805555, 603.42), [("2001-02", "sunshine", np.nan)]),
    (
        "inmet/dados*",
        "83377",
        (-15.78972221, -47.92583332, 1161.42),
        [("1961-09-12", "sunshine", 10.4), ("1961-09-12", "temperature_max", 32.4), ("1961-09-11", "sunshine", np.nan)],
    ),
    ("knmi/KNMI14*", "210", None, [("1981-01-01", "ghi", 2.397 * MJ)]),
    ("knmi/KNMI14*", "260", (52.101, 5.177), [("1981-01-01", "ghi", 2.3 * MJ)]),
    ("knmi/KNMI_hourly.txt", "280", (53.125, 6.586, 3.5), []),
    (
        "knmi/etmgeg_249.txt",
        "249",
        (np.nan, np.nan),
        [
            *(
                ("2020-06-21", *pair)
                for pair in {"ghi": 19.07 * MJ, "sunshine": 7.5, "temperature": 18.1, "wind_speed": 5}.items()
            ),
            ("1999-03-23", "ghi", 5.52 * MJ),
        ],
    ),
    (
        "meteireann/dly1875.csv",
        "1875",
        (53.289, -8.786, 40),
        [("2010-02-26", "ghi", 6.58 * MJ), ("2010-02-26", "temperature_max", 7.6)],
    ),
    (
        "meteoswiss/nbcn*",
        "PAY",
        None,
        [
            *(
                ("2020-06-21", *pair)
                for pair in {"ghi": 327 * 0.024, "sunshine": 715 / 60, "temperature": 17.3}.items()
            ),
            ("1964-08-01", "ghi", np.nan),
            ("1964-08-01", "sunshine", 9.5),
        ],
    ),
    ("meteoswiss/ogd-nbcn*", "BAS", None, [("2023-01-01", "temperature", 11.4), ("2024-12-31", "temperature", -1)]),
    (
        "nasa_power/*Daily*",
        "12.6861,108.06",
        (12.6861, 108.0597),
        [("2022-01-01", "ghi", 9.58 * MJ), ("2022-01-01", "temperature", 20.61), ("2026-01-01", "ghi", 19.55 * MJ)],
    ),
    (
        "nasa_power/*Monthly*",
        "0.1333,117.5",
        (0.1333, 117.5),
        [("2015-01", "ghi", 4.4378), ("2015-01", "temperature", 26.36)],
    ),
    (
        "noaa/CRND*",
        "53878",
        (35.42, -82.56),
        [("2020-01-01", "ghi", 9.85 * MJ), ("2020-01-02", "ghi", 1.92 * MJ), ("2020-01-01", "temperature", 3.8)],
    ),
    (
        "noaa/ghcnd*",
        "USW00025333",
        (np.nan, np.nan),
        [
            ("2018-01-01", "temperature_max", 80 / 9),
            ("2018-01-01", "temperature_min", 30 / 9),
            ("2018-01-01", "wind_speed", 6.200445),
        ],
    ),
    (
        "noaa/gsom*",
        "USW00094728",
        (40.77898, -73.96925, 42.7),
        [
            ("1975-01", "sunshine", 6606 / 60 / 31),
            ("1975-01", "temperature", 2.94),
            ("1975-07", "sunshine", 14490 / 60 / 31),
        ],
    ),
    ("nsrdb/*psm3.csv", "401182", (40.53, -108.54, 2168), []),
    ("pvgis/tmy*", "45,8", (45, 8, 250), []),
]
HOURLY = [
    ("inmet/INMET*", "2020-01-01T15:00", {"ghi": 1671.2, "temperature": 29.9}),
    ("knmi/KNMI_hourly.txt", "2010-01-01T01:00", {"temperature": -1}),
    ("meteoswiss/ogd-smn_int*", "2025-01-01T12:00", {"ghi": 338, "sunshine": 46, "temperature": -1}),
    ("nsrdb/*psm3.csv", "2017-01-01T19:00", {"ghi": 295, "temperature": 0.3}),
    ("nsrdb/*psm4.csv", "2023-01-01T19:00", {"ghi": 157, "temperature": 2.5, "wind_speed": 4.5}),
    ("pvgis/tmy*", "2001-01-01T12:00", {"ghi": 133, "temperature": 7.8}),
]


@pytest.fixture
def file(data):
    return lambda pattern: next((data / "station-files").glob(pattern))


@cache
def read(path, columns=()):
    return gridsolar.read_stations(path, columns=columns)


@pytest.mark.parametrize(
    ("pattern", "code", "place", "values"), EXPECTED, ids=[f"{row[0]}-{row[1]}" for row in EXPECTED]
)
def test_values_and_coordinates(file, pattern, code, place, values):
    station = read(file(pattern), COLUMNS.get(pattern, ())).sel(station=code)
    np.testing.assert_allclose(
        [station[name] for name in ("lat", "lon", "elevation")[: len(place or ())]], place or (), atol=1e-4
    )
    np.testing.assert_allclose(
        [station[name].sel(time=np.datetime64(time)) for time, name, _ in values], [row[2] for row in values], rtol=1e-6
    )


@pytest.mark.parametrize(("pattern", "time", "values"), HOURLY)
def test_hourly_readings(file, pattern, time, values):
    records = read_source(next(sources_of(file(pattern))), Hints(), Context({}, "")).records
    [row] = np.flatnonzero(records.times == np.datetime64(time))
    assert {name: records.values[name][row] for name in values} == pytest.approx(values)


@pytest.mark.parametrize(
    ("pattern", "day", "prefix", "separator", "column", "factor"),
    [
        ("inmet/INMET*", "2020-01-05", "2020/01/05", ";", 6, 1 / 3600),
        ("meteoswiss/ogd-smn_int*", "2025-01-05", "INT;05.01.2025", ";", 26, 1e-3),
        ("nsrdb/*psm3.csv", "2017-01-05", "2017,1,5,", ",", 6, 0.5e-3),
        ("pvgis/tmy*", "2001-07-05", "20110705", ",", 3, 1e-3),
    ],
)
def test_a_day_is_the_sum_of_its_hours(file, pattern, day, prefix, separator, column, factor):
    cells = [
        line.split(separator)[column]
        for line in file(pattern).read_text("latin-1").splitlines()
        if line.startswith(prefix)
    ]
    assert read(file(pattern)).ghi.sel(time=day).item() == pytest.approx(
        sum(float(c.replace(",", ".") or 0) for c in cells) * factor, abs=0.0011
    )


def test_yearly_sums_of_normals(file):
    for pattern, code, hours in (("inmet/Insolacao*", "82704", 1229.7), ("inmet/*INSO.xlsx", "83096", 2861.2)):
        sunshine = read(file(pattern)).sunshine.sel(station=code)
        assert (sunshine * sunshine.time.dt.days_in_month).sum() == pytest.approx(hours, abs=0.11)


def test_station_lists(file):
    for pattern, code, expected in (
        ("dwd/KL*", "00044", ("Großenkneten", 52.9336, 8.237, 44)),
        ("meteoswiss/*meta*", "ABO", ("Adelboden", 46.491703, 7.560703, 1321)),
    ):
        place = read_places(file(pattern)).sel(station=code)
        assert tuple(place[name].item() for name in ("name", "lat", "lon", "elevation")) == expected


@pytest.mark.parametrize(
    ("pattern", "named"),
    [
        ("bom/*Note.txt", "note on a station"),
        ("dwd/KL*", "station list"),
        ("dwd/Metadaten_G*", "station list"),
        ("dwd/Metadaten_P*", "metadata"),
        ("dwd/regional*", "regional"),
        ("ecad/stations.txt", "station list"),
        ("ideam/*", "--column"),
        ("inmet/*ESTA*", "station list"),
        ("noaa/ghcnd*", "unit of column TMAX"),
        ("pvgis/pvgis_hourly*", "tilted 30°"),
        ("ukmo/England.txt", "regional"),
        ("../cubes/sarah3-senegal-monthly.nc", "cube"),
        ("nasa_power", "--step month"),
    ],
)
def test_other_files_are_told_for_what_they_are(cli, file, pattern, named):
    assert named in cli.refused("ingest -o s.zarr", file(pattern))


def test_the_met_offices_files_equal_their_tidy_copy(cli, data):
    folder = data / "stations/uk-monthly"
    summary = cli("ingest -o agency.zarr", folder / "agency")
    cli("ingest -o tidy.zarr", folder / "observations.csv.gz", "--stations", folder / "stations.csv")
    agency, tidy = (xr.open_zarr(name).drop_vars("name") for name in ("agency.zarr", "tidy.zarr"))
    xr.testing.assert_equal(agency, tidy[list(agency.data_vars)])
    assert {(file["format"], len(file["unusable"])) for file in summary["files"]} == {("UK Met Office", 0)}


@pytest.mark.parametrize(
    ("pattern", "separator", "header", "dropped"),
    [
        ("knmi/etmgeg_249.txt", ",", "# STN", "TG"),
        ("dwd/produkt_klima*", ";", "STATIONS_ID", "TMK"),
        ("meteireann/dly1875.csv", ",", "date,", "maxtp"),
        ("meteoswiss/nbcn*", ";", "station/", "tre200d0"),
    ],
)
def test_columns_added_missing_or_in_another_order(cli, file, tmp_path, pattern, separator, header, dropped):
    lines = file(pattern).read_text("latin-1").splitlines()
    start = next(index for index, line in enumerate(lines) if line.startswith(header))
    rows = [line.split(separator) for line in lines[start:] if line.strip()]
    order = [0, 1, *(i for i in range(len(rows[0]) - 1, 1, -1) if rows[0][i].strip() != dropped)]
    changed = [separator.join([*(row[i] for i in order), "NEW" if row is rows[0] else "7"]) for row in rows]
    (tmp_path / file(pattern).name).write_text("\n".join([*lines[:start], *changed, ""]))
    other, original = read(tmp_path / file(pattern).name), read(file(pattern))
    assert len(other.data_vars) == len(original.data_vars) - 1
    xr.testing.assert_equal(other.reset_coords(drop=True), original[list(other.data_vars)].reset_coords(drop=True))


def test_an_agencys_zip_file_holds_its_own_coordinates(cli, file):
    shutil.make_archive("download", "zip", file("dwd"))
    text = cli.text("ingest download.zip -o s.zarr")
    assert all(part in text for part in ("DWD, by day", "ghi (J/cm2)", "station list", "passed over"))
    assert xr.open_zarr("s.zarr").lat.values.tolist() == [52.4675, 49.5063]


@pytest.mark.parametrize(
    "pattern",
    [
        "bom/*Data.csv",
        "inmet/INMET*",
        "meteireann/dly1875.csv",
        "meteoswiss/nbcn*",
        "nasa_power/*Daily*",
        "nsrdb/*4.csv",
        "pvgis/tmy*",
    ],
)
def test_an_agencys_file_saved_again_by_a_spreadsheet(file, tmp_path, pattern):
    lines = file(pattern).read_text("latin-1").splitlines()
    old, new = ";," if ";" in lines[-1] else ",;"
    rows = list(csv.reader(lines, delimiter=old))
    width = max(map(len, rows))
    with (tmp_path / file(pattern).name).open("w", encoding="utf-16", newline="") as saved:
        csv.writer(saved, delimiter=new).writerows(row + [""] * (width - len(row)) for row in rows)
    again, original = read(tmp_path / file(pattern).name), read(file(pattern))
    xr.testing.assert_equal(again.reset_coords(drop=True), original.reset_coords(drop=True))
    assert pattern.startswith(("bom", "meteoswiss")) or np.array_equal(again.lat, original.lat, equal_nan=True)
