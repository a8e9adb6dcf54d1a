"""Ten million rows, beside a bare `pandas.read_csv` with its dates parsed. Each is a whole process."""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import GRIDSOLAR, timed_command


def seconds(stations, folder):
    random, days = np.random.default_rng(0), pd.date_range("1995-01-01", periods=10_000).strftime("%Y-%m-%d")
    codes = [f"S{number:04}" for number in range(stations)]
    pd.DataFrame({"station": codes, "lat": random.uniform(-9, 9, stations), "lon": 0.0}).to_csv(folder / "list.csv")
    rows = pd.MultiIndex.from_product([codes, days], names=["station", "date"])
    pd.Series(random.uniform(5, 27, len(rows)).round(2), rows, name="ghi_mj_m2").to_csv(folder / "rows.csv")
    ours = [
        GRIDSOLAR,
        "ingest",
        folder / "rows.csv",
        "--stations",
        folder / "list.csv",
        "-o",
        folder / "s.zarr",
        "--overwrite",
    ]
    bare = [
        sys.executable,
        "-c",
        "import sys, pandas; pandas.read_csv(sys.argv[1], parse_dates=['date'])",
        folder / "rows.csv",
    ]
    return [min(timed_command(command) for _ in range(5)) for command in (ours, bare)]


def main():
    with tempfile.TemporaryDirectory() as name:
        (small, _), _ = seconds(100, Path(name))
        (ours, memory), (theirs, _) = seconds(1000, Path(name))
    print(f"ingest: {ours:.1f} s, {memory:,.0f} MB peak; pandas: {theirs:.1f} s; {theirs / ours:.2f} of its speed")
    print(f"ingest: ten times the rows take {ours / small:.1f} times as long")


if __name__ == "__main__":
    main()
