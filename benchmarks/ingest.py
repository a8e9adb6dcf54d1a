"""Ten million rows, beside a bare `pandas.read_csv` with its dates parsed. Each is a whole process."""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import floors
from benchmarks.common import GRIDSOLAR, REPEATS, median, timed_command

STATIONS = 1000
DAYS = 10_000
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
    # They take turns, so that a slow spell of the machine costs both alike.
    runs = [(timed_command(ingest), timed_command([sys.executable, "-c", READ_CSV, rows])) for _ in range(REPEATS)]
    return map(median, zip(*runs, strict=True))


def main():
    with tempfile.TemporaryDirectory() as name:
        tenth, _ = costs(STATIONS // 10, Path(name))
        ours, theirs = costs(STATIONS, Path(name))
        parsing = floors.starting(f"from pyarrow import csv; csv.read_csv({str(Path(name, 'rows.csv'))!r})")
    print(
        f"ingest: {ours.seconds:.1f} s, {ours.memory:,.0f} MB peak; "
        f"pandas: {theirs.seconds:.1f} s; {ours.seconds / theirs.seconds:.2f} times as long"
    )
    print(f"ingest: ten times the rows take {ours.seconds / tenth.seconds:.1f} times as long")
    floors.report("ingest", starting_and_parsing=parsing)


if __name__ == "__main__":
    main()
