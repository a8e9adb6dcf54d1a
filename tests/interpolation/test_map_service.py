"""What happens to a scheduled map over the years: changed helpers, corrections, typos, and a model that ages."""

import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import gridsolar
from gridsolar import Grid, GridsolarWarning, InputError, write_maps, write_stations
from tests import made
from tests.made import MODEL

GHI = made.irradiation(days=30, gaps=0)
GRID = Grid.over((3, 49, 9, 53), "0.5deg")
AXES = {"lat": np.arange(48.25, 54, 0.25), "lon": np.arange(2.25, 10, 0.25)}
HAZE = xr.DataArray(np.random.default_rng(0).random((23, 31)), AXES, name="haze")
KM_TO_STATIONS = np.hypot(111 * (HAZE.lat - GHI.lat.drop_vars(["lat", "lon"])), 70 * (HAZE.lon - GHI.lon.variable))
FAR = KM_TO_STATIONS.min("station") > 45
WEIGHTS = (KM_TO_STATIONS + 5) ** -4
CUBE = (GHI.drop_vars(["lat", "lon"]).dot(WEIGHTS) / WEIGHTS.sum("station") * (1 - 0.2 * FAR * HAZE)).rename("ghi")

pytestmark = pytest.mark.usefixtures("cli")


def update(readings, store="m.zarr", model=MODEL, **options):
    return write_maps(readings, GRID, store, model, **options)


def maps(store="m.zarr"):
    return xr.open_zarr(store)[["ghi", "ghi_std"]].load()


def assert_as_fresh(readings, **options):
    update(readings, "fresh.zarr", overwrite=True, **options)
    xr.testing.assert_allclose(maps(), maps("fresh.zarr"), rtol=1e-3)


def scaled(data, factor):
    return (data * factor).transpose(*data.dims).rename(data.name)


def on_day(day):
    return GHI.time == GHI.time[day]


# Helpers


@pytest.mark.parametrize("change", [2 * FAR, HAZE**2], ids=["between the stations", "everywhere"])
def test_a_changed_raster_maps_all_again(change):
    update(GHI[:20], helpers=HAZE)
    assert update(GHI[:20], helpers=HAZE)["skipped"] == 20
    changed = (HAZE + change).rename("haze")
    # The new readings lack a station, where the raster must be read anew too.
    with pytest.warns(GridsolarWarning, match="haze has changed"):
        assert update(GHI[20:21, 1:], helpers=changed)["revised"] == 20
    assert_as_fresh(GHI[:21].where(~on_day(20) | (GHI.station != "S00")), helpers=changed)


def test_a_changed_cube_maps_just_its_own_steps_again():
    merged = {"method": "merged"}
    update(GHI, helpers=CUBE, **merged)
    before = maps()
    summary = update(GHI[-1:], helpers=scaled(CUBE, 1 - 0.1 * (FAR & on_day(7))), **merged)
    assert (summary["revised"], summary["skipped"]) == (1, 29)
    assert np.flatnonzero((maps() != before)["ghi"].any(["lat", "lon"])).tolist() == [7]


def test_a_rolling_cube_leaves_older_steps_alone_until_it_holds_them_again():
    merged = {"method": "merged"}
    update(GHI[:20], helpers=CUBE[:20], **merged)
    before = maps()
    corrected = scaled(GHI, 1 - 0.1 * (on_day(4) & (GHI.station == "S03")))
    with pytest.warns(GridsolarWarning, match="no longer holds 2021-03-05, so those maps stay"):
        update(corrected[:25], helpers=CUBE[18:25], **merged)
    with warnings.catch_warnings(action="error", category=GridsolarWarning):
        assert update(corrected[25:26], helpers=CUBE[19:26], **merged)["revised"] == 0
    xr.testing.assert_equal(maps().isel(time=slice(20)), before)
    assert update(corrected[25:26], helpers=CUBE, **merged)["revised"] == 1
    with pytest.warns(GridsolarWarning, match="2021-03-03, now mapped without it"):
        update(corrected[25:26], helpers=CUBE[19:], withdraw="S01@2021-03-03", **merged)
    assert np.flatnonzero((maps() != before)["ghi"][:19].any(["lat", "lon"])).tolist() == [2, 4]


def test_a_young_refit_keeps_the_maps_that_the_cube_has_dropped():
    update(GHI[:10], helpers=CUBE[:10], method="merged")
    before = maps()
    with pytest.warns(GridsolarWarning, match="those maps stay"):
        assert not update(GHI[10:20], helpers=CUBE[8:20], method="merged")["frozen"]
    xr.testing.assert_equal(maps().isel(time=slice(8)), before.isel(time=slice(8)))


# Corrections


def test_one_corrected_reading_costs_its_step_no_other_station():
    update(GHI)
    corrected = scaled(GHI, 1 - 0.1 * (on_day(4) & (GHI.station == "S03")))
    summary = update(corrected[[4], [3]])
    assert (summary["corrected"], summary["revised"]) == (1, 1)
    assert_as_fresh(corrected)


def test_a_step_that_is_given_anew_is_replaced():
    update(GHI)
    with pytest.warns(GridsolarWarning, match=r"1 stored readings \(station S00\)"):
        update(GHI[[4], 1:])
    assert_as_fresh(GHI.where(~on_day(4) | (GHI.station != "S00")))


def temperatures(name, value, saved, times=("2021-06-01",)):
    Path("in").mkdir(exist_ok=True)
    rows = pd.DataFrame({"station": "A", "lat": 52, "lon": 5, "time": list(times), "temperature_c": value})
    rows.to_csv(f"in/{name}", index=False)
    os.utime(f"in/{name}", (saved, saved))


@pytest.mark.parametrize("times", [["2021-06-01"], pd.date_range("2021-06-01", periods=24, freq="h")])
@pytest.mark.parametrize(
    ("first", "second", "saved"),
    [("a.csv", "b.csv", 2000), ("a.csv", "b.csv", 999), ("20210601.csv", "20210602.csv", 0)],
)
def test_a_later_file_corrects_an_earlier_one(cli, first, second, saved, times):
    temperatures(first, 10, 1000, times)
    temperatures(second, 12, saved, times)
    summary = cli("ingest in -o s.zarr")
    assert xr.open_zarr("s.zarr")["temperature"].values.item() == 12
    assert f"{second}: is the later file, and so corrects {len(times)} of the readings in in/{first}" in cli.err
    assert "corrects" in summary["files"][1]["notes"][-1]


def test_files_whose_order_is_in_doubt_correct_nothing(cli):
    temperatures("correction.csv", 12, saved=2000)
    temperatures("data.csv", 10, saved=1000)
    assert "save it last and give it last" in cli.refused("ingest in -o s.zarr")
    cli("ingest in/data.csv in/correction.csv -o s.zarr")
    assert xr.open_zarr("s.zarr")["temperature"].values.item() == 12


# Withdrawals


@pytest.mark.parametrize(
    ("text", "left"),
    [
        ("s03", GHI.drop_sel(station="S03")),
        ("2021-03-05/2021-03-06", GHI.drop_isel(time=[4, 5])),
        ("2021-03-21/", GHI[:20]),
        ("/2021-03-02", GHI[2:]),
        ("S03@2021-03-05", GHI.where(~on_day(4) | (GHI.station != "S03"))),
    ],
)
def test_what_is_withdrawn_stays_out(text, left):
    update(GHI)
    assert update(GHI[10:11], withdraw=text)["withdrawn"] == int(GHI.count() - left.count())
    assert_as_fresh(left)
    assert update(GHI)["revised"] == 0
    update(GHI, refit=True)
    assert_as_fresh(left)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("S3x", "no station"),
        ("S03@June", "Cannot read"),
        ("2021-03-09/2021-03-02", "no period"),
        ("2021/2021", "no reading"),
    ],
)
def test_a_mistyped_withdrawal_changes_nothing(text, message):
    update(GHI)
    before = made.contents("m.zarr")
    with pytest.raises(InputError, match=message):
        update(GHI, withdraw=text)
    assert made.contents("m.zarr") == before


# Typos


def with_typo(day, date):
    typo = GHI[[day], [3]].assign_coords(time=pd.to_datetime([date]))
    return xr.concat(
        [GHI[[day]].where(GHI.station != "S03"), typo], "time", join="outer", coords="minimal", compat="override"
    )


@pytest.mark.parametrize("date", ["2022-03-21", "2102-03-21", "2012-03-21"])
def test_a_far_date_is_held_back_and_the_update_goes_on(date):
    update(GHI[:20])
    write_stations(GHI[:20].to_dataset(), "s.zarr")
    with pytest.warns(GridsolarWarning, match=rf"{date} \(station S03\)"):
        summaries = [update(with_typo(20, date)), write_stations(with_typo(20, date).to_dataset(), "s.zarr")]
    for summary in summaries:
        assert (summary["start"], summary["end"], len(summary["held_back"])) == ("2021-03-01", "2021-03-21", 1)


def test_a_far_date_in_a_cube_is_held_back_too(cli):
    def saved(*dates):
        Path("cube.nc").unlink(missing_ok=True)  # An earlier run in this process may still hold it open.
        CUBE[: len(dates)].assign_coords(time=pd.to_datetime(dates)).assign_attrs(units="kWh/m2").to_netcdf("cube.nc")
        return "clearness cube.nc -o c.zarr"

    cli(saved("2021-03-01", "2021-03-02", "2021-03-03"))
    assert "2102-03-04 lie far" in cli.refused(saved("2102-03-04", "2102-03-05"))
    summary = cli(saved("2021-03-04", "2021-03-05", "2102-03-06"))
    assert (summary["end"], len(summary["held_back"])) == ("2021-03-05", 1)


def test_a_service_goes_on_after_a_long_outage_but_not_into_the_next_century():
    update(GHI[:20])
    with pytest.raises(InputError, match="2121-03-21 lie far"):
        update(GHI[20:21].assign_coords(time=pd.to_datetime(["2121-03-21"])))
    assert update(GHI[20:21].assign_coords(time=pd.to_datetime(["2022-03-21"])))["steps"] == 21


def test_the_size_limit_holds_for_an_update(monkeypatch):
    monkeypatch.setattr("gridsolar.readers.stations.tabulating.MOST_VALUES", 400)
    update(GHI[:20])
    with pytest.raises(InputError, match="over the limit"):
        update(GHI[20:])


def misplaced(readings):
    return readings.assign_coords(lat=readings.lat.where(readings.station != "S03", readings.lat - 10))


def test_a_far_place_is_held_back_and_its_stored_readings_stay():
    update(GHI[:20])
    with pytest.warns(GridsolarWarning, match="Station S03 would stand"):
        summary = update(misplaced(GHI[15:21]))
    assert (summary["added"], summary["revised"]) == (1, 0)
    assert_as_fresh(GHI[:21].where(~on_day(20) | (GHI.station != "S03")))


def test_a_refit_covers_the_stations_where_they_now_stand():
    wrong = misplaced(GHI[:20])
    with pytest.warns(GridsolarWarning, match="Check its coordinates"):
        write_maps(wrong, Grid.over(wrong, "0.5deg"), "m.zarr", MODEL)
    today = GHI[20:21, :5]
    write_maps(today, Grid.over(today, "0.5deg"), "m.zarr", MODEL, refit=True)
    np.testing.assert_array_equal(maps().lat, Grid.over(GHI, "0.5deg").y)


# The model


def test_a_young_model_is_refitted_as_the_record_doubles_until_it_has_seen_a_year():
    ghi = made.irradiation(days=800)
    ends = [3, 5, 6, 200, 364, 365, 800]
    summaries = [update(ghi[:end], model=None, method="kriging") for end in ends]
    assert [summary["frozen"] for summary in summaries] == [False, True, False, False, True, False, True]
    assert [summary["provisional"] for summary in summaries] == [True] * 5 + [False] * 2
    assert summaries[-1]["model"] == update(ghi[:365], "once.zarr", model=None, method="kriging")["model"]
    xr.testing.assert_equal(maps().isel(time=slice(365)), maps("once.zarr"))


def test_a_young_model_forgets_what_is_withdrawn():
    update(GHI, model=None, method="kriging")
    assert not update(GHI, model=None, method="kriging", withdraw="S03")["frozen"]


@pytest.mark.parametrize("method", ["auto", "kriging"])
def test_a_mature_model_stays_and_warns_once_it_no_longer_matches(method):
    ghi = made.irradiation(days=430)
    model = update(ghi[:370], model=None, method=method)["model"]
    with warnings.catch_warnings(action="error", category=GridsolarWarning):
        update(ghi[370:400], model=None, method=method)
    noise = np.random.default_rng(0).uniform(0.4, 1.1, ghi[400:].shape)
    with pytest.warns(GridsolarWarning, match="no longer matches.*refit"):
        assert update(scaled(ghi[400:], noise), model=None, method=method)["model"] == model


def test_a_chunk_never_changes_its_shape_in_place():
    """A longer name needs wider text, so a reader with the old metadata must not meet the new chunk."""
    stations = GHI.to_dataset()
    write_stations(stations.isel(time=slice(5)), "s.zarr")
    with Path("s.zarr/.zmetadata").open():
        folder = Path("s.zarr").stat().st_ino
        write_stations(stations.isel(time=slice(9)), "s.zarr")
        assert Path("s.zarr").stat().st_ino == folder
        Path("s.zarr/LICENCE").write_text("mine")
        write_stations(stations.isel(station=[0]).assign_coords(station=["x" * 70]), "s.zarr")
        assert Path("s.zarr").stat().st_ino != folder
    assert gridsolar.read_stations("s.zarr").sizes["station"] == 16
    assert Path("s.zarr/LICENCE").read_text() == "mine"
