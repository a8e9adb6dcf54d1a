"""Days or months in the units that gridsolar stores. A unit that cannot be right is refused."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from gridsolar.arrays import Floats, groups
from gridsolar.readers.plausibility import LEAST_SUN, holds_totals, middle_days
from gridsolar.readers.records import Records
from gridsolar.readers.stations.columns import Column, Rows, columns_of, days_covered
from gridsolar.readers.stations.unit_checks import check_unit
from gridsolar.solar.daily import daylight
from gridsolar.timestep import TimeStep, calendar_months
from gridsolar.variables import VARIABLES, Variable

#: A month's value is its total if it is this many times what the sun could give in a day. A mean per day in MJ that
#: is called kWh stays under that (0.8 × 3.6), and the total of a gloomy month passes it (0.12 × 30).
DAYS_OF_SUN_IN_A_TOTAL = 3
#: A file with so many calendar months has bright ones, and shows by itself whether it holds totals.
MONTHS_THAT_SHOW_TOTALS = 6


def in_stored_units(parts: list[Records], places: pd.DataFrame, notes: Mapping[str, list[str]]) -> list[Records]:
    """A variable of the user's own keeps its unit. What had to be guessed is added to the `notes` of a file's label."""
    parts = [replace(part, units=dict(part.units)) for part in parts]
    for column in columns_of(parts):
        if column.name in VARIABLES and column.step is TimeStep.MONTH and column.unit.per == "step":
            _settle_totals(column, places, notes)
    for column in columns_of(parts):
        check_unit(column, places)
    return [_converted(part) for part in parts]


def _converted(records: Records) -> Records:
    days = days_covered(records.step, records.times)
    values = dict(records.values)
    own_units = {}
    for name, unit in records.units.items():
        if name in VARIABLES:
            values[name] = unit.stored(values[name], days)
        else:
            own_units[name] = unit
    return replace(records, values=values, units=own_units)


def _settle_totals(column: Column, places: pd.DataFrame, notes: Mapping[str, list[str]]) -> None:
    """Give each part a unit that says whether its months hold totals or means per day."""
    variable = VARIABLES[column.name]
    if variable.solar_ratio is None:
        # No sun shows what size to expect, and a month's rain is always given as its total.
        for part in column.parts:
            part.units[column.name] = replace(column.unit, per="month")
            notes[part.label].append(f"{column.name} read as monthly totals")
        return
    rows = column.sample(places)
    values = column.unit.stored(rows.raw)
    most = _most_for_a_mean(rows, variable)
    are_totals = [holds_totals(values, variable, most)] * len(column.parts)
    for own in groups(rows.files):
        shows_totals = holds_totals(values[own], variable, most[own])
        if shows_totals or len(np.unique(calendar_months(rows.times[own]))) >= MONTHS_THAT_SHOW_TOTALS:
            are_totals[rows.files[own[0]]] = shows_totals
    for part, is_totals in zip(column.parts, are_totals, strict=True):
        if is_totals:
            part.units[column.name] = replace(column.unit, per="month")
            notes[part.label].append(f"{column.name} read as monthly totals, by its size")
        else:
            part.units[column.name] = replace(column.unit, per="day")
            notes[part.label].append(f"{column.name} read as means per day, by its size")


def _most_for_a_mean(rows: Rows, variable: Variable) -> Floats:
    """For each row, by its season. In a northern December, a month's total is less than a summer's day."""
    assert variable.solar_ratio is not None
    sun = daylight(middle_days(rows.times, TimeStep.MONTH), np.nan_to_num(rows.lat))
    most = np.maximum(getattr(sun, variable.solar_ratio.divisor), LEAST_SUN)
    return np.where(np.isnan(rows.lat), np.inf, DAYS_OF_SUN_IN_A_TOTAL * most)
