"""The checks of quality control. A flag gives the reason for leaving a value out; the value itself is never changed.

Every check has fixed limits and looks only a bounded way back and ahead, so adding a day leaves old flags alone.
Values are shaped (step, station), and irradiation is in kWh/m² a day.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from gridsolar.arrays import Booleans, Floats, Integers, compiled, groups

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
#: A month's flag also depends on the departures of so many months on either side.
MONTHS_OF_A_SPELL = 2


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


class MonthlySums(NamedTuple):
    """What shows a drift. Each is shaped (month, station)."""

    #: Of the clearness index and of its reference, over the steps that have both; and how many those are.
    own: Floats
    reference: Floats
    pairs: Floats
    #: The highest clearness index.
    highest: Floats

    @classmethod
    def empty(cls, months: int, stations: int) -> "MonthlySums":
        own, reference, pairs = np.zeros((3, months, stations))
        return cls(own, reference, pairs, np.full((months, stations), np.nan))

    def add(self, clearness: Floats, reference: Floats, months: Integers) -> None:
        """Take in some steps. `months` gives the row of each."""
        paired = np.isfinite(clearness + reference)
        for steps in groups(months):
            month = months[steps[0]]
            counted = paired[steps]
            self.own[month] += np.where(counted, clearness[steps], 0).sum(axis=0)
            self.reference[month] += np.where(counted, reference[steps], 0).sum(axis=0)
            self.pairs[month] += counted.sum(axis=0)
            self.highest[month] = np.fmax(self.highest[month], np.fmax.reduce(clearness[steps], axis=0))

    def take_in(self, other: "MonthlySums", rows: Integers) -> None:
        """Add the sums of other steps, whose months have these rows here."""
        self.own[rows] += other.own
        self.reference[rows] += other.reference
        self.pairs[rows] += other.pairs
        self.highest[rows] = np.fmax(self.highest[rows], other.highest)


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
    # Few stations repeat often enough to be worth a closer look.
    suspects = np.flatnonzero(repeats.sum(axis=0) >= FLAT_STEPS - 1)
    is_flat = np.zeros(values.shape, dtype=bool)
    is_flat[:, suspects] = _run_lengths(repeats[:, suspects]) >= FLAT_STEPS
    return is_flat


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
    by_rank = np.ascontiguousarray(neighbours.T, dtype=np.uint32)
    # A gap becomes infinity, which sorts last.
    values = np.fmin(values, np.inf, dtype=np.float32, order="C")
    return Neighbourhood(*_order_statistics(values, by_rank))


@compiled
def _order_statistics(values: Floats, neighbours: Integers) -> Floats:
    """The neighbours of all stations are sorted side by side, in single precision, so that it can be vectorised."""
    steps, stations = values.shape
    out = np.empty((3, steps, stations))
    ordered = np.empty((len(neighbours), stations), np.float32)
    count = np.empty(stations, np.int32)
    for step in range(steps):
        count[:] = 0
        for rank in range(len(neighbours)):
            _insert(values[step], neighbours[rank], ordered[: rank + 1], count)
        for station in range(stations):
            present = count[station]
            if present < LEAST_NEIGHBOURS:
                out[:, step, station] = np.nan
                continue
            middle = ordered[(present - 1) // 2, station] + ordered[present // 2, station]
            out[0, step, station] = ordered[0, station]
            out[1, step, station] = middle / 2
            out[2, step, station] = ordered[present - 1, station]
    return out


@compiled
def _insert(values: Floats, which: Integers, ordered: Floats, count: Integers) -> None:
    """Put `values[which]` into columns that are in order, and whose last row is free. Finite ones are counted."""
    rising = ordered[-1]
    for column in range(len(which)):
        rising[column] = values[which[column]]
    for column in range(len(which)):
        count[column] += np.int32(rising[column] < np.float32(np.inf))
    for rank in range(len(ordered) - 1):
        row = ordered[rank]
        for column in range(len(which)):
            a = row[column]
            b = rising[column]
            row[column] = a if a < b else b
            rising[column] = b if a < b else a


def unlike_neighbours(values: Floats, low: Floats, high: Floats, margin: float) -> Booleans:
    """Outside the range of the neighbours by a margin, which widens where they disagree among themselves."""
    room = margin + (high - low) / 2
    return (values < low - room) | (values > high + room)


def drifts(sums: MonthlySums, least_steps: int) -> Booleans:
    """Two or more months in a row in which the ratio to a reference is off its usual level, on the same side.

    Fog in a valley and snow on the ground do that too, so the station's brightest days must be off as well.

    The result is shaped (month, station). A month counts if it has `least_steps` pairs of values.
    """
    is_usable = (sums.pairs >= least_steps) & (sums.own > 0) & (sums.reference > 0)
    ratios = np.log(np.where(is_usable, sums.own, np.nan) / np.where(is_usable, sums.reference, np.nan))
    departures = np.array([_departure_from_usual(ratios, month) for month in range(len(ratios))])
    sides = np.sign(departures)
    # One odd month may be the sky's doing.
    is_pair = (sides[1:] == sides[:-1]) & (sides[1:] != 0)
    if not is_pair.any():
        return np.zeros(ratios.shape, dtype=bool)

    # How far the brightest day is off, toward the side that the mean is.
    brightest = sides * _departures_of_brightest(sums.highest, sides != 0)
    is_faulty = brightest > SHARE_IN_THE_BRIGHTEST * np.abs(departures)
    is_gross = brightest > GROSS_DRIFT
    is_sure = is_pair & ((is_faulty[1:] & is_faulty[:-1]) | is_gross[1:] | is_gross[:-1])
    # The months in which a fault begins and ends still have a sound day, which is their brightest.
    sure_months = _both_months(is_sure)
    return _both_months(is_pair & (sure_months[1:] | sure_months[:-1]))


def _both_months(pairs: Booleans) -> Booleans:
    """From a flag for each month with the next, to one for each month."""
    months = np.zeros((len(pairs) + 1, pairs.shape[1]), dtype=bool)
    months[1:] |= pairs
    months[:-1] |= pairs
    return months


def _departures_of_brightest(highest: Floats, wanted: Booleans) -> Floats:
    """The log ratio of a month's highest clearness index to the station's usual one where it is wanted, or else 0."""
    highest = np.log(np.where(highest > 0, highest, np.nan))
    departures = np.zeros(highest.shape)
    for month in np.flatnonzero(wanted.any(axis=1)).tolist():
        near, other_years = _months_around(month, len(highest))
        of_wanted = highest[:, wanted[month]]
        # A low sun is dimmer even under a clear sky, so the same month of other years is the better guide.
        usual = _median(of_wanted[other_years], LEAST_OTHER_YEARS)
        usual = np.where(np.isnan(usual), _median(of_wanted[near], LEAST_MONTHS), usual)
        departures[month, wanted[month]] = of_wanted[month] - usual
    return departures


def _months_around(month: int, count: int) -> tuple[Integers, Integers]:
    """The months that show what is usual, and those of them that are the same month of another year."""
    near = np.arange(max(month - MONTHS_BACK, 0), min(month + MONTHS_AHEAD + 1, count))
    return near, near[(near % 12 == month % 12) & (near != month)]


def _departure_from_usual(ratios: Floats, month: int) -> Floats:
    """For each station that stands well above or below its usual ratio in a month, how far. For the others, 0."""
    near, other_years = _months_around(month, len(ratios))
    # The usual ratio lies between the extremes, so most stations are cleared without a median.
    above_least = ratios[month] - np.fmin.reduce(ratios[near], axis=0)
    below_greatest = np.fmax.reduce(ratios[near], axis=0) - ratios[month]
    suspects = np.flatnonzero(np.maximum(above_least, below_greatest) > LEAST_DRIFT)
    departures = np.zeros(ratios.shape[1])
    if not len(suspects):
        return departures
    around = ratios[np.ix_(near, suspects)]
    usual = _median(around, LEAST_MONTHS)
    ratio = ratios[month, suspects]
    deviation = _median(np.abs(around - usual), LEAST_MONTHS)
    is_off = np.abs(ratio - usual) > np.maximum(LEAST_DRIFT, LEAST_DEVIATIONS * deviation)

    # A mountain or a foggy valley leaves its neighbours in the same months every year.
    seasonal = _median(ratios[np.ix_(other_years, suspects)], LEAST_OTHER_YEARS)
    is_seasonal = np.abs(ratio - seasonal) < LEAST_DRIFT / 2
    departures[suspects] = np.where(is_off & ~is_seasonal, ratio - usual, 0)
    return departures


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
