"""Reads a file by its agency's profile."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gridsolar.errors import InputError
from gridsolar.readers.stations.agencies import as_issued
from gridsolar.readers.stations.agency_profile import Profile
from gridsolar.readers.stations.meanings import Context
from gridsolar.readers.stations.records import Records
from gridsolar.readers.stations.shapes import records_of
from gridsolar.tables.columns import Meaning, declared_meaning, key
from gridsolar.tables.layout import Layout, split
from gridsolar.tables.numbers import angle
from gridsolar.tables.reading import Text
from gridsolar.tables.table import Table

_FLAGS = re.MULTILINE | re.IGNORECASE
_KNMI_STATION = r"^#\s*(\d+):?\s+(-?\d+\.\d+)\s+(-?\d+\.\d+)\s+(-?\d+\.?\d*)\s+(.*\S)"


def read_profiled(text: Text, profile: Profile, context: Context) -> tuple[Table, Records]:
    for pattern, replacement in profile.edits:
        text.hold(re.sub(pattern, replacement, text.content.decode(), flags=re.MULTILINE).encode())
    order: Any = text.hints.date_order or profile.date_order
    text.hints = replace(text.hints, missing=f"{text.hints.missing} {profile.missing}", date_order=order)
    table = text.table(_layout(text, profile), ragged=True)
    places = facts_of(f"{table.preamble}\n{text.source.name}", profile, context.code)
    if profile.name == "KNMI":
        places = _numeric(
            pd.DataFrame(
                re.findall(_KNMI_STATION, table.preamble, _FLAGS),
                columns=["station", "lon", "lat", "elevation", "name"],
            )
        )
    elif profile.name == "KNMI reference series":
        places = _coordinates_under_the_header(table)
    declared = _meanings(table, profile) | dict(context.declared)
    code = places.index[0] if len(places) else context.code
    records = records_of(table, replace(context, declared=declared, code=code, declared_only=bool(profile.columns)))
    for name, recodes in profile.recodes.items():
        for old, new in recodes.items() if name in records.values else ():
            records.values[name] = np.where(
                records.values[name] == old, np.nan if new is None else new, records.values[name]
            )
    if "lat" in places and len(places) and records.places is None:
        records.places = places
    codes = [code.zfill(profile.digits) if code else code for code in records.codes]
    return table, replace(records, codes=codes, utc=profile.utc, stamps=text.hints.stamps or profile.stamps)


def facts_of(header: str, profile: Profile, default_code: str) -> pd.DataFrame:
    """One row of what a header says of its station. A place with no code goes by its name, or its coordinates."""
    found = {role: match[1] for role, pattern in profile.facts.items() if (match := re.search(pattern, header, _FLAGS))}
    by_place = f"{angle(found['lat']):g},{angle(found['lon']):g}" if {"lat", "lon"} <= set(found) else default_code
    code = found.get("station") or found.get("name") or by_place
    return _numeric(pd.DataFrame([found | {"station": code.zfill(profile.digits)}]))


def _numeric(places: pd.DataFrame) -> pd.DataFrame:
    numbers = {name: places[name].map(angle).astype(float) for name in ("lat", "lon", "elevation") if name in places}
    return places.assign(**numbers).drop_duplicates("station").set_index("station")


def _layout(text: Text, profile: Profile) -> Layout:
    if profile.names:
        return Layout(profile.separator, profile.names.split(), 0, 0)
    for index, line in enumerate(text.lines):
        if re.match(profile.header, as_issued(line, profile.separator), re.IGNORECASE):
            marks = (profile.separator, "\t", ";", ",") if profile.separator != " " else ()
            separator = next((mark for mark in marks if len(split(line, mark)) > 1), " ")
            return Layout(separator, split(line.lstrip("# "), separator), index, index + 1)
    raise InputError(f"{text.source.label}: looks like a file of {profile.name}, but its header is gone. Get it again.")


def _meanings(table: Table, profile: Profile) -> dict[str, Meaning]:
    """In the order of the profile, which is its order of preference."""
    names = table.names + (table.texts("PARAMETER")[0] if "PARAMETER" in table.names else [])
    variable, _, unit = profile.holds.partition(":")
    found = {"value": declared_meaning(variable, unit)} if variable else {}
    for pattern, text in profile.columns.items():
        for name in (name for name in names if re.fullmatch(pattern, key(name))):
            variable, _, unit = text.partition(":")
            if profile.legend and (match := re.search(profile.legend.format(re.escape(name)), table.preamble, _FLAGS)):
                unit = match[1]
            found[key(name)] = declared_meaning(variable, unit)
    return found


def _coordinates_under_the_header(table: Table) -> pd.DataFrame:
    """After the row of station numbers come rows of x, y, longitude and latitude, all dated 00000000."""
    is_fact = (table.frame.iloc[:, 0] == "00000000").to_numpy()
    facts = table.frame[is_fact].iloc[-2:, 1:].astype(str).T.set_axis(["lon", "lat"][: is_fact.sum()], axis=1)
    table.frame = table.frame[~is_fact].rename(columns={"00000000": "date"})
    return _numeric(facts.rename_axis("station").reset_index())
