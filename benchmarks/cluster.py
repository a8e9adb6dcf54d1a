"""`reanalysis` to a store with one worker process and with two; the client's share; the scheduler's cost for a task."""

import shutil
import tempfile
import time
from pathlib import Path

import dask
import numpy as np

import gridsolar
from benchmarks import floors, reanalysis, series
from benchmarks.common import CRS, MODEL, REPEATS, map_command, network, seconds_of, square
from gridsolar.geostat.solver.patches import STATIONS_AROUND
from gridsolar.parallel.cluster import connected, current_client, run_tasks

TASKS = 4000
# A job that is only planned, and never computed: 30 years on a large grid.
PLANNED_DAYS = 10_958
PLANNED_CELLS = 4000


def run_empty_tasks():
    tasks = [dask.delayed(abs, pure=False)(number) for number in range(TASKS)]
    run_tasks(tasks)


def time_reanalysis(data, workers, store):
    """Seconds in all, and after the last task. The workers have already imported what they need."""
    with connected(workers=workers):
        gridsolar.write_maps(data, square(250), store.with_suffix(".trial"), MODEL)
        moments = [time.perf_counter()]
        grid = square(reanalysis.CELLS)
        gridsolar.write_maps(data, grid, store, MODEL, progress=lambda *_: moments.append(time.perf_counter()))
        end = time.perf_counter()
    return end - moments[0], end - moments[-1]


def scaling(folder):
    data = network(reanalysis.STATIONS, reanalysis.DAYS, reanalysis.GAPS)
    seconds = {1: [], 2: []}
    # They take turns, so that a slow spell of the machine costs both alike.
    for run, workers in enumerate([1, 2] * REPEATS):
        # Each has a store of its own, since a file system is slow to make files just after it has deleted many.
        store = folder / f"{run}.zarr"
        seconds[workers].append(time_reanalysis(data, workers, store))
    one, _ = np.median(seconds[1], axis=0)
    two, moving_in = np.median(seconds[2], axis=0)
    cell_days = reanalysis.DAYS * reanalysis.CELLS**2
    print(f"cluster: reanalysis to a store takes {one:.1f} s with one worker and {two:.1f} s with two")
    print(f"cluster: two workers are {one / two:.2f} times as fast as one")
    print(f"cluster: each of two workers maps {cell_days / two / 2e6:.1f} million cell-days a second")
    files = [file for file in store.rglob("*") if file.is_file()]
    print(f"cluster: the client takes {1000 * moving_in / len(files):.2f} ms to move each file into the store")
    size = sum(file.stat().st_size for file in files) / cell_days
    print(f"cluster: value and error take {size:.2f} bytes a cell-day on disk")
    bare = []
    for cores in (1, 2):
        product = floors.product(reanalysis.DAYS, STATIONS_AROUND, reanalysis.CELLS**2, cores=cores)
        storing = floors.storing(store, ["value", "value_std"], cores)
        floors.report(f"cluster, on {cores} core(s)", product=product, storing=storing)
        bare.append(product + storing)
    print(f"cluster: the floor itself is {bare[0] / bare[1]:.2f} times as fast on two cores as on one")


def processor_seconds():
    """So far: of this process, which holds the scheduler too, and of all the workers."""
    return np.array([time.process_time(), sum(current_client().run(time.process_time).values())])


def share_of_the_client(folder):
    """Of `default`, from its CSV files to its store. The first run pays for the imports, and is left out."""
    command = map_command(network(series.STATIONS, series.DAYS, series.GAPS), series.CELLS, folder)
    region = [float(edge) for edge in command[command.index("--region") + 1].split(",")]

    def spent():
        shutil.rmtree(folder / "maps.zarr", ignore_errors=True)
        before = processor_seconds()
        ghi = gridsolar.read_stations(folder / "rows.csv", stations=folder / "stations.csv", crs=CRS)["ghi"]
        grid = gridsolar.Grid.over(region, command[command.index("--resolution") + 1], CRS)
        gridsolar.write_maps(ghi, grid, folder / "maps.zarr")
        return processor_seconds() - before

    with connected(workers=2):
        spent()
        client, workers = np.median([spent() for _ in range(REPEATS)], axis=0)
        scheduling = seconds_of(run_empty_tasks)
    share = client / (client + workers)
    print(f"cluster: of default's work, the client does {client:.2f} s and the workers {workers:.1f} s: {share:.1%}")
    print(f"cluster: the scheduler and the client spend {1000 * scheduling / TASKS:.2f} ms on each task")


def main():
    with tempfile.TemporaryDirectory() as name:
        share_of_the_client(Path(name))
        scaling(Path(name))
    data = network(series.STATIONS, PLANNED_DAYS, series.GAPS)
    grid = square(PLANNED_CELLS)
    planning = seconds_of(lambda: gridsolar.krige(data, grid, MODEL))
    print(f"cluster: 30 years on {PLANNED_CELLS:,}² cells are planned in {planning:.2f} s")


if __name__ == "__main__":
    main()
