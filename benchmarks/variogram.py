"""1,000 stations, 3,650 days, 5% gaps, pooled into 15 lags, beside GSTools with its Rust core."""

import numpy as np

import gridsolar
from benchmarks.common import network, peak_memory, report, timed


def main():
    data, edges = network(1000, 3650, 0.05), np.linspace(0, 700, 16)
    ours, table = timed(lambda: gridsolar.variogram(data, lags=edges), repeats=5)
    memory = peak_memory()

    import gstools

    assert gstools.config.USE_GSTOOLS_CORE, "Install gstools-core, the Rust core."
    position = (data.x.values, data.y.values)
    theirs, (_, gamma, pairs) = timed(lambda: gstools.vario_estimate(position, data.values, edges, return_counts=True))
    np.testing.assert_array_equal(table["pairs"], pairs)
    np.testing.assert_allclose(table["gamma"], gamma, rtol=1e-9)
    report("variogram", ours, "GSTools with its Rust core", theirs, memory)


if __name__ == "__main__":
    main()
