import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from gridsolar.network import stopping


@given(st.integers(2, 40), st.integers(3, 60), st.floats(3, 50))
def test_a_known_knee_is_found(before, after, steepness):
    x = np.arange(before + after + 1.0)
    y = np.where(x < before, (before - x) * steepness, before - x)
    assert stopping.knee(x, y) == before


def test_a_curve_that_never_levels_off_or_falls_low_enough():
    halving = 0.5 ** np.arange(10)
    assert stopping.levelling(halving) == 9
    assert stopping.first_below(halving, 0.25) == 2
    assert stopping.first_below(halving, 0) is None
