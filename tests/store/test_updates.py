"""However the readings arrive, a store ends up as one run would have made it."""

from pathlib import Path

import dask
import numpy as np
import xarray as xr

from gridsolar import Grid, write_maps
from tests import made
from tests.made import FILES, MODEL, WITH_MODEL

GHI = made.irradiation(days=60)
GRID = Grid.over((3, 49, 9, 53), "0.5deg")
MAP = f"map {FILES} --resolution 40km"


def assert_same(a, b):
    xr.testing.assert_equal(xr.open_zarr(a), xr.open_zarr(b))


def test_appends_across_a_chunk_on_four_threads(cli):
    with dask.config.set(num_workers=4):
        write_maps(GHI[:14], GRID, "a.zarr", MODEL)
        assert write_maps(GHI[14:19], GRID, "a.zarr", MODEL)["added"] == 5
    write_maps(GHI[:19], GRID, "b.zarr", MODEL)
    assert_same("a.zarr", "b.zarr")


def test_a_day_at_a_time_equals_all_at_once(cli):
    for day in (*range(3, 20), 25, 0, 22):
        write_maps(GHI[day : day + 1], GRID, "a.zarr", MODEL)
    write_maps(GHI[[0, *range(3, 20), 22, 25]], GRID, "b.zarr", MODEL)
    assert_same("a.zarr", "b.zarr")


def test_a_second_run_writes_nothing_and_one_more_day_its_own_chunks(cli):
    made.save(GHI[:40])
    model = cli(MAP, "-o m.zarr")["model"]
    stamps = {path: path.stat().st_mtime_ns for path in Path("m.zarr").rglob("*")}
    assert cli(MAP, "-o m.zarr")["skipped"] == 40
    assert {path: path.stat().st_mtime_ns for path in Path("m.zarr").rglob("*")} == stamps
    before = made.contents("m.zarr")
    made.save(GHI[40:41])
    summary = cli(MAP, "-o m.zarr")
    assert [summary[key] for key in ("added", "revised", "skipped", "model")] == [1, 0, 40, model]
    changed = {key for key, digest in made.contents("m.zarr").items() if before.get(key) != digest}
    assert {key for key in changed if key.startswith("ghi") and "/." not in key} == {"ghi/2.0.0", "ghi_std/2.0.0"}
    assert xr.open_zarr("m.zarr").indexes["time"].equals(GHI[:41].indexes["time"])


def test_revisions_and_new_stations_keep_the_grid_and_the_model(cli):
    made.save(GHI[:30, 1:])
    cli(MAP, "-o a.zarr", WITH_MODEL)
    changed = GHI.copy()
    changed[7, 3:] *= 0.9
    changed[:28, 0] = np.nan
    changed["lon"] = changed.lon.where(changed.station != "S00", 10.5)
    made.save(changed[5:35])
    summary = cli(MAP, "-o a.zarr", WITH_MODEL)
    assert (summary["added"], summary["revised"]) == (5, 1 + int(changed[28:30, 0].count()))
    made.save(changed[:35])
    cli(f"map {FILES} --like a.zarr -o b.zarr", WITH_MODEL)
    assert_same("a.zarr", "b.zarr")


def test_months_grow_as_their_days_arrive(cli):
    for days in (slice(2, 35), slice(35, 45), slice(0, 2), slice(45, None)):
        write_maps(GHI[days], GRID, "a.zarr", MODEL, step="month")
    write_maps(GHI, GRID, "b.zarr", MODEL, step="month")
    assert_same("a.zarr", "b.zarr")


def test_another_grid_or_method_is_refused_until_refit(cli, ghi):
    cli(MAP, "-o m.zarr")
    before = made.contents("m.zarr")
    assert "grid" in cli.refused(f"map {FILES} --resolution 30km -o m.zarr")
    assert "method auto there and idw here" in cli.refused(MAP, "-o m.zarr --method idw")
    assert "Give --refit to make it anew" in cli.err
    assert made.contents("m.zarr") == before
    made.save(GHI[20:])
    assert cli(MAP, "-o m.zarr --method idw --refit")["steps"] == 60
    assert cli(MAP, "-o m.zarr --overwrite")["steps"] == 40
