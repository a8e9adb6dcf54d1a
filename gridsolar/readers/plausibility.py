"""The check against the sun: whether irradiation can be what a file claims, and if not, what it is likelier to be.

It takes arrays in the stored unit, kWh/m² a day, so stations, cubes and arrays in memory all share it.

`level_fault` compares a `Sample` of days or months with the extraterrestrial irradiation. If it finds a fault,
`other_cause` names one that no unit would mend, and `units_that_pass` gives those under which the check passes.
The readings within days are checked in `daily_course`.

A `Fault` that is sure calls for a refusal, and one that is not for a warning.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np
from numpy.typing import ArrayLike

from gridsolar.arrays import Booleans, Dates, Floats, Integers, groups
from gridsolar.solar.daily import KWH_IN_A_DAY, daylight
from gridsolar.timestep import DAYS_IN_A_YEAR, TimeStep, calendar_months
from gridsolar.units import Unit
from gridsolar.variables import GHI, Variable

# The limits below are judgements. They are wide, since quality control deals with single faulty readings.

#: The greatest daily sum at the top of the atmosphere outside the polar regions, in kWh/m².
BRIGHTEST = 12.0
#: With less sun than this in kWh/m², twilight makes the clearness index a poor test.
LEAST_SUN = 1.0
#: A month is checked against the sun of its 15th.
TO_MIDMONTH = np.timedelta64(14, "D")
#: The sun's strength in early January, relative to its mean.
NEAREST_SUN = 1.035
#: Refraction and twilight make a day up to this many hours longer than the geometric one.
SPARE_HOURS = 1

#: With more than this share of impossible values, the unit is to blame, and not a spell of faults.
MOST_IMPOSSIBLE = 0.25
#: The clearest sky lets this share through, and a sensor's offset may add so many kWh/m².
CLEAREST_SKY = 0.9
DAILY_OFFSET = 0.15
#: Values above that are worth a warning if they are this share of all, and more than a few spikes.
DOUBTFUL_SHARE = 0.05
FEW_SPIKES = 3

#: The brightest days are judged by this quantile, so that a few spikes cannot hide a unit that is too small.
BRIGHT_QUANTILE = 0.97
#: A clearness index that the brightest days pass in any climate, and miss if kWh are read as MJ (0.85 / 3.6).
LEAST_BRIGHT_CLEARNESS = 0.235
#: No sky is darker than this. It catches only errors such as a factor of a thousand.
LEAST_CLEARNESS = 0.004
#: For a clearness index, how long the sky can stay below it. Spells are measured by their extraterrestrial
#: irradiation in kWh/m², since gloom lasts longer in winter: 200 is 17 days of a Dutch June, and 100 of its winter.
#: The middle one catches a factor of ten. The longest spells of the Dutch and Irish networks are 58 and 138.
LONGEST_DARK_SPELLS = {LEAST_CLEARNESS: 0.0, 0.085: 100.0, LEAST_BRIGHT_CLEARNESS: 200.0}
#: A spell is rare enough for a warning from this share of the longest.
DOUBTFUL_SPELL = 0.4
#: Stations share their weather, so a day of a whole network counts as no more than this many of one station.
WORTH_OF_A_NETWORK = 2.0
#: A month's mean hides its bright days, so it counts as only this many.
WORTH_OF_A_MONTH = 3.0
#: Dates in so many calendar months include a summer, wherever the station is.
MONTHS_WITH_A_SUMMER = 10
#: Over so many calendar months, the seasons outweigh the weather.
MONTHS_WITH_SEASONS = 4
#: A station is not named as faulty on fewer values than this.
ENOUGH_FOR_A_STATION = 5
#: A unit that leaves more than this share of the stations faulty is not the right one for them all.
MOST_FAULTY_SITES = 0.25

#: A unit is suggested if it puts the median clearness index between these, and the nearer to the usual the sooner.
ORDINARY_CLEARNESS = (0.12, 0.85)
USUAL_CLEARNESS = 0.47
UNITS_SUGGESTED = 2
#: Means over the daylight raise every day, and so the median: a dull 0.4 in days of 17 hours becomes more than this.
LEAST_FOR_DAYLIGHT_MEANS = 0.55
#: A polar winter's totals are no larger than a summer's day, so not every monthly total gives itself away.
LEAST_SHARE_OF_TOTALS = 0.25

#: Sunlight falls as often as it rises. A running sum rises this many times as often, and at least so many times.
RISES_FOR_A_FALL = 3
LEAST_RISES = 8
#: It falls only when it starts again, and then to less than this share of what it had reached.
AFTER_A_RESET = 0.5
#: In its first days, one more day multiplies it by more than this.
EARLY_GROWTH = 1.1


class Kind(Enum):
    TOO_BRIGHT = auto()
    TOO_DARK = auto()
    RUNNING_SUM = auto()
    SHIFTED_CLOCK = auto()
    LIGHT_AT_NIGHT = auto()


@dataclass(frozen=True)
class Fault:
    kind: Kind
    #: What was seen, in words that follow "gives", such as "a clearness index of about 1.7".
    seen: str
    #: Whether no weather and no passing fault of a sensor could give it.
    is_sure: bool
    #: For a shifted clock: by how many hours the light comes after the sun.
    lag: float = 0.0


@dataclass(frozen=True)
class Sample:
    """Days or months of irradiation beside the sun's, as flat arrays with no gaps. Make one with `Sample.of`."""

    #: In kWh/m² a day.
    irradiation: Floats
    extraterrestrial: Floats
    dates: Dates
    #: NaN where it is not known.
    lat: Floats
    #: A number, from 0, for the station or cell of each value.
    sites: Integers
    step: TimeStep

    @classmethod
    def of(cls, irradiation: ArrayLike, dates: ArrayLike, lat: ArrayLike, sites: ArrayLike, step: TimeStep) -> "Sample":
        """The arrays broadcast against each other. A site with no latitude is given the most sun that it could have.

        >>> june = np.array(["2021-06-20", "2021-06-21"], dtype="datetime64[s]")
        >>> sample = Sample.of([[18.0, 20.0], [9.0, 12.0]], june[:, None], [52, 53], [0, 1], TimeStep.DAY)
        >>> level_fault(sample).seen
        'a clearness index of about 1.2'
        >>> units_that_pass(sample, GHI.accepted_units[0])
        ['MJ/m2']
        """
        arrays = np.broadcast_arrays(np.asarray(irradiation, float), dates, np.asarray(lat, float), sites)
        is_given = np.isfinite(arrays[0])
        values, times, latitude, numbers = (array[is_given] for array in arrays)
        times = step.starts(times)
        latitude[np.isinf(latitude)] = np.nan  # Off the Earth, as in the corners of a satellite's view.
        most = daylight(middle_days(times, step), np.nan_to_num(latitude)).irradiation
        return cls(values, np.where(np.isnan(latitude), BRIGHTEST, most), times, latitude, numbers, step)

    def __len__(self) -> int:
        return len(self.irradiation)

    def __getitem__(self, rows: Booleans | Integers | slice) -> "Sample":
        return Sample(
            self.irradiation[rows],
            self.extraterrestrial[rows],
            self.dates[rows],
            self.lat[rows],
            self.sites[rows],
            self.step,
        )

    def scaled(self, factor: Floats | float) -> "Sample":
        return replace(self, irradiation=self.irradiation * factor)

    @property
    def clearness(self) -> Floats:
        return self.irradiation / np.maximum(self.extraterrestrial, LEAST_SUN)

    @property
    def telling(self) -> "Sample":
        """Without polar nights, unless they are brighter than any twilight."""
        return self[(self.extraterrestrial > LEAST_SUN) | (self.clearness > 1)]

    @property
    def typical_clearness(self) -> float:
        """The median where there is light, or NaN if there is none."""
        clearness = self.telling.clearness
        lit = clearness[clearness > 0]
        if not len(lit):
            return np.nan
        return float(np.median(lit))


def middle_days(times: Dates, step: TimeStep) -> Dates:
    """For steps that start at `times`, the day whose sun stands for the step's."""
    if step is TimeStep.MONTH:
        return times + TO_MIDMONTH
    return times


def level_fault(sample: Sample) -> Fault | None:
    """Whether a record is brighter than the sun allows, or darker for longer than any weather is."""
    sample = sample.telling
    if not (sample.irradiation > 0).any():
        return None
    return _too_bright(sample) or _too_dark(sample)


def faulty_sites(sample: Sample) -> dict[int, Fault]:
    """The sites that surely fail the check on their own."""
    sample = sample.telling
    clearness = sample.clearness
    count = np.bincount(sample.sites)
    impossible = np.bincount(sample.sites, clearness > 1)
    bright = np.bincount(sample.sites, clearness >= LEAST_BRIGHT_CLEARNESS)
    # Counting clears most sites at once, and leaves few to be judged one by one.
    is_suspect = (impossible > MOST_IMPOSSIBLE * count) | (bright <= (1 - BRIGHT_QUANTILE) * count)
    is_suspect &= count >= ENOUGH_FOR_A_STATION
    suspects = sample[is_suspect[sample.sites]]
    faults = {int(suspects.sites[rows[0]]): level_fault(suspects[rows]) for rows in groups(suspects.sites)}
    return {site: fault for site, fault in faults.items() if fault and fault.is_sure}


def _too_bright(sample: Sample) -> Fault | None:
    is_unlikely = sample.irradiation > CLEAREST_SKY * sample.extraterrestrial + DAILY_OFFSET
    if not is_unlikely.any():
        return None
    # One faulty station says nothing of a network's unit.
    of_others = sample.sites != np.bincount(sample.sites, is_unlikely).argmax()
    if of_others.any():
        sample = sample[of_others]
        is_unlikely = is_unlikely[of_others]
    seen = f"a clearness index above {CLEAREST_SKY} in {is_unlikely.mean():.0%} of its values"
    if sample.typical_clearness > 1:
        seen = f"a clearness index of about {sample.typical_clearness:.2g}"
    if (sample.clearness > 1).mean() > MOST_IMPOSSIBLE:
        return Fault(Kind.TOO_BRIGHT, seen, is_sure=True)
    if is_unlikely.mean() > DOUBTFUL_SHARE and is_unlikely.sum() >= FEW_SPIKES:
        return Fault(Kind.TOO_BRIGHT, seen, is_sure=False)
    return None


def _too_dark(sample: Sample) -> Fault | None:
    lit = sample[sample.irradiation > 0]
    is_placed = ~np.isnan(lit.lat)
    if is_placed.any():
        lit = lit[is_placed]
    brightest = np.quantile(lit.clearness, BRIGHT_QUANTILE)
    limits = [longest for clearness, longest in LONGEST_DARK_SPELLS.items() if brightest < clearness]
    if not limits:
        return None
    spell = _length_of_spell(lit)
    if spell < DOUBTFUL_SPELL * min(limits):
        return None
    seen = f"a clearness index of about {lit.typical_clearness:.2g}"
    # The narrowest limit needs the true sun.
    is_clear = is_placed.any() or len(limits) > 1
    return Fault(Kind.TOO_DARK, seen, is_sure=bool(is_clear and spell >= min(limits)))


def _length_of_spell(sample: Sample) -> float:
    """The extraterrestrial irradiation of the distinct dates, in kWh/m²."""
    is_placed = ~np.isnan(sample.lat)
    has_summer = len(np.unique(calendar_months(sample.dates))) >= MONTHS_WITH_A_SUMMER
    if not is_placed.all() and not has_summer:
        return 0.0  # It may be winter there, with far less sun than was assumed.
    _, date_of_value, count = np.unique(sample.dates, return_inverse=True, return_counts=True)
    sun = np.bincount(date_of_value, sample.extraterrestrial) / count
    worth = np.minimum(np.sqrt(count), WORTH_OF_A_NETWORK)
    if sample.step is TimeStep.MONTH:
        worth *= WORTH_OF_A_MONTH
    return float(sun @ worth)


def is_ordinary(sample: Sample) -> bool:
    """Whether it passes the check with no doubt, and has the clearness of some climate. Advice must lead to this."""
    low, high = ORDINARY_CLEARNESS
    if not low < sample.typical_clearness < high or level_fault(sample):
        return False
    return len(faulty_sites(sample)) <= MOST_FAULTY_SITES * len(np.unique(sample.sites))


def other_cause(sample: Sample, unit: Unit) -> str | None:
    """For a sample that is too bright: sentences with a cause that no other unit would mend, and its remedy."""
    if sample.step is TimeStep.DAY and _sums_over_days(sample):
        return "The values rise from day to day, as running sums do. Give each day's own sum."
    if _has_opposite_seasons(sample):
        return "Their seasons are those of the other hemisphere. Correct the sign of the latitudes."
    is_rate = unit.per is None
    if is_rate and not np.isnan(sample.lat).any() and sample.typical_clearness > LEAST_FOR_DAYLIGHT_MEANS:
        hours = daylight(middle_days(sample.dates, sample.step), sample.lat).hours
        over_whole_days = sample.scaled(hours / 24)
        if is_ordinary(over_whole_days) and over_whole_days.clearness.max() < 1:
            return "They may be means over daylight alone. If so, multiply each by its day's length over 24 hours."
    starts_years = (sample.dates == sample.dates.astype("datetime64[Y]")).all()
    if starts_years and not is_rate:
        # A year's mean day is somewhere between a polar and a desert climate's, in kWh/m².
        mean_day = np.median(sample.irradiation) / DAYS_IN_A_YEAR
        if LEAST_SUN < mean_day < ORDINARY_CLEARNESS[1] * BRIGHTEST:
            return "They may be the totals of whole years. Give values by hour, day or month."
    return None


def _has_opposite_seasons(sample: Sample) -> bool:
    if len(np.unique(calendar_months(sample.dates))) < MONTHS_WITH_SEASONS:
        return False
    mirrored = Sample.of(sample.irradiation, sample.dates, -sample.lat, sample.sites, sample.step)
    # Bright days that come with a low sun, and not with a high one, are no matter of units.
    covariance = np.cov(sample.irradiation, sample.extraterrestrial)[0, 1]
    return bool(covariance < 0) and is_ordinary(mirrored)


def _sums_over_days(sample: Sample) -> bool:
    in_order = sample[np.lexsort((sample.dates, sample.sites))]
    of_one_site = np.diff(in_order.sites) == 0
    before = in_order.irradiation[:-1][of_one_site]
    after = in_order.irradiation[1:][of_one_site]
    # Days also rise steadily towards summer, but by far less than a sum does at its start.
    return is_running_sum(before, after) and bool((after > EARLY_GROWTH * before).any())


def is_running_sum(before: Floats, after: Floats) -> bool:
    """From each value and the one that follows it."""
    rises = (after > before).sum()
    falls = (after < before).sum()
    resets = (after < AFTER_A_RESET * before).sum()
    mostly_rises = rises >= max(LEAST_RISES, RISES_FOR_A_FALL * falls)
    return bool(mostly_rises and resets >= RISES_FOR_A_FALL * (falls - resets))


def units_that_pass(sample: Sample, unit: Unit, steps_a_day: float = 1, parts: Sequence[Integers] = ()) -> list[str]:
    """The units under which a sample that was read in `unit` is an ordinary one, best first.

    For months, `unit.per` must be "month" if they were read as totals. For days that were made from shorter steps,
    `steps_a_day` says of how many. `parts` are the rows of each file, which must all pass on their own too.
    """
    as_written = sample.scaled(1 / _to_stored(unit, sample, steps_a_day))
    candidates = {}
    for other in _rival_units(sample.step):
        candidates[other.name] = as_written.scaled(_to_stored(other, sample, steps_a_day))
    passing = [name for name, candidate in candidates.items() if is_ordinary(candidate)]
    passing = [name for name in passing if not any(level_fault(candidates[name][rows]) for rows in parts)]
    passing.sort(key=lambda name: abs(np.log(candidates[name].typical_clearness / USUAL_CLEARNESS)))
    # That the file's own unit is right, and its one date stands for a month, is likelier than another unit.
    if unit.per == "step" and steps_a_day == 1 and _passes_as_monthly_totals(sample):
        passing.insert(0, f"{unit.name}/month")
    return passing[:UNITS_SUGGESTED]


def _rival_units(step: TimeStep) -> list[Unit]:
    if step is not TimeStep.MONTH:
        return GHI.accepted_units
    rates = [unit for unit in GHI.accepted_units if unit.per is None]
    amounts = [unit for unit in GHI.accepted_units if unit.per]
    return rates + [replace(unit, name=f"{unit.name}/{per}", per=per) for unit in amounts for per in ("day", "month")]


def _to_stored(unit: Unit, sample: Sample, steps_a_day: float) -> Floats | float:
    """What the file's numbers are multiplied by."""
    if unit.per == "month":
        return unit.factor / TimeStep.MONTH.days(sample.dates)
    if unit.per == "step":
        return unit.factor * steps_a_day
    return unit.factor


def _passes_as_monthly_totals(sample: Sample) -> bool:
    dates = np.unique(sample.dates)
    if sample.step is not TimeStep.DAY or len(np.unique(TimeStep.MONTH.numbers(dates))) < len(dates):
        return False
    per_day = sample.irradiation / TimeStep.MONTH.days(sample.dates)
    return is_ordinary(Sample.of(per_day, sample.dates, sample.lat, sample.sites, TimeStep.MONTH))


def most_on_any_plane(times: Dates, lat: Floats, step: TimeStep) -> Floats:
    """What a plane facing the sun could get with no air, in kWh/m² a day. With no latitude, the sun never sets."""
    hours = np.full(len(times), 24.0)
    is_placed = ~np.isnan(lat)
    day = daylight(middle_days(times[is_placed], step), lat[is_placed])
    hours[is_placed] = np.minimum(day.hours + SPARE_HOURS, 24)
    return NEAREST_SUN * KWH_IN_A_DAY * hours / 24


def holds_totals(values: Floats, variable: Variable, most: Floats | float = np.inf) -> bool:
    """Monthly totals are thirty times a day's, so many of them are more than any day, or than `most`, can hold."""
    too_large_for_a_day = (values > np.minimum(most, variable.possible[1])).sum()
    return bool(too_large_for_a_day > LEAST_SHARE_OF_TOTALS * np.isfinite(values).sum())
