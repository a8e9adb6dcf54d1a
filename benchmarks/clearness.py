"""100 × 100 cells and 17,544 hours to daily clearness, beside pvlib's solar position a cell at a time."""

import tempfile
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import xarray as xr
from pvlib import irradiance, solarposition

from benchmarks.common import GRIDSOLAR, report, timed, timed_command
from gridsolar.solar.sun import days_since_2000, sun_at

HOURS = pd.date_range("2020-01-01 00:30", periods=17_544, freq="h", tz="UTC")
PEER_CELLS = [(5, 7), (50, 50), (93, 20), (20, 99)]


def write_cube(path, cells):
    """Simulated hourly means, a month at a time."""
    lat, lon, random = np.linspace(45, 35, cells), np.linspace(-8, 2, cells), np.random.default_rng(0)
    with netCDF4.Dataset(path, "w") as file:
        for name, values in (("time", np.arange(len(HOURS)) + 0.5), ("lat", lat), ("lon", lon)):
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", (name,))[:] = values
        file["time"].units = "hours since 2020-01-01"
        cube = file.createVariable("SIS", "f4", ("time", "lat", "lon"))
        cube.units = "W m-2"
        for start in range(0, len(HOURS), 24):
            sun = sun_at(days_since_2000(HOURS[start : start + 24].tz_localize(None))[:, None, None])
            cube[start : start + 24] = sun.sine_of_elevation(lat[:, None], lon).clip(0) * random.uniform(
                300, 1000, (cells, cells)
            )


def by_pvlib(series, times=HOURS):
    height = np.cos(np.radians(solarposition.get_solarposition(times, float(series.lat), float(series.lon)).zenith))
    top = height.clip(0) * irradiance.get_extra_radiation(times, 1361, "nrel")
    return (pd.Series(series.values, HOURS).resample("D").mean() / top.resample("D").mean()).to_numpy()


def main():
    with tempfile.TemporaryDirectory() as name:
        cube, store = Path(name, "cube.nc"), Path(name, "kt.zarr")
        command = [GRIDSOLAR, "clearness", cube, "-o", store, "--overwrite"]
        write_cube(cube, 100)
        ours, memory = min(timed_command(command) for _ in range(2))
        seconds, worst = [], 0
        with xr.open_dataset(cube) as source:
            for row, column in PEER_CELLS:
                series = source["SIS"][:, row, column].load()
                took, _ = timed(lambda series=series: by_pvlib(series))
                # pvlib is timed at one position an hour. That errs by 1% in winter, so agreement is judged on six.
                expected = by_pvlib(
                    series, pd.date_range("2020-01-01 00:05", periods=6 * len(HOURS), freq="10min", tz="UTC")
                )
                worst = max(
                    worst, np.abs(xr.open_zarr(store)["clearness_index"][:, row, column].values / expected - 1).max()
                )
                seconds.append(took)
        assert worst < 0.005, worst
        report(
            "clearness as a command",
            ours,
            f"pvlib ({len(PEER_CELLS)} cells, scaled)",
            np.median(seconds) * 100**2,
            memory,
        )
        print(f"clearness: the largest difference from pvlib is {worst:.2%}")

        write_cube(cube, 200)
        took, memory = timed_command(["sh", "-c", 'ulimit -v 2097152; exec "$@"', "sh", *command])
        print(f"clearness: {cube.stat().st_size / 1e9:.1f} GB under a 2 GB cap: {took:.0f} s, {memory:,.0f} MB")


if __name__ == "__main__":
    main()
