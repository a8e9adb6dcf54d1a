import os
import pickle
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import cloudpickle
import dask
import numpy as np
import pytest
import xarray as xr
from distributed import Client

import gridsolar
from gridsolar.errors import warn
from gridsolar.parallel.cluster import connected, counting, on_a_worker, run_tasks
from gridsolar.parallel.sharing import shared
from tests import made


@pytest.fixture
def scheduler(tmp_path_factory):
    """A real scheduler and two worker processes, on loopback."""
    folder = tmp_path_factory.mktemp("cluster")
    common = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        "s.json",
    ]
    commands = [["scheduler", "--port", "0"], *[["worker", "--nthreads", "1", "--no-nanny"]] * 2]
    with ExitStack() as stack:
        for command in commands:
            process = subprocess.Popen(
                [sys.executable, "-m", "dask", *command, *common], cwd=folder, stderr=subprocess.DEVNULL
            )
            stack.callback(process.wait)
            stack.callback(process.kill)
        deadline = time.monotonic() + 60
        while not (folder / "s.json").exists() and time.monotonic() < deadline:
            time.sleep(0.1)
        with Client(scheduler_file=folder / "s.json", set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
            address = client.scheduler.address
        yield address


def test_threads_processes_and_a_cluster_give_the_same_store(cli, scheduler):
    made.save(made.irradiation(days=400))
    for name, flags in {"a": "", "b": "--workers 2", "c": f"--scheduler {scheduler}"}.items():
        cli(f"map {made.FILES} --resolution 2km --region 3,49,9,50 -o {name}.zarr {flags}")
    assert made.contents(Path("a.zarr")) == made.contents(Path("b.zarr")) == made.contents(Path("c.zarr"))


def test_work_on_a_worker_warns_and_refuses_here(scheduler):
    def work(refuses):
        warn("Look at this.")
        if refuses:
            raise gridsolar.InputError("Not like this.")
        return os.getpid()

    with connected(scheduler=scheduler):
        with pytest.warns(gridsolar.GridsolarWarning, match="Look at this"):
            assert on_a_worker(lambda: work(False)) != os.getpid()
        with pytest.warns(gridsolar.GridsolarWarning), pytest.raises(gridsolar.InputError, match="Not like this"):
            on_a_worker(lambda: work(True))


def test_the_graph_holds_the_data_once():
    data = made.field(stations=100, days=700)
    maps = gridsolar.krige(data, gridsolar.Grid(np.arange(1280), np.arange(1280)), made.MODEL)
    tasks = dict(maps["value"].data.__dask_graph__())
    sizes = np.sort([len(cloudpickle.dumps(task, pickle.HIGHEST_PROTOCOL)) for task in tasks.values()])
    assert len(tasks) > 200
    assert sizes[-4] < 3000
    assert sizes[-3:].sum() < 1.2 * data.nbytes


def test_nothing_is_computed_early():
    def refuse(*_, **__):
        raise AssertionError("computed")

    data = made.field()
    grid = gridsolar.Grid(np.arange(30) * 9, np.arange(20) * 9)
    with dask.config.set(scheduler=refuse):
        maps = gridsolar.krige(data.copy(data=data.chunk(time=7).data), grid, made.MODEL)
    xr.testing.assert_equal(maps.compute(), gridsolar.krige(data, grid, made.MODEL).compute())


def test_results_keep_their_order_and_only_the_tasks_given_are_counted():
    numbers = shared([3, 1, 2], "numbers")
    tasks = [dask.delayed(lambda held, index: held.value[index])(numbers, dask.delayed(int)(i)) for i in range(3)]
    told = []
    assert run_tasks(tasks, counting(lambda *words: told.append(words), "Picking", 3)) == [3, 1, 2]
    assert told == [("Picking", 1, 3), ("Picking", 2, 3), ("Picking", 3, 3)]


@pytest.mark.parametrize("flags", ["--workers 0", "--workers 2 --scheduler s.json"])
def test_a_wrong_choice_of_workers_is_refused(cli, ghi, flags):
    assert "Give either --workers, a number from 1 up, or --scheduler." in cli.refused(
        f"map {made.FILES} --resolution 40km -o m.zarr {flags}"
    )
