"""100 stations, 365 days, 5% gaps, 500 × 500 cells, beside PyKrige a day at a time."""

import shutil
import tempfile
from pathlib import Path

import numpy as np
import xarray as xr

import gridsolar
from benchmarks.common import (
    MODEL,
    map_command,
    network,
    peak_memory,
    pykrige_for,
    report,
    square,
    timed,
    timed_command,
)

DAYS, CELLS = 365, 500
PEER_DAYS = [0, 90, 180, 270, 364]


def main():
    data, grid = network(100, DAYS, 0.05), square(CELLS)
    ours, maps = timed(lambda: gridsolar.krige(data, grid, MODEL).compute(), repeats=5)
    memory, maps = peak_memory(), maps.isel(time=PEER_DAYS).copy(deep=True)

    seconds = []
    for row, day in enumerate(PEER_DAYS):
        took, (value, variance) = timed(lambda day=day: pykrige_for(data[day]).execute("grid", grid.x, grid.y))
        np.testing.assert_allclose(maps["value"][row], value, rtol=1e-6)
        np.testing.assert_allclose(maps["value_std"][row] ** 2, variance, rtol=1e-6)
        seconds.append(took)
    theirs, peer = np.median(seconds) * DAYS, f"PyKrige ({len(PEER_DAYS)} days, scaled)"
    report("series in memory", ours, peer, theirs, memory)

    with tempfile.TemporaryDirectory() as name:
        command, store, runs = map_command(data, CELLS, Path(name)), Path(name, "maps.zarr"), []
        for _ in range(3):
            shutil.rmtree(store, ignore_errors=True)
            runs.append(timed_command(command))
        stored = xr.open_zarr(store).isel(time=PEER_DAYS, y=slice(None, None, -1))
        # Irradiation and its error are the clearness index and its error times one factor, which cancels here.
        agreement = (stored["ghi"] / stored["ghi_std"]).values / (maps["value"] / maps["value_std"]).values
        np.testing.assert_allclose(np.median(np.abs(agreement - 1)), 0, atol=3e-4)
    report("series as a command", min(runs)[0], peer, theirs, min(runs)[1])


if __name__ == "__main__":
    main()
