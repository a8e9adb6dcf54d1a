"""The 13-year Dutch record at 2 km with automatic choice, and then one more day. Needs the shared data."""

import os
import tempfile
from pathlib import Path

import pandas as pd

import gridsolar
from benchmarks.common import GRIDSOLAR, timed, timed_command

DATA = Path(os.environ.get("GRIDSOLAR_SHARED", Path(__file__).parents[2] / "shared")) / "data"
ROWS, STATIONS = (DATA / "stations/netherlands-satellite" / name for name in ("observations.csv.gz", "stations.csv"))
REGION = DATA / "geo/netherlands.geojson"


def main():
    with tempfile.TemporaryDirectory() as name:
        command = [GRIDSOLAR, "map", ROWS, "--stations", STATIONS, "--region", REGION, "--resolution", "2km"]
        print(
            "dutch: the whole command takes {:.1f} s, {:,.0f} MB peak".format(
                *timed_command([*command, "-o", f"{name}/a.zarr"])
            )
        )

        def run(store, end):
            ghi = gridsolar.read_stations(ROWS, stations=STATIONS, end=end).ghi
            return gridsolar.write_maps(ghi, gridsolar.Grid.over(REGION, "2km"), f"{name}/{store}.zarr")

        run("warm", "2004-03")
        last = pd.read_csv(ROWS).date.max()
        full, _ = timed(lambda: run("b", pd.Timestamp(last) - pd.Timedelta(days=1)))
        update, summary = timed(lambda: run("b", last))
        assert (summary["added"], summary["revised"]) == (1, 0), summary
        print(f"dutch: start-up aside, all takes {full:.1f} s and one more day {update:.2f} s: {update / full:.0%}")


if __name__ == "__main__":
    main()
