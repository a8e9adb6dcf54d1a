"""Throughput with one worker process and with two, and the scheduler's own cost for each task."""

import tempfile
from pathlib import Path

import dask

import gridsolar
from benchmarks.common import MODEL, network, seconds_of, square
from gridsolar.parallel.cluster import connected, run_tasks

STATIONS = 100
GAPS = 0.05
DAYS = 768
CELLS = 768
TASKS = 4000

# A job that is only planned, and never computed: 30 years on a large grid.
PLANNED_DAYS = 10_958
PLANNED_CELLS = 4000


def run_empty_tasks():
    tasks = [dask.delayed(abs, pure=False)(number) for number in range(TASKS)]
    run_tasks(tasks)


def with_workers(count, folder):
    """Millions of cell-days a second, and the milliseconds that a task with no work takes."""
    data = network(STATIONS, DAYS, GAPS)
    with connected(workers=count):
        # A small job first, so that the workers' imports are not timed.
        gridsolar.write_maps(data[:20], square(400), folder / f"warm{count}.zarr", MODEL)
        store = folder / f"{count}.zarr"
        mapping = seconds_of(lambda: gridsolar.write_maps(data, square(CELLS), store, MODEL))
        scheduling = seconds_of(run_empty_tasks)
    throughput = DAYS * CELLS**2 / mapping / 1e6
    return throughput, 1000 * scheduling / TASKS


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        one, _ = with_workers(1, folder)
        two, task_cost = with_workers(2, folder)
        files = (folder / "2.zarr").rglob("*")
        stored_bytes = sum(file.stat().st_size for file in files)
    size = stored_bytes / (DAYS * CELLS**2)
    print(f"cluster: {one:.1f} million cell-days a second with one worker, {two:.1f} with two; {two / one:.2f} times")
    print(f"cluster: the scheduler and the client spend {task_cost:.2f} ms on each task")
    print(f"cluster: value and error take {size:.2f} bytes a cell-day on disk")

    data = network(STATIONS, PLANNED_DAYS, GAPS)
    grid = square(PLANNED_CELLS)
    planning = seconds_of(lambda: gridsolar.krige(data, grid, MODEL))
    print(f"cluster: 30 years on {PLANNED_CELLS:,}² cells are planned in {planning:.2f} s")


if __name__ == "__main__":
    main()
