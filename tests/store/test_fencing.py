"""Only the present run writes: no task of an earlier one, and no worker that sees another folder."""

import pickle
import shutil
import socket

import numpy as np
import pytest
from distributed import LocalCluster

import gridsolar
from gridsolar.store.reading import open_store
from gridsolar.store.writer import StoreWriter
from tests import made

GHI = made.irradiation(days=10)
GRID = gridsolar.Grid.over((3, 49, 9, 53), "1deg")
MAP = f"map {made.FILES} --resolution 1deg -o m.zarr"


@pytest.fixture(params=["m.zarr", "s3://solar/m.zarr"])
def store(request, cli):
    if request.param.startswith("s3"):
        request.getfixturevalue("bucket")
    return request.param


def test_a_task_that_outlives_its_run_changes_nothing(store, monkeypatch):
    writers = []
    real = StoreWriter.chunk_writer

    def kept(*arguments):
        writer = real(*arguments)
        # As a worker gets it.
        writers.append(pickle.loads(pickle.dumps(writer)))
        return writer

    monkeypatch.setattr(StoreWriter, "chunk_writer", kept)
    gridsolar.write_maps(GHI[:5], GRID, store, made.MODEL)
    stale = writers[0]

    def write_late(*_):
        with pytest.raises(gridsolar.TemporaryError, match="its run has ended"):
            stale.write({"ghi": np.zeros((1, 4, 6), np.float32)}, np.array([0]), (0, 0))

    write_late()
    gridsolar.write_maps(GHI[5:], GRID, store, made.MODEL, progress=write_late)
    assert (open_store(store)["ghi"] > 0).all()


def test_a_worker_on_another_disk_fails_the_run(cli, monkeypatch):
    """It joined after the workers were checked, and has an old copy of the store at the same path."""
    gridsolar.write_maps(GHI[:5], GRID, "m.zarr", made.MODEL)
    shutil.copytree("m.zarr", "other/m.zarr")
    real = StoreWriter.chunk_writer

    def on_another_disk(*arguments):
        writer = pickle.loads(pickle.dumps(real(*arguments)))
        writer.inbox.path = writer.inbox.destination.parent / "other/m.zarr" / writer.inbox.path.name
        return writer

    monkeypatch.setattr(StoreWriter, "chunk_writer", on_another_disk)
    with pytest.raises(gridsolar.TemporaryError, match="a worker cannot see it"):
        gridsolar.write_maps(GHI[5:], GRID, "m.zarr", made.MODEL)
    assert open_store("m.zarr").sizes["time"] == 5


def test_an_adaptive_cluster_starts_from_no_workers(cli, ghi):
    on_loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=0, threads_per_worker=1, processes=False, protocol="tcp", **on_loopback) as cluster:
        cluster.adapt(minimum=0, maximum=1, interval="100ms", wait_count=100)
        assert cli(MAP, made.WITH_MODEL, "--scheduler", cluster.scheduler_address)["added"] == 20


def test_a_scheduler_that_is_down_may_come_back(cli, ghi, monkeypatch):
    monkeypatch.setattr("gridsolar.parallel.cluster.SECONDS_TO_CONNECT", 0.5)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        assert cli.status(MAP, "--scheduler", f"tcp://127.0.0.1:{closed.getsockname()[1]}") == 1
    assert "No Dask scheduler" in cli.err
