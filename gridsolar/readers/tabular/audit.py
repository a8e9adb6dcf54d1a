"""What became of the columns of all the tables in one call, so that none is overlooked in silence."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import xarray as xr

from gridsolar.errors import InputError, listing, suggestion, warn
from gridsolar.tables.columns import Declared, key, meaning_of, names_another_kind, unit_remedy
from gridsolar.tables.numbers import read_numbers
from gridsolar.tables.table import Table
from gridsolar.units import words
from gridsolar.variables import GHI

#: The roles that a list of points has too. The command line gives the same `columns` to that list.
PLACE_ROLES = ("station", "name", "lat", "lon", "x", "y", "elevation")
#: The words, and parts of words, with which several languages and loggers name global radiation.
_RADIATION = re.compile(
    r"\b(ghi|gh|rg|rs|sr|sw|swd|swin|swdown|ssrd|rsds|qg)\b|\brad|rad\b|irr(?!ig)|glob|glo\b|sol[ae]r|slr|strahl|"
    r"straling|rayonn|insol|pyran|shortwave|radiac|radiat"
)
#: What is plainly something else, and so is not worth asking about.
_OTHER_THINGS = re.compile(
    r"rain|prec|prcp|snow|press|temp|wind|gust|humid|dew|cloud|evap|soil|vis|flag|qc|quality|batt|volt|count|record|"
    r"radius|radar|radio|zenith|azimuth|angle|\b(mm|hpa|kpa|id|no|nr|std)\b"
)


class _Suspect(NamedTuple):
    """A column of numbers that was not read as irradiation, in a table that gave none."""

    file: str
    name: str
    looks_like_radiation: bool


@dataclass
class ColumnAudit:
    #: Every name that a declaration could have matched, by its key.
    names: dict[str, str] = field(default_factory=dict)
    suspects: list[_Suspect] = field(default_factory=list)

    def saw(self, names: Iterable[str]) -> None:
        for name in names:
            self.names.setdefault(key(name) or name.strip(), name)

    def found_no_irradiation(self, table: Table, names: list[str], is_agency: bool) -> None:
        """Note which of a table's unexplained columns could hold it after all."""
        for name in names:
            meaning = meaning_of(name)
            spelling = " ".join(words(name))
            is_other_quantity = meaning.unit is not None and meaning.unit.quantity != GHI.quantity
            if is_other_quantity or names_another_kind(name) or _OTHER_THINGS.search(spelling):
                continue
            is_alike = meaning.unit is not None or _RADIATION.search(spelling) is not None
            # An agency's other columns are known to be something else.
            if (is_alike or not (is_agency or meaning.known)) and _has_light(table, name):
                self.suspects.append(_Suspect(table.label, table.bare_names.get(name, name), is_alike))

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

    def warn_of_radiation(self, stations: xr.Dataset, wanted: Iterable[str]) -> None:
        """Name the columns that look like radiation. If no input gave any, name those that could be."""
        asked_for = {meaning_of(name).variable for name in wanted}
        if asked_for and GHI.name not in asked_for:
            return
        suspects = [suspect for suspect in self.suspects if suspect.looks_like_radiation]
        verdict = "looks like radiation, but was not read as ghi. If it is global radiation"
        if not suspects and GHI.name not in stations:
            suspects = self.suspects
            verdict = "was kept as it stands, and no column was read as ghi. If it is global radiation"
        if not suspects:
            return
        files = listing(dict.fromkeys(suspect.file for suspect in suspects), most=3)
        names = listing(dict.fromkeys(suspect.name for suspect in suspects))
        warn(f"{files}: column {names} {verdict}, name it. {unit_remedy(suspects[0].name, GHI.name)}")


def _has_light(table: Table, name: str) -> bool:
    values, _ = read_numbers(table, name)
    return bool(np.any(values > 0))
