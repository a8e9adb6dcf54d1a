"""The main job on simulated data, scored against the simulated truth."""

import shlex
from pathlib import Path
from typing import Any

import numpy as np
import shapely
import xarray as xr

from gridsolar.errors import InputError
from gridsolar.files.paths import PathLike, make_folder
from gridsolar.geostat.scores import Z90
from gridsolar.interpolation.maps.writing import write_maps
from gridsolar.parallel.cluster import Progress, no_progress
from gridsolar.products import simulated
from gridsolar.products.export import export
from gridsolar.products.file_formats import write_csv, write_netcdf
from gridsolar.readers.stations.reading import read_stations
from gridsolar.spatial.grid import Grid
from gridsolar.spatial.places import with_lon_lat
from gridsolar.store.reading import open_store
from gridsolar.variables import GHI

# The job is large enough to look like a real one, and small enough to take seconds.
YEAR = np.arange("2025-01", "2026-01", dtype="datetime64[D]")
STATION_COUNT = 60
RESOLUTION = "5km"
#: The truth is slow to simulate, so the maps are scored on every third cell each way.
SCORING_STRIDE = 3
#: In degrees, which is about 10 m. More digits would only lengthen the file.
OUTLINE_PRECISION = 1e-4

OBSERVATIONS = "observations.csv"
STATIONS = "stations.csv"
REGION = "madagascar.geojson"
SATELLITE = "satellite.nc"
STORE = "maps.zarr"
PICTURE = "map.png"
README = "README.txt"
FILES = (README, OBSERVATIONS, STATIONS, REGION, SATELLITE, STORE, PICTURE)
#: It also marks a folder as the demo's own.
README_TEXT = b"Simulated by `gridsolar demo`, on the real elevation of Madagascar. No value here was measured.\n"


def run_demo(name: PathLike, progress: Progress = no_progress) -> dict[str, Any]:
    """Fill a folder with simulated inputs, their maps and a picture. Returns the maps' summary, with their scores."""
    folder = _demo_folder(name)
    _write_inputs(folder)

    # The maps are made from the files, as a user's would be.
    records = read_stations(folder / OBSERVATIONS, stations=folder / STATIONS)
    grid = Grid.over(folder / REGION, RESOLUTION)
    store = folder / STORE
    summary = write_maps(records[GHI.name], grid, store, overwrite=True, progress=progress)

    picture = folder / PICTURE
    export(store, picture)
    scores = _scores(open_store(store))
    return {**summary, **scores, "picture": str(picture), "command": _map_command(folder)}


def _demo_folder(name: PathLike) -> Path:
    """The demo's file names are ordinary ones, so it writes only where it cannot replace a user's own."""
    folder = make_folder(name)
    readme = folder / README
    is_earlier_demo = readme.is_file() and readme.read_bytes() == README_TEXT
    if not is_earlier_demo:
        for file in FILES:
            if (folder / file).exists():
                raise InputError(f"{folder}: holds {file}, which the demo would replace. Give it another folder.")
    readme.write_bytes(README_TEXT)
    return folder


def _write_inputs(folder: Path) -> None:
    network = simulated.stations(STATION_COUNT)
    write_csv(network, folder / STATIONS)
    records = simulated.records(network, YEAR)
    write_csv(records, folder / OBSERVATIONS)

    outline = shapely.set_precision(simulated.outline(), OUTLINE_PRECISION)
    (folder / REGION).write_text(shapely.to_geojson(outline))

    # The demo's own maps do not use the satellite. The manual's examples do.
    satellite = simulated.satellite(YEAR)
    write_netcdf(satellite.to_dataset(), folder / SATELLITE)


def _map_command(folder: Path) -> str:
    """The command that makes the same maps again, in another store."""
    words = ["gridsolar", "map", folder / OBSERVATIONS]
    words += ["--stations", folder / STATIONS]
    words += ["--region", folder / REGION]
    words += ["--resolution", RESOLUTION]
    words += ["-o", folder / "mine.zarr"]
    return shlex.join(map(str, words))


def _scores(maps: xr.Dataset) -> dict[str, float]:
    """The RMSE against the truth, and the share of true values inside the 90% interval."""
    sample = with_lon_lat(maps.thin(x=SCORING_STRIDE, y=SCORING_STRIDE))
    cells = sample.stack(cell=("y", "x"))
    # Cells in the sea are empty.
    cells = cells.dropna("cell", how="all", subset=[GHI.name])
    truth = simulated.true_ghi(YEAR, cells["lon"].values, cells["lat"].values)
    error = cells[GHI.name].values - truth
    standard_error = cells[f"{GHI.name}_std"].values

    rmse = float(np.sqrt(np.mean(error**2)))
    rmse_percent = 100 * rmse / float(truth.mean())
    is_covered = np.abs(error) < Z90 * standard_error
    return {"rmse": rmse, "rmse_percent": rmse_percent, "coverage": float(is_covered.mean())}
