"""A simulated cube of 1,000 × 1,000 × 731, planned with 100 stations under a 2 GB cap, on threads and on a cluster."""

import tempfile
from pathlib import Path

import dask.array as da
import numpy as np
import xarray as xr
from distributed import LocalCluster

import gridsolar
from benchmarks.common import GRIDSOLAR, timed_command

CAPPED = ["sh", "-c", 'ulimit -v 2097152; exec "$@"', "sh"]


def write_cube(path):
    """Twenty waves, each with its own amplitude on each day."""
    random, axis = np.random.default_rng(0), np.linspace(0, 1, 1000, dtype=np.float32)
    amplitudes = da.from_array(random.normal(0, 0.15, (731, 20)).astype(np.float32), (64, -1))
    down, across = (
        da.from_array(
            np.cos(random.uniform(0, 25, (20, 1)) * axis + random.uniform(0, 6, (20, 1))).astype(np.float32), (-1, 125)
        )
        for _ in "yx"
    )
    waves = down[:, :, None] * across[:, None, :]
    settings = {"concatenate": True, "align_arrays": False, "dtype": np.float32}
    values = 4 + da.blockwise(np.tensordot, "tyx", amplitudes, "tk", waves, "kyx", axes=1, **settings)
    at = {
        "time": np.datetime64("2024-01-01", "s") + np.arange(731) * 86_400,
        "lat": np.linspace(10, 0, 1000),
        "lon": np.linspace(0, 10, 1000),
    }
    gridsolar.write_cube(xr.Dataset({"ghi": (("time", "lat", "lon"), values, {"units": "kWh m-2"})}, at), path)


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_cube(folder / "cube.zarr")
        for method in ("quadtree", "greedy"):
            command = [GRIDSOLAR, "design", folder / "cube.zarr", "--count", "100", "--method", method, "-o"]
            seconds, memory = timed_command([*CAPPED, *command, folder / "here"])
            with LocalCluster(
                n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
            ) as cluster:
                timed_command([*command, folder / "there", "--scheduler", cluster.scheduler_address])
            assert (folder / "here/sites.csv").read_text() == (folder / "there/sites.csv").read_text()
            print(
                f"large design, {method}: {seconds:.0f} s, {memory:,.0f} MB peak; the same sites on a scheduler",
                flush=True,
            )


if __name__ == "__main__":
    main()
