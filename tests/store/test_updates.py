import errno
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import dask
import numpy as np
import pytest
import xarray as xr

import gridsolar
from gridsolar import Grid, InputError, write_maps
from gridsolar.store.local import LocalFolder
from gridsolar.store.location import folder_at
from tests import made
from tests.made import FILES, MODEL, WITH_MODEL

GHI = made.irradiation(days=60)
GRID = Grid.over((3, 49, 9, 53), "0.5deg")
MAP = f"map {FILES} --resolution 40km"
# More kills, or more appends beside a reader, for a longer trial than CI has time for.
KILLS, APPENDS = int(os.environ.get("GRIDSOLAR_KILLS", 3)), int(os.environ.get("GRIDSOLAR_APPENDS", 20))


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
    assert {key for key in changed if key.startswith("ghi") and ".z" not in key} == {"ghi/2.0.0", "ghi_std/2.0.0"}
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
    assert made.contents("m.zarr") == before
    made.save(GHI[20:])
    assert cli(MAP, "-o m.zarr --method idw --refit")["steps"] == 60
    assert cli(MAP, "-o m.zarr --overwrite")["steps"] == 40


@pytest.mark.parametrize("flag", ["", "--refit", "--overwrite"])
def test_a_full_disk_at_any_write_loses_nothing(cli, monkeypatch, flag):
    made.save(GHI[:20])
    cli(MAP, "-o old.zarr", WITH_MODEL)
    made.save((GHI[:35] * np.where(np.arange(35) == 4, 0.9, 1)[:, None]).rename("ghi"))
    shutil.copytree("old.zarr", "new.zarr")
    cli(MAP, "-o new.zarr", WITH_MODEL, flag)
    monkeypatch.delenv("GRIDSOLAR_DEBUG")
    real, room = Path.replace, []

    def until_full(path, target):
        if not room:
            raise OSError(errno.ENOSPC, "No space left on device")
        room.pop()
        return real(path, target)

    for writes in range(0, 200, 2 if not flag else 13):
        shutil.rmtree("m.zarr", ignore_errors=True)
        shutil.copytree("old.zarr", "m.zarr")
        room[:] = range(writes)
        with monkeypatch.context() as patch:
            patch.setattr(Path, "replace", until_full)
            if cli.status(MAP, "-o m.zarr", WITH_MODEL, flag) == 0:
                break
        assert "No space left" in cli.err
        assert_no_wrong_step("m.zarr", "old.zarr", "new.zarr")
        assert not flag or made.contents("m.zarr") == made.contents("old.zarr")
        cli(MAP, "-o m.zarr", WITH_MODEL, flag)
        assert_same("m.zarr", "new.zarr")
    assert writes > 10


def assert_no_wrong_step(store, *versions):
    """Each step that is marked complete is wholly that of one version."""
    maps, rights = xr.open_zarr(store).load(), [xr.open_zarr(name).load() for name in versions if Path(name).exists()]
    same = [
        (
            (maps[name] == right[name].reindex_like(maps))
            | (maps[name].isnull() & right[name].reindex_like(maps).isnull())
        ).all(["y", "x"])
        for right in rights
        for name in ("ghi", "ghi_std")
    ]
    assert np.array(same).reshape(len(rights), 2, -1).all(axis=1).any(axis=0)[maps.complete.values].all()


ANNOUNCING = """
from gridsolar.cli import main
from gridsolar.store.local import LocalFolder
recover = LocalFolder._recover
LocalFolder._recover = lambda folder: (print(flush=True), recover(folder))
main()
"""


def started(*words):
    """The command as a process that has done its imports, and says when it takes the lock."""
    process = subprocess.Popen(
        [sys.executable, "-c", ANNOUNCING, *words], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    )
    process.stdout.readline()
    return process


@pytest.mark.parametrize("kind", ["first run", "append", "revision"])
def test_killed_at_random_moments(cli, kind):
    ghi, command = made.irradiation(days=1300), [*f"map {FILES} --resolution 6km".split(), *WITH_MODEL, "-o"]
    if kind != "first run":
        made.save(ghi[:100] if kind == "append" else (ghi * 0.97).rename("ghi"))
        cli(command, "old.zarr")
    made.save(ghi)
    process, start = started(*command, "new.zarr"), time.monotonic()
    process.communicate()
    moments = np.random.default_rng(len(kind)).uniform(0.1, 1, KILLS) * (time.monotonic() - start)
    for moment in moments:
        shutil.rmtree("m.zarr", ignore_errors=True)
        if kind != "first run":
            shutil.copytree("old.zarr", "m.zarr")
        process = started(*command, "m.zarr")
        time.sleep(moment)
        process.kill()
        process.communicate()
        if Path("m.zarr").exists() or kind != "first run":
            assert_no_wrong_step("m.zarr", "old.zarr", "new.zarr")
        cli(command, "m.zarr")
        assert made.contents("m.zarr") == made.contents("new.zarr")


def test_ctrl_c_and_a_second_writer(cli):
    made.save(made.irradiation(days=1300))
    command = [*f"map {FILES} --resolution 4km".split(), *WITH_MODEL, "-o", "m.zarr"]
    process = started(*command)
    process.send_signal(signal.SIGSTOP)
    assert "another run is writing" in cli.refused(command)
    process.send_signal(signal.SIGCONT)
    while not Path("m.zarr/ghi/0.0.0").exists():
        time.sleep(0.01)
    process.send_signal(signal.SIGINT)
    assert (process.communicate()[1].splitlines()[-1][:18], process.returncode) == ("Error: Interrupted", 1)
    maps = xr.open_zarr("m.zarr")
    assert not maps.complete.all()
    assert maps.ghi.attrs["grid_mapping"] in maps.coords
    assert cli(command)["added"] > 0


def test_unwritten_cells_are_nan(cli, monkeypatch):
    monkeypatch.setattr("gridsolar.store.updates.run_tasks", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        write_maps(GHI, GRID, "m.zarr", MODEL)
    maps = xr.open_zarr("m.zarr")
    assert maps.ghi.isnull().all()
    assert not maps.complete.any()
    assert "WGS 84" in maps.spatial_ref.attrs["crs_wkt"]


def test_a_swap_cut_in_two_is_undone(cli):
    write_maps(GHI[:5], GRID, "m.zarr", MODEL)
    folder = folder_at("m.zarr")
    assert isinstance(folder, LocalFolder)
    folder.path.rename(folder.beside("old").path)
    assert write_maps(GHI[5:6], GRID, "m.zarr", MODEL)["skipped"] == 5


READER = """
import os, numpy as np, xarray as xr
whole, reads = xr.open_zarr("whole.zarr").load(), 0
print(flush=True)
while not os.path.exists("stop"):
    maps = xr.open_zarr("m.zarr", chunks=None).load()
    assert maps.complete.all()
    xr.testing.assert_equal(maps[["ghi", "ghi_std"]], whole[["ghi", "ghi_std"]].sel(time=maps.time))
    reads += 1
print(reads)
"""


def test_a_reader_never_meets_a_half_written_day(cli):
    ghi = made.irradiation(days=APPENDS + 1)
    write_maps(ghi, GRID, "whole.zarr", MODEL, qc=False)
    write_maps(ghi[:1], GRID, "m.zarr", MODEL, qc=False)
    with subprocess.Popen([sys.executable, "-c", READER], stdout=subprocess.PIPE, text=True) as reader:
        try:
            reader.stdout.readline()
            for day in range(1, APPENDS + 1):
                write_maps(ghi[day : day + 1], GRID, "m.zarr", MODEL, qc=False)
        finally:
            Path("stop").touch()
        assert int(reader.communicate()[0]) > APPENDS / 2


def test_ingest_joins_late_files(cli):
    for number, part in enumerate((GHI[10:40, :9], GHI[10:40, 9:], GHI[40:], GHI[:10], GHI[:10])):
        made.save(part)
        summary = cli(f"ingest {FILES} -o s.zarr")
        assert (summary["added"], summary["revised"]) == [(30, 0), (0, 30), (20, 0), (10, 0), (0, 0)][number]
    xr.testing.assert_allclose(gridsolar.read_stations("s.zarr").ghi, GHI, rtol=0, atol=0)
    with pytest.raises(InputError, match="step day there and month here"):
        gridsolar.write_stations(gridsolar.read_stations("s.zarr", step="month"), "s.zarr")
