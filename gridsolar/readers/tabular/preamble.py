"""What the lines above a plain table say of its station, its columns, its gaps and its times."""

import re
from itertools import pairwise

import numpy as np
import pandas as pd

from gridsolar.readers.clock import StampPosition
from gridsolar.spatial.crs import wrapped
from gridsolar.spatial.place_columns import HIGHEST_ELEVATION, LOWEST_ELEVATION, METRES_IN_A_FOOT
from gridsolar.tables.columns import Meaning, find_role, key, loose_meaning, meaning_of, states_unit
from gridsolar.tables.layout import split
from gridsolar.tables.numbers import angle
from gridsolar.tables.table import Table
from gridsolar.units import Unit, parse_unit, words
from gridsolar.variables import described

#: Lines are cut here, since some of the patterns take quadratic time in a line's length.
LONGEST_LINE = 300

_NUMBER = r"\d+(?:[.,]\d+)?"
_DEGREES = r"(?:[°º]|deg(?:rees?)?\b)"
_MINUTES = r"(?:['′’]|min(?:utes?)?\b)"
_SECONDS = r"(?:[\"″”]|''|sec(?:onds?)?\b)"
#: Decimal degrees, or degrees, minutes and seconds. A compass letter counts only if it does not start a word.
_ANGLE = (
    r"(?:(?-i:[NSEW])\s*)?[-+−]?"
    rf"(?:\d+(?:\s*{_DEGREES}\s*|\s+){_NUMBER}(?:(?:\s*{_MINUTES}\s*|\s+){_NUMBER})?(?=\s*[NSEW]\b)"
    rf"|\d+\s*{_DEGREES}\s*{_NUMBER}\s*{_MINUTES}(?:\s*{_NUMBER}\s*{_SECONDS})?"
    rf"|\d+:\d+(?::{_NUMBER})?"
    rf"|{_NUMBER}(?:\s*{_DEGREES})?)"
    # The letter may also fill a cell of its own.
    r"(?:\s*(?:north|south|east|west|[NSEW])\b|[,;] ?[NSEW](?=[,;]|$))?"
)
#: Between a label and its value: perhaps a remark in brackets, and then any punctuation.
_AFTER_LABEL = r"\b\.?\s*(?P<remark>[(\[][^)\]]*[)\]])?[\s:=,;|\"]*"
_LABELS = {
    "lat": r"lat|latitude?|breite|breedtegraad",
    "lon": r"lon|long|lng|longitude?|l(?:ä|ae)nge|lengtegraad",
    "elevation": r"elev|elevation|alt|altitude?|station height",
}
_COORDINATE = {
    role: re.compile(rf"(?<![^\W_])(?:{_LABELS[role]}){_AFTER_LABEL}(?P<value>{_ANGLE})", re.IGNORECASE)
    for role in ("lat", "lon")
}
_ELEVATION = re.compile(
    rf"\b(?:{_LABELS['elevation']}){_AFTER_LABEL}(?P<value>-?\d+(?:\.\d+|,\d\d?\b)?)(?![.,]?\d)\s*(?P<unit>f\w*t\b)?",
    re.IGNORECASE,
)
#: Two labels and then two values, as in "Lat/Lon: 52.1, 5.2".
_PAIR = re.compile(
    rf"\b(?P<first_label>lat|lon)\w*\s*[/,;&]\s*(?:lat|lon)\w*{_AFTER_LABEL}"
    rf"(?P<first>{_ANGLE})[\s,;/]+(?P<second>{_ANGLE})",
    re.IGNORECASE,
)
#: With no label, the compass letters tell, as in "51.97°N 5.67°E".
_LETTERED_PAIR = re.compile(r"(?<![\w.])(?P<lat>\d[\d.°º'′\"″ ]*[NS])\b[\s,;/]*(?P<lon>\d[\d.°º'′\"″ ]*[EW])\b")
_COUNTED_BACKWARDS = re.compile(
    r"(positive|\+) ?(to the )?(west|south)|(west|south)\w* (is )?positive|^\W*(deg\w* ?)?(w|s|west|south)\W*$"
)

_GAP = r"(?:missing|no[ _-]?data|fill[ _]?value|fehlwert|fehlkennung)(?:[ _](?:values?|data|code|flag))*"
_CODE = r"(-\d+(?:\.\d+)?|\b([6-9])\2\2+(?:\.\d+)?)"
_MISSING_CODES = (
    re.compile(rf"{_GAP}\s*(?:[:=,;]|is|are|as)\s*{_CODE}\b", re.IGNORECASE),
    re.compile(rf"(?<!\w){_CODE}\s*(?:[:=]|means|is|for|indicates|denotes|marks)\s*(?:a )?{_GAP}", re.IGNORECASE),
)
_STEP = r"(?:the |each |an? )?(?:averaging |measurement )?(?:interval|hour|time ?step|half[- ]hour)"
_STAMP_POSITIONS: dict[StampPosition, str] = {
    "start": rf"(?:start|beginning) of {_STEP}|(?:hour|interval|period)[- ](?:beginning|starting)",
    "middle": rf"(?:middle|centre|center|midpoint) of {_STEP}",
    "end": rf"\bend of {_STEP}|(?:hour|interval|period)[- ]ending|preceding hour",
}

#: A name, and behind some punctuation what it stands for.
_LEGEND = re.compile(r"[\s#%*!/\"]*(?P<name>[^:=,;\t\"]+?)\"?(?:\s*[:=,;\t]|\s+-\s|\s{2,}|\s(?=[(\[]))\s*(?P<text>.+)")
_BRACKETS = re.compile(r"[(\[](?:in )?([^)\]]*)[)\]]")
_BEFORE_A_UNIT = re.compile(r"\bin\b|[,;:\t]|\s{2,}")


def place_above(table: Table, codes: list[str]) -> pd.DataFrame | None:
    """The coordinates and any elevation of a table's only station, if the lines above the header give one place."""
    stations = [code for code in codes if code]
    if len(stations) != 1:
        return None
    text = "\n".join([*_lines(table), *_labelled_cells(table)])
    place = _paired_coordinates(text) or _labelled_coordinates(text) or _lettered_coordinates(text)
    if not place:
        return None
    if not (abs(place["lat"]) <= 90 and abs(place["lon"]) <= 360):
        table.notes.append("the coordinates above the header are not in degrees, and were not used")
        return None
    place["lon"] = round(float(wrapped(np.array(place["lon"]))), 10)
    elevation = _elevation(text)
    if LOWEST_ELEVATION <= elevation <= HIGHEST_ELEVATION:
        place["elevation"] = elevation
    return pd.DataFrame([place], index=stations)


def missing_codes_above(table: Table) -> list[str]:
    """From lines such as "Missing values: -7777". Only a negative number or a run of one digit is believed."""
    return [found[1] for line in _lines(table) for pattern in _MISSING_CODES for found in pattern.finditer(line)]


def stamp_position_above(table: Table) -> StampPosition | None:
    """From a line such as "Times mark the end of the hour"."""
    text = "\n".join(_lines(table)).lower()
    stated = [position for position, pattern in _STAMP_POSITIONS.items() if re.search(pattern, text)]
    if len(stated) != 1:
        return None
    return stated[0]


def legend_meanings(table: Table, names: list[str]) -> dict[str, Meaning]:
    """What lines such as "Q = Global radiation (J/cm2)" say of the columns whose own names leave it open."""
    legends = {}
    for line in _lines(table):
        found = _LEGEND.match(line)
        if found:
            legends[key(found["name"])] = found["text"].strip(' ,;\t"')
    meanings = {}
    for name in names:
        meaning = _meaning_by_legend(name, legends)
        if meaning:
            meanings[name] = meaning
    return meanings


def _meaning_by_legend(name: str, legends: dict[str, str]) -> Meaning | None:
    named = meaning_of(name)
    if named.known and states_unit(name):
        return None
    text = legends.get(key(name), "")
    if not text and named.known:  # A line such as "Units: MJ/m2" is about any column that it suits.
        text = legends.get("units") or legends.get("unit") or ""
    if not text:
        return None
    subject = _BEFORE_A_UNIT.split(_BRACKETS.sub(",", text))[0]
    for unit in _units_in(text):
        if named.known and unit.quantity == described(named.variable).quantity:
            return Meaning(named.variable, unit)
        for label in (subject, name):
            meaning = loose_meaning(label, unit)
            if meaning and not named.known:
                return meaning
    return None


def _units_in(text: str) -> list[Unit]:
    """Only where a unit stands by itself, since the "hour" of "sunshine in the last hour (min)" is none."""
    pieces = _BRACKETS.findall(text) + _BEFORE_A_UNIT.split(_BRACKETS.sub(",", text))
    return [unit for unit in map(parse_unit, pieces) if unit]


def _lines(table: Table) -> list[str]:
    return [line[:LONGEST_LINE] for line in table.preamble.splitlines()]


def _labelled_cells(table: Table) -> list[str]:
    """A row of labels over a row of values, written as "label: value"."""
    rows = [split(line, table.separator) for line in _lines(table)]
    labelled = []
    for labels, values in pairwise(rows):
        if find_role("lat", labels) and find_role("lon", labels) and not re.search(r"\d", labels[-1]):
            labelled += [f"{label}: {value}" for label, value in zip(labels, values, strict=False)]
    return labelled


def _paired_coordinates(text: str) -> dict[str, float]:
    for line in text.splitlines():
        found = _PAIR.search(line)
        if found:
            roles = ("lat", "lon") if found["first_label"].lower() == "lat" else ("lon", "lat")
            return dict(zip(roles, map(_degrees, found.group("first", "second")), strict=True))
    return {}


def _labelled_coordinates(text: str) -> dict[str, float]:
    place = {}
    for role, pattern in _COORDINATE.items():
        values = {_signed(found) for line in text.splitlines() for found in pattern.finditer(line)}
        if len(values) != 1:  # Several are the corners of a region, or a list of stations.
            return {}
        place[role] = values.pop()
    return place


def _lettered_coordinates(text: str) -> dict[str, float]:
    pairs = _LETTERED_PAIR.findall(text)
    if len(pairs) != 1:
        return {}
    lat, lon = pairs[0]
    return {"lat": angle(lat), "lon": angle(lon)}


def _signed(found: re.Match[str]) -> float:
    """A remark such as "(positive west)" turns the sign."""
    degrees = _degrees(found["value"])
    remark = (found["remark"] or "").lower()
    has_letter = re.search("[NSEW]", found["value"])
    if has_letter or not _COUNTED_BACKWARDS.search(remark):
        return degrees
    if "positive" in remark or "+" in remark:
        return -degrees
    return -abs(degrees)


def _degrees(text: str) -> float:
    for pattern, sign in ((_DEGREES, "°"), (_MINUTES, "'"), (_SECONDS, '"'), ("[,;](?! ?\\d)", "")):
        text = re.sub(pattern, sign, text, flags=re.IGNORECASE)
    text = re.sub(r"north|south|east|west", lambda word: word[0][0].upper(), text, flags=re.IGNORECASE)
    return angle(text)


def _elevation(text: str) -> float:
    for line in text.splitlines():
        found = _ELEVATION.search(line)
        if not found:
            continue
        height = float(found["value"].replace(",", "."))
        if found["unit"] or {"ft", "feet"} & set(words(found["remark"] or "")):
            return height * METRES_IN_A_FOOT
        return height
    return np.nan
