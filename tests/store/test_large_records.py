"""A large record is gone through in runs, and an update touches only its tail. Here every record counts as large."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from gridsolar import Grid, InputError, quality_flags, read_stations, write_maps, write_stations
from gridsolar.interpolation.maps.settled import Settled
from gridsolar.parallel import runs
from gridsolar.store import tables
from tests import made
from tests.made import MODEL

GRID = Grid.over((3, 49, 9, 53), "2deg")
STORED = 2590


def simulated():
    """Seven years, with a fault of each kind. The last drift shows only once the days after `STORED` have come."""
    ghi = made.irradiation(stations=16, days=STORED + 70, side=120.0, start="2010-01-01")
    ghi[300:, 0] = np.nan
    ghi[40, 1] = 30
    ghi[61:68, 2] = 1.25
    ghi[500:640, 3] *= 0.5
    ghi[STORED - 3 : STORED + 4, 4] = 0.75
    ghi[STORED - 35 :, 5] *= 0.5
    ghi[700:703] = np.nan
    ghi.loc["2012":"2015", "S07"] = np.nan
    ghi[STORED + 2, 4] = ghi[STORED, 4]
    return ghi


GHI = simulated()


def count_all_as_large(monkeypatch):
    monkeypatch.setattr(tables, "LARGE_TABLE", 0)
    monkeypatch.setattr(tables, "VALUES_IN_A_RUN", 1)
    monkeypatch.setattr(runs, "VALUES_IN_A_RUN", 1)


def test_flags_do_not_depend_on_how_the_steps_are_cut(monkeypatch):
    whole = quality_flags(GHI)
    assert {1, 3, 5} <= set(np.unique(whole))
    monkeypatch.setattr(runs, "VALUES_IN_A_RUN", 1)
    monkeypatch.setattr(runs, "LEAST_ROWS", 7)
    xr.testing.assert_identical(quality_flags(GHI), whole)


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    store = tmp_path_factory.mktemp("large") / "maps.zarr"
    write_maps(GHI[:STORED], GRID, store, MODEL, withdraw="S07@2012-01/2015-12")
    return store


def with_a_correction():
    ghi = GHI.copy()
    ghi[2200, 8:] *= 0.9
    return ghi


def with_a_new_station():
    new = GHI[STORED:]
    return new.assign_coords(station=[*new.station.values[:-1], "other"])


#: For each kind of update: its readings, and how many steps it should leave alone.
UPDATES = {
    "new days": (GHI[STORED:], 2048),
    "late readings": (GHI[STORED - 5 : STORED, :3] * 0.95, 2048),
    "all again, with a correction": (with_a_correction(), 1536),
    "nothing new": (GHI[:STORED], 2048),
    "a new station": (with_a_new_station(), 0),
    "a moved station": (GHI[STORED:].assign_coords(lat=GHI.lat + 0.001), 0),
    "an early correction": (GHI[100:101] * 0.9, 0),
}


@pytest.mark.parametrize("kind", UPDATES)
def test_an_update_of_the_tail_equals_one_of_the_whole(cli, monkeypatch, first_run, kind):
    readings, settled_steps = UPDATES[kind]
    for name in ("whole.zarr", "tail.zarr"):
        shutil.copytree(first_run, name)
    expected = write_maps(readings, GRID, "whole.zarr", MODEL)

    count_all_as_large(monkeypatch)
    found = []
    find = Settled.of
    monkeypatch.setattr(Settled, "of", lambda *arguments: found.append(find(*arguments)) or found[-1])
    summary = write_maps(readings, GRID, "tail.zarr", MODEL)
    assert (len(found[0].times) if found[0] else 0) == settled_steps
    assert summary | {"output": ""} == expected | {"output": ""}
    assert made.contents("tail.zarr") == made.contents("whole.zarr")
    if kind == "new days":
        assert summary["revised"] > 20


def test_a_large_first_run_equals_a_small_one(cli, monkeypatch, first_run):
    count_all_as_large(monkeypatch)
    write_maps(GHI[:STORED], GRID, "maps.zarr", MODEL, withdraw="S07@2012-01/2015-12")
    assert made.contents("maps.zarr") == made.contents(first_run)


@pytest.mark.parametrize("name", ["short", "so long that the store must be built anew, with a wider column " * 2])
def test_adding_to_the_tail_of_ingested_records_equals_adding_to_the_whole(cli, monkeypatch, name):
    stations = GHI.assign_coords(name=("station", ["short"] * 16)).to_dataset()
    new = stations.isel(time=slice(STORED - 2, None), station=slice(3, None)) * 0.9
    new = new.assign_coords(name=("station", [name] * 13))
    summaries = []
    for store in ("whole.zarr", "tail.zarr"):
        write_stations(stations.isel(time=slice(STORED)), store)
        before = Path(store, "ghi/0.0").stat().st_ino
        summaries.append(write_stations(new, store) | {"output": ""})
        count_all_as_large(monkeypatch)
    assert (Path("tail.zarr/ghi/0.0").stat().st_ino == before) == (name == "short")
    assert summaries[0] == summaries[1]
    assert [summaries[1][count] for count in ("added", "revised")] == [70, 2]
    assert made.contents("tail.zarr") == made.contents("whole.zarr")
    read = read_stations("tail.zarr")["ghi"].values
    np.testing.assert_array_equal(read[: STORED - 2], GHI[: STORED - 2])
    np.testing.assert_array_equal(read[STORED:, 3:], GHI[STORED:, 3:] * 0.9)


def test_a_period_of_a_large_store_is_that_of_a_small_one(cli, monkeypatch):
    write_stations(GHI.to_dataset(), "stations.zarr")
    expected = read_stations("stations.zarr", start="2012-03", end="2014")
    count_all_as_large(monkeypatch)
    xr.testing.assert_identical(read_stations("stations.zarr", start="2012-03", end="2014"), expected)
    with pytest.raises(InputError, match="2010-01-01"):
        read_stations("stations.zarr", start="2030")
