"""The `series` command at ten times the cells and at ten times the days."""

import tempfile
from pathlib import Path

from benchmarks.common import map_command, network, timed_command

STATIONS = 100
GAPS = 0.05
DAYS = 365
CELLS = 500
#: A square of this side has ten times the cells.
MORE_CELLS = 1582


def cost_of(days, cells):
    data = network(STATIONS, days, GAPS)
    with tempfile.TemporaryDirectory() as name:
        return timed_command(map_command(data, cells, Path(name)))


def report_growth(what, cost, base):
    longer = cost.seconds / base.seconds
    more_memory = cost.memory / base.memory - 1
    print(f"scaling: 10 × the {what} take {longer:.1f} times as long, memory {more_memory:+.0%}")


def main():
    base = min(cost_of(DAYS, CELLS) for _ in range(2))
    print(f"scaling: the base takes {base.seconds:.1f} s and {base.memory:.0f} MB")
    report_growth("cells", cost_of(DAYS, MORE_CELLS), base)
    report_growth("days", cost_of(10 * DAYS, CELLS), base)


if __name__ == "__main__":
    main()
