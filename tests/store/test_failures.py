"""Full disks, kills, second writers and readers: no step that is marked complete is ever wrong."""

import errno
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from gridsolar import Grid, write_maps
from gridsolar.store.local import LocalFolder
from gridsolar.store.location import folder_at
from tests import made
from tests.made import FILES, MODEL, WITH_MODEL

GHI = made.irradiation(days=60)
GRID = Grid.over((3, 49, 9, 53), "0.5deg")
MAP = f"map {FILES} --resolution 40km"
# More kills, or more appends beside a reader, for a longer trial than CI has time for.
KILLS = int(os.environ.get("GRIDSOLAR_KILLS", 3))
APPENDS = int(os.environ.get("GRIDSOLAR_APPENDS", 20))


def assert_same(a, b):
    xr.testing.assert_equal(xr.open_zarr(a), xr.open_zarr(b))


@pytest.mark.parametrize("flag", ["", "--refit", "--overwrite"])
def test_a_full_disk_at_any_write_loses_nothing(cli, monkeypatch, flag):
    made.save(GHI[:20])
    cli(MAP, "-o old.zarr", WITH_MODEL)
    made.save((GHI[:35] * np.where(np.arange(35) == 4, 0.9, 1)[:, None]).rename("ghi"))
    shutil.copytree("old.zarr", "new.zarr")
    cli(MAP, "-o new.zarr", WITH_MODEL, flag)
    monkeypatch.delenv("GRIDSOLAR_DEBUG")
    real = Path.replace
    room = []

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
    else:
        pytest.fail("The run never had room to finish.")
    assert writes > 10


def assert_no_wrong_step(store, *versions):
    """Each step that is marked complete is wholly that of one version."""
    maps = xr.open_zarr(store).load()
    values = maps[["ghi", "ghi_std"]].to_dataarray()
    is_right = np.zeros(maps.sizes["time"], dtype=bool)
    for version in versions:
        if Path(version).exists():
            right = xr.open_zarr(version)[["ghi", "ghi_std"]].load().reindex_like(maps).to_dataarray()
            is_same = (values == right) | (values.isnull() & right.isnull())
            is_right |= is_same.all(["variable", "y", "x"]).values
    assert is_right[maps["complete"].values].all()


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
    ghi = made.irradiation(days=1300)
    command = [*f"map {FILES} --resolution 6km".split(), *WITH_MODEL, "-o"]
    if kind != "first run":
        made.save(ghi[:100] if kind == "append" else (ghi * 0.97).rename("ghi"))
        cli(command, "old.zarr")
    made.save(ghi)
    process = started(*command, "new.zarr")
    start = time.monotonic()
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


@pytest.mark.parametrize("request_to_stop", [signal.SIGINT, signal.SIGTERM])
def test_a_request_to_stop_and_a_second_writer(cli, monkeypatch, request_to_stop):
    made.save(made.irradiation(days=1300))
    # With one thread and nine tiles, a second batch of steps is still to come when the first chunks appear.
    monkeypatch.setenv("DASK_NUM_WORKERS", "1")
    command = [*f"map {FILES} --resolution 1km".split(), *WITH_MODEL, "-o", "m.zarr"]
    process = started(*command)
    process.send_signal(signal.SIGSTOP)
    assert cli.status(command) == 1
    assert "another run is writing" in cli.err
    process.send_signal(signal.SIGCONT)
    while not Path("m.zarr/ghi/0.0.0").exists():
        time.sleep(0.01)
    process.send_signal(request_to_stop)
    _, errors = process.communicate()
    assert errors.splitlines()[-1].startswith("Error: Interrupted")
    assert process.returncode == 1
    maps = xr.open_zarr("m.zarr")
    assert not maps.complete[-1]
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
whole = xr.open_zarr("whole.zarr").load()
reads = 0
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
