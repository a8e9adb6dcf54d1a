"""The main job on simulated data, scored against the simulated truth."""

import shlex
from pathlib import Path
from typing import Any

import numpy as np
import shapely
import xarray as xr

from gridsolar.errors import InputError
from gridsolar.files.paths import PathLike, make_folder
from gridsolar.interpolation.maps.writing import write_maps
from gridsolar.parallel.cluster import Progress, no_progress
from gridsolar.products import simulated
from gridsolar.products.export import export
from gridsolar.products.file_formats import write_csv, write_netcdf
from gridsolar.readers.stations.reading import read_stations
from gridsolar.spatial.grid import Grid
from gridsolar.spatial.places import with_lon_lat
from gridsolar.store.format1 import open_store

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
