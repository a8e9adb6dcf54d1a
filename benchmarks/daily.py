"""A service that starts on one day, and is fed the Dutch record a day at a time. Needs the shared data.

Each day is scored as it was published on that day, before any refit could improve it. `python -m benchmarks.daily
2010-07-01` starts on another day.
"""

import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

import gridsolar
from benchmarks.common import timed
from benchmarks.dutch import ROWS, STATIONS

DAYS = 400
FIRST_SCORED = 30
#: Every fifth station is withheld.
WITHHELD = slice(2, None, 5)
#: Of the normal distribution: nine values in ten lie within so many standard deviations.
Z90 = 1.645
#: The updates whose times are compared, counted from 1. One alone is too noisy, so each stands with its neighbours.
EARLY = slice(35, 45)
LATE = slice(DAYS - 10, DAYS)


def scores(maps, truth):
    """The RMSE, and the share of truths in the 90% interval."""
    errors = (maps["ghi"].values - truth.values)[FIRST_SCORED - 1 :]
    stated = maps["ghi_std"].values[FIRST_SCORED - 1 :]
    is_scored = np.isfinite(truth.values[FIRST_SCORED - 1 :])
    return np.sqrt(np.mean(errors[is_scored] ** 2)), np.mean(np.abs(errors[is_scored]) <= Z90 * stated[is_scored])


def fed_daily(shown, withheld, store):
    """The maps as they were first published, and each update's seconds and summary."""
    published = []
    updates = []
    for day in range(DAYS):
        today = shown.isel(time=[day])
        updates.append(timed(partial(gridsolar.write_maps, today["ghi"], withheld, store)))
        published.append(xr.open_zarr(store, chunks=None)[["ghi", "ghi_std"]].isel(time=[-1]).load())
    return xr.concat(published, "time"), updates


def run(shown, withheld, folder):
    with warnings.catch_warnings(record=True, action="always", category=gridsolar.GridsolarWarning) as caught:
        published, updates = fed_daily(shown, withheld, folder / "daily.zarr")
    gridsolar.write_maps(shown["ghi"], withheld, folder / "once.zarr")
    rmse, coverage = scores(published, withheld["ghi"])
    rmse_once, coverage_once = scores(xr.open_zarr(folder / "once.zarr"), withheld["ghi"])
    print(
        f"daily: RMSE {rmse:.4f} kWh/m², {rmse / rmse_once:.3f} times that of one run; the 90% interval holds "
        f"{coverage:.1%}, and one run's {coverage_once:.1%}"
    )
    seconds = np.array([seconds for seconds, _ in updates])
    refits = [day for day, (_, summary) in enumerate(updates, start=1) if not summary["frozen"]]
    asked = sum("refit" in str(warning.message) for warning in caught)
    print(
        f"daily: an update takes {np.median(seconds[EARLY]):.3f} s around the 40th and "
        f"{np.median(seconds[LATE]):.3f} s at the end; fits on days {refits}; {asked} warnings ask for another"
    )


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
