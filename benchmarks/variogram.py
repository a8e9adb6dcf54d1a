"""1,000 stations, 3,650 days, 5% gaps, pooled into 15 lags, beside GSTools with its Rust core."""

import numpy as np

import gridsolar
from benchmarks import floors
from benchmarks.common import REPEATS, network, peak_memory, report, seconds_of, timed

STATIONS = 1000
DAYS = 3650
GAPS = 0.05
#: Of the 15 classes of distance, in km.
EDGES = np.linspace(0, 700, 16)


def main():
    data = network(STATIONS, DAYS, GAPS)
    # A first call pays for the imports.
    gridsolar.variogram(data, lags=EDGES)
    ours, table = timed(lambda: gridsolar.variogram(data, lags=EDGES), REPEATS)
    memory = peak_memory()

    # Imported only now, so that it adds nothing to gridsolar's peak memory.
    import gstools

    assert gstools.config.USE_GSTOOLS_CORE, "Install gstools-core, the Rust core."
    position = (data.x.values, data.y.values)
    theirs, estimate = timed(lambda: gstools.vario_estimate(position, data.values, EDGES, return_counts=True), REPEATS)
    _, gamma, pairs = estimate
    np.testing.assert_array_equal(table["pairs"], pairs)
    np.testing.assert_allclose(table["gamma"], gamma, rtol=1e-9)
    report("variogram", ours, "GSTools with its Rust core", theirs, memory)
    readings = np.nan_to_num(data.values)
    floors.report("variogram", product=seconds_of(lambda: readings.T @ readings, REPEATS))


if __name__ == "__main__":
    main()
