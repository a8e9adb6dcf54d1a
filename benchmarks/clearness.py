"""100 × 100 cells and 17,544 hours to daily clearness, beside pvlib's solar position a cell at a time."""

import tempfile
from functools import partial
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import xarray as xr
from pvlib import irradiance, solarposition

from benchmarks.common import GRIDSOLAR, median_run, report, seconds_of, timed_command
from gridsolar.solar.sun import days_since_2000, sun_at

CELLS = 100
#: The middle of each hour of two years.
HOURS = pd.date_range("2020-01-01 00:30", periods=17_544, freq="h", tz="UTC")
#: By row and column.
PEER_CELLS = [(5, 7), (50, 50), (93, 20), (20, 99)]
#: In W/m².
SOLAR_CONSTANT = 1361
#: The share by which a day's clearness index may differ from pvlib's.
TOLERANCE = 0.005

# A cube with so many cells a side is larger than this limit on memory, which is 2 GB as ulimit counts.
LARGE_CELLS = 200
MEMORY_LIMIT = 2_097_152


def write_cube(path, cells):
    """Simulated hourly means in W/m², written a day at a time."""
    random = np.random.default_rng(0)
    lat = np.linspace(45, 35, cells)
    lon = np.linspace(-8, 2, cells)
    axes = {"time": np.arange(len(HOURS)) + 0.5, "lat": lat, "lon": lon}
    with netCDF4.Dataset(path, "w") as file:
        for name, values in axes.items():
            file.createDimension(name, len(values))
            axis = file.createVariable(name, "f8", (name,))
            axis[:] = values
        file["time"].units = "hours since 2020-01-01"
        cube = file.createVariable("SIS", "f4", ("time", "lat", "lon"))
        cube.units = "W m-2"
        for start in range(0, len(HOURS), 24):
            day = slice(start, start + 24)
            times = days_since_2000(HOURS[day].tz_localize(None))
            sun = sun_at(times[:, None, None])
            sine_of_elevation = sun.sine_of_elevation(lat[:, None], lon).clip(0)
            # What each cell would get on this day with the sun overhead.
            overhead = random.uniform(300, 1000, (cells, cells))
            cube[day] = sine_of_elevation * overhead


def by_pvlib(series, times=HOURS):
    """The daily clearness index of one cell, with the sun's position taken at `times`."""
    position = solarposition.get_solarposition(times, float(series.lat), float(series.lon))
    cos_zenith = np.cos(np.radians(position.zenith)).clip(0)
    extraterrestrial = cos_zenith * irradiance.get_extra_radiation(times, SOLAR_CONSTANT, "nrel")
    daily_ghi = pd.Series(series.values, HOURS).resample("D").mean()
    daily_extraterrestrial = extraterrestrial.resample("D").mean()
    return (daily_ghi / daily_extraterrestrial).to_numpy()


def compare_with_pvlib(cube, store):
    """The seconds that pvlib takes for a cell, and the largest relative difference between it and the store."""
    # pvlib is timed at one position an hour. That errs by 1% in winter, so agreement is judged on six.
    ten_minutes = pd.date_range("2020-01-01 00:05", periods=6 * len(HOURS), freq="10min", tz="UTC")
    clearness = xr.open_zarr(store)["clearness_index"]
    seconds = []
    differences = []
    with xr.open_dataset(cube) as source:
        for row, column in PEER_CELLS:
            series = source["SIS"][:, row, column].load()
            seconds.append(seconds_of(partial(by_pvlib, series)))
            ratio = clearness[:, row, column].values / by_pvlib(series, ten_minutes)
            differences.append(np.abs(ratio - 1).max())
    return np.median(seconds), np.max(differences)


def main():
    with tempfile.TemporaryDirectory() as folder:
        cube = Path(folder, "cube.nc")
        store = Path(folder, "kt.zarr")
        command = [GRIDSOLAR, "clearness", cube, "-o", store, "--overwrite"]

        write_cube(cube, CELLS)
        ours = median_run(command)
        seconds_per_cell, difference = compare_with_pvlib(cube, store)
        assert difference < TOLERANCE, difference
        peer = f"pvlib ({len(PEER_CELLS)} cells, scaled)"
        report("clearness as a command", ours.seconds, peer, seconds_per_cell * CELLS**2, ours.memory)
        print(f"clearness: the largest difference from pvlib is {difference:.2%}")

        write_cube(cube, LARGE_CELLS)
        capped = timed_command(["sh", "-c", f'ulimit -v {MEMORY_LIMIT}; exec "$@"', "sh", *command])
        gigabytes = cube.stat().st_size / 1e9
        print(f"clearness: {gigabytes:.1f} GB under a 2 GB cap: {capped.seconds:.0f} s, {capped.memory:,.0f} MB")


if __name__ == "__main__":
    main()
