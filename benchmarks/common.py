"""The simulated network that the workloads share, and how they are timed."""

import contextlib
import resource
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import psutil
import xarray as xr
from scipy.spatial.distance import cdist

import gridsolar

#: Of the square that holds the stations and the grid, in km.
SIDE = 1000.0
# The field is like a clearness index, in its mean and in its variance.
MEAN = 0.5
NUGGET = 0.001
SILL = 0.01
RANGE = 200.0
MODEL = f"nugget(sill={NUGGET}) + exponential(sill={SILL}, range={RANGE})"
# Where the square lies when it needs a place on Earth: its south-west corner, in metres.
CRS = "EPSG:3035"
CORNER = np.array([3_800_000.0, 2_200_000.0])
METRES_PER_KM = 1000

GRIDSOLAR = str(Path(sys.executable).with_name("gridsolar"))
#: A time is the median of so many runs.
REPEATS = 3
SECONDS_BETWEEN_SAMPLES = 0.02
BYTES_PER_MB = 1e6


class Cost(NamedTuple):
    """What a command took. The time comes first, so costs sort by it."""

    seconds: float
    #: The peak, in MB.
    memory: float


def network(stations, days, gaps, seed=0):
    """A field drawn from the model, at random stations in the square. `gaps` is the share of readings left out."""
    random = np.random.default_rng(seed)
    xy = random.uniform(0, SIDE, (stations, 2))
    covariance = SILL * np.exp(-cdist(xy, xy) / RANGE) + NUGGET * np.eye(stations)
    # The Cholesky factor gives independent normal numbers that covariance.
    factor = np.linalg.cholesky(covariance)
    values = MEAN + random.standard_normal((days, stations)) @ factor.T
    is_gap = random.random(values.shape) < gaps
    values[is_gap] = np.nan
    coordinates = {
        "time": pd.date_range("2001-01-01", periods=days),
        "x": ("station", xy[:, 0]),
        "y": ("station", xy[:, 1]),
    }
    return xr.DataArray(values, coordinates, ("time", "station"), "value")


def square(cells):
    """A grid over the square, with so many cells a side."""
    centres = (np.arange(cells) + 0.5) * SIDE / cells
    return gridsolar.Grid(centres, centres)


def pykrige_for(day):
    """PyKrige's ordinary kriging of one day, with the same model."""
    # Imported only now, so that it adds nothing to gridsolar's peak memory.
    from pykrige.ok import OrdinaryKriging

    day = day.dropna("station")
    # PyKrige takes the total sill, and the practical range, which is three times gstat's.
    parameters = {"sill": SILL + NUGGET, "range": 3 * RANGE, "nugget": NUGGET}
    return OrdinaryKriging(day.x.values, day.y.values, day.values, "exponential", parameters)


def time_local_pykrige(peer, grid, nearest, stride):
    """Run PyKrige's C backend on every `stride`-th row. Returns the time that all rows would take, and its result."""

    def krige_rows(rows):
        return peer.execute("grid", grid.x, rows, backend="C", n_closest_points=nearest)

    # Its matrix of all stations is built once in a call, whatever the number of cells, so that part is not scaled.
    set_up = seconds_of(lambda: krige_rows(grid.y[:1]), REPEATS)
    seconds, result = timed(lambda: krige_rows(grid.y[::stride]), REPEATS)
    return set_up + (seconds - set_up) * stride, result


def map_command(data, cells, folder):
    """Write the network as irradiation in CSV files, and return the command that maps them."""
    _write_irradiation(data, folder)
    far_corner = CORNER + SIDE * METRES_PER_KM
    region = ",".join(map(str, [*CORNER, *far_corner]))
    command = [GRIDSOLAR, "map", folder / "rows.csv", "--stations", folder / "stations.csv"]
    command += ["-o", folder / "maps.zarr"]
    command += ["--crs", CRS, "--region", region, "--resolution", f"{SIDE / cells}km"]
    command += ["--model", MODEL]
    return command


def _write_irradiation(clearness, folder):
    from gridsolar.solar.daily import daylight
    from gridsolar.spatial.crs import LON_LAT, transformed

    x = clearness.x.values * METRES_PER_KM + CORNER[0]
    y = clearness.y.values * METRES_PER_KM + CORNER[1]
    stations = pd.DataFrame({"station": clearness.station, "x": x, "y": y})
    stations.to_csv(folder / "stations.csv", index=False)

    _, lat = transformed(x, y, CRS, LON_LAT)
    extraterrestrial = daylight(clearness.time.values[:, None], lat).irradiation
    ghi = clearness * extraterrestrial
    rows = ghi.to_series().dropna()
    rows = rows.rename("ghi_kwh_m2").rename_axis(["date", "station"])
    rows.round(5).to_csv(folder / "rows.csv")


def timed(work, repeats=1):
    """The median time of some repeats, and the last result."""
    seconds = []
    for _ in range(repeats):
        # The result of the run before is freed first, or the peak memory would count two.
        result = None
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return median(seconds), result


def seconds_of(work, repeats=1):
    seconds, _ = timed(work, repeats)
    return seconds


def timed_command(command):
    """Run a command, and return its `Cost`."""
    peak = 0
    start = time.perf_counter()
    process = psutil.Popen(command, stdout=subprocess.DEVNULL)
    # Memory is sampled, since the system's own figure for a child starts at this process's size.
    while process.poll() is None:
        with contextlib.suppress(psutil.Error):  # It may have ended just now.
            peak = max(peak, process.memory_info().rss)
        time.sleep(SECONDS_BETWEEN_SAMPLES)
    if process.returncode:
        sys.exit(f"{command} failed")
    return Cost(time.perf_counter() - start, peak / BYTES_PER_MB)


def median_run(command, before=lambda: None):
    """`before` prepares each run, and is not timed."""
    costs = []
    for _ in range(REPEATS):
        before()
        costs.append(timed_command(command))
    return median(costs)


def median(runs):
    return sorted(runs)[len(runs) // 2]


def peak_memory():
    """Of this process so far, in MB."""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    # macOS counts bytes, and Linux kilobytes.
    if sys.platform == "darwin":
        return peak / BYTES_PER_MB
    return peak / 1e3


def report(name, ours, peer, theirs, memory):
    """Print our time in seconds and memory in MB, beside the peer's time."""
    print(f"{name}: {ours:.3g} s, {memory:,.0f} MB peak; {peer}: {theirs:,.1f} s; {theirs / ours:,.1f} times faster")
