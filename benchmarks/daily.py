"""A service that starts on one day, and is fed the Dutch record a day at a time. Needs the shared data.

Each day is scored as it was published on that day, before any refit could improve it. `python -m benchmarks.daily
2010-07-01` starts on another day.
"""

import shutil
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

import gridsolar
from benchmarks.common import seconds_of
from benchmarks.dutch import ROWS, STATIONS

DAYS = 400
FIRST_SCORED = 30
#: Every fifth station is withheld.
WITHHELD = slice(2, None, 5)
#: Of the normal distribution: nine values in ten lie within so many standard deviations.
Z90 = 1.645
#: The updates whose times are compared, counted from 1. They are repeated in turn, so that noise falls on both alike.
TIMED = (40, DAYS)
REPEATS = 25


def scores(maps, truth):
    """The RMSE, and the share of truths in the 90% interval."""
    errors = (maps["ghi"].values - truth.values)[FIRST_SCORED - 1 :]
    stated = maps["ghi_std"].values[FIRST_SCORED - 1 :]
    is_scored = np.isfinite(truth.values[FIRST_SCORED - 1 :])
    return np.sqrt(np.mean(errors[is_scored] ** 2)), np.mean(np.abs(errors[is_scored]) <= Z90 * stated[is_scored])


def update(day, shown, withheld, store):
    return gridsolar.write_maps(shown["ghi"].isel(time=[day - 1]), withheld, store)


def fed_daily(shown, withheld, folder):
    """The maps as they were first published, and the days on which the model was fitted."""
    store = folder / "daily.zarr"
    published = []
    fits = []
    for day in range(1, DAYS + 1):
        if day in TIMED:
            shutil.copytree(store, folder / f"before-{day}.zarr")
        if not update(day, shown, withheld, store)["frozen"]:
            fits.append(day)
        published.append(xr.open_zarr(store, chunks=None)[["ghi", "ghi_std"]].isel(time=[-1]).load())
    return xr.concat(published, "time"), fits


def update_seconds(shown, withheld, folder):
    seconds = {day: [] for day in TIMED}
    for _ in range(REPEATS):
        for day in TIMED:
            store = shutil.copytree(folder / f"before-{day}.zarr", folder / "timed.zarr")
            seconds[day].append(seconds_of(partial(update, day, shown, withheld, store)))
            shutil.rmtree(store)
    return [np.median(seconds[day]) for day in TIMED]


def run(shown, withheld, folder):
    with warnings.catch_warnings(record=True, action="always", category=gridsolar.GridsolarWarning) as caught:
        published, fits = fed_daily(shown, withheld, folder)
    gridsolar.write_maps(shown["ghi"], withheld, folder / "once.zarr")
    rmse, coverage = scores(published, withheld["ghi"])
    rmse_once, coverage_once = scores(xr.open_zarr(folder / "once.zarr"), withheld["ghi"])
    print(
        f"daily: RMSE {rmse:.4f} kWh/m², {rmse / rmse_once:.3f} times that of one run; the 90% interval holds "
        f"{coverage:.1%}, and one run's {coverage_once:.1%}"
    )
    asked = sum("refit" in str(warning.message) for warning in caught)
    print(f"daily: the model was fitted on days {fits}, and {asked} warnings asked for another fit")
    early, late = update_seconds(shown, withheld, folder)
    print(f"daily: the 40th update takes {early:.3f} s and the last {late:.3f} s, {late / early:.2f} times as long")


def main(start="2014-01-01"):
    warnings.simplefilter("ignore", gridsolar.GridsolarWarning)
    stations = gridsolar.read_stations(ROWS, stations=STATIONS, start=start).isel(time=slice(DAYS))
    stations = stations.isel(station=stations["ghi"].notnull().any("time").values)
    withheld = stations.isel(station=WITHHELD)
    shown = stations.drop_sel(station=withheld["station"].values)
    with tempfile.TemporaryDirectory() as folder:
        run(shown, withheld, Path(folder))


if __name__ == "__main__":
    main(*sys.argv[1:])
