"""Whether values can be in the unit that a file claims for them, and which unit is likelier."""

import numpy as np

from gridsolar.arrays import Floats
from gridsolar.variables import GHI, Variable

#: With more than this share of impossible values, the unit is to blame, and not a faulty station.
MOST_IMPOSSIBLE = 0.25
#: The brightest days are judged by this quantile, so that a few spikes cannot hide a unit that is too small.
BRIGHT_QUANTILE = 0.97
#: A clearness index that the brightest days pass in any climate, and miss if kWh are read as MJ (0.85 / 3.6).
LEAST_BRIGHT_CLEARNESS = 0.235
#: With fewer days than this, all of them may have been overcast.
ENOUGH_DAYS = 100
#: The same limit for so few days, or an unknown sun. It catches only errors such as a factor of a thousand.
LEAST_CLEARNESS = 0.004
#: A unit is suggested if it puts the median clearness index between these, and the nearer to the usual the sooner.
ORDINARY_CLEARNESS = (0.12, 0.85)
USUAL_CLEARNESS = 0.47
UNITS_SUGGESTED = 2
#: A polar winter's totals are no larger than a summer's day, so not every monthly total gives itself away.
LEAST_SHARE_OF_TOTALS = 0.25


def holds_totals(values: Floats, variable: Variable) -> bool:
    """Monthly totals are thirty times a day's, so many of them are more than any day can hold."""
    too_large_for_a_day = (values > variable.possible[1]).sum()
    return bool(too_large_for_a_day > LEAST_SHARE_OF_TOTALS * np.isfinite(values).sum())


def is_plausible_clearness(clearness: Floats, knows_sun: bool = True) -> bool:
    """Wide enough for any climate and for a faulty station, yet narrow enough to catch a factor of 3.6."""
    clearness = clearness[np.isfinite(clearness)]
    lit = clearness[clearness > 0]
    if not len(lit):
        return True
    if (clearness > 1).mean() > MOST_IMPOSSIBLE:
        return False
    brightest = np.quantile(lit, BRIGHT_QUANTILE)
    if knows_sun and len(lit) >= ENOUGH_DAYS:
        return bool(brightest >= LEAST_BRIGHT_CLEARNESS)
    return bool(brightest >= LEAST_CLEARNESS)


def likely_units(raw: Floats, extraterrestrial: Floats) -> list[str]:
    """The units of irradiation under which the clearness index is an ordinary one, best first.

    `extraterrestrial` is in kWh/m², over the time that each raw value covers.

    >>> likely_units(np.array([18.0, 20.0]), np.array([10.0, 11.0]))[0]
    'MJ/m2'
    """
    lit = raw > 0
    low, high = ORDINARY_CLEARNESS
    misfit = {}
    for unit in GHI.accepted_units:
        median = np.nanmedian(unit.stored(raw[lit]) / extraterrestrial[lit])
        if low < median < high:
            misfit[unit.name] = abs(np.log(median / USUAL_CLEARNESS))
    return sorted(misfit, key=misfit.__getitem__)[:UNITS_SUGGESTED]
