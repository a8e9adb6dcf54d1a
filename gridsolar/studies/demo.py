"""The main job on simulated data, scored against the simulated truth."""

import shlex
from pathlib import Path
from typing import Any

import numpy as np
import shapely
import xarray as xr

from gridsolar.engine.cluster import Progress, no_progress
from gridsolar.engine.frame import with_lon_lat
from gridsolar.engine.grid import Grid
from gridsolar.errors import InputError
from gridsolar.io.files import PathLike, make_folder
from gridsolar.io.stations.reading import read_stations
from gridsolar.io.store import open_store
from gridsolar.io.writers import write_csv, write_netcdf
from gridsolar.studies import simulated
from gridsolar.studies.exporting import export
from gridsolar.studies.mapping import write_maps

YEAR = np.arange("2025-01", "2026-01", dtype="datetime64[D]")
RESOLUTION = "5km"
FILES = ("observations.csv", "stations.csv", "madagascar.geojson", "satellite.nc", "maps.zarr", "map.png")
NOTE = "Simulated by `gridsolar demo`, on the real elevation of Madagascar. No value here was measured.\n"


def run_demo(name: PathLike, progress: Progress = no_progress) -> dict[str, Any]:
    folder = _demo_folder(name)
    rows, sites, region, cube, store, picture = (folder / file for file in FILES)
    network = simulated.stations(60)
    write_csv(network, sites)
    write_csv(simulated.records(network, YEAR), rows)
    region.write_text(shapely.to_geojson(shapely.set_precision(simulated.outline(), 1e-4)))
    write_netcdf(simulated.satellite(YEAR).to_dataset(), cube)

    ghi = read_stations(rows, stations=sites)["ghi"]
    summary = write_maps(ghi, Grid.over(region, RESOLUTION), store, overwrite=True, progress=progress)
    export(store, picture)

    command = ["gridsolar", "map", rows, "--stations", sites, "--region", region, "--resolution", RESOLUTION]
    again = shlex.join(map(str, [*command, "-o", folder / "mine.zarr"]))
    return summary | _score(open_store(store)) | {"picture": str(picture), "command": again}


def _demo_folder(name: PathLike) -> Path:
    """The demo's file names are ordinary ones, so it writes only where it cannot replace a user's own."""
    folder = make_folder(name)
    note = folder / "README.txt"
    taken = [file for file in (note.name, *FILES) if (folder / file).exists()]
    if taken and not (note.is_file() and note.read_bytes() == NOTE.encode()):
        raise InputError(f"{folder}: holds {taken[0]}, which the demo would replace. Give it another folder.")
    note.write_bytes(NOTE.encode())
    return folder


def _score(maps: xr.Dataset) -> dict[str, float]:
    """On every third cell each way."""
    sample = with_lon_lat(maps.thin(x=3, y=3)).stack(cell=("y", "x")).dropna("cell", how="all", subset=["ghi"])
    truth = simulated.true_ghi(YEAR, sample["lon"].values, sample["lat"].values)
    error = sample["ghi"].values - truth
    rmse = float(np.sqrt(np.mean(error**2)))
    coverage = float(np.mean(np.abs(error) < 1.645 * sample["ghi_std"].values))
    return {"rmse": rmse, "rmse_percent": 100 * rmse / float(truth.mean()), "coverage": coverage}
