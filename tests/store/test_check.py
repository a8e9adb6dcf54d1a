"""Damage is found and named, never built on, and mended where the store holds what that takes."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import shapely
import xarray as xr

import gridsolar
from gridsolar import Grid, check_store, write_maps
from gridsolar.store.reading import open_store
from tests import made
from tests.made import MODEL
from tests.store.damage import WAYS, damage
from tests.stored import EARLY, GROWING, LATER, STORES, WHOLE

GHI = made.irradiation(days=24)
GRID = Grid.over((3, 49, 9, 53), "1deg")
AXES = {"lat": np.arange(48.0, 54, 0.5), "lon": np.arange(2.0, 10, 0.5)}
HAZE = xr.DataArray(np.random.default_rng(0).random((12, 16)), AXES, name="haze")

pytestmark = pytest.mark.usefixtures("cli")


def test_every_file_is_watched_and_all_but_the_readings_are_mended():
    write_maps(GHI[:20], GRID, "whole.zarr", MODEL)
    whole = made.contents("whole.zarr")
    # Of the many single descriptions, a few stand for the rest.
    keys = [key for key in whole if "/.z" not in key or key.startswith(("ghi/", "checksums/.zattrs"))]
    for number, key in enumerate(keys):
        shutil.rmtree("m.zarr", ignore_errors=True)
        shutil.copytree("whole.zarr", "m.zarr")
        damage(f"m.zarr/{key}", WAYS[number % len(WAYS)])
        damaged = made.contents("m.zarr")
        assert not check_store("m.zarr")["sound"], key
        assert made.contents("m.zarr") == damaged
        is_mended = check_store("m.zarr", repair=True)["sound"]
        assert is_mended == (not key.startswith("inputs/") or key == "inputs/time/0"), key
        assert made.contents("m.zarr") == (whole if is_mended else damaged), key


def test_the_command_names_the_variable_and_its_days(cli):
    write_maps(GHI, GRID, "m.zarr", MODEL)
    assert "none" in cli.text("check m.zarr")
    damage("m.zarr/ghi_std/1.0.0", "flipped")
    assert cli.status("check m.zarr") == 2
    assert "ghi_std: 1 file damaged, within 2021-03-17 to 2021-03-24" in cli.out
    assert "gridsolar check m.zarr --repair" in cli.err
    assert cli("check m.zarr --repair")["repaired"][0]["variable"] == "ghi_std"


def test_a_chunk_from_an_older_copy_is_damage():
    write_maps(GHI[:5], GRID, "m.zarr", MODEL)
    older = Path("m.zarr/ghi/0.0.0").read_bytes()
    write_maps(GHI[5:7], GRID, "m.zarr", MODEL)
    Path("m.zarr/ghi/0.0.0").write_bytes(older)
    assert not check_store("m.zarr")["sound"]


@pytest.mark.parametrize("key", ["inputs/ghi/0.0", "ghi/1.0.0", "complete/0", "ghi/.checksums.0"])
def test_an_update_never_builds_on_damage(key):
    write_maps(GHI[:20], GRID, "m.zarr", MODEL)
    damage(f"m.zarr/{key}", "lost")
    maps = {key: digest for key, digest in made.contents("m.zarr").items() if key.startswith("ghi")}
    with pytest.raises(gridsolar.InputError, match=f"is damaged: {key}"):
        write_maps(GHI[20:], GRID, "m.zarr", MODEL)
    assert maps.items() <= made.contents("m.zarr").items()


@pytest.mark.parametrize("command", ["export m.zarr -o m.nc", "clearness m.zarr -o kt.zarr", "report m.zarr -o r.html"])
def test_no_reader_takes_a_lost_chunk_for_a_gap(cli, command):
    write_maps(GHI, GRID, "m.zarr", MODEL)
    damage("m.zarr/ghi/1.0.0", "lost")
    assert "is damaged: ghi/1.0.0" in cli.refused(command)


#: Of its four tiles, one is wholly masked. The island is smaller than a cell.
LAND = shapely.Polygon([(3, 49), (7, 49), (3, 53)]) | shapely.box(3.5001, 52.9001, 3.5002, 52.9002)
POINTS = GHI.station.to_dataframe().assign(height=np.arange(15.0)).drop(columns="station")
SUNSHINE = (GHI * 1.5).rename("sunshine")


@pytest.mark.parametrize(
    ("data", "target", "options"),
    [
        (GHI, Grid.over(LAND, "0.02deg"), {"model": MODEL}),
        (GHI, GRID, {"helpers": ["elevation", SUNSHINE]}),
        (GHI.assign_coords(height=("station", np.arange(15.0))), POINTS, {"helpers": "height", "model": MODEL}),
        (made.irradiation(days=70), Grid.over(GHI, "50km"), {"step": "month", "method": "idw", "bounds": (0, 3)}),
    ],
    ids=["masked", "built-in helpers", "points", "months"],
)
def test_a_repair_needs_nothing_of_the_first_call(data, target, options):
    write_maps(data, target, "m.zarr", **options)
    whole = made.contents("m.zarr")
    assert check_store("m.zarr")["sound"]
    damage(sorted(Path("m.zarr/ghi").glob("0.*"))[0], "lost")
    assert check_store("m.zarr", repair=True)["sound"]
    assert made.contents("m.zarr") == whole


@pytest.mark.parametrize("name", ["haze", "elevation"])
def test_a_repair_asks_for_a_raster(name):
    raster = HAZE.rename(name)
    write_maps(GHI, GRID, "m.zarr", MODEL, helpers=raster)
    whole = made.contents("m.zarr")
    damage("m.zarr/ghi/1.0.0", "truncated")
    summary = check_store("m.zarr", repair=True)
    assert (summary["sound"], summary["incomplete"]) == (False, 8)
    assert f"give `helpers` for: {name}" in summary["remedy"]
    assert check_store("m.zarr", repair=True, helpers=raster)["sound"]
    assert made.contents("m.zarr") == whole


@pytest.fixture
def released():
    shutil.copytree(STORES / "inputs", ".", dirs_exist_ok=True)
    for archive in (STORES / "format-1").glob("*.zip"):
        shutil.unpack_archive(archive, archive.stem)


def test_a_cube_is_mended_by_its_own_command(cli, released):
    cli(GROWING["cube.zarr"], LATER)
    whole = made.contents("cube.zarr")
    damage("cube.zarr/ghi/0.0.0", "flipped")
    assert cli.status("check cube.zarr --repair") == 2
    assert "Run the command that makes the store again" in cli.err
    assert cli(GROWING["cube.zarr"], LATER)["added"] == 16
    assert made.contents("cube.zarr") == whole


def test_released_stores_are_sound_and_gain_checksums_when_updated(cli, released):
    for name in GROWING | WHOLE:
        assert not cli("check", name)["checksums"]
    for name, command in GROWING.items():
        cli(command, EARLY)
        assert cli("check", name)["checksums"]


def test_damage_from_before_the_checksums_is_not_taken_for_sound(cli, released):
    before = xr.open_zarr("maps.zarr").load()
    damage("maps.zarr/ghi/0.0.0", "lost")
    damage("maps.zarr/ghi_std/1.0.0", "truncated")
    assert [entry["variable"] for entry in check_store("maps.zarr")["damage"]] == ["ghi", "ghi_std"]
    cli(GROWING["maps.zarr"], LATER)
    assert not check_store("maps.zarr")["sound"]
    cli("check maps.zarr --repair")
    xr.testing.assert_allclose(xr.open_zarr("maps.zarr").isel(time=slice(40)), before, rtol=1e-3)


def test_a_store_that_another_program_has_written_gets_new_checksums():
    write_maps(GHI[:5], GRID, "m.zarr", MODEL)
    xr.Dataset({"mine": ("time", np.arange(5.0))}).assign_attrs(xr.open_zarr("m.zarr").attrs).to_zarr(
        "m.zarr", mode="a"
    )
    assert not check_store("m.zarr")["checksums"]
    assert check_store("m.zarr", repair=True)["checksums"]
    assert open_store("m.zarr")["mine"].values.tolist() == [0, 1, 2, 3, 4]
