"""What became of the columns of all the tables in one call, so that none is overlooked in silence."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridsolar.arrays import Floats
from gridsolar.errors import InputError, listing, suggestion, warn
from gridsolar.readers.records import Records
from gridsolar.readers.tabular.likely_units import likely_units
from gridsolar.tables.columns import Declared, key, meaning_of, names_another_kind
from gridsolar.units import words
from gridsolar.variables import GHI

#: The roles that a list of points has too. The command line gives the same `columns` to that list.
PLACE_ROLES = ("station", "name", "lat", "lon", "x", "y", "elevation")
#: Each column that is tried against the sun takes time, and a message names only a few.
MOST_SUSPECTS = 20
#: The words, and parts of words, with which several languages and loggers name global radiation.
_RADIATION = re.compile(
    r"\b(ghi|gh|rg|rs|sr|sw|swd|swin|swdown|ssrd|rsds|qg|atot)\b|\brad|rad\b|irr(?!ig)|glob|glo\b|sol[ae]r|slr|strahl|"
    r"straling|rayonn|insol|pyran|shortwave|radiac|radiat"
)
#: What is plainly something else, and so is not worth asking about.
_OTHER_THINGS = re.compile(
    r"rain|prec|prcp|snow|press|temp|wind|gust|humid|dew|cloud|evap|soil|vis|flag|qc|quality|batt|volt|count|record|"
    r"radius|radar|radio|zenith|azimuth|angle|\b(mm|hpa|kpa|id|no|nr|std)\b"
)


class Suspect(NamedTuple):
    """A column of numbers that was not read as irradiation, in a table that gave none."""

    file: str
    name: str
    looks_like_radiation: bool


@dataclass
class ColumnAudit:
    #: Every name that a declaration could have matched, by its key.
    names: dict[str, str] = field(default_factory=dict)
    suspects: list[Suspect] = field(default_factory=list)
    #: Columns that are surely irradiation. Their refusal waits for the coordinates, by which their unit is guessed.
    without_unit: list[Suspect] = field(default_factory=list)

    def saw(self, names: Iterable[str]) -> None:
        for name in names:
            self.names.setdefault(key(name) or name.strip(), name)

    def found_no_irradiation(
        self, label: str, names: list[str], values_of: Callable[[str], Floats], is_agency: bool
    ) -> None:
        """Note which of a table's unexplained columns, or parameters, could hold it after all."""
        for name in names:
            meaning = meaning_of(name)
            spelling = " ".join(words(name))
            is_other_quantity = meaning.unit is not None and meaning.unit.quantity != GHI.quantity
            if is_other_quantity or names_another_kind(name) or _OTHER_THINGS.search(spelling):
                continue
            is_alike = meaning.unit is not None or _RADIATION.search(spelling) is not None
            # An agency's other columns are known to be something else.
            if (is_alike or not (is_agency or meaning.known)) and np.any(values_of(name) > 0):
                self.suspects.append(Suspect(label, name, is_alike))

    def check_declared(self, declared: Declared, label: str) -> None:
        """Refuse a declaration that no input had a column for."""
        for name, meaning in declared.items():
            if name in self.names:
                continue
            message = f"{label}: no column is called {meaning.declared_for!r}, as `columns` has it."
            if self.names:
                message += f" {suggestion(meaning.declared_for, self.names.values())}"
            else:
                message += " These inputs take no `columns`, so leave it out."
            if meaning.variable not in PLACE_ROLES:
                raise InputError(message)
            warn(message)

    def check_radiation(self, series: list[Records], places: pd.DataFrame, wanted: Iterable[str]) -> None:
        """Refuse irradiation with no unit, and name the columns that look like radiation or, failing any, could be."""
        by_file = {records.label: records for records in series}
        for suspect in self.without_unit:
            remedy = _remedy(suspect, _likely_units(suspect, by_file, places))
            raise InputError(f"{suspect.file}: the unit of column {suspect.name} is not stated. {remedy}")
        asked_for = {meaning_of(name).variable for name in wanted}
        if asked_for and GHI.name not in asked_for:
            return
        has_irradiation = any(GHI.name in records.values for records in series)
        suspects = [suspect for suspect in self.suspects if suspect.looks_like_radiation]
        verdict = "looks like radiation, but was not read as ghi"
        if not suspects and not has_irradiation:
            suspects = [each for each in self.suspects[:MOST_SUSPECTS] if _likely_units(each, by_file, places)]
            verdict = "was kept as it stands, and no column was read as ghi"
        if not suspects:
            return
        files = listing(dict.fromkeys(suspect.file for suspect in suspects), most=3)
        names = listing(dict.fromkeys(suspect.name for suspect in suspects))
        remedy = _remedy(suspects[0], _likely_units(suspects[0], by_file, places))
        if len(suspects) > 1 and not suspects[0].looks_like_radiation:
            # A humidity has the size of an irradiance, so the first of them must not be put forward.
            declarations = (f"{each.name}={GHI.name}:{_likely_units(each, by_file, places)[0]}" for each in suspects)
            choices = " or ".join(f"`columns={text!r}`" for text in dict.fromkeys(declarations))
            remedy = f"Only their sizes are known, so look up which it is, and give {choices}."
        message = f"{files}: column {names} {verdict}. If it is global radiation, say so. {remedy}"
        if asked_for and not has_irradiation:
            raise InputError(message)
        warn(message)


def _likely_units(suspect: Suspect, by_file: dict[str, Records], places: pd.DataFrame) -> list[str]:
    """None are known for a column of an agency's file, which was not read."""
    records = by_file.get(suspect.file)
    if records is None:
        return []
    for variable, column in records.columns.items():
        if column == suspect.name:
            return likely_units(records, variable, places)
    return []


def _remedy(suspect: Suspect, likely: list[str]) -> str:
    """A unit is put forward only if the values pass the check against the sun in it."""
    if not likely:
        choices = listing((unit.name for unit in GHI.accepted_units), most=12)
        declaration = f"{suspect.name}={GHI.name}:UNIT"
        return f"Give `columns={declaration!r}`, where UNIT is one of: {choices}."
    declaration = f"{suspect.name}={GHI.name}:{likely[0]}"
    return f"By its size, {suspect.name} is in {' or '.join(likely)}: give `columns={declaration!r}`."
