"""The Swiss atlas at 1 km, as a command. Needs the shared data."""

import shutil
import tempfile
from pathlib import Path

from benchmarks import floors
from benchmarks.common import GRIDSOLAR, median_run
from benchmarks.dutch import SHARED

SWISS = SHARED / "data/stations/switzerland"
REGION = SHARED / "data/geo/switzerland.geojson"


def main():
    (rows,) = SWISS.glob("observations.*")
    with tempfile.TemporaryDirectory() as name:
        output = Path(name, "atlas")
        command = [GRIDSOLAR, "atlas", rows, "--stations", SWISS / "stations.csv", "-o", output]
        command += ["--region", REGION, "--resolution", "1km"]
        cost = median_run(command, before=lambda: shutil.rmtree(output, ignore_errors=True))
    print(f"atlas: {cost.seconds:.1f} s, {cost.memory:,.0f} MB peak")
    floors.report("atlas", starting=floors.starting("import numba, matplotlib.pyplot"))


if __name__ == "__main__":
    main()
