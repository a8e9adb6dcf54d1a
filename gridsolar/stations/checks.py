"""The checks of quality control. A flag gives the reason for leaving a value out; the value itself is never changed.

Every check has fixed limits and looks only a bounded way back and ahead, so adding a day leaves old flags alone.
Values are shaped (step, station), and irradiation is in kWh/m² a day.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from gridsolar.arrays import Booleans, Floats, Integers, groups, slices

# The limits below are judgements. A tighter one catches more faults, and leaves out more true readings with them.

#: The daily clearness index of a working pyranometer lies between these, at sea level and outside twilight.
LEAST_CLEARNESS = 0.01
MOST_CLEARNESS = 0.9
#: Thin air and snow allow this much more for each metre of height, up to the second figure.
CLEARNESS_PER_METRE = 3e-5
MOST_CLEARNESS_ANYWHERE = 0.99
#: What a sensor's offset and rounding may add to a day's sum, or take from it, in kWh/m².
HIGHEST_OFFSET = 0.15
LOWEST_OFFSET = -0.01
#: The sky gives light with the sun just below the horizon, which the extraterrestrial sum does not count. The
#: allowance for it, in kWh/m², is whole in polar night and fades to nothing where that sum reaches the second figure.
TWILIGHT_ALLOWANCE = 0.25
TWILIGHT_ENDS = 1.5
#: With an extraterrestrial sum under this many kWh/m², a true reading may round to 0.
MAY_ROUND_TO_ZERO = 0.5

#: So many equal values in a row are a stuck sensor. Rounded readings make shorter runs by chance.
FLAT_STEPS = 5
#: Fewer neighbours than this do not show what range is usual.
LEAST_NEIGHBOURS = 4
#: Neighbours' values are sorted about this many at a time, which bounds the memory.
SORTED_AT_ONCE = 2_000_000

#: A month is off if its log ratio to the neighbours is this far from the station's usual one, which is about 15%...
LEAST_DRIFT = 0.14
#: ...and also this many median absolute deviations, so that a station whose ratio always varies is not flagged.
LEAST_DEVIATIONS = 5
#: The usual ratio is the median over these months before and after. The second says how long a flag can still change.
MONTHS_BACK = 36
MONTHS_AHEAD = 12
#: The months that it takes to know the usual ratio, and the other years that it takes to know that of a season.
LEAST_MONTHS = 6
LEAST_OTHER_YEARS = 2
#: A faulty sensor moves a month's brightest day as far as its mean, and fog or snow hardly at all. The brightest day
#: must be off by this share of the mean's departure in two months running, or by the second figure in one.
SHARE_IN_THE_BRIGHTEST = 0.5
GROSS_DRIFT = 0.35


class Flag(IntEnum):
    """Stores keep both the numbers and the names."""

    good = 0
    out_of_range = 1
    false_zero = 2
    flat_line = 3
    unlike_neighbours = 4
    drift = 5


class Neighbourhood(NamedTuple):
    """What the neighbours of each station read at each step."""

    least: Floats
    median: Floats
    greatest: Floats


def too_bright(ghi: Floats, extraterrestrial: Floats, elevation: Floats) -> Booleans:
    """More than the clearest sky lets through, at a height in metres."""
    clearest = MOST_CLEARNESS + CLEARNESS_PER_METRE * elevation
    limit = clearest * extraterrestrial + HIGHEST_OFFSET
    limit = np.minimum(limit, MOST_CLEARNESS_ANYWHERE * extraterrestrial)
    twilight = np.maximum(1 - extraterrestrial / TWILIGHT_ENDS, 0)
    return ghi > limit + TWILIGHT_ALLOWANCE * twilight


def too_dark(ghi: Floats, extraterrestrial: Floats) -> Booleans:
    """Negative, or less than the thickest cloud lets through."""
    is_negative = ghi < LOWEST_OFFSET
    is_dim = ghi < LEAST_CLEARNESS * extraterrestrial
    return is_negative | (is_dim & (extraterrestrial > MAY_ROUND_TO_ZERO))


def flat_lines(values: Floats, may_repeat: Booleans) -> Booleans:
    """Runs of one value, while most stations change. Values that `may_repeat`, such as a calm, make no run."""
    change = np.diff(values, axis=0)
    moving = (np.abs(change) > 0).sum(axis=1)
    reporting = np.isfinite(change).sum(axis=1)
    most_move = moving > reporting / 2

    repeats = np.zeros(values.shape, dtype=bool)
    repeats[1:] = (change == 0) & most_move[:, None]
    repeats &= ~may_repeat
    return _run_lengths(repeats) >= FLAT_STEPS


def _run_lengths(repeats: Booleans) -> Integers:
    """The length of the run that each value belongs to, given whether each repeats the one before it."""
    steps = np.arange(len(repeats))[:, None]
    # Carry each run's first step forward, and its last step backward.
    starts = np.where(repeats, 0, steps)
    first = np.maximum.accumulate(starts, axis=0)
    # The first step repeats nothing, so rolling it to the end closes the last run.
    goes_on = np.roll(repeats, -1, axis=0)
    ends = np.where(goes_on, len(repeats), steps)
    last = np.minimum.accumulate(ends[::-1], axis=0)[::-1]
    return last - first + 1


def neighbourhood(values: Floats, neighbours: Integers) -> Neighbourhood:
    """From the columns of each station's neighbours, shaped (station, neighbour). NaN where too few have a value."""
    summary = np.full((len(Neighbourhood._fields), *values.shape), np.nan)
    if not neighbours.size:
        return Neighbourhood(*summary)
    steps_at_once = SORTED_AT_ONCE // neighbours.size + 1
    for run in slices(len(values), steps_at_once):
        # One sort gives all three figures, and single precision halves what it moves.
        ordered = np.sort(values[run].astype(np.float32)[:, neighbours], axis=-1)
        count = np.isfinite(ordered).sum(axis=-1)
        least = ordered[..., 0]
        median = _median_of_sorted(ordered, count)
        greatest = _at_rank(ordered, count - 1)
        summary[:, run] = np.where(count >= LEAST_NEIGHBOURS, [least, median, greatest], np.nan)
    return Neighbourhood(*summary)


def unlike_neighbours(values: Floats, low: Floats, high: Floats, margin: float) -> Booleans:
    """Outside the range of the neighbours by a margin, which widens where they disagree among themselves."""
    room = margin + (high - low) / 2
    return (values < low - room) | (values > high + room)


def drifts(clearness: Floats, reference: Floats, months: Integers, least_steps: int) -> Booleans:
    """Two or more months in a row in which the ratio to a reference is off its usual level, on the same side.

    Fog in a valley and snow on the ground do that too, so the station's brightest days must be off as well.

    `months` numbers the month of each step, through the years. A month counts if it has `least_steps` pairs of values.
    """
    months = months - months.min()
    ratios = _monthly_log_ratios(clearness, reference, months, least_steps)
    departures = np.array([_departure_from_usual(ratios, month) for month in range(len(ratios))])
    sides = np.sign(departures)
    # One odd month may be the sky's doing.
    is_pair = (sides[1:] == sides[:-1]) & (sides[1:] != 0)
    if not is_pair.any():
        return np.zeros(clearness.shape, dtype=bool)

    # How far the brightest day is off, toward the side that the mean is.
    brightest = sides * _departures_of_brightest(clearness, months, sides.any(axis=1))
    is_faulty = brightest > SHARE_IN_THE_BRIGHTEST * np.abs(departures)
    is_gross = brightest > GROSS_DRIFT
    is_sure = is_pair & ((is_faulty[1:] & is_faulty[:-1]) | is_gross[1:] | is_gross[:-1])
    # The months in which a fault begins and ends still have a sound day, which is their brightest.
    sure_months = _both_months(is_sure)
    lasting = _both_months(is_pair & (sure_months[1:] | sure_months[:-1]))
    return lasting[months] & np.isfinite(clearness)


def _both_months(pairs: Booleans) -> Booleans:
    """From a flag for each month with the next, to one for each month."""
    months = np.zeros((len(pairs) + 1, pairs.shape[1]), dtype=bool)
    months[1:] |= pairs
    months[:-1] |= pairs
    return months


def _departures_of_brightest(clearness: Floats, months: Integers, wanted: Booleans) -> Floats:
    """The log ratio of each wanted month's highest clearness index to the station's usual one, or else 0."""
    highest = np.full((len(wanted), clearness.shape[1]), np.nan)
    for steps in groups(months):
        highest[months[steps[0]]] = np.fmax.reduce(clearness[steps], axis=0)
    highest = np.log(np.where(highest > 0, highest, np.nan))
    departures = np.zeros(highest.shape)
    for month in np.flatnonzero(wanted).tolist():
        near, other_years = _months_around(month, len(highest))
        # A low sun is dimmer even under a clear sky, so the same month of other years is the better guide.
        usual = _median(highest[other_years], LEAST_OTHER_YEARS)
        usual = np.where(np.isnan(usual), _median(highest[near], LEAST_MONTHS), usual)
        departures[month] = highest[month] - usual
    return departures


def _months_around(month: int, count: int) -> tuple[Integers, Integers]:
    """The months that show what is usual, and those of them that are the same month of another year."""
    near = np.arange(max(month - MONTHS_BACK, 0), min(month + MONTHS_AHEAD + 1, count))
    return near, near[(near % 12 == month % 12) & (near != month)]


def _monthly_log_ratios(clearness: Floats, reference: Floats, months: Integers, least_steps: int) -> Floats:
    """Of the sums over the steps that have both, shaped (month, station)."""
    paired = np.isfinite(clearness + reference)
    ratios = np.full((months.max() + 1, clearness.shape[1]), np.nan)
    for steps in groups(months):
        counted = paired[steps]
        own = np.where(counted, clearness[steps], 0).sum(axis=0)
        other = np.where(counted, reference[steps], 0).sum(axis=0)
        has_enough = counted.sum(axis=0) >= least_steps
        usable = has_enough & (own > 0) & (other > 0)
        month = months[steps[0]]
        ratios[month, usable] = np.log(own[usable] / other[usable])
    return ratios


def _departure_from_usual(ratios: Floats, month: int) -> Floats:
    """For each station that stands well above or below its usual ratio in a month, how far. For the others, 0."""
    near, other_years = _months_around(month, len(ratios))
    usual = _median(ratios[near], LEAST_MONTHS)
    departure = ratios[month] - usual
    is_off = np.abs(departure) > LEAST_DRIFT
    if not is_off.any():  # As in most months, which spares two more medians.
        return np.zeros(len(departure))
    deviation = _median(np.abs(ratios[near] - usual), LEAST_MONTHS)
    is_off &= np.abs(departure) > LEAST_DEVIATIONS * deviation

    # A mountain or a foggy valley leaves its neighbours in the same months every year.
    seasonal = _median(ratios[other_years], LEAST_OTHER_YEARS)
    is_seasonal = np.abs(ratios[month] - seasonal) < LEAST_DRIFT / 2
    return np.where(is_off & ~is_seasonal, departure, 0)


def _median(rows: Floats, least: int) -> Floats:
    """Of each column. It is NaN, with no warning, where a column has fewer than `least` values."""
    if len(rows) < least:
        return np.full(rows.shape[1], np.nan)
    count = np.isfinite(rows).sum(axis=0)
    median = _median_of_sorted(np.sort(rows.T), count)
    return np.where(count >= least, median, np.nan)


def _median_of_sorted(ordered: Floats, count: Integers) -> Floats:
    """Along the last axis. Sorting puts NaN last, so the first `count` values are those that are there."""
    below = _at_rank(ordered, (count - 1) // 2)
    above = _at_rank(ordered, count // 2)
    return (below + above) / 2


def _at_rank(ordered: Floats, rank: Integers) -> Floats:
    # With no value at all the rank may be -1, which picks a NaN like any other.
    return np.take_along_axis(ordered, rank[..., None], axis=-1)[..., 0]
