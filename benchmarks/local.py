"""5,000 stations, the 32 nearest, one step, 2,000 × 2,000 cells, beside PyKrige's C backend."""

import numpy as np

import gridsolar
from benchmarks.common import MODEL, network, peak_memory, pykrige_for, report, square, timed

CELLS, PEER_ROWS = 2000, slice(0, None, 5)


def main():
    day, grid = network(5000, 1, 0)[0], square(CELLS)
    ours, maps = timed(lambda: gridsolar.krige(day, grid, MODEL, nearest=32).compute(), repeats=3)
    memory, peer = peak_memory(), pykrige_for(day)

    def by_peer(rows):
        return peer.execute("grid", grid.x, rows, backend="C", n_closest_points=32)

    # Its matrix of all stations is built once in a call, whatever the number of cells, so that part is not scaled.
    once, _ = timed(lambda: by_peer(grid.y[:1]))
    took, (value, variance) = timed(lambda: by_peer(grid.y[PEER_ROWS]))
    np.testing.assert_allclose(maps["value"][PEER_ROWS], value, rtol=1e-6)
    np.testing.assert_allclose(maps["value_std"][PEER_ROWS] ** 2, variance, rtol=1e-6)
    report("local", ours, "PyKrige's C backend (every fifth row, scaled)", once + (took - once) * 5, memory)


if __name__ == "__main__":
    main()
