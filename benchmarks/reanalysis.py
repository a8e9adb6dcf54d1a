"""2,000 stations, 365 days, 10% gaps, 1,000 × 1,000 cells, beside PyKrige with 32 neighbours a day at a time."""

import numpy as np

import gridsolar
from benchmarks.common import MODEL, network, peak_memory, pykrige_for, report, square, timed

DAYS, CELLS = 365, 1000
PEER_DAY, PEER_ROWS = 100, slice(0, None, 4)


def main():
    data, grid = network(2000, DAYS, 0.1), square(CELLS)
    ours, maps = timed(lambda: gridsolar.krige(data, grid, MODEL).persist())
    memory, peer = peak_memory(), pykrige_for(data[PEER_DAY])

    def by_peer(rows):
        return peer.execute("grid", grid.x, rows, backend="C", n_closest_points=32)

    once, _ = timed(lambda: by_peer(grid.y[:1]))
    took, (near, _) = timed(lambda: by_peer(grid.y[PEER_ROWS]))
    report("reanalysis", ours, "PyKrige (a quarter of one day, scaled)", (once + (took - once) * 4) * DAYS, memory)

    exact, variance = peer.execute("grid", grid.x[::5], grid.y[::20])
    mine = maps["value"][PEER_DAY, ::20, ::5].values
    distances = [np.sqrt(np.mean((found - exact) ** 2 / variance)) for found in (mine, near[::5, ::5])]
    print("reanalysis: RMS distance from global kriging in standard errors: {:.4f}; PyKrige {:.4f}".format(*distances))
    assert distances[0] <= distances[1]


if __name__ == "__main__":
    main()
