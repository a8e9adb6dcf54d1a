"""100 stations, 365 days, 5% gaps, 500 × 500 cells, beside PyKrige a day at a time."""

import shutil
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

import gridsolar
from benchmarks import floors
from benchmarks.common import (
    MODEL,
    REPEATS,
    map_command,
    median_run,
    network,
    peak_memory,
    pykrige_for,
    report,
    seconds_of,
    square,
    timed,
)
from gridsolar.store.base import checksum

STATIONS = 100
DAYS = 365
GAPS = 0.05
CELLS = 500
PEER_DAYS = [0, 90, 180, 270, 364]
#: A store rounds its values to 12 bits, which is about one part in 4,000.
STORED_TOLERANCE = 3e-4


def by_pykrige(data, day, grid):
    return pykrige_for(data[day]).execute("grid", grid.x, grid.y)


def time_pykrige(data, grid, maps):
    """The seconds that it would take for all days. It must agree with `maps`, which has the peer's days alone."""
    seconds = []
    for row, day in enumerate(PEER_DAYS):
        took, (value, variance) = timed(partial(by_pykrige, data, day, grid))
        np.testing.assert_allclose(maps["value"][row], value, rtol=1e-6)
        np.testing.assert_allclose(maps["value_std"][row] ** 2, variance, rtol=1e-6)
        seconds.append(took)
    return np.median(seconds) * DAYS


def time_command(data, maps):
    """Its cost, the seconds of its checksums, and its floor. Its store must agree with `maps`."""
    with tempfile.TemporaryDirectory() as name:
        command = map_command(data, CELLS, Path(name))
        store = Path(name, "maps.zarr")
        # A run that found the store complete would have nothing to do.
        cost = median_run(command, before=lambda: shutil.rmtree(store, ignore_errors=True))
        check_store(store, maps)
        return cost, time_checksums(store), floor_of_the_command(store)


def floor_of_the_command(store):
    return {
        "starting": floors.starting(),
        "product": floors.product(DAYS, STATIONS, CELLS**2),
        "storing": floors.storing(store, ["ghi", "ghi_std"]),
    }


def time_checksums(store):
    """On one thread, though a run shares this work among all."""
    chunks = [path.read_bytes() for path in store.rglob("*") if path.is_file()]
    return seconds_of(lambda: [checksum(chunk) for chunk in chunks], repeats=3)


def check_store(store, maps):
    # The store's rows run from north to south, and those of `maps` the other way.
    stored = xr.open_zarr(store).isel(time=PEER_DAYS, y=slice(None, None, -1))
    # Irradiation and its error are the clearness index and its error times one factor, which cancels here.
    found = stored["ghi"] / stored["ghi_std"]
    expected = maps["value"] / maps["value_std"]
    difference = np.abs(found.values / expected.values - 1)
    np.testing.assert_allclose(np.median(difference), 0, atol=STORED_TOLERANCE)


def main():
    data = network(STATIONS, DAYS, GAPS)
    grid = square(CELLS)
    # A first call pays for the imports.
    gridsolar.krige(data, square(100), MODEL).compute()
    ours, maps = timed(lambda: gridsolar.krige(data, grid, MODEL).compute(), REPEATS)
    memory = peak_memory()
    # The other days are freed, to leave room for the peer and the command.
    maps = maps.isel(time=PEER_DAYS).copy(deep=True)

    peer = f"PyKrige ({len(PEER_DAYS)} days, scaled)"
    theirs = time_pykrige(data, grid, maps)
    report("series in memory", ours, peer, theirs, memory)
    # Dask fills the result twice: tile by tile, and then as one array.
    filling = 2 * floors.filling(2 * DAYS * CELLS**2)
    floors.report("series in memory", product=floors.product(DAYS, STATIONS, CELLS**2), filling=filling)
    command, checksums, floor = time_command(data, maps)
    report("series as a command", command.seconds, peer, theirs, command.memory)
    floors.report("series as a command", **floor)
    print(f"series: its checksums take {checksums:.3f} s, {checksums / command.seconds:.1%} of the command")


if __name__ == "__main__":
    main()
