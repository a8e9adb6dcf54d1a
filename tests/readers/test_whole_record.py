"""A record reads the same however it is cut into files, and however its stations are spelt."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from gridsolar import GridsolarWarning, InputError, read_stations, write_stations
from tests.readers import skies

pytestmark = pytest.mark.filterwarnings("error::gridsolar.GridsolarWarning")

SPELLINGS = {"06260": ["6260", "6260.0", "006260"], "De Bilt": ["DE BILT", "DeBilt", " de  bilt"], "x7": ["X7", "x 7"]}
#: What each name's numbers are, for one W/m² during an hour.
HOURLY_UNITS = {"ghi_w_m2": 1, "GHI (kJ/m²)": 3.6, "ghi_j_cm2": 0.36, "radiation kW/m2": 1e-3}
#: The same for one kWh/m² in a day.
DAILY_UNITS = {"ghi_kwh_m2": 1, "GHI (MJ/m²)": 3.6, "ghi_j_cm2": 360, "ghi_w_m2": 1000 / 24}


def record(kind):
    if kind == "days":
        table = skies.column(skies.days("2020-12-01", 50, stations=3, clearness=(0.05, 0.5)), "ghi_kwh_m2")
        return table.assign(station=np.tile(list(SPELLINGS), 50), temp_c=np.arange(150) / 10), DAILY_UNITS
    places = zip([-34, 36, 52], [150, -120, 5], SPELLINGS, strict=True)
    table = pd.concat(skies.hours(lat, lon, code=code) for lat, lon, code in places)
    table = table.sort_values("time", kind="stable")
    if kind == "hours with no zone":
        table["time"] = table["time"].str.removesuffix("Z")
    # A few gaps, so that the rules for making them up are part of what must not change.
    return skies.frame(table).drop(range(40, 400, 37)), HOURLY_UNITS


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", ["hours", "hours with no zone", "days"])
def test_however_it_is_cut_and_spelt_a_record_gives_one_store(tmp_path, kind, seed):
    random = np.random.default_rng(seed)
    table, units = record(kind)
    sites = table.drop_duplicates("station")[["station", "lat", "lon"]]
    table = table.drop(columns=["lat", "lon"])
    expected = read_stations(table, stations=sites)
    if seed % 2:
        table = table.sort_values("station", kind="stable")
    # The first piece has one row, and each piece may repeat the last rows of the one before.
    cuts = [0, 1, *np.sort(random.choice(np.arange(3, len(table)), 6, replace=False)), len(table)]
    files = []
    for start, stop in pairwise(cuts):
        piece = table.iloc[max(start - random.integers(3), 0) : stop].sample(frac=1, random_state=seed)
        name = random.choice(list(units))
        piece[name] = piece.pop(next(iter(units))) * units[name]
        if random.random() < 0.5:
            piece["temp_f"] = piece.pop("temp_c") * 1.8 + 32
        piece["station"] = [random.choice([code, code, *SPELLINGS[code]]) for code in piece["station"]]
        files.append(tmp_path / f"{start}.csv")
        piece.to_csv(files[-1], index=False)
    random.shuffle(files)
    write_stations(read_stations(files, stations=sites), tmp_path / "s.zarr")
    xr.testing.assert_allclose(read_stations(tmp_path / "s.zarr"), expected, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("letters", [10, 13], ids=["a file a day", "a file an hour"])
def test_a_day_is_joined_across_files(letters):
    table = skies.hours(-34, 150, count=2)
    pieces = [skies.frame(piece) for _, piece in table.groupby(table["time"].str[:letters])]
    days = read_stations(pieces).squeeze("station")
    np.testing.assert_allclose(days.ghi, skies.daily_ghi(table))
    np.testing.assert_allclose(days.temperature, table["temp_c"].groupby(level=0).mean())


def test_hours_that_are_dealt_out_at_random_are_joined():
    table = skies.frame(skies.hours(-34, 150))
    pieces = [piece for _, piece in table.groupby(np.random.default_rng(0).integers(20, size=len(table)))]
    xr.testing.assert_allclose(read_stations(pieces), read_stations(table))


def test_files_of_one_station_keep_their_own_steps():
    light = skies.hours(52, 5, minutes=10).drop(columns="temp_c")
    warmth = skies.hours(52, 5).drop(columns="ghi_w_m2")
    earlier = skies.hours(52, 5, start="2021-03-21").drop(columns="temp_c")
    days = read_stations([skies.frame(table) for table in (light, warmth, earlier)]).squeeze("station")
    np.testing.assert_allclose(days.ghi, pd.concat([skies.daily_ghi(earlier), skies.daily_ghi(light)]))
    np.testing.assert_allclose(days.temperature[6:], 20, atol=0.01)


def test_hours_from_1_to_24_are_told_from_all_files():
    table = pd.DataFrame({"station": "A", "time": pd.date_range("2021-06-01 01:00", periods=48, freq="h")})
    table["tmax"] = np.arange(48)
    np.testing.assert_array_equal(read_stations(table[:30], table[30:]).temperature_max[:, 0], [23, 47])


def test_a_station_with_no_whole_day_is_named():
    table = pd.concat([skies.hours(52, 5), skies.hours(52, 6, code="B")[:9]])
    with pytest.warns(GridsolarWarning, match="station B has no day"):
        read_stations(skies.frame(table))


def test_a_file_for_each_month_holds_months():
    """At 60° N, December's total is less than a day in June."""
    totals = {"2020-10-01": 30.0, "2020-11-01": 9.0, "2020-12-01": 4.0}
    site = {"station": ["A"], "lat": 60, "lon": 25}
    files = [pd.DataFrame(site | {"date": date, "ghi_kwh_m2": total}) for date, total in totals.items()]
    np.testing.assert_allclose(read_stations(files).ghi[:, 0], [30 / 31, 9 / 30, 4 / 31])


def dated(stamps, lon=5.0):
    return pd.DataFrame({"station": "A", "lat": 52, "lon": lon, "date": stamps, "ghi_mj_m2": [18, 27]})


def first_day(stations):
    return str(stations.time.values[0])[:10]


def test_local_midnight_in_utc_starts_the_next_day():
    table = dated(["2021-05-31T22:00Z", "2021-06-01T22:00Z"])
    with pytest.warns(GridsolarWarning, match="local midnight"):
        assert first_day(read_stations(table)) == "2021-06-01"
    assert first_day(read_stations(table, stamps="end")) == "2021-05-31"
    with pytest.warns(GridsolarWarning, match="local midnight"):
        assert first_day(read_stations(table.drop(columns=["lat", "lon"]))) == "2021-05-31"


@pytest.mark.parametrize(("time", "lon"), [("T05:00Z", -75), ("T12:00Z", 5), ("T23:59Z", 0), ("T00:00+02:00", 5)])
def test_other_stamps_keep_their_date(time, lon):
    assert first_day(read_stations(dated([f"2021-06-01{time}", f"2021-06-02{time}"], lon))) == "2021-06-01"


@pytest.mark.parametrize(("time", "day"), [("00:00", "2021-06-01"), ("23:59", "2021-06-02")])
def test_a_stamp_that_ends_its_day(time, day):
    assert first_day(read_stations(dated([f"2021-06-02 {time}", f"2021-06-03 {time}"]), stamps="end")) == day


def readings(codes, dates=("2021-06-01", "2021-06-02"), **columns):
    return pd.DataFrame({"station": codes, "date": dates, "ghi_mj_m2": [18, 27], **columns})


def test_the_report_names_both_spellings(cli):
    readings(["260", "260.0"], lat=52, lon=5).to_csv("t.csv", index=False)
    assert "read 260.0 as 260" in cli.text("ingest t.csv -o s.zarr")


def test_a_wide_table_finds_its_stations_in_any_spelling(tmp_path):
    (tmp_path / "ghi_mj_m2.csv").write_text("date,debilt\n2021-06-01,18\n")
    sites = pd.DataFrame({"station": ["De Bilt"], "lat": 52.1, "lon": 5.2})
    assert read_stations(tmp_path / "ghi_mj_m2.csv", stations=sites).lat.item() == 52.1


def test_codes_at_different_places_stay_apart():
    sites = pd.DataFrame({"station": ["007", "7"], "lat": [52, 52.001], "lon": 5})
    assert read_stations(readings(["007", "7"]), stations=sites).lat.values.tolist() == [52, 52.001]
    networks = [readings("00433", lat=52.5, lon=13.4), readings("433", lat=52, lon=5)]
    assert read_stations(networks).lon.values.tolist() == [13.4, 5]


def test_an_update_of_maps_finds_a_station_in_any_spelling(cli):
    table = skies.column(skies.days("2021-06-01", 4, stations=3), "ghi_kwh_m2")
    table[:6].to_csv("early.csv", index=False)
    table[6:].assign(station=table["station"].str.lower()).to_csv("late.csv", index=False)
    for file in ("early.csv", "late.csv"):
        summary = cli(f"map {file} --method idw --resolution 10km -o m.zarr")
    assert summary["stations"] == 3


def test_spellings_that_disagree_are_named():
    with pytest.raises(InputError, match="if a is another station than A"):
        read_stations(readings(["A", "a"], dates="2021-06-01"))


@pytest.mark.parametrize(("lat", "codes"), [(52, ["06260"]), (40, ["06260", "6260.0"])])
def test_an_update_finds_a_stored_station_in_any_spelling(tmp_path, lat, codes):
    write_stations(read_stations(readings("06260", lat=52, lon=5)), tmp_path / "s.zarr")
    later = readings("6260.0", ["2021-06-03", "2021-06-04"], lat=lat, lon=5)
    write_stations(read_stations(later), tmp_path / "s.zarr")
    stored = xr.open_zarr(tmp_path / "s.zarr")
    assert (stored.station.values.tolist(), int(stored.ghi.count())) == (codes, 4)
