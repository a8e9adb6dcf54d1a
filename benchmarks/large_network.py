"""10,000 simulated stations over 30 years: ingested, checked, mapped and added to, under `ulimit -v` of 4 GB."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow
import xarray as xr
from pyarrow import csv

from benchmarks import floors
from benchmarks.common import CRS, GRIDSOLAR, REPEATS, median, timed_command
from gridsolar.arrays import slices
from gridsolar.solar.daily import daylight

STATIONS = 10_000
DAYS = 10_958
GAPS = 0.05
FIRST_DAY = np.datetime64("1995-01-01")
#: 100 × 100 cells.
GRID = ["--crs", CRS, "--region", "3400000,2000000,5400000,4000000", "--resolution", "20km"]
LIMIT_IN_KB = 4_000_000
#: The sky is a sum of so many waves, each with a new height every day.
WAVES = 60
DAYS_WRITTEN_AT_ONCE = 200
MJ_IN_A_KWH = 3.6


class Network:
    def __init__(self):
        self.random = np.random.default_rng(0)
        lon = self.random.uniform(-5, 25, STATIONS).round(4)
        lat = self.random.uniform(40, 58, STATIONS).round(4)
        self.list = pd.DataFrame({"station": [f"S{number:05}" for number in range(STATIONS)], "lat": lat, "lon": lon})
        wave_numbers = self.random.normal(size=(WAVES, 2)) * self.random.uniform(0.1, 1.5, (WAVES, 1))
        phases = self.random.uniform(0, 2 * np.pi, (WAVES, 1))
        self.waves = np.cos(wave_numbers @ [lon, lat] + phases) / np.sqrt(WAVES / 2)

    def write(self, path, days):
        """One row for each reading."""
        with path.open("wb") as file:
            file.write(b"date,station,ghi_mj_m2\n")
            for run in slices(len(days), DAYS_WRITTEN_AT_ONCE):
                csv.write_csv(self._rows(days[run]), file, csv.WriteOptions(include_header=False, quoting_style="none"))

    def _rows(self, days):
        sky = self.random.normal(size=(len(days), WAVES)) @ self.waves
        clearness = np.clip(0.48 + 0.11 * sky + 0.03 * self.random.normal(size=sky.shape), 0.03, 0.85)
        ghi = clearness * daylight(days[:, None], self.list["lat"].to_numpy()).irradiation * MJ_IN_A_KWH
        day, station = np.nonzero(self.random.random(ghi.shape) > GAPS)
        codes = pyarrow.array(self.list["station"]).take(station)
        return pyarrow.table({"date": days[day], "station": codes, "ghi": ghi[day, station].round(2)})


def limited(*words):
    return timed_command(["bash", "-c", f'ulimit -v {LIMIT_IN_KB} && exec "$@"', "bash", GRIDSOLAR, *words])


def show(what, cost):
    print(f"large_network: {what} takes {cost.seconds:.1f} s, {cost.memory:,.0f} MB peak")


def main():
    network = Network()
    with tempfile.TemporaryDirectory() as name:
        rows, stations, records, maps = (Path(name, each) for each in ("rows.csv", "list.csv", "s.zarr", "m.zarr"))
        network.list.to_csv(stations, index=False)
        network.write(rows, FIRST_DAY + np.arange(DAYS))
        show(
            f"ingesting {rows.stat().st_size / 1e9:.1f} GB",
            limited("ingest", rows, "--stations", stations, "-o", records),
        )
        show("checking and mapping", limited("map", records, *GRID, "-o", maps))

        to_records = []
        to_maps = []
        for day in FIRST_DAY + DAYS + np.arange(REPEATS):
            network.write(rows, np.array([day]))
            to_records.append(limited("ingest", rows, "--stations", stations, "-o", records))
            to_maps.append(limited("map", rows, "--stations", stations, *GRID, "-o", maps))
        show("adding a day to the records", median(to_records))
        show("adding a day to the maps", median(to_maps))
        stored = xr.open_zarr(maps)
        assert stored["ghi"].shape == (DAYS + REPEATS, 100, 100)
        assert stored["complete"].all()
        assert stored["ghi"][[0, -1]].notnull().all()
    floors.report("large_network, adding a day", starting=floors.starting())


if __name__ == "__main__":
    main()
