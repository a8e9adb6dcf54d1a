"""Monthly means of the `series` store, beside reading it with xarray; and the same for four times the days."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import xarray as xr

from benchmarks.common import GRIDSOLAR, map_command, median_run, network
from benchmarks.series import CELLS, DAYS, GAPS, STATIONS, STORED_TOLERANCE

#: Every chunk of both variables is read and decoded on all threads, and none is kept.
READ = "import sys, xarray; xarray.open_zarr(sys.argv[1])[['ghi', 'ghi_std']].max(skipna=False).compute()"


def measure(days, folder):
    subprocess.run(map_command(network(STATIONS, days, GAPS), CELLS, folder), check=True, stdout=subprocess.DEVNULL)
    store = folder / "maps.zarr"
    ours = median_run([GRIDSOLAR, "summarize", store, "--by", "month", "-o", folder / "months.zarr"])
    reading = median_run([sys.executable, "-c", READ, store])

    expected = xr.open_zarr(store)["ghi"].sel(time="2001-06").mean("time")
    found = xr.open_zarr(folder / "months.zarr")["ghi"].sel(time="2001-06-01")
    np.testing.assert_allclose(found, expected, rtol=STORED_TOLERANCE)
    print(
        f"summarize, {days:,} days: {ours.seconds:.2f} s, {ours.memory:,.0f} MB peak; reading the store: "
        f"{reading.seconds:.2f} s; {ours.seconds / reading.seconds:.2f} times as long"
    )


def main():
    for days in (DAYS, 4 * DAYS):
        with tempfile.TemporaryDirectory() as folder:
            measure(days, Path(folder))


if __name__ == "__main__":
    main()
