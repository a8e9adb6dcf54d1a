"""The shapes of variogram structures, with gstat's formulas and meanings of `range` (Pebesma 2004).

Each function gives 1 - g(h), with g the semivariance for a sill of 1, as a new array. It is 1 at h = 0, and for a
bounded shape it is the correlation. `h` is the distance, `reach` the structure's range, and `kappa` its smoothness.

To add a shape, write its function and enter it in `SHAPES`. Models can then name it, and fit its sill and range.
"""

from collections.abc import Callable
from math import lgamma
from typing import NamedTuple

import numpy as np

from gridsolar.arrays import Floats, compiled

# exp(-x) is worked out as a short Taylor series of its 64th root, squared six times.
SQUARINGS = 6
ROOT = 2**SQUARINGS
# The root's exponent stops here, which is exp(-48) in the result. Past that nothing is left to resolve.
LARGEST_EXPONENT = 0.75


class Shape(NamedTuple):
    correlation: Callable[[Floats, float, float], Floats]
    #: Whether the semivariance levels off at the sill, given a range.
    bounded: bool = True
    #: Whether a range above 0 must be given.
    needs_range: bool = True


def nugget(h: Floats, reach: float, kappa: float) -> Floats:
    return (h == 0).astype(float)


def spherical(h: Floats, reach: float, kappa: float) -> Floats:
    r = np.minimum(h / reach, 1.0)
    return 1 - r * (1.5 - 0.5 * r * r)


def exponential(h: Floats, reach: float, kappa: float) -> Floats:
    return _decay(h, 1 / reach)


def gaussian(h: Floats, reach: float, kappa: float) -> Floats:
    return _decay(h * h, reach**-2)


def matern(h: Floats, reach: float, kappa: float) -> Floats:
    r = h / reach
    # These closed forms are many times faster than the Bessel function.
    if kappa == 0.5:
        return _decay(r, 1.0)
    if kappa == 1.5:
        return (1 + r) * _decay(r, 1.0)
    if kappa == 2.5:
        return (1 + r + r * r * (1 / 3)) * _decay(r, 1.0)

    from scipy.special import kv

    normaliser = np.exp((1 - kappa) * np.log(2) - lgamma(kappa))
    with np.errstate(invalid="ignore", over="ignore"):
        value = r**kappa * kv(kappa, r) * normaliser
    # One factor overflows very near, where the limit is 1, and the other very far, where it is 0.
    return np.where(np.isfinite(value), value, r < 1)


def power(h: Floats, reach: float, kappa: float) -> Floats:
    """As in gstat, the range is the exponent."""
    return 1 - h**reach


def linear(h: Floats, reach: float, kappa: float) -> Floats:
    """With no range it rises for ever, and the sill is its slope."""
    if not reach:
        return 1 - h
    return 1 - np.minimum(h / reach, 1.0)


def logarithmic(h: Floats, reach: float, kappa: float) -> Floats:
    """De Wijs's model."""
    return 1 - np.log(np.where(h > 0, h + reach, 1.0))


def hole(h: Floats, reach: float, kappa: float) -> Floats:
    # NumPy's sinc is sin(πx) / (πx).
    return np.sinc(h / (np.pi * reach))


def wave(h: Floats, reach: float, kappa: float) -> Floats:
    return np.sinc(h / reach)


SHAPES = {
    "nugget": Shape(nugget, needs_range=False),
    # Measurement error is a nugget that the stations have and the map does not.
    "error": Shape(nugget, needs_range=False),
    "spherical": Shape(spherical),
    "exponential": Shape(exponential),
    "gaussian": Shape(gaussian),
    "matern": Shape(matern),
    "power": Shape(power, bounded=False),
    "linear": Shape(linear, needs_range=False),
    "logarithmic": Shape(logarithmic, bounded=False, needs_range=False),
    "hole": Shape(hole),
    "wave": Shape(wave),
}


def _decay(x: Floats, rate: float) -> Floats:
    """exp(-rate · x) for x ≥ 0, to 1e-14. NumPy's exp is not vectorised on most processors, and far slower."""
    out = np.empty(np.shape(x))
    flat = np.ascontiguousarray(x, dtype=float).reshape(-1)
    _fill_decay(flat, rate / ROOT, out.reshape(-1))
    return out


@compiled
def _fill_decay(x: Floats, rate: float, out: Floats) -> None:
    for i in range(len(x)):
        u = -min(x[i] * rate, LARGEST_EXPONENT)
        # The series of exp(u) to the ninth power, by Horner's rule.
        tail = 1 / 120 + u * (1 / 720 + u * (1 / 5040 + u * (1 / 40320 + u * (1 / 362880))))
        root = 1 + u * (1 + u * (1 / 2 + u * (1 / 6 + u * (1 / 24 + u * tail))))
        for _ in range(SQUARINGS):
            root *= root
        out[i] = root
