"""5,000 stations, the 32 nearest, one step, 2,000 × 2,000 cells, beside PyKrige's C backend."""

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

STATIONS = 5000
NEAREST = 32
CELLS = 2000
#: The peer maps every fifth row.
PEER_STRIDE = 5


def main():
    (day,) = network(STATIONS, days=1, gaps=0)
    grid = square(CELLS)
    # A first call pays for the imports.
    gridsolar.krige(day, square(100), MODEL, nearest=NEAREST).compute()
    ours, maps = timed(lambda: gridsolar.krige(day, grid, MODEL, nearest=NEAREST).compute(), REPEATS)
    # Before the peer adds to it.
    memory = peak_memory()

    theirs, (value, variance) = time_local_pykrige(pykrige_for(day), grid, NEAREST, PEER_STRIDE)
    same_rows = maps.thin(y=PEER_STRIDE)
    np.testing.assert_allclose(same_rows["value"], value, rtol=1e-6)
    np.testing.assert_allclose(same_rows["value_std"] ** 2, variance, rtol=1e-6)
    report("local", ours, "PyKrige's C backend (every fifth row, scaled)", theirs, memory)
    floors.report("local", product=floors.product(NEAREST + 1, NEAREST + 1, CELLS**2, float))


if __name__ == "__main__":
    main()
