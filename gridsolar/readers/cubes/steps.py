"""How long a cube's steps are: from time bounds, from the stamps, or from what the file says in words."""

import re
from pathlib import PurePath

import numpy as np
import pandas as pd

from gridsolar.arrays import Integers
from gridsolar.errors import InputError
from gridsolar.readers.clock import DAY, HOUR, LONGEST_PART_OF_A_DAY
from gridsolar.readers.cubes.parts import Part
from gridsolar.readers.cubes.timing import (
    LONGEST_MONTH,
    MONTH,
    NO_TIME,
    SHORTEST_MONTH,
    SHORTEST_YEAR,
    NotOverTime,
)
from gridsolar.timestep import TimeStep

# What names and attributes say of a step, with anything but letters and digits made a space. Among them are CM SAF's
# SISmm and SISdm, ISO 8601's P1M and P1D, and the kind of step of ERA5's monthly means.
SAYS_MONTH = r"monthly|\b(month|a?mon|p1m|avgad)\b|\bsis ?mm?(\b|\d)"
SAYS_YEAR = r"annual|yearly|long ?term|climatolog|\b(year|yr|p1y|lta[ym]?)\b|\bsis y\b"
SAYS_DAY = r"daily|\b(day|p1d)\b|\bsis ?dm?(\b|\d)"
#: The attributes in which a field, its times or its file may say so.
TELLING_ATTRIBUTES = ("long_name", "step", "frequency", "time_coverage_duration", "GRIB_stepType")
#: A month is stamped on its first day or in its middle. Some tools stamp its last day.
FIRST_AND_MIDDLE_DAYS = (1, 15, 16)
#: With so many stamps, the gaps between them are no accident.
ENOUGH_STAMPS = 3
#: Tools give a day the bounds of its first and last stamp, which for every third hour are this far apart.
SHORTEST_DAY = 21 * HOUR
#: A longer gap is a stamp gone astray. Every step in it would be made, and be empty.
LONGEST_GAP = 150 * 365 * DAY


def step_length(parts: list[Part], asked: str | None) -> int:
    """In seconds, with `MONTH` for any month. `asked` is the step that the user wants."""
    first = parts[0]
    stamps = _distinct(np.concatenate([part.timing.seconds for part in parts]))
    if not len(stamps):
        raise InputError(f"{first.label}: has no time steps. Give a cube with data.")
    _check_no_stray(stamps, first.label)
    _check_one_step(parts)
    stated = next((part for part in parts if part.timing.length), None)
    if stated is not None:
        return _stated_length(stated, stamps)
    if len(stamps) == 1:
        return _length_of_lone_step(first, asked)
    gap = usual_gap(stamps)
    if gap > LONGEST_MONTH and _says(first, SAYS_MONTH):  # Such as the July of each year.
        return MONTH
    return checked_length(gap, first.label)


def usual_gap(stamps: Integers) -> int:
    gaps = np.diff(_distinct(stamps))
    if gaps.min() >= DAY:  # Longer gaps are missing days or months.
        return int(gaps.min())
    # Within a day, one stray stamp must not set the step, so the commonest gap does.
    lengths, counts = np.unique(gaps, return_counts=True)
    return int(lengths[counts.argmax()])


def checked_length(length: int, label: str) -> int:
    if SHORTEST_MONTH <= length <= LONGEST_MONTH:
        return MONTH
    if length >= SHORTEST_YEAR:
        raise NotOverTime.of(label, "its steps are a year long, or more")
    if DAY % length or LONGEST_PART_OF_A_DAY < length < DAY:
        raise InputError(f"{label}: its steps are {length / HOUR:g} hours long. Give hours, days or months.")
    return length


def is_lone_step(parts: list[Part]) -> bool:
    """Whether there is one stamp, and no bounds say what it covers."""
    stamps = _distinct(np.concatenate([part.timing.seconds for part in parts]))
    return len(stamps) == 1 and not any(part.timing.length for part in parts)


def may_be_month(part: Part) -> bool:
    """Whether a lone step has the stamp of a month, and nothing says that it is a day."""
    return _date_of(part).day in FIRST_AND_MIDDLE_DAYS and not _says(part, SAYS_DAY)


def _distinct(stamps: Integers) -> Integers:
    return np.unique(stamps[stamps != NO_TIME])


def _check_no_stray(stamps: Integers, label: str) -> None:
    too_long = np.flatnonzero(np.diff(stamps) > LONGEST_GAP)
    if len(too_long):
        before, after = stamps[too_long[0] : too_long[0] + 2].astype("datetime64[s]").astype("datetime64[D]")
        raise InputError(f"{label}: its times jump from {before} to {after}. Mend the wrong one, or download it again.")


def _check_one_step(parts: list[Part]) -> None:
    """Among days, a month's mean would pass for its first day."""
    by_bounds = {}
    by_being_months = {}
    for part in parts:
        stamps = _distinct(part.timing.seconds)
        if part.timing.length:
            length = _bounded_length(part)
            by_bounds[length] = part
            by_being_months[length == MONTH] = part
        elif len(stamps) >= ENOUGH_STAMPS:
            by_being_months[usual_gap(stamps) >= SHORTEST_MONTH] = part
        elif len(stamps) and _says(part, SAYS_MONTH) != _says(part, SAYS_DAY):
            by_being_months[_says(part, SAYS_MONTH) and _could_name_month(part)] = part
    for kinds in (list(by_bounds.values()), list(by_being_months.values())):
        if len(kinds) > 1:
            raise InputError(f"{kinds[1].label}: differs from {kinds[0].label} in its time step. Give one product.")


def _bounded_length(part: Part) -> int:
    length = part.timing.length or 0
    if SHORTEST_DAY <= length < DAY:
        return DAY
    return checked_length(length, part.label)


def _stated_length(part: Part, stamps: Integers) -> int:
    length = _bounded_length(part)
    if len(stamps) < ENOUGH_STAMPS:
        return length
    # Of every third hour, each is a sample of its three.
    gap = usual_gap(stamps)
    if length < gap <= LONGEST_PART_OF_A_DAY and DAY % gap == 0 and gap % length == 0:
        return gap
    return length


def _length_of_lone_step(part: Part, asked: str | None) -> int:
    if part.unit is not None and part.unit.per == "month":
        return MONTH
    # A month's mean of daily sums says both, and a long-term July says a year and a month.
    if _could_name_month(part) and _says(part, SAYS_MONTH):
        return MONTH
    if asked != TimeStep.DAY and _says(part, SAYS_YEAR):
        raise NotOverTime.of(part.label, "by its name or its attributes, it holds a year or a long-term mean")
    if asked == TimeStep.MONTH and _could_name_month(part) and not _says(part, SAYS_DAY):
        return MONTH
    return DAY


def _could_name_month(part: Part) -> bool:
    date = _date_of(part)
    return date.day in FIRST_AND_MIDDLE_DAYS or date.is_month_end


def _date_of(part: Part) -> pd.Timestamp:
    return pd.Timestamp(part.timing.seconds.max().astype("datetime64[s]"))


def _says(part: Part, pattern: str) -> bool:
    texts = [str(part.attributes.get(name, "")) for name in TELLING_ATTRIBUTES]
    texts += [part.name_in_file, PurePath(part.label).name]
    text = re.sub(r"[^a-z0-9]+", " ", " ".join(texts).lower())
    return re.search(pattern, text) is not None
