"""The 13-year Dutch record at 2 km with automatic model selection, and then one more day. Needs the shared data."""

import os
import tempfile
from pathlib import Path

import pandas as pd

import gridsolar
from benchmarks.common import GRIDSOLAR, seconds_of, timed, timed_command

SHARED = Path(os.environ.get("GRIDSOLAR_SHARED", Path(__file__).parents[2] / "shared"))
ROWS = SHARED / "data/stations/netherlands-satellite/observations.csv.gz"
STATIONS = SHARED / "data/stations/netherlands-satellite/stations.csv"
REGION = SHARED / "data/geo/netherlands.geojson"
RESOLUTION = "2km"


def map_until(end, store):
    ghi = gridsolar.read_stations(ROWS, stations=STATIONS, end=end).ghi
    grid = gridsolar.Grid.over(REGION, RESOLUTION)
    return gridsolar.write_maps(ghi, grid, store)


def as_command(folder):
    command = [GRIDSOLAR, "map", ROWS, "--stations", STATIONS, "--region", REGION, "--resolution", RESOLUTION]
    cost = timed_command([*command, "-o", folder / "command.zarr"])
    print(f"dutch: the whole command takes {cost.seconds:.1f} s, {cost.memory:,.0f} MB peak")


def one_more_day(folder):
    # A small job first, so that imports are not timed.
    map_until("2004-03", folder / "warm.zarr")
    last_day = pd.read_csv(ROWS).date.max()
    day_before = pd.Timestamp(last_day) - pd.Timedelta(days=1)
    store = folder / "updated.zarr"
    full = seconds_of(lambda: map_until(day_before, store))
    update, summary = timed(lambda: map_until(last_day, store))
    assert summary["added"] == 1, summary
    assert summary["revised"] == 0, summary
    print(f"dutch: start-up aside, all takes {full:.1f} s and one more day {update:.2f} s: {update / full:.0%}")


def main():
    with tempfile.TemporaryDirectory() as name:
        as_command(Path(name))
        one_more_day(Path(name))


if __name__ == "__main__":
    main()
