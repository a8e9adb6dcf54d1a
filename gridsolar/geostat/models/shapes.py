"""The shapes of variogram structures, with gstat's formulas and meanings of `range` (Pebesma 2004).

Each function gives 1 - g(h), with g the semivariance for a sill of 1, as a new array. It is 1 at h = 0, and for a
bounded shape it is the correlation.
"""

from collections.abc import Callable
from math import lgamma

import numpy as np

from gridsolar.arrays import Floats, compiled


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
    if kappa in (0.5, 1.5, 2.5):  # Closed forms, many times faster than the Bessel function.
        return (1 + r * (kappa > 1) + r * r * ((kappa > 2) / 3)) * _decay(r, 1.0)
    from scipy.special import kv

    with np.errstate(invalid="ignore", over="ignore"):
        value = r**kappa * kv(kappa, r) * np.exp((1 - kappa) * np.log(2) - lgamma(kappa))
    return np.where(np.isfinite(value), value, r < 1)


def power(h: Floats, reach: float, kappa: float) -> Floats:
    return 1 - h**reach


def linear(h: Floats, reach: float, kappa: float) -> Floats:
    return 1 - (np.minimum(h / reach, 1.0) if reach else h)


def logarithmic(h: Floats, reach: float, kappa: float) -> Floats:
    return 1 - np.log(np.where(h > 0, h + reach, 1.0))


def hole(h: Floats, reach: float, kappa: float) -> Floats:
    return np.sinc(h / (np.pi * reach))


def wave(h: Floats, reach: float, kappa: float) -> Floats:
    return np.sinc(h / reach)


def _decay(x: Floats, rate: float) -> Floats:
    """exp(-rate · x) for x ≥ 0, to 1e-14. NumPy's exp is not vectorised on most processors, and far slower."""
    out = np.empty(np.shape(x))
    _fill_decay(np.ascontiguousarray(x, dtype=float).reshape(-1), rate / 64, out.reshape(-1))
    return out


@compiled
def _fill_decay(x: Floats, rate: float, out: Floats) -> None:
    for i in range(len(x)):
        # A Taylor series of the 64th root, squared six times. Past exp(-48) nothing is left to resolve.
        u = -min(x[i] * rate, 0.75)
        tail = 1 / 120 + u * (1 / 720 + u * (1 / 5040 + u * (1 / 40320 + u * (1 / 362880))))
        root = 1 + u * (1 + u * (1 / 2 + u * (1 / 6 + u * (1 / 24 + u * tail))))
        for _ in range(6):
            root *= root
        out[i] = root


SHAPES: dict[str, Callable[[Floats, float, float], Floats]] = {
    "nugget": nugget,
    "error": nugget,
    "spherical": spherical,
    "exponential": exponential,
    "gaussian": gaussian,
    "matern": matern,
    "power": power,
    "linear": linear,
    "logarithmic": logarithmic,
    "hole": hole,
    "wave": wave,
}
