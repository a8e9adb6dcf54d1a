"""Quality control. A flag gives the reason for leaving a value out; the value itself is never changed."""

from enum import IntEnum

import numpy as np

from gridsolar.arrays import Floats, Integers


class Flag(IntEnum):
    good = 0
    out_of_range = 1


def flag_range(values: Floats, possible: tuple[float, float]) -> Integers:
    return np.where((values < possible[0]) | (values > possible[1]), Flag.out_of_range, Flag.good).astype(np.int8)


def flag_irradiation(values: Floats, extraterrestrial: Floats) -> Integers:
    low, high = 0.01 * extraterrestrial - 0.01, 0.9 * extraterrestrial + 0.1
    return np.where((values < low) | (values > high), Flag.out_of_range, Flag.good).astype(np.int8)
