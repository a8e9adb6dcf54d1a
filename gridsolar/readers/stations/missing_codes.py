"""The numbers that files use for a missing value without saying so, such as -999."""

from dataclasses import replace

import numpy as np

from gridsolar.arrays import Booleans, Floats
from gridsolar.readers.records import Records
from gridsolar.readers.stations.subdaily.aggregation import aggregation_of
from gridsolar.timestep import TimeStep
from gridsolar.units import Unit
from gridsolar.variables import GHI, VARIABLES, Aggregation

#: Runs of nines or eights, and the ends of a 16-bit integer. Each may have either sign.
CODES = np.array([99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 999999, 8888, 32767, 32768])
#: Anything larger is a fill value, such as 1e20 or NetCDF's 9.97e36.
LARGEST_READING = 1e19
#: For a variable with no known limits, only codes from these outward are taken to be missing.
SURE_CODES = (-99.9, 9999)
#: How many times a day's greatest mean an hour's rate can be.
HOURLY_PEAK = 3.0
#: The share of a day's greatest sum that fits in one step, which is at most six hours.
SHARE_IN_A_STEP = 0.25
LONGEST_MONTH = 31.0


def without_codes(records: Records) -> Records:
    """A run of nines is a code only where it cannot be a reading: 999 J/cm² is an ordinary day."""
    smallest = CODES.min()
    values = {}
    for name, column in records.values.items():
        # A cheap comparison first leaves few values to look up.
        rows = np.flatnonzero((column >= smallest) | (column <= -smallest))
        sizes = np.abs(column[rows])
        suspects = rows[np.isin(sizes, CODES) | (sizes > LARGEST_READING)]
        if len(suspects):
            impossible = _are_impossible(column[suspects], name, records)
            column = column.copy()
            column[suspects[impossible]] = np.nan
        values[name] = column
    return replace(records, values=values)


def _are_impossible(codes: Floats, name: str, records: Records) -> Booleans:
    unit = records.units.get(name)
    variable = VARIABLES.get(name)
    if variable is None and unit and unit.quantity == GHI.quantity:
        variable = GHI  # The user's own irradiation has the same limits.
    if unit is None or variable is None:
        return (codes <= SURE_CODES[0]) | (codes >= SURE_CODES[1])
    low, high = variable.possible
    if aggregation_of(name, unit) is Aggregation.SOLAR_SUM:
        high *= _relative_to_a_day(unit, records.step)
    stored = unit.stored(codes)
    return (stored < low) | (stored > high)


def _relative_to_a_day(unit: Unit, step: TimeStep) -> float:
    """How the greatest value of a step compares with that of a day, for something that follows the sun."""
    is_rate = unit.per is None
    if step is TimeStep.HOUR:
        return HOURLY_PEAK if is_rate else SHARE_IN_A_STEP
    if step is TimeStep.MONTH and not is_rate:
        return LONGEST_MONTH
    return 1.0
