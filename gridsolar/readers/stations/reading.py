"""Station files of any kind to one (time, station) dataset."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from gridsolar.arrays import following
from gridsolar.errors import InputError, listing, warn
from gridsolar.files.paths import PathLike, is_store
from gridsolar.monthly import monthly_means
from gridsolar.options import Hints
from gridsolar.periods import empty_period, period_bounds
from gridsolar.readers.stations.conversion import in_stored_units
from gridsolar.readers.stations.data_frames import places_of_frame
from gridsolar.readers.stations.files import Reading, read_dataset, read_frame, read_lists, read_source
from gridsolar.readers.stations.hours import RULE, WIND, to_days
from gridsolar.readers.stations.meanings import Context
from gridsolar.readers.stations.records import FileReport, Records, tabulate
from gridsolar.spatial.crs import crs_of
from gridsolar.spatial.point_lists import STANDARD, as_coordinates, read_list
from gridsolar.store.format1 import open_store
from gridsolar.tables.columns import declared_columns, resembles, unit_remedy, variable_named
from gridsolar.tables.sources import paths_of, sources_of
from gridsolar.timestep import UNITS, time_axis
from gridsolar.variables import QUANTITIES, described


class MixedSteps(InputError):
    """Some files hold days and others months."""


def read_stations(
    *inputs: PathLike | pd.DataFrame | Iterable[PathLike | pd.DataFrame],
    stations: PathLike | pd.DataFrame | None = None,
    crs: str | None = None,
    variables: Iterable[str] = (),
    columns: Iterable[str] | Mapping[str, str] = (),
    start: object = None,
    end: object = None,
    step: Literal["day", "month"] | None = None,
    report: Callable[[FileReport], None] | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    missing: str = "",
    stamps: Literal["start", "middle", "end"] | None = None,
) -> xr.Dataset:
    """Read station records into variables over (time, station), in gridsolar's units, with NaN for gaps.

    Parameters
    ----------
    inputs
        Files, folders, globs or ingested stores.
    stations, crs
        A table of coordinates, where the files have none; and the CRS of any x and y columns.
    variables
        Those that must be there. All that are found are read.
    columns
        What columns hold where their names do not say, as "NAME=variable:unit".
    start, end
        The first and last day, month or year.
    step
        "month" averages days by the WMO's rule.
    report
        Called with what each file was taken for. Without it, rows that could not be used raise a warning.
    hints
        date_order, decimal, encoding, missing and stamps, as for `gridsolar ingest`.
    """
    names = [name for given in inputs for name in (given if isinstance(given, list | tuple) else [given])]
    label = listing(_labels(names))
    told = Hints(date_order=date_order, decimal=decimal, encoding=encoding, missing=missing, stamps=stamps)
    bounds = period_bounds(start, end)
    if step not in (None, *UNITS) or not names:
        raise InputError("Give at least one file, and a step of 'day' or 'month' if any.")
    readings, places, stored_crs = _read_and_placed(names, stations, told, Context(declared_columns(columns), "", crs))
    parts = [part for reading in readings for part in _converted(reading, places)]
    for reading in readings:
        (report or _warn_of)(reading.report)
    inside = [_during(part, bounds) for part in parts]
    if not any(len(part.times) for part in inside if part.step != "wind"):
        raise empty_period(label, start, end, np.concatenate([part.times for part in parts]), parts[0].step)
    dataset = _assembled([part for part in inside if len(part.times)], places, crs or stored_crs, step)
    _check_has(dataset, [variables] if isinstance(variables, str) else variables, label, readings)
    return dataset


def _read_and_placed(
    names: list[Any], stations: PathLike | pd.DataFrame | None, hints: Hints, context: Context
) -> tuple[list[Reading], pd.DataFrame, str | None]:
    given = []
    if isinstance(stations, pd.DataFrame):
        given.append(places_of_frame(stations, hints, context.declared, context.crs))
    elif stations is not None:
        given.append(read_list(stations, context.crs, hints, context.declared))
    context = replace(context, listed={code for places in given for code in places.index})
    readings, stored_crs = _read_all(names, hints, context)
    lists = [*given, *(r.places for r in readings if r.places is not None)]
    lists += read_lists({path for reading in readings for path in reading.lists}, hints, context)
    places = _places({code for r in readings if r.records for code in r.records.used_codes()}, lists)
    return readings, places, stored_crs


def _labels(names: list[Any]) -> list[str]:
    labels = []
    for number, name in enumerate(names, start=1):
        if isinstance(name, pd.DataFrame):
            labels.append("DataFrame" if len(names) == 1 else f"DataFrame {number}")
        else:
            labels.append(str(name))
    return labels


def _read_all(names: list[Any], hints: Hints, context: Context) -> tuple[list[Reading], str | None]:
    readings, crs, refusals = [], None, []
    for frame, label in zip(names, _labels(names), strict=True):
        if isinstance(frame, pd.DataFrame):
            readings.append(read_frame(frame, label, hints, context))
    for path, named in paths_of(name for name in names if not isinstance(name, pd.DataFrame)):
        if is_store(path):
            if named:
                crs = crs_of(store := open_store(path))
                readings += read_dataset(store, str(path))
            continue
        for source in sources_of(path, named):
            readings.append(reading := read_source(source, hints, context))
            if reading.refusal and source.named and reading.places is None:
                raise reading.refusal
            refusals += [reading.refusal] if reading.refusal else []
    if not any(reading.records for reading in readings):
        if len(refusals) == 1:
            raise refusals[0]
        raise InputError("\n  ".join([f"{listing(names)}: holds no station series.", *map(str, refusals[:5])]))
    return readings, crs


def _places(codes: set[str], lists: list[pd.DataFrame]) -> pd.DataFrame:
    """Each station from the first list that places it. A spreadsheet may have changed a code's case or its zeros."""
    found = [pd.DataFrame({"lat": [], "lon": []})]
    wanted = pd.Series(sorted(codes), sorted(codes), dtype=object)
    for places in lists:
        loose = pd.Series(places.index, places.index.map(_loosely), dtype=object)
        alike = wanted.map(_loosely).map(loose[~loose.index.duplicated(keep=False)])
        matched = wanted.where(wanted.isin(places.index), alike.where(~alike.isin(codes))).dropna()
        found.append(places.loc[matched.to_numpy()].set_axis(matched.index).dropna(subset=["lat", "lon"]))
        wanted = wanted.drop(found[-1].index)
        if wanted.empty:
            break
    places = pd.concat([part for part in found if len(part)] or found).reindex(sorted(codes))
    return places[[*(name for name in STANDARD if name in places), *(name for name in places if name not in STANDARD)]]


def _loosely(code: str) -> str:
    return code.casefold().lstrip("0")


def _converted(reading: Reading, places: pd.DataFrame) -> list[Records]:
    """Days or months in stored units; and, under the step "wind", the wind of each hour."""
    records, wind = reading.records, None
    if records is None:
        return []
    if records.step == "hour":
        records, wind = to_days(records, places)
        reading.report.notes.append(RULE)
    parts = [in_stored_units(records, places, reading.report.notes)]
    if wind is not None:
        values = {name: wind.units[name].stored(wind.values[name]) for name in WIND}
        parts.append(replace(wind, step="wind", values=values, units={}))
    return parts


def _during(part: Records, bounds: tuple[np.datetime64, np.datetime64]) -> Records:
    first = bounds[0].astype(UNITS.get(part.step, UNITS["day"])).astype("datetime64[s]")
    return part.rows((part.times >= first) & (part.times < following(bounds[1]).astype("datetime64[s]")))


def _assembled(parts: list[Records], places: pd.DataFrame, crs: str | None, step: str | None) -> xr.Dataset:
    codes = sorted({code for part in parts for code in part.used_codes()})
    by_step = {name: [part for part in parts if part.step == name] for name in ("day", "month", "wind")}
    if by_step["month"] and (step == "day" or (by_step["day"] and step is None)):
        raise MixedSteps(
            f"{by_step['month'][0].label}: holds months, and not days. Give --step month, or leave it out."
        )
    step = step or ("month" if by_step["month"] else "day")
    if step == "month" and by_step["day"]:
        by_step["month"].append(_as_months(by_step["day"], codes))
    times, tables = tabulate(by_step[step], codes, step)
    units = {name: unit.name for part in parts for name, unit in part.units.items()}
    dataset = xr.Dataset(coords={"time": time_axis(times, step), **as_coordinates(places.loc[codes], crs)})
    for name in sorted(tables, key=lambda name: (name not in QUANTITIES, name)):
        own = {"units": units[name], "unit_as_read": units[name]} if name in units else {}
        dataset[name] = (("time", "station"), tables[name], described(name).attributes | own)
    if by_step["wind"]:
        dataset.coords["hour"], tables = tabulate(by_step["wind"], codes, "hour")
        dataset["hour"].attrs["long_name"] = "start of the hour, by the clock of the station's day"
        for name in WIND:
            dataset[f"hourly_{name}"] = (("hour", "station"), tables[name], described(name).attributes)
    return dataset


def _as_months(parts: list[Records], codes: list[str]) -> Records:
    days, tables = tabulate(parts, codes, "day")
    months = monthly_means(days, days.astype(float)[:, None])[0]
    values = {name: monthly_means(days, table)[1].ravel() for name, table in tables.items()}
    which = np.tile(np.arange(len(codes)), len(months))
    return Records(
        listing(part.label for part in parts), codes, which, np.repeat(months, len(codes)), values, step="month"
    )


def _check_has(dataset: xr.Dataset, variables: Iterable[str], label: str, readings: list[Reading]) -> None:
    names = [str(name) for name in dataset.data_vars]
    for wanted in variables:
        if (name := variable_named(wanted, names)) is None:
            notes = [note for reading in readings for note in reading.report.notes if f"={wanted}:" in note]
            alike = next((name for name in names if resembles(name, wanted)), None)
            fault = f"the unit of column {alike} is unknown" if alike else f"no {wanted} among {listing(names, 12)}"
            remedy = unit_remedy(alike or "NAME", wanted) + ("" if alike else " Or choose another --variable.")
            raise InputError(f"{label}: {notes[0] if notes else f'{fault}. {remedy}'}")
        if not dataset[name].notnull().any():
            raise InputError(f"{label}: {name} has no value in that period. Change the period, or --variable.")


def _warn_of(report: FileReport) -> None:
    for reason, found in report.unusable.items():
        warn(f"{report.file}: {found['rows']:,} row(s) could not be used, {reason}: line {listing(found['lines'])}.")
    if report.format == "passed over":
        warn(f"{report.file} was passed over: {report.notes[0]}")
