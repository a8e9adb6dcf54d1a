"""The clear-sky envelope of daily irradiation: two harmonics of the year, laid over the clearest days.

The method and its two constants are those of the note on cloud-free radiation that `docs/methods.md` lists.
"""

import numpy as np

from gridsolar.arrays import Dates, Floats

TERMS = ("mean", "cos1", "sin1", "cos2", "sin2")
CLEAREST_DAYS = 50
#: In days.
YEAR = 365.25


def harmonics(dates: Dates) -> Floats:
    """The five terms on each day, shaped (day, term). The angle is 0 on 1 January 2000."""
    days = dates.astype("datetime64[D]") - np.datetime64("2000-01-01")
    angle = days.astype(float) * (2 * np.pi / YEAR)
    yearly = [np.cos(angle), np.sin(angle)]
    half_yearly = [np.cos(2 * angle), np.sin(2 * angle)]
    return np.column_stack([np.ones(len(angle)), *yearly, *half_yearly])


def fit_envelope(dates: Dates, ghi: Floats) -> Floats:
    """Fit, keep the days at or above the fit, and fit again, until the clearest remain. Returns the coefficients."""
    terms = harmonics(dates)
    kept = np.flatnonzero(np.isfinite(ghi))
    while True:
        coefficients = np.linalg.lstsq(terms[kept], ghi[kept])[0]
        if len(kept) <= CLEAREST_DAYS:
            return coefficients
        residuals = ghi[kept] - terms[kept] @ coefficients
        at_or_above = (residuals >= 0).sum()
        # The last cut keeps an exact number, since otherwise one day more or less could double what the fit rests on.
        # Every cut drops a day at least, so that the loop ends.
        count = np.clip(at_or_above, CLEAREST_DAYS, len(kept) - 1)
        clearest_first = np.argsort(-residuals, kind="stable")
        kept = kept[clearest_first[:count]]


def envelope(coefficients: Floats, dates: Dates, extraterrestrial: Floats) -> Floats:
    """Shaped (day, place), from coefficients (place, term); never below 0 or above the extraterrestrial irradiation."""
    return np.clip(harmonics(dates) @ coefficients.T, 0, extraterrestrial)
