"""Throughput with one worker process and with two, and the scheduler's own cost for each task."""

import tempfile
from pathlib import Path

import dask

import gridsolar
from benchmarks.common import MODEL, network, square, timed
from gridsolar.parallel.cluster import connected, run_tasks

DAYS, CELLS, TASKS = 768, 768, 4000


def with_workers(count, folder):
    data = network(100, DAYS, 0.05)
    with connected(workers=count):
        gridsolar.write_maps(data[:20], square(400), folder / f"warm{count}.zarr", MODEL)
        seconds, _ = timed(lambda: gridsolar.write_maps(data, square(CELLS), folder / f"{count}.zarr", MODEL))
        idle, _ = timed(lambda: run_tasks([dask.delayed(abs, pure=False)(number) for number in range(TASKS)]))
    return DAYS * CELLS**2 / seconds / 1e6, idle / TASKS * 1000


def main():
    with tempfile.TemporaryDirectory() as name:
        (one, _), (two, cost) = (with_workers(count, Path(name)) for count in (1, 2))
        size = sum(file.stat().st_size for file in Path(name, "2.zarr").rglob("*")) / (DAYS * CELLS**2)
    print(f"cluster: {one:.1f} million cell-days a second with one worker, {two:.1f} with two; {two / one:.2f} times")
    print(f"cluster: the scheduler and the client spend {cost:.2f} ms on each task")
    print(f"cluster: value and error take {size:.2f} bytes a cell-day on disk")
    data, grid = network(100, 10_958, 0.05), square(4000)
    print(
        f"cluster: 30 years on 4,000² cells are planned in {timed(lambda: gridsolar.krige(data, grid, MODEL))[0]:.2f} s"
    )


if __name__ == "__main__":
    main()
