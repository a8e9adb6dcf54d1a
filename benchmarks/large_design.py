"""A simulated cube of 1,000 × 1,000 × 731, planned with 100 stations under a 2 GB cap, on threads and on a cluster."""

import tempfile
from pathlib import Path

import dask.array as da
import numpy as np
import xarray as xr
from distributed import LocalCluster

import gridsolar
from benchmarks.common import GRIDSOLAR, timed_command

SIDE = 1000
DAYS = 731
WAVES = 20
#: Runs a command with 2 GB of address space. ulimit counts in kB.
CAPPED = ["sh", "-c", 'ulimit -v 2097152; exec "$@"', "sh"]


def cosines(random):
    """Along one axis, each wave's cosine, with a random frequency and phase."""
    axis = np.linspace(0, 1, SIDE, dtype=np.float32)
    frequency = random.uniform(0, 25, (WAVES, 1))
    phase = random.uniform(0, 6, (WAVES, 1))
    values = np.cos(frequency * axis + phase).astype(np.float32)
    return da.from_array(values, chunks=(-1, 125))


def write_cube(path):
    """A sum of waves, each with its own amplitude on each day. It is made lazily, since it would not fit in memory."""
    random = np.random.default_rng(0)
    amplitudes = random.normal(0, 0.15, (DAYS, WAVES)).astype(np.float32)
    amplitudes = da.from_array(amplitudes, chunks=(64, -1))
    down = cosines(random)
    across = cosines(random)
    waves = down[:, :, None] * across[:, None, :]
    settings = {"concatenate": True, "align_arrays": False, "dtype": np.float32}
    values = 4 + da.blockwise(np.tensordot, "tyx", amplitudes, "tk", waves, "kyx", axes=1, **settings)
    coordinates = {
        "time": np.datetime64("2024-01-01", "s") + np.arange(DAYS) * np.timedelta64(1, "D"),
        "lat": np.linspace(10, 0, SIDE),
        "lon": np.linspace(0, 10, SIDE),
    }
    ghi = xr.Variable(("time", "lat", "lon"), values, {"units": "kWh m-2"})
    gridsolar.write_cube(xr.Dataset({"ghi": ghi}, coordinates), path)


def compare(folder, method):
    command = [GRIDSOLAR, "design", folder / "cube.zarr", "--count", "100", "--method", method]
    seconds, memory = timed_command([*CAPPED, *command, "-o", folder / "threads"])
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        timed_command([*command, "-o", folder / "cluster", "--scheduler", cluster.scheduler_address])
    assert (folder / "threads/sites.csv").read_text() == (folder / "cluster/sites.csv").read_text()
    print(f"large design, {method}: {seconds:.0f} s, {memory:,.0f} MB peak; the same sites on a scheduler", flush=True)


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_cube(folder / "cube.zarr")
        for method in ("quadtree", "greedy"):
            compare(folder, method)


if __name__ == "__main__":
    main()
