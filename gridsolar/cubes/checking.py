"""Puts a sample of a cube to the check against the sun, and finds advice under which it passes."""

from dataclasses import dataclass, replace

import numpy as np

from gridsolar.arrays import Floats, evenly
from gridsolar.cubes.daily import DailyMeans
from gridsolar.cubes.doubts import time_methods
from gridsolar.errors import InputError, warn
from gridsolar.readers.clock import DAY, StampPosition
from gridsolar.readers.cubes.parts import Part
from gridsolar.readers.cubes.raw import RawCube, joined
from gridsolar.readers.cubes.steps import is_lone_step
from gridsolar.readers.cubes.timing import USE_OF_ONE_MAP, NotOverTime
from gridsolar.readers.daily_course import course_fault
from gridsolar.readers.plausibility import (
    Fault,
    Kind,
    Sample,
    holds_totals,
    is_ordinary,
    level_fault,
    other_cause,
    units_that_pass,
)
from gridsolar.solar.sun import days_since_2000, sun_at
from gridsolar.timestep import DAYS_IN_A_YEAR, USUAL_YEAR, TimeStep
from gridsolar.units import parse_unit
from gridsolar.variables import GHI

#: The sample is so many periods from all over the record, so that it holds every season.
PERIODS_SAMPLED = 6
#: The days or months in each, by the cube's own step. Steps that follow each other are read fastest.
STEPS_IN_A_PERIOD = {TimeStep.HOUR: 3, TimeStep.DAY: 8, TimeStep.MONTH: 3}
#: Along each axis.
CELLS_SAMPLED = 20
#: The course of the day is followed at so many of those cells. A cube has one clock, so they must agree.
CELLS_FOLLOWED = 3


@dataclass(frozen=True)
class Reading:
    """One way to read a cube's files: with their units, and the user's `stamps` and `step`."""

    parts: list[Part]
    stamps: StampPosition | None
    step: str | None

    def cube(self) -> RawCube:
        return joined(self.parts, self.stamps, self.step)

    def in_unit(self, text: str) -> "Reading":
        """As if the user had declared it."""
        return replace(self, parts=[replace(part, unit=parse_unit(text), is_declared=True) for part in self.parts])


def has_monthly_totals(cube: RawCube) -> bool:
    """A unit such as kWh/m² does not say whether it is the month's or a day's."""
    unit = cube.first.unit
    if cube.step is not TimeStep.MONTH or unit is None or unit.quantity != GHI.quantity:
        return False
    if unit.per != "step":
        return unit.per == "month"
    sample = _sample(DailyMeans(cube, local=True))
    if not cube.first.is_irradiation:  # The direct beam may be more than the horizontal gets.
        return holds_totals(sample.irradiation, GHI)
    telling = sample.telling
    # Totals that are too dim to tell may still say what they are.
    if not len(telling):
        return time_methods(cube) == ["sum"]
    return holds_totals(telling.irradiation, GHI, telling.extraterrestrial)


def check_against_sun(reading: Reading, cube: RawCube, totals: bool) -> None:
    """Refuse irradiation that cannot be what its file claims, and warn of what is unlikely to be."""
    sample, fault = _judged(cube, totals)
    if fault is None:
        return
    first = cube.first
    assert first.unit is not None
    gives = f"{first.label}: {first.name_in_file} in {first.unit.name} gives {fault.seen}"
    if fault.kind is Kind.TOO_BRIGHT and fault.is_sure and is_lone_step(reading.parts):
        _refuse_longer_period(reading, sample, totals, f"{gives}, which cannot be.")
    remedy = _remedy(reading, cube, sample, fault, totals)
    if fault.is_sure:
        raise InputError(f"{gives}, which cannot be. {remedy}")
    warn(f"{gives}, which is unlikely. {remedy}")


def _judged(cube: RawCube, totals: bool) -> tuple[Sample, Fault | None]:
    means = DailyMeans(cube, local=True, totals=totals)
    sample = _sample(means)
    faults = [level_fault(sample)]
    if cube.step is TimeStep.HOUR:
        # A wrong course is the cause, where it comes with a wrong level.
        faults.insert(0, _course_fault(means))
    found = [fault for fault in faults if fault is not None]
    return sample, max(found, key=lambda fault: fault.is_sure, default=None)


def _periods(means: DailyMeans) -> list[slice]:
    """Each starts at a step that the cube has, however many it lacks."""
    length = STEPS_IN_A_PERIOD[means.cube.step]
    given = np.unique(means.step.starts(means.cube.centres.astype("datetime64[s]")))
    positions = np.searchsorted(means.times, given)
    blocks = np.unique(positions // length)
    return [slice(block * length, (block + 1) * length) for block in blocks[evenly(len(blocks), PERIODS_SAMPLED)]]


def _sample(means: DailyMeans) -> Sample:
    window = means.cube.rows.sparse_window(CELLS_SAMPLED)
    _, lat = means.cube.rows.lon_lat(window)
    periods = _periods(means)
    values = np.concatenate([means[(period, *window)] for period in periods]).reshape(-1, len(lat))
    times = np.concatenate([means.times[period] for period in periods])
    return Sample.of(values, times[:, None], lat, np.arange(len(lat)), means.step)


def _course_fault(means: DailyMeans) -> Fault | None:
    cube = means.cube
    window = cube.rows.sparse_window(CELLS_SAMPLED)
    lon, lat = cube.rows.lon_lat(window)
    by_period = [means.slots_of(period, window) for period in _periods(means)]
    centres = np.concatenate([centres for centres, _ in by_period])
    rates = np.concatenate([rates for _, rates in by_period])
    sun = sun_at(days_since_2000(centres.astype("datetime64[s]")))
    lit_cells = np.flatnonzero((rates > 0).any(axis=(0, 1)))
    faults = []
    for cell in lit_cells[evenly(len(lit_cells), CELLS_FOLLOWED)]:
        sine = sun.sine_of_elevation(lat[cell], lon[cell])
        faults.append(course_fault(_without_part_days(rates[..., cell], sine), sine))
    if not faults or None in faults:
        return None
    return faults[0]


def _without_part_days(rates: Floats, sine: Floats) -> Floats:
    """A file of mornings alone rises all through its days, as running sums do."""
    lacks_much = (np.isnan(rates) & (sine > 0)).sum(axis=1) > (sine > 0).sum(axis=1) / 3
    return np.where(lacks_much[:, None], np.nan, rates)


def _passes(reading: Reading) -> bool:
    """Whether advice leads to an ordinary cube. The files are read anew, since a unit bears on how they are joined."""
    try:
        cube = reading.cube()
    except InputError:
        return False
    sample, fault = _judged(cube, has_monthly_totals(cube))
    return fault is None and is_ordinary(sample)


def _remedy(reading: Reading, cube: RawCube, sample: Sample, fault: Fault, totals: bool) -> str:
    if fault.kind is Kind.SHIFTED_CLOCK:
        return _remedy_for_clock(reading)
    if fault.kind is Kind.LIGHT_AT_NIGHT:
        return "Check its times, and that it is irradiation."
    unit = cube.first.unit
    assert unit is not None
    if fault.kind is Kind.RUNNING_SUM:
        sums = [other.name for other in GHI.accepted_units if other.per]
        return _remedy_by_unit(reading, sums) or "Give each step's own sum or mean."
    if fault.kind is Kind.TOO_BRIGHT and cube.step is not TimeStep.HOUR:
        cause = other_cause(sample, unit)
        if cause:
            return cause
    if totals:
        unit = replace(unit, per="month")
    # A mean of hourly sums keeps their unit, and is the likeliest cause of a factor of 24.
    units = [f"{unit.name}/h"] if unit.per == "step" else []
    units += units_that_pass(sample, unit, max(DAY // cube.length, 1))
    return _remedy_by_unit(reading, units) or "No other unit fits either. Check its values, times and coordinates."


def _remedy_by_unit(reading: Reading, units: list[str]) -> str | None:
    for unit in units:
        if _passes(reading.in_unit(unit)):
            declaration = f"{reading.parts[0].name_in_file}={GHI.name}:{unit}"
            return f"It is likely {unit}. Give its unit, as in `columns={declaration!r}`."
    return None


def _remedy_for_clock(reading: Reading) -> str:
    positions: tuple[StampPosition, ...] = ("start", "end", "middle")
    for stamps in positions:
        if _passes(replace(reading, stamps=stamps)):
            return f"Its stamps likely name the {stamps} of each step: give `stamps={stamps!r}`."
    return (
        "Check its longitudes, and that its times are UTC. Local times need their offset in their units, as in "
        "'hours since 2024-01-01 00:00 +08:00'."
    )


def _refuse_longer_period(reading: Reading, sample: Sample, totals: bool, message: str) -> None:
    """A lone step that fits a month or a year gets no advice on units, since in some unit any value is a day's."""
    fits_a_month = reading.step is None and _passes(replace(reading, step=TimeStep.MONTH))
    if fits_a_month:
        message += " If it is a month, give `step='month'`."
    as_a_day = "If it is one day, look its unit up, and declare that with `columns`."
    if totals:
        sample = sample.scaled(TimeStep.MONTH.days(sample.dates))
    if _may_be_a_year(sample):
        raise NotOverTime(f"{message} It may be a year's total or a long-term mean. {USE_OF_ONE_MAP} {as_a_day}")
    if fits_a_month:
        raise InputError(f"{message} {as_a_day}")


def _may_be_a_year(sample: Sample) -> bool:
    """As a total, or as a mean per day."""
    if (sample.dates == sample.dates.astype("datetime64[Y]")).all():
        return True
    mean_sun = TimeStep.MONTH.daylight(USUAL_YEAR, sample.lat).irradiation.mean(axis=0)
    over_a_year = replace(sample, extraterrestrial=mean_sun)
    return is_ordinary(over_a_year) or is_ordinary(over_a_year.scaled(1 / DAYS_IN_A_YEAR))
