"""Ten million rows, beside a bare `pandas.read_csv` with its dates parsed. Each is a whole process."""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import GRIDSOLAR, fastest_run

STATIONS = 1000
DAYS = 10_000
REPEATS = 5
READ_CSV = "import sys, pandas; pandas.read_csv(sys.argv[1], parse_dates=['date'])"


def write_tables(stations, folder):
    """A list of stations near the equator, and a random reading for each on every day."""
    random = np.random.default_rng(0)
    codes = [f"S{number:04}" for number in range(stations)]
    lat = random.uniform(-9, 9, stations)
    pd.DataFrame({"station": codes, "lat": lat, "lon": 0.0}).to_csv(folder / "list.csv")

    days = pd.date_range("1995-01-01", periods=DAYS).strftime("%Y-%m-%d")
    rows = pd.MultiIndex.from_product([codes, days], names=["station", "date"])
    readings = random.uniform(5, 27, len(rows)).round(2)
    pd.Series(readings, rows, name="ghi_mj_m2").to_csv(folder / "rows.csv")


def costs(stations, folder):
    """That of gridsolar, and that of pandas."""
    write_tables(stations, folder)
    rows = folder / "rows.csv"
    ingest = [GRIDSOLAR, "ingest", rows, "--stations", folder / "list.csv", "-o", folder / "s.zarr", "--overwrite"]
    ours = fastest_run(ingest, REPEATS)
    theirs = fastest_run([sys.executable, "-c", READ_CSV, rows], REPEATS)
    return ours, theirs


def main():
    with tempfile.TemporaryDirectory() as name:
        tenth, _ = costs(STATIONS // 10, Path(name))
        ours, theirs = costs(STATIONS, Path(name))
    speed = theirs.seconds / ours.seconds
    print(
        f"ingest: {ours.seconds:.1f} s, {ours.memory:,.0f} MB peak; "
        f"pandas: {theirs.seconds:.1f} s; {speed:.2f} of its speed"
    )
    print(f"ingest: ten times the rows take {ours.seconds / tenth.seconds:.1f} times as long")


if __name__ == "__main__":
    main()
