"""The `series` command at ten times the cells and at ten times the days."""

import tempfile
from pathlib import Path

from benchmarks.common import map_command, network, timed_command


def run(days, cells):
    with tempfile.TemporaryDirectory() as name:
        return timed_command(map_command(network(100, days, 0.05), cells, Path(name)))


def main():
    seconds, memory = min(run(365, 500) for _ in range(2))
    print(f"scaling: the base takes {seconds:.1f} s and {memory:.0f} MB")
    for label, days, cells in (("cells", 365, 1582), ("days", 3650, 500)):
        longer, larger = run(days, cells)
        print(f"scaling: 10 × the {label} take {longer / seconds:.1f} times as long, memory {larger / memory - 1:+.0%}")


if __name__ == "__main__":
    main()
