"""Readings to stored units: missing-value codes taken out, and units that cannot be right refused."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gridsolar.arrays import Floats, evenly
from gridsolar.errors import InputError
from gridsolar.readers.stations.records import Records
from gridsolar.solar.daily import daylight
from gridsolar.timestep import days_in
from gridsolar.units import Unit, parse_unit
from gridsolar.variables import QUANTITIES, described, units_of

_NINES = [99.0, 99.9, 99.99, 999.0, 999.9, 999.99, 9999.0, 9999.9, 9999.99, 99999.0, 999999.0, 8888.0, 32767.0, 32768.0]
CODES = np.array([*_NINES, *(-code for code in _NINES)])
# The greatest daily sum at the top of the atmosphere outside the polar regions, in kWh/m².
BRIGHTEST = 12.0


def without_codes(records: Records) -> Records:
    """A run of nines is a code only where it cannot be a reading: 999 J/cm² is an ordinary day."""
    values = {}
    for name, column in records.values.items():
        suspect = np.flatnonzero((column >= 99) | (column <= -99))
        suspect = suspect[np.isin(column[suspect], CODES) | (np.abs(column[suspect]) > 1e19)]
        if len(suspect):
            column = column.copy()
            column[suspect[_is_impossible(column[suspect], name, records)]] = np.nan
        values[name] = column
    return replace(records, values=values)


def in_stored_units(records: Records, places: pd.DataFrame, notes: list[str]) -> Records:
    """For days or months. A variable of the user's own keeps its unit."""
    lengths = days_in(records.times).astype(float) if records.step == "month" else 1.0
    values = dict(records.values)
    for name, unit in records.units.items():
        if name not in QUANTITIES:
            continue
        if records.step == "month" and unit.per == "step":
            unit = replace(unit, per="month" if holds_totals(unit.stored(values[name]), name) else "day")
            notes.append(f"{name} read as {'monthly totals' if unit.per == 'month' else 'means per day'}, by its size")
        _check_unit(records, name, unit, places)
        values[name] = unit.stored(values[name], lengths)
    return replace(records, values=values, units={n: u for n, u in records.units.items() if n not in QUANTITIES})


def holds_totals(values: Floats, name: str) -> bool:
    """Monthly totals are thirty times a day's, so most of them are more than any day can hold."""
    return bool((values > described(name).possible[1]).sum() > 0.25 * np.isfinite(values).sum())


def is_plausible_clearness(clearness: Floats, knows_sun: bool = True) -> bool:
    """Wide enough for any climate and for a faulty station, yet narrow enough to catch a factor of 3.6."""
    clearness = clearness[np.isfinite(clearness)]
    lit = clearness[clearness > 0]
    floor = 0.235 if len(lit) >= 100 and knows_sun else 0.004
    return not len(lit) or bool((clearness > 1).mean() <= 0.25 and np.quantile(lit, 0.97) >= floor)


def likely_units(raw: Floats, top: Floats | float, days: Floats | float = 1.0) -> list[str]:
    """The units of irradiation under which the clearness index is an ordinary one, best first."""
    medians = {
        unit.name: np.nanmedian(unit.stored(raw[raw > 0], 1.0) / (top * days * np.ones(len(raw)))[raw > 0])
        for unit in units_of("ghi")
    }
    ordinary = {name: abs(np.log(median / 0.47)) for name, median in medians.items() if 0.12 < median < 0.85}
    return sorted(ordinary, key=ordinary.__getitem__)[:2]


def _is_impossible(codes: Floats, name: str, records: Records) -> np.ndarray:
    unit = records.units.get(name)
    kind = name if name in QUANTITIES else "ghi" if unit and unit.quantity == "irradiation" else None
    if unit is None or kind is None:
        return (codes <= -99.9) | (codes >= 9999)
    low, high = described(kind).possible
    summed = unit.quantity in ("irradiation", "duration")
    # An hour's rate can be far above a day's mean, and a month's total far above a day's.
    room = (
        {"hour": 3.0 if unit.per is None else 0.25, "month": 31.0 if unit.per else 1.0}.get(records.step, 1.0)
        if summed
        else 1
    )
    stored = unit.stored(codes)
    return (stored < low) | (stored > high * room)


def _check_unit(records: Records, name: str, unit: Unit, places: pd.DataFrame) -> None:
    rows = np.flatnonzero(np.isfinite(records.values[name][sample := evenly(len(records.times), 200_000)]))
    raw, times = records.values[name][sample][rows], records.times[sample][rows]
    lengths = days_in(times).astype(float) if records.step == "month" else np.ones(len(raw))
    if name == "ghi":
        lat = places["lat"].reindex(records.codes).to_numpy(float)[records.which[sample][rows]]
        middle = times + np.timedelta64(14 * (records.step == "month"), "D")
        top = np.where(np.isnan(lat), BRIGHTEST, daylight(middle, np.nan_to_num(lat).clip(-60, 60)).irradiation)
        bright = (top > 1) & ~(np.abs(lat) > 60)
        clearness = (unit.stored(raw, lengths) / top)[bright]
        if is_plausible_clearness(clearness, knows_sun=not np.isnan(lat).any()):
            return
        found = f"gives a clearness index of about {np.median(clearness[clearness > 0]):.2g}, which cannot be"
        likely = likely_units(raw[bright], top[bright], lengths[bright] if unit.per == "month" else 1.0)
    else:
        fits = [
            u
            for u in (unit, *units_of(name), *filter(None, [parse_unit(f"0.1 {unit.name}")]))
            if _fits(u.stored(raw, lengths), name)
        ]
        if fits[:1] == [unit]:
            return
        found, likely = (
            f"gives values around {np.median(unit.stored(raw, lengths)):.4g}, which cannot be",
            [u.name for u in fits[:2]],
        )
    remedy = f"It is likely {' or '.join(likely)}: give" if likely else "Check the coordinates and dates, or give"
    raise InputError(
        f"{records.label}: {name} in {unit.name} {found}. {remedy} --column 'NAME={name}:{(likely or ['UNIT'])[0]}'."
    )


def _fits(values: Floats, name: str) -> bool:
    low, high = described(name).possible
    return not len(values) or bool(((values < low) | (values > high)).mean() <= 0.2)
