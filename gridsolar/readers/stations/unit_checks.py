"""Whether a column can be in its unit. The whole record is judged first, and then each file and station."""

import re

import numpy as np
import pandas as pd

from gridsolar.arrays import Floats, Integers, groups, slices
from gridsolar.errors import InputError, listing, warn
from gridsolar.readers.plausibility import (
    UNITS_SUGGESTED,
    Kind,
    Sample,
    faulty_sites,
    level_fault,
    most_on_any_plane,
    other_cause,
    units_that_pass,
)
from gridsolar.readers.stations.columns import ROWS_CHECKED, Column, Rows
from gridsolar.timestep import TimeStep
from gridsolar.units import parse_unit, words
from gridsolar.variables import GHI, VARIABLES, Variable

#: With more than this share of values out of range, the unit is to blame, and not a faulty station.
MOST_OUT_OF_RANGE = 0.2
#: One file among others is not refused on fewer values than this, which may be a few spikes.
ENOUGH_FOR_A_FILE = 10
#: Names of the user's own that stand for sunlight. Other radiation, such as the sky's heat, goes on at night.
SUNLIGHT = re.compile(r"\b(dni|bni|dhi|bhi|gti|poa|direct|diffuse|beam|tilted)\b")
#: A day's peak is no mean over the day.
PEAK = re.compile(r"\b(max|maximum|peak)\b")


def check_unit(column: Column, places: pd.DataFrame) -> None:
    if column.name not in VARIABLES:
        if column.unit.quantity == GHI.quantity:
            _name_impossible_sunlight(column, places)
    elif VARIABLES[column.name].is_irradiation:
        _check_level(column, places)
    else:
        _check_range(column, column.sample(places))


def _check_level(column: Column, places: pd.DataFrame) -> None:
    rows = column.sample(places)
    sample = Sample.of(column.stored(rows), rows.times, rows.lat, rows.stations, column.step)
    files = groups(rows.files) if len(column.parts) > 1 else []
    fault = level_fault(sample)
    remedy = None
    if fault:
        cause = other_cause(sample, column.unit) if fault.kind is Kind.TOO_BRIGHT else None
        remedy = cause or _unit_for_all(column, sample, files)
        # A doubt that a known cause explains is no longer one.
        if remedy and (fault.is_sure or cause):
            raise _refusal(column.label, column, fault.seen, remedy)
    _check_files(column, sample, rows, files)
    if fault:
        remedy = remedy or _remedy_for_some(sample, places) or _general_remedy(column)
        if fault.is_sure:
            raise _refusal(column.label, column, fault.seen, remedy)
        warn(f"{_gives(column.label, column, fault.seen)}, which is unlikely. {remedy}")
    _name_faulty_stations(column, sample, rows, places)


def _unit_for_all(column: Column, sample: Sample, files: list[Integers]) -> str | None:
    steps_a_day = column.parts[0].steps_a_day
    likely = units_that_pass(sample, column.unit, steps_a_day, parts=files)
    if not likely:
        return None
    return _likely(column, likely)


def _remedy_for_some(sample: Sample, places: pd.DataFrame) -> str | None:
    faulty = list(faulty_sites(sample))
    if not 0 < len(faulty) < len(np.unique(sample.sites)):
        return None
    return f"Station {listing(places.index[faulty])} is unlike the others. Give all stations in one unit."


def _check_files(column: Column, sample: Sample, rows: Rows, files: list[Integers]) -> None:
    """A file may be in another unit than the others, under the same header."""
    is_network = len(np.unique(rows.stations)) > 1
    doubts = {}
    for own in files:
        fault = level_fault(sample[own])
        if fault is None:
            continue
        label = column.parts[rows.files[own[0]]].label
        # A station with a file of its own is one faulty station all the same.
        is_one_station = is_network and np.ptp(rows.stations[own]) == 0
        if fault.is_sure and len(own) >= ENOUGH_FOR_A_FILE and not is_one_station:
            likely = units_that_pass(sample[own], column.unit, column.parts[0].steps_a_day)
            raise _refusal(label, column, fault.seen, _remedy_for_a_file(likely))
        doubts[label] = fault.seen
    _warn_of_files(column, doubts)


def _name_faulty_stations(column: Column, sample: Sample, rows: Rows, places: pd.DataFrame) -> None:
    faults = faulty_sites(sample)
    if not faults:
        return
    first = next(iter(faults))
    label = column.parts[rows.files[rows.stations == first][0]].label
    codes = listing(places.index[list(faults)])
    warn(
        f"{_gives(label, column, faults[first].seen)} at station {codes}, which cannot be. The readings were kept. "
        "Check the sensor, the unit and the coordinates, or leave the station out."
    )


def _check_range(column: Column, rows: Rows) -> None:
    variable = VARIABLES[column.name]
    stored = column.stored(rows)
    files = groups(rows.files)
    faulty = [own for own in files if not _is_in_range(stored[own], variable)]
    if not faulty:
        return
    if not _is_in_range(stored, variable):
        likely = _units_in_range(column, rows, files)
        if likely:
            raise _refusal(column.label, column, _around(stored), _likely(column, likely))
        if len(faulty) == len(files):
            raise _refusal(column.label, column, _around(stored), _general_remedy(column))
    doubts = {}
    for own in faulty:
        label = column.parts[rows.files[own[0]]].label
        if len(own) >= ENOUGH_FOR_A_FILE:
            likely = _units_in_range(column, rows, [own])
            raise _refusal(label, column, _around(stored[own]), _remedy_for_a_file(likely))
        doubts[label] = _around(stored[own])
    _warn_of_files(column, doubts)


def _units_in_range(column: Column, rows: Rows, files: list[Integers]) -> list[str]:
    variable = VARIABLES[column.name]
    # Several agencies write tenths, to do without a decimal mark.
    tenths = parse_unit(f"0.1 {column.unit.name}")
    likely = []
    for other in filter(None, [*variable.accepted_units, tenths]):
        stored = column.stored(rows, other)
        if all(_is_in_range(stored[own], variable) for own in files):
            likely.append(other.name)
    return likely[:UNITS_SUGGESTED]


def _is_in_range(values: Floats, variable: Variable) -> bool:
    low, high = variable.possible
    outside = (values < low) | (values > high)
    return bool(outside.mean() <= MOST_OUT_OF_RANGE)


def _around(values: Floats) -> str:
    return f"values around {np.median(values):.4g}"


def _name_impossible_sunlight(column: Column, places: pd.DataFrame) -> None:
    """For irradiation of the user's own, such as direct light. Quality control does not know it, so all rows count."""
    name = " ".join(words(column.name))
    if PEAK.search(name):
        return
    is_sunlight = bool(SUNLIGHT.search(name))
    for part in column.parts:
        lat = np.full(len(part.codes), np.nan)
        if is_sunlight:
            lat = places["lat"].reindex(part.codes).to_numpy(float)
        values = part.values[column.name]
        is_impossible = np.zeros(len(values), dtype=bool)
        all_times = part.times
        lat = lat[part.code_index]
        for rows in slices(len(values), ROWS_CHECKED):
            times = all_times[rows]
            most = most_on_any_plane(times, lat[rows], part.step)
            if part.step is TimeStep.MONTH and column.unit.per in ("step", "month"):  # They may be totals.
                most = most * part.step.days(times)
            is_impossible[rows] = column.unit.stored(values[rows]) > most
        if is_impossible.any():
            worst = np.where(is_impossible, values, 0).argmax()
            warn(
                f"{part.label}: {is_impossible.sum():,} value(s) of {column.name} cannot be, since they are more than "
                f"the sun gives, such as {values[worst]:g} {column.unit.name} at station "
                f"{part.codes[part.code_index[worst]]} on {part.step.label(part.times[worst])}. They were kept. "
                "Correct them, or check the unit."
            )


def _likely(column: Column, units: list[str]) -> str:
    guess = f"It is likely {' or '.join(units)}"
    declarations = list(filter(None, map(column.declaration, units)))
    if not declarations:
        return f"{guess}. Correct the file, or get it again."
    return f"{guess}: give {' or '.join(declarations)}."


def _general_remedy(column: Column) -> str:
    return f"No one unit of {column.name} fits. Check the coordinates, the dates, and what the column holds."


def _remedy_for_a_file(units: list[str]) -> str:
    """A declaration would hold for the other files too."""
    if not units:
        return "The other files differ. Correct this one, or leave it out."
    return f"Unlike in the other files, it is likely {' or '.join(units)}. Write that unit in this file's header."


def _warn_of_files(column: Column, doubts: dict[str, str]) -> None:
    if doubts:
        seen = next(iter(doubts.values()))
        warn(f"{_gives(listing(doubts, most=3), column, seen)}, which is unlikely. Check the unit there.")


def _gives(label: str, column: Column, seen: str) -> str:
    return f"{label}: {column.name} in {column.unit.name} gives {seen}"


def _refusal(label: str, column: Column, seen: str, remedy: str) -> InputError:
    return InputError(f"{_gives(label, column, seen)}, which cannot be. {remedy}")
