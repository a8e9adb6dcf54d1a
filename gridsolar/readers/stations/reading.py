"""Station records of any kind as one dataset over time and station."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr

from gridsolar.errors import InputError, check_choice, listing, warn
from gridsolar.files.paths import PathLike
from gridsolar.options import Hints
from gridsolar.periods import empty_period, period_bounds
from gridsolar.readers.contents import PASSED_OVER, FileContents, FileReport
from gridsolar.readers.records import Records
from gridsolar.readers.stations.assembling import assemble
from gridsolar.readers.stations.collecting import Collected, Input, collect
from gridsolar.readers.stations.conversion import in_stored_units
from gridsolar.readers.stations.hours import to_days
from gridsolar.readers.stations.steps import settle_steps
from gridsolar.readers.stations.subdaily.aggregation import DAILY_RULE
from gridsolar.readers.stations.tabulating import Disagreement
from gridsolar.readers.tabular.meanings import Context
from gridsolar.tables.columns import declared_columns, resembles, unit_remedy, variable_named
from gridsolar.timestep import ONE_DAY, TimeStep


class NotMeasured(InputError):
    """No column is the variable that was asked for, or looks like it. `found` is what the input holds instead."""

    def __init__(self, message: str, found: xr.Dataset | None = None) -> None:
        super().__init__(message)
        self.found = found


class MixedSteps(InputError):
    """Some files hold days and others months."""


def read_stations(
    *inputs: PathLike | pd.DataFrame | Sequence[PathLike | pd.DataFrame],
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
    """Read station records into variables over time and station, in gridsolar's units.

    The shape of a table, and the agency that issued it, are told from its content. Steps shorter than a day are
    joined across files, and then made into days. Codes that differ only in case, spaces or leading zeros name one
    station, unless they are at different places.

    Parameters
    ----------
    *inputs : path, pandas.DataFrame, or a list of them
        Files, folders, globs, ingested stores or DataFrames. A DataFrame is read as a file with the same columns
        would be. Its dates may be in its index, and its coordinates in a column of points.
    stations : path or pandas.DataFrame, optional
        A list with `station`, `lat` and `lon` [degrees], and perhaps `name` and `elevation` [m]. It overrules the
        coordinates in the inputs. A DataFrame may have the codes as its index.
    crs : str, optional
        The CRS of any `x` and `y` columns, and of points that have none of their own, such as "EPSG:28992".
    variables : iterable of str, optional
        The variables that must be there. All that are found are read.
    columns : iterable of str, or mapping, optional
        What columns hold where their names do not say, as "NAME=variable:unit" or {"NAME": "variable:unit"}. For a
        table with stations or dates across, the name is "value".
    start, end : str or date, optional
        The first and the last day, month or year, such as "2024-06". Both are included.
    step : {"day", "month"}, optional
        With "month", days are averaged by the WMO's rule [1]_. By default, days stay days and months stay months.
    report : callable, optional
        Called for each file with a report of its format, units, notes and unusable rows. Without it, rows that
        could not be used raise a warning.
    date_order : {"dmy", "mdy", "ymd"}, optional
        How to read a date like 01/02/2024, where no other date shows the order.
    decimal : {".", ","}, optional
        The decimal mark, where no number shows it.
    encoding : str, optional
        The text encoding, such as "cp1250". By default it is guessed.
    missing : str, optional
        More codes for a missing value, with spaces between them, such as "-1 -7".
    stamps : {"start", "middle", "end"}, optional
        Which part of its step a time names. By default it is the agency's rule, or the start. With "end", a plain
        table's daily value that is stamped at midnight belongs to the day before.

    Returns
    -------
    xarray.Dataset
        Each variable over (time, station), with NaN for gaps: `ghi` [kWh/m² a day], `sunshine` [h a day],
        `temperature`, `temperature_max` and `temperature_min` [°C], `wind_speed` [m/s], `wind_direction` [degrees]
        and `relative_humidity` [%]. Other columns of numbers keep their names and units. `lat` and `lon` are NaN for
        a station that nothing places. Wind that was read by the hour is also kept over (hour, station), as
        `hourly_wind_speed` and `hourly_wind_direction`.

    Raises
    ------
    InputError
        If a file cannot be understood, a unit gives impossible values, or repeated rows disagree.

    References
    ----------
    .. [1] World Meteorological Organization, "WMO Guidelines on the Calculation of Climate Normals", WMO-No. 1203.

    Examples
    --------
    >>> import pandas as pd
    >>> rows = pd.DataFrame({"station": "260", "date": ["2024-06-20", "2024-06-21"], "ghi_mj_m2": [18.0, 27.0]})
    >>> sites = pd.DataFrame({"station": ["260"], "lat": [52.1], "lon": [5.18]})
    >>> read_stations(rows, stations=sites)["ghi"].values.round(2).tolist()
    [[5.0], [7.5]]
    """
    hints = Hints(date_order=date_order, decimal=decimal, encoding=encoding, missing=missing, stamps=stamps)
    first_day, last_day = period_bounds(start, end)
    check_choice("step", step, (None, TimeStep.DAY, TimeStep.MONTH))
    context = Context(declared_columns(columns), crs=crs)
    collected = collect(_flattened(inputs), stations, hints, context, (first_day, last_day))
    variables = [variables] if isinstance(variables, str) else list(variables)
    series = [file.records for file in collected.files if file.records]
    context.audit.check_radiation(series, collected.places, variables)
    settle_steps(collected.files, collected.places, may_be_months=step != TimeStep.DAY)
    with _naming_spellings(collected):
        parts = _converted(collected)
    report = report or _warn_of
    for of_file in collected.reports():
        report(of_file)
    in_period = [_during(part, first_day, last_day) for part in parts]
    in_period = [part for part in in_period if len(part.times)]
    if all(part.step is TimeStep.HOUR for part in in_period):  # Nothing is left, or only hourly wind.
        times = np.concatenate([part.times for part in parts])
        raise empty_period(collected.label, start, end, times, parts[0].step)
    with _naming_spellings(collected):
        dataset = assemble(in_period, collected.places, crs or collected.stored_crs, _common_step(in_period, step))
    _tell_of_corrections(collected)
    for wanted in variables:
        _check_has(dataset, wanted, collected)
    return dataset


def _flattened(inputs: Iterable[Input | Sequence[Input]]) -> list[Input]:
    flat: list = []
    for given in inputs:
        if isinstance(given, list | tuple):
            flat.extend(given)
        else:
            flat.append(given)
    if not flat:
        raise InputError("Give at least one file or DataFrame.")
    return flat


def _converted(collected: Collected) -> list[Records]:
    """The days or months of all files, and any hours of wind, in stored units."""
    parts = []
    hourly = []
    notes = {}
    for file in collected.files:
        if file.records is None:
            continue
        notes[file.records.label] = file.report.notes
        if file.records.step is TimeStep.HOUR:
            hourly.append(file.records)
            file.report.notes.append(DAILY_RULE)
        else:
            parts.append(file.records)
    if hourly:
        parts += to_days(hourly, collected.places)
    winds = [file.hourly_wind for file in collected.files if file.hourly_wind]
    return in_stored_units(parts, collected.places, notes) + winds


def _tell_of_corrections(collected: Collected) -> None:
    reports = {file.records.edition: file.report for file in collected.files if file.records}
    for edition, report in reports.items():
        if edition is None or not edition.corrected:
            continue
        files, names, stations = (dict.fromkeys(column) for column in zip(*edition.corrected, strict=True))
        note = (
            f"corrects {sum(edition.corrected.values()):,} of the readings in {listing(files, 3)}: {listing(names)} at "
            f"station {listing(stations)}"
        )
        report.notes.append(note)
        warn(f"{edition.path}: is the later file, and so {note}.")


@contextmanager
def _naming_spellings(collected: Collected) -> Iterator[None]:
    """Two values for one time may mean that two stations were taken for one."""
    try:
        yield
    except Disagreement as error:
        spellings = [code for code, chosen in collected.respelt.items() if chosen == error.code]
        if not spellings:
            raise
        raise InputError(
            f"{error} Or, if {listing(spellings)} is another station than {error.code}, list each at its own place in "
            "`stations`."
        ) from None


def _during(part: Records, first_day: np.datetime64, last_day: np.datetime64) -> Records:
    """The rows whose step overlaps a period."""
    # The bounds are brought to the type of the times, which is cheaper than the reverse.
    since = part.step.starts(np.asarray(first_day))
    until = (last_day + ONE_DAY).astype("datetime64[s]")
    return part.rows((part.times >= since) & (part.times < until))


def _common_step(parts: list[Records], asked: str | None) -> TimeStep:
    """Days are averaged into months only if the user asks for that."""
    if asked == TimeStep.MONTH:
        return TimeStep.MONTH
    monthly = [part for part in parts if part.step is TimeStep.MONTH]
    if not monthly:
        return TimeStep.DAY
    if asked == TimeStep.DAY or any(part.step is TimeStep.DAY for part in parts):
        raise MixedSteps(f"{monthly[0].label}: holds months, and not days. Give `step='month'`, or leave it out.")
    return TimeStep.MONTH


def _check_has(dataset: xr.Dataset, wanted: str, collected: Collected) -> None:
    names = [str(name) for name in dataset.data_vars]
    name = variable_named(wanted, names)
    if name is None:
        misread = _why_misread(wanted, names, collected.files)
        if misread:
            raise InputError(f"{collected.label}: {misread}")
        remedy = unit_remedy("NAME", wanted)
        raise NotMeasured(
            f"{collected.label}: no {wanted} among {listing(names, most=12)}. {remedy} Or choose another `variables`.",
            dataset,
        )
    if np.isnan(np.fmax.reduce(dataset[name].values, axis=None)):
        raise InputError(f"{collected.label}: {name} has no value in that period. Change the period, or `variables`.")


def _why_misread(wanted: str, names: list[str], files: list[FileContents]) -> str:
    """It is empty if no column could be the variable."""
    for file in files:
        for note in file.report.notes:
            # A column that was left out for want of a unit has a note that says how to declare it.
            if f"={wanted}:" in note:
                return note
    for name in names:
        if resembles(name, wanted):
            return f"the unit of column {name} is unknown. {unit_remedy(name, wanted)}"
    return ""


def _warn_of(report: FileReport) -> None:
    for reason, found in report.unusable.items():
        warn(f"{report.file}: {found['rows']:,} row(s) could not be used, {reason}: line {listing(found['lines'])}.")
    if report.format == PASSED_OVER:
        warn(f"{report.file} was passed over: {report.notes[0]}")
