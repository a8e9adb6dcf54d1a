"""`series` as users run it: a command, with irradiation and no method flags. PyKrige fits its variogram each day."""

import shutil
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

from benchmarks import floors
from benchmarks.common import REPEATS, map_command, median, network, report, square, timed, timed_command
from benchmarks.series import CELLS, DAYS, GAPS, STATIONS, floor_of_the_command
from gridsolar.solar.daily import daylight
from gridsolar.spatial.places import with_lon_lat

PEER_DAYS = [0, 180, 364]
#: Each fits a model of its own, so the maps differ. This is their RMS distance at most, in standard errors.
FURTHEST_APART = 0.5


def by_pykrige(day, grid):
    from pykrige.ok import OrdinaryKriging

    day = day.dropna("station")
    return OrdinaryKriging(day.x.values, day.y.values, day.values, "exponential").execute("grid", grid.x, grid.y)[0]


def time_pykrige(data, store):
    """The seconds that it would take for all days. It must agree with the store."""
    # The store's rows run from north to south, and the peer's the other way.
    maps = with_lon_lat(xr.open_zarr(store).isel(y=slice(None, None, -1)))
    seconds = []
    for day in PEER_DAYS:
        took, clearness = timed(partial(by_pykrige, data[day], square(CELLS)))
        ours = maps.isel(time=day)
        theirs = clearness * daylight(ours["time"].values, ours["lat"].values).irradiation
        assert np.sqrt(np.mean(((ours["ghi"].values - theirs) / ours["ghi_std"].values) ** 2)) < FURTHEST_APART
        seconds.append(took)
    return np.median(seconds) * DAYS


def main():
    data = network(STATIONS, DAYS, GAPS)
    with tempfile.TemporaryDirectory() as name:
        with_model = map_command(data, CELLS, Path(name))
        store = Path(name, "maps.zarr")
        # They take turns, so that a slow spell of the machine costs both alike.
        costs = {"given": [], "default": []}
        for _ in range(REPEATS):
            for label, command in (("given", with_model), ("default", with_model[: with_model.index("--model")])):
                shutil.rmtree(store, ignore_errors=True)
                costs[label].append(timed_command(command))
        theirs = time_pykrige(data, store)
        floor = floor_of_the_command(store)
    given, default = map(median, costs.values())
    report("default", default.seconds, f"PyKrige ({len(PEER_DAYS)} days, scaled)", theirs, default.memory)
    print(f"default: {default.seconds / given.seconds:.2f} times as long as with a given model")
    floors.report("default", **floor)


if __name__ == "__main__":
    main()
