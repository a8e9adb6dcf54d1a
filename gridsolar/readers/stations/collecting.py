"""Reads all the inputs of one call, and finds the coordinates of their stations."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from gridsolar.errors import InputError, listing
from gridsolar.files.paths import PathLike, is_store
from gridsolar.options import Hints
from gridsolar.readers.contents import FileContents
from gridsolar.readers.stations.data_frames import places_of_frame
from gridsolar.readers.stations.files import read_frame, read_source, read_store
from gridsolar.readers.tabular.meanings import Context
from gridsolar.spatial.crs import crs_of
from gridsolar.spatial.place_columns import STANDARD
from gridsolar.spatial.point_lists import read_list
from gridsolar.store.reading import open_store
from gridsolar.tables.sources import paths_of, sources_of

Input: TypeAlias = PathLike | pd.DataFrame

#: How many files a message says were passed over.
REFUSALS_SHOWN = 5


@dataclass
class Collected:
    #: What a message calls the inputs.
    label: str
    files: list[FileContents] = field(default_factory=list)
    #: A row for each station that has readings, with NaN if nothing places it.
    places: pd.DataFrame = field(default_factory=pd.DataFrame)
    #: The CRS of x and y in a store among the inputs.
    stored_crs: str | None = None


def collect(inputs: list[Input], stations: Input | None, hints: Hints, context: Context) -> Collected:
    # The lists are gathered in order of trust, and the user's comes first.
    lists = []
    if stations is not None:
        lists.append(_read_station_list(stations, hints, context))
        context.audit.saw(lists[0].attrs.get("columns", ()))
        context = replace(context, listed=set(lists[0].index))
    collected = _read_all(inputs, hints, context)
    _check_has_series(collected)
    context.audit.check_declared(context.declared, collected.label)
    lists += [file.places for file in collected.files if file.places is not None]
    lists += _lists_beside(collected.files, hints, context)
    codes = {code for file in collected.files if file.records for code in file.records.used_codes()}
    collected.places = _places(sorted(codes), lists)
    return collected


def _read_station_list(stations: Input, hints: Hints, context: Context) -> pd.DataFrame:
    if isinstance(stations, pd.DataFrame):
        return places_of_frame(stations, hints, context.declared, context.crs)
    return read_list(stations, context.crs, hints, context.declared)


def _labels(inputs: list[Input]) -> list[str]:
    labels = []
    for number, given in enumerate(inputs, start=1):
        if not isinstance(given, pd.DataFrame):
            labels.append(str(given))
        elif len(inputs) == 1:
            labels.append("DataFrame")
        else:
            labels.append(f"DataFrame {number}")
    return labels


def _read_all(inputs: list[Input], hints: Hints, context: Context) -> Collected:
    labels = _labels(inputs)
    collected = Collected(listing(labels))
    for given, label in zip(inputs, labels, strict=True):
        if isinstance(given, pd.DataFrame):
            collected.files.append(read_frame(given, label, hints, context))
            continue
        for path, named in paths_of([given]):
            if not is_store(path):
                collected.files += _read_file(path, named, hints, context)
            elif named:  # A store that merely lies in the folder may be the output of an earlier run.
                store = open_store(path)
                collected.stored_crs = crs_of(store)
                collected.files += read_store(store, str(path))
    return collected


def _read_file(path: Path, named: bool, hints: Hints, context: Context) -> list[FileContents]:
    """An archive or a workbook holds several tables."""
    found = []
    for source in sources_of(path, named):
        contents = read_source(source, hints, context)
        # A file that the user named must be of some use, while a folder may hold anything.
        if source.named and contents.refusal and contents.places is None:
            raise contents.refusal
        found.append(contents)
    return found


def _check_has_series(collected: Collected) -> None:
    if any(file.records for file in collected.files):
        return
    refusals = [file.refusal for file in collected.files if file.refusal]
    if len(refusals) == 1:
        raise refusals[0]
    reasons = [f"\n  {refusal}" for refusal in refusals[:REFUSALS_SHOWN]]
    raise InputError(f"{collected.label}: holds no station series.{''.join(reasons)}")


def _lists_beside(files: list[FileContents], hints: Hints, context: Context) -> list[pd.DataFrame]:
    paths = {path for file in files for path in file.station_lists}
    lists = []
    # In reverse, the DWD's Metadaten of one station come before its list of all, such as KL_Tageswerte.
    for path in sorted(paths, reverse=True):
        for source in sources_of(path):
            places = read_source(source, hints, context).places
            if places is not None:
                lists.append(places)
    return lists


def _places(codes: list[str], lists: list[pd.DataFrame]) -> pd.DataFrame:
    """Each station from the first list that places it."""
    unplaced = pd.Series(codes, index=codes, dtype=object)
    found = []
    for listed in lists:
        matches = _listed_codes(unplaced, listed.index, codes)
        rows = listed.loc[matches.to_numpy()].set_axis(matches.index)
        found.append(rows.dropna(subset=["lat", "lon"]))
        unplaced = unplaced.drop(found[-1].index)
        if unplaced.empty:
            break
    # A list that placed nothing must not add its columns.
    found = [rows for rows in found if len(rows)]
    if not found:
        return pd.DataFrame(index=codes, columns=["lat", "lon"], dtype=float)
    places = pd.concat(found).reindex(codes)
    standard = [name for name in STANDARD if name in places]
    further = [name for name in places if name not in STANDARD]
    return places[standard + further]


def _listed_codes(wanted: pd.Series, listed: pd.Index, all_codes: list[str]) -> pd.Series:
    """What a list calls each wanted station that it has. A spreadsheet may have changed a code's case or its zeros."""
    by_loose_code = pd.Series(listed, index=listed.map(_loosely), dtype=object)
    # A loose match counts only if it is the only one, and is not exactly the code of another station.
    is_ambiguous = by_loose_code.index.duplicated(keep=False)
    alike = wanted.map(_loosely).map(by_loose_code[~is_ambiguous])
    alike = alike.where(~alike.isin(all_codes))
    return wanted.where(wanted.isin(listed), alike).dropna()


def _loosely(code: str) -> str:
    return code.casefold().lstrip("0")
