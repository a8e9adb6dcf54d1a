"""Days or months in the units that gridsolar stores. A unit that cannot be right is refused."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gridsolar.arrays import Floats, evenly
from gridsolar.errors import InputError
from gridsolar.readers.plausibility import UNITS_SUGGESTED, holds_totals, is_plausible_clearness, likely_units
from gridsolar.readers.records import Records
from gridsolar.solar.daily import daylight
from gridsolar.timestep import TimeStep
from gridsolar.units import Unit, parse_unit
from gridsolar.variables import VARIABLES, Variable

#: A unit is checked on this many rows, so that it takes no longer for a large file.
ROWS_CHECKED = 200_000
#: The greatest daily sum at the top of the atmosphere outside the polar regions, in kWh/m².
BRIGHTEST = 12.0
#: Nearer to the poles, or with less sun than this in kWh/m², twilight makes the clearness index a poor test.
HIGHEST_LATITUDE = 60
LEAST_SUN = 1.0
#: A month is checked against the sun of its 15th.
TO_MIDMONTH = np.timedelta64(14, "D")
#: With more than this share of values out of range, the unit is to blame, and not a faulty station.
MOST_OUT_OF_RANGE = 0.2


def in_stored_units(records: Records, places: pd.DataFrame, notes: list[str]) -> Records:
    """A variable of the user's own keeps its unit. What had to be guessed is added to `notes`."""
    days = _days_covered(records)
    values = dict(records.values)
    own_units = {}
    for name, unit in records.units.items():
        if name not in VARIABLES:
            own_units[name] = unit
            continue
        variable = VARIABLES[name]
        if records.step is TimeStep.MONTH and unit.per == "step":
            if holds_totals(unit.stored(values[name]), variable):
                unit = replace(unit, per="month")
                notes.append(f"{name} read as monthly totals, by its size")
            else:
                unit = replace(unit, per="day")
                notes.append(f"{name} read as means per day, by its size")
        sample = _sample(records, name)
        if variable.is_irradiation:
            _check_clearness(sample, variable, unit, places)
        else:
            _check_range(sample, variable, unit)
        values[name] = unit.stored(values[name], days)
    return replace(records, values=values, units=own_units)


def _days_covered(records: Records) -> Floats | float:
    if records.step is TimeStep.MONTH:
        return records.step.days(records.times)
    return 1.0  # A plain number spares a pass over the rows.


def _sample(records: Records, name: str) -> Records:
    """Rows that have a value of one variable, spread evenly over the file."""
    rows = evenly(len(records.times), ROWS_CHECKED)
    values = records.values[name][rows]
    sample = replace(records, code_index=records.code_index[rows], times=records.times[rows], values={name: values})
    return sample.rows(np.isfinite(values))


def _check_clearness(sample: Records, variable: Variable, unit: Unit, places: pd.DataFrame) -> None:
    raw = sample.values[variable.name]
    days = _days_covered(sample)
    lat = places["lat"].reindex(sample.codes).to_numpy(float)[sample.code_index]
    extraterrestrial = _extraterrestrial(sample, lat)
    is_polar = np.abs(lat) > HIGHEST_LATITUDE
    bright = (extraterrestrial > LEAST_SUN) & ~is_polar
    clearness = unit.stored(raw, days)[bright] / extraterrestrial[bright]
    if is_plausible_clearness(clearness, knows_sun=not np.isnan(lat).any()):
        return
    if unit.per == "month":
        extraterrestrial = extraterrestrial * days
    likely = likely_units(raw[bright], extraterrestrial[bright])
    median = np.median(clearness[clearness > 0])
    raise _wrong_unit(sample.label, variable, unit, f"a clearness index of about {median:.2g}", likely)


def _extraterrestrial(sample: Records, lat: Floats) -> Floats:
    """For each row, in kWh/m² a day. A station with no coordinates is given the most that it could have."""
    dates = sample.times
    if sample.step is TimeStep.MONTH:
        dates = dates + TO_MIDMONTH
    # Polar rows are not judged, and their sun is slow to work out.
    temperate = np.nan_to_num(lat).clip(-HIGHEST_LATITUDE, HIGHEST_LATITUDE)
    return np.where(np.isnan(lat), BRIGHTEST, daylight(dates, temperate).irradiation)


def _check_range(sample: Records, variable: Variable, unit: Unit) -> None:
    raw = sample.values[variable.name]
    days = _days_covered(sample)
    stored = unit.stored(raw, days)
    if _is_in_range(stored, variable):
        return
    # Several agencies write tenths, to do without a decimal mark.
    tenths = parse_unit(f"0.1 {unit.name}")
    others = filter(None, [*variable.accepted_units, tenths])
    likely = [other.name for other in others if _is_in_range(other.stored(raw, days), variable)]
    raise _wrong_unit(sample.label, variable, unit, f"values around {np.median(stored):.4g}", likely[:UNITS_SUGGESTED])


def _is_in_range(values: Floats, variable: Variable) -> bool:
    if not len(values):
        return True
    low, high = variable.possible
    outside = (values < low) | (values > high)
    return bool(outside.mean() <= MOST_OUT_OF_RANGE)


def _wrong_unit(label: str, variable: Variable, unit: Unit, outcome: str, likely: list[str]) -> InputError:
    if likely:
        advice = f"It is likely {' or '.join(likely)}: give"
        declaration = f"NAME={variable.name}:{likely[0]}"
    else:
        advice = "Check the coordinates and dates, or give"
        declaration = f"NAME={variable.name}:UNIT"
    return InputError(
        f"{label}: {variable.name} in {unit.name} gives {outcome}, which cannot be. {advice} `columns={declaration!r}`."
    )
