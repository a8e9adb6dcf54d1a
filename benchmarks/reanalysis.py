"""2,000 stations, 365 days, 10% gaps, 1,000 × 1,000 cells, beside PyKrige with 32 neighbours a day at a time."""

import numpy as np

import gridsolar
from benchmarks import floors
from benchmarks.common import (
    MODEL,
    REPEATS,
    network,
    peak_memory,
    pykrige_for,
    report,
    square,
    time_local_pykrige,
    timed,
)
from gridsolar.geostat.solver.patches import STATIONS_AROUND

STATIONS = 2000
DAYS = 365
GAPS = 0.1
CELLS = 1000

# The peer maps every fourth row of one day.
PEER_DAY = 100
PEER_STRIDE = 4
PEER_NEAREST = 32
#: Global kriging is slower still, so it gets every fifth of the peer's cells each way.
CHECK_STRIDE = 5


def distance_from(exact, variance, estimate):
    """The RMS difference from global kriging, in its standard errors."""
    return np.sqrt(np.mean((estimate - exact) ** 2 / variance))


def main():
    data = network(STATIONS, DAYS, GAPS)
    grid = square(CELLS)
    ours, maps = timed(lambda: gridsolar.krige(data, grid, MODEL).persist(), REPEATS)
    # Before the peer adds to it.
    memory = peak_memory()

    peer = pykrige_for(data[PEER_DAY])
    seconds_per_day, (peer_map, _) = time_local_pykrige(peer, grid, PEER_NEAREST, PEER_STRIDE)
    report("reanalysis", ours, "PyKrige (a quarter of one day, scaled)", seconds_per_day * DAYS, memory)
    product = floors.product(DAYS, STATIONS_AROUND, CELLS**2)
    floors.report("reanalysis", product=product, filling=floors.filling(2 * DAYS * CELLS**2))

    # Both approximate global kriging, each in its own way, so they cannot be equal. Ours must be the closer.
    row_stride = PEER_STRIDE * CHECK_STRIDE
    exact, variance = peer.execute("grid", grid.x[::CHECK_STRIDE], grid.y[::row_stride])
    our_cells = maps["value"][PEER_DAY, ::row_stride, ::CHECK_STRIDE].values
    peer_cells = peer_map[::CHECK_STRIDE, ::CHECK_STRIDE]
    our_distance = distance_from(exact, variance, our_cells)
    peer_distance = distance_from(exact, variance, peer_cells)
    print(
        "reanalysis: RMS distance from global kriging in standard errors: "
        f"{our_distance:.4f}; PyKrige {peer_distance:.4f}"
    )
    assert our_distance <= peer_distance


if __name__ == "__main__":
    main()
