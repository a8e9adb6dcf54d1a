"""The clear-sky envelope of daily irradiation: two harmonics of the year, laid over the clearest days."""

import numpy as np

from gridsolar.arrays import Dates, Floats

TERMS = ("mean", "cos1", "sin1", "cos2", "sin2")
CLEAREST_DAYS = 50
YEAR = 365.25


def harmonics(dates: Dates) -> Floats:
    """The five terms on each day, shaped (day, term). The angle is 0 on 1 January 2000."""
    angle = (dates.astype("datetime64[D]") - np.datetime64("2000-01-01")).astype(float) * (2 * np.pi / YEAR)
    return np.column_stack([np.ones(len(angle)), np.cos(angle), np.sin(angle), np.cos(2 * angle), np.sin(2 * angle)])


def fit_envelope(dates: Dates, ghi: Floats) -> Floats:
    """Fit, keep the days at or above the fit, and fit again, until the clearest remain. Returns the coefficients.

    The last cut keeps an exact number, since otherwise one day more or less could double what the fit rests on.
    """
    terms, kept = harmonics(dates), np.flatnonzero(np.isfinite(ghi))
    while True:
        coefficients = np.linalg.lstsq(terms[kept], ghi[kept])[0]
        if len(kept) <= CLEAREST_DAYS:
            return coefficients
        above = ghi[kept] - terms[kept] @ coefficients
        count = np.clip((above >= 0).sum(), CLEAREST_DAYS, len(kept) - 1)
        kept = kept[np.argsort(-above, kind="stable")[:count]]


def envelope(coefficients: Floats, dates: Dates, top: Floats) -> Floats:
    """Shaped (day, place), from coefficients (place, term); never below 0 or above the extraterrestrial `top`."""
    return np.clip(harmonics(dates) @ coefficients.T, 0, top)
