"""1,000 stations, 365 days, 10% gaps, 200 × 200 cells, exactly the 32 nearest, beside PyKrige's C backend by day."""

import numpy as np

import gridsolar
from benchmarks import floors
from benchmarks.common import MODEL, REPEATS, network, peak_memory, pykrige_for, report, square, timed

STATIONS = 1000
DAYS = 365
GAPS = 0.1
NEAREST = 32
CELLS = 200
PEER_DAYS = [0, 180, 364]


def by_pykrige(day, grid):
    return pykrige_for(day).execute("grid", grid.x, grid.y, backend="C", n_closest_points=NEAREST)


def main():
    data = network(STATIONS, DAYS, GAPS)
    grid = square(CELLS)
    ours, maps = timed(lambda: gridsolar.krige(data, grid, MODEL, nearest=NEAREST).compute(), REPEATS)
    memory = peak_memory()
    seconds = []
    for day in PEER_DAYS:
        took, (value, variance) = timed(lambda day=day: by_pykrige(data[day], grid))
        np.testing.assert_allclose(maps["value"][day], value, rtol=1e-6)
        np.testing.assert_allclose(maps["value_std"][day] ** 2, variance, rtol=1e-6)
        seconds.append(took)
    peer = f"PyKrige's C backend ({len(PEER_DAYS)} days, scaled)"
    report("gappy_local", ours, peer, np.median(seconds) * DAYS, memory)
    # Each absent station among the nearest costs one more product with the readings.
    products = round(DAYS * (1 + GAPS * NEAREST))
    floors.report("gappy_local", products=floors.product(products, NEAREST, CELLS**2, float))


if __name__ == "__main__":
    main()
