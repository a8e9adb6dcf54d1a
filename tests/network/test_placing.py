from itertools import islice, product

import numpy as np
import pytest

from gridsolar.network import placing
from tests.network import obvious
from tests.network.obvious import MODEL


@pytest.mark.parametrize("existing", [0, 3])
def test_greedy_equals_trying_every_cell(existing):
    cells = obvious.scattered_cells()
    chosen = []
    for found, variance in islice(placing.greedy(MODEL, cells, cells, existing), 12):
        free = [cell for cell in range(len(cells)) if cell not in chosen]
        best = min(free, key=lambda cell: obvious.kriging_variance(cells, MODEL, [*chosen, cell]))
        chosen.append(free[0] if len(chosen) < existing else best)
        assert found == chosen[-1]
        assert variance == pytest.approx(obvious.kriging_variance(cells, MODEL, chosen), rel=1e-9)


def test_greedy_takes_every_cell_once_and_those_that_never_vary_last():
    cells = obvious.scattered_cells()
    cells.values[:, :4] = 0
    order, variances = zip(*placing.greedy(MODEL, cells, cells), strict=True)
    assert sorted(order) == list(range(len(cells)))
    assert order[-4:] == (0, 1, 2, 3)
    assert variances[-5] == pytest.approx(0, abs=1e-12)


def test_a_lattice_of_nine_stands_at_the_middles_of_nine_squares():
    position = np.array(list(product(range(15), range(15), [0])), dtype=float)
    sites = placing.lattice(position, 9)
    assert sorted(map(tuple, sites)) == list(product([2, 7, 12], [2, 7, 12], [0]))
