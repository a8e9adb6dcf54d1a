"""The jobs behind the stores in `tests/stores`, on the simulated inputs there.

A folder of stores is never made again. A new format gets one beside it: `python -m tests.stored format-2`.
"""

import json
import shutil
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

import numpy as np
import xarray as xr

from gridsolar.cli import run

STORES = Path(__file__).with_name("stores")
ROWS = "rows.csv.gz --stations stations.csv"
GRID = "--resolution 1deg"
#: The days that the stores which can grow were written with, and a longer period.
EARLY = "--end 2021-04-09"
LATER = "--end 2021-04-19"
GROWING = {
    "maps.zarr": f"map {ROWS} --resolution 60km -o maps.zarr",
    "merged.zarr": f"map {ROWS} --like cube.nc --with cube.nc -o merged.zarr",
    "points.zarr": f"map {ROWS} --at stations.csv --with elevation --variable temperature -o points.zarr",
    "stations.zarr": f"ingest {ROWS} -o stations.zarr",
    "cube.zarr": "clearness cube.nc -o cube.zarr",
}
WHOLE = {
    "filled.zarr": f"fill {ROWS} --step month -o filled.zarr",
    "atlas.zarr": f"atlas {ROWS} {GRID} -o .",
    "clearsky.zarr": f"clearsky {ROWS} {GRID} -o .",
    "wind.zarr": f"wind {ROWS} {GRID} -o .",
    "regressors.zarr": f"learn {ROWS} {GRID} --with temperature=temperature.nc -o .",
}
#: The command that wrote each store.
COMMANDS = {name: f"{job} {EARLY}" for name, job in GROWING.items()} | WHOLE


def totals(store):
    """The count and the sum of each numeric variable, in every group."""
    found = {}
    for group, dataset in xr.open_groups(store, engine="zarr").items():
        for name, values in dataset.data_vars.items():
            if values.dtype.kind == "f":
                found[f"{group} {name}"] = [int(values.count()), float(np.nansum(values, dtype=float))]
    return found


def keep(folder):
    folder.mkdir()
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        shutil.copytree(STORES / "inputs", ".", dirs_exist_ok=True)
        for name, command in COMMANDS.items():
            assert run(command.split()) == 0
            shutil.make_archive(folder / name, "zip", name)
        (folder / "totals.json").write_text(json.dumps({name: totals(name) for name in COMMANDS}) + "\n")


if __name__ == "__main__":
    keep(STORES / sys.argv[1])
