"""A run is stopped before each single write, rename and delete in turn.

The files are noted before each of those in one whole run. That is just what a kill there would leave, with no handler
to tidy up. CI takes a few of the points, and GRIDSOLAR_EVERY_STOP=1 takes them all.
"""

import os
import shutil
import threading
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import gridsolar
from gridsolar.store.reading import open_store
from tests import made

POINTS_IN_CI = {"disk": 8, "s3": 2}
GHI = made.irradiation(stations=8, days=18)
REVISED = GHI.where(GHI.time != GHI.time[3], GHI * 0.9)
COMMANDS = {
    "map": ["map", *made.FILES.split(), "--region", "3,49,9,53", "--resolution", "2deg", *made.WITH_MODEL],
    "ingest": ["ingest", *made.FILES.split()],
    "clearness": ["clearness", "cube.nc"],
}
#: What the store holds before, the input and the flags of the run, and the input of a fresh run with the same result.
#: An append crosses from one chunk into the next.
RUNS = {
    "first run": (None, GHI, "", GHI),
    "append": (GHI[:15], GHI[15:], "", GHI),
    "revision": (GHI, REVISED[2:5], "", REVISED),
    "withdrawal": (GHI, GHI, "--withdraw S03", GHI.drop_sel(station="S03")),
    "refit": (GHI[:15], REVISED[2:], "--refit", REVISED),
    "overwrite": (GHI, REVISED[2:9], "--overwrite", REVISED[2:9]),
}
#: Only maps have a model to refit, and readings to withdraw.
JOBS = [("map", run) for run in RUNS if run != "overwrite"]
JOBS += [(command, run) for command in ("ingest", "clearness") for run in RUNS if run not in ("withdrawal", "refit")]

EVERY_STOP = bool(os.environ.get("GRIDSOLAR_EVERY_STOP"))
#: The mock is slow, so CI gives it one job that changes a store in place and one that swaps it.
S3_JOBS = JOBS if EVERY_STOP else [("map", "append"), ("ingest", "overwrite")]


class Disk:
    name = "disk"
    store = "place/m.zarr"
    options = None

    def __init__(self, monkeypatch):
        self.monkeypatch = monkeypatch

    def files(self):
        """With None for a directory."""
        paths = [path for path in Path("place").rglob("*") if path.name != ".m.zarr.lock"]
        return {str(path): path.read_bytes() if path.is_file() else None for path in paths}

    def restore(self, files):
        shutil.rmtree("place")
        for name, content in sorted(files.items()):
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            if content is None:
                Path(name).mkdir()
            else:
                Path(name).write_bytes(content)
        Path("place").mkdir(exist_ok=True)

    @contextmanager
    def noting(self, states):
        one_at_a_time = threading.RLock()

        def after_noting(change):
            def noted(*arguments, **named):
                with one_at_a_time:
                    states.append(self.files())
                    return change(*arguments, **named)

            return noted

        with self.monkeypatch.context() as patch:
            patch.setattr(Path, "write_bytes", after_noting(Path.write_bytes))
            for name in ("replace", "rename", "unlink", "rmdir"):
                patch.setattr(os, name, after_noting(getattr(os, name)))
            yield


class S3:
    name = "s3"
    store = "s3://solar/m.zarr"

    def __init__(self, monkeypatch, bucket):
        self.monkeypatch = monkeypatch
        self.bucket = bucket
        # Or s3fs would remember the files of one point at the next.
        self.options = {"use_listings_cache": False}
        self.files = bucket.objects

    def restore(self, files):
        # As it is a minute later, when the dead run's lease has run out.
        lease = {key: b'{"holder": "dead", "renewed": 0}' for key in files if key.endswith(".lock")}
        self.bucket.restore(files | lease)

    @contextmanager
    def noting(self, states):
        def note(request, key):
            if request.method in ("PUT", "DELETE"):
                states.append(self.files())

        with self.monkeypatch.context() as patch:
            patch.setattr("gridsolar.store.s3.REQUESTS_AT_ONCE", 1)
            patch.setattr("gridsolar.store.lease.RENEWAL_SECONDS", 40)
            patch.setattr(self.bucket, "hook", note)
            yield


@pytest.fixture
def place(request, cli, monkeypatch):
    if request.param == "disk":
        return Disk(monkeypatch)
    return S3(monkeypatch, request.getfixturevalue("bucket"))


def save(ghi):
    """As station files, and as a cube whose cells have the first stations' values."""
    made.save(ghi)
    cells = ghi.fillna(2.0).values[:, :6].reshape(-1, 2, 3)
    axes = {"time": pd.DatetimeIndex(ghi.time.values), "lat": [50.0, 49.0], "lon": [4.0, 5.0, 6.0]}
    Path("cube.nc").unlink(missing_ok=True)  # An earlier run in this process may still hold it open.
    xr.DataArray(cells, axes, name="ghi", attrs={"units": "kWh m-2 day-1"}).to_netcdf("cube.nc")


def values_of(store):
    """Shaped (step, variable, place)."""
    names = sorted(name for name, variable in store.data_vars.items() if variable.ndim > 1)
    values = store[names].to_dataarray().transpose("time", ...)
    return xr.DataArray(values.values.reshape(len(values), len(names), -1), {"time": store.time}, ("time", "v", "p"))


def assert_old_or_new(store, versions):
    """A step of maps or of a cube is wholly one or the other, or else not complete. Readings count one by one."""
    found = values_of(store)
    matches = []
    for version in versions:
        right = values_of(version).reindex_like(found)
        matches.append(((found == right) | (found.isnull() & right.isnull())).values)
    if "complete" in store:
        assert np.array(matches).all(axis=(2, 3)).any(axis=0)[store["complete"].values].all()
    else:
        assert np.array(matches).any(axis=0).all()


@pytest.mark.parametrize(
    ("place", "command", "run"),
    [("disk", *job) for job in JOBS] + [("s3", *job) for job in S3_JOBS],
    indirect=["place"],
)
def test_a_run_can_stop_anywhere(cli, place, command, run, record_property):
    before, given, flags, all_together = RUNS[run]
    versions = []
    if before is not None:
        save(before)
        cli(COMMANDS[command], "-o", place.store)
        versions.append(open_store(place.store).load())
    save(all_together)
    cli(COMMANDS[command], "-o fresh.zarr")
    save(given)
    states = []
    with place.noting(states):
        cli(COMMANDS[command], "-o", place.store, flags)
    finished = place.files()
    versions.append(open_store(place.store).load())
    xr.testing.assert_allclose(values_of(versions[-1]), values_of(xr.open_zarr("fresh.zarr")), rtol=1e-3)

    assert len(states) > 2
    if not EVERY_STOP:
        chosen = np.random.default_rng(len(states)).permutation(len(states))[: POINTS_IN_CI[place.name]]
        states = [states[point] for point in chosen]
    record_property("points", len(states))
    for state in states:
        place.restore(state)
        try:
            assert_old_or_new(open_store(place.store).load(), versions)
            assert gridsolar.check_store(place.store)["sound"]
        except gridsolar.InputError as error:
            if before is not None or not ("no such store" in str(error) or "not a gridsolar" in str(error)):
                raise
        # Other programs find no store while it is swapped, and never a wrong one.
        if any(key.endswith(("m.zarr/.zmetadata", "m.zarr/.zgroup")) for key in state):
            is_consolidated = any(key.endswith("m.zarr/.zmetadata") for key in state)
            plain = xr.open_zarr(place.store, chunks=None, consolidated=is_consolidated, storage_options=place.options)
            assert_old_or_new(plain.load(), versions)
        cli(COMMANDS[command], "-o", place.store, flags)
        assert place.files() == finished
