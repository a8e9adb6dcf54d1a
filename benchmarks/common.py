"""The simulated network that the workloads share, and how they are timed."""

import contextlib
import resource
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import xarray as xr
from scipy.spatial.distance import cdist

import gridsolar

SIDE = 1000.0
NUGGET, SILL, RANGE = 0.001, 0.01, 200.0
MODEL = f"nugget(sill={NUGGET}) + exponential(sill={SILL}, range={RANGE})"
# Where the square lies when it needs a place on Earth, in metres.
CRS, CORNER = "EPSG:3035", np.array([3_800_000.0, 2_200_000.0])
GRIDSOLAR = str(Path(sys.executable).with_name("gridsolar"))


def network(stations, days, gaps, seed=0):
    """A clearness-like field drawn from the model, at stations spread evenly over the square."""
    random = np.random.default_rng(seed)
    xy = random.uniform(0, SIDE, (stations, 2))
    covariance = SILL * np.exp(-cdist(xy, xy) / RANGE) + NUGGET * np.eye(stations)
    values = 0.5 + random.standard_normal((days, stations)) @ np.linalg.cholesky(covariance).T
    values[random.random(values.shape) < gaps] = np.nan
    coordinates = {
        "time": pd.date_range("2001-01-01", periods=days),
        "x": ("station", xy[:, 0]),
        "y": ("station", xy[:, 1]),
    }
    return xr.DataArray(values, coordinates, ("time", "station"), "value")


def square(cells):
    axis = (np.arange(cells) + 0.5) * SIDE / cells
    return gridsolar.Grid(axis, axis)


def pykrige_for(day):
    """PyKrige takes the total sill, and the practical range, which is three times gstat's."""
    from pykrige.ok import OrdinaryKriging

    day = day.dropna("station")
    parameters = {"sill": SILL + NUGGET, "range": 3 * RANGE, "nugget": NUGGET}
    return OrdinaryKriging(day.x.values, day.y.values, day.values, "exponential", parameters)


def map_command(data, cells, folder):
    """Write the network as irradiation in CSV files, and return the command that maps them."""
    from gridsolar.solar.daily import daylight
    from gridsolar.spatial.crs import LON_LAT, transformed

    x, y = (np.column_stack([data.x, data.y]) * 1000 + CORNER).T
    pd.DataFrame({"station": data.station, "x": x, "y": y}).to_csv(folder / "stations.csv", index=False)
    top = daylight(data.time.values[:, None], transformed(x, y, CRS, LON_LAT)[1]).irradiation
    rows = (data * top).to_series().dropna().rename("ghi_kwh_m2").rename_axis(["date", "station"])
    rows.round(5).to_csv(folder / "rows.csv")
    region = ",".join(map(str, [*CORNER, *(CORNER + SIDE * 1000)]))
    target = ["--crs", CRS, "--region", region, "--resolution", f"{SIDE / cells}km"]
    files = [folder / "rows.csv", "--stations", folder / "stations.csv", "-o", folder / "maps.zarr"]
    return [GRIDSOLAR, "map", *map(str, files), *target, "--model", MODEL]


def timed(work, repeats=1):
    """The least time of some repeats, and the last result."""
    seconds, result = [], None
    for _ in range(repeats):
        result = None
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return min(seconds), result


def timed_command(command):
    """Seconds, and peak memory in MB. It is sampled, since the system's own figure starts at this process's size."""
    start, peak = time.perf_counter(), 0
    process = psutil.Popen(command, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with contextlib.suppress(psutil.Error):
            peak = max(peak, process.memory_info().rss)
        time.sleep(0.01)
    if process.returncode:
        sys.exit(f"{command} failed")
    return time.perf_counter() - start, peak / 1e6


def peak_memory():
    """Of this process so far, in MB."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def report(name, ours, peer, theirs, memory):
    print(f"{name}: {ours:.3g} s, {memory:,.0f} MB peak; {peer}: {theirs:,.1f} s; {theirs / ours:,.1f} times faster")
