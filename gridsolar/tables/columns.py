"""What a column holds, told from its name or from what the user declares in `columns`."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache

from gridsolar.errors import InputError, listing
from gridsolar.units import Unit, parse_unit, words
from gridsolar.variables import VARIABLES, counts_in, described

#: The columns that say where, when and what. Each role has its names in order of preference, as `key` spells them.
ROLES = {
    "station": "station stationid stationcode stationnumber stationno stationnr stationabbr stationsid stn staid "
    "locationid siteid sitecode site code codigo id wmo wban wbanno estacao estacion point location 지점",
    "name": "name stationname staname stationsname sitename nome nomedaestacao nombre estacion naam nom 지점명",
    "date": "date datetime timestamp datum data fecha yyyymmdd obsdate validtime time day month yearmonth period "
    "tag dag dia jour monat maand mes mois lstdate localdate utcdate observationdate observationtime localtime "
    "fechahora datahora zeitstempel 일시 年月日 年月日時 日期 periodstart intervalstart starttime startdate start "
    "periodend intervalend endtime measuredon",
    "year": "year yyyy yr jahr jaar ano annee",
    "month": "month mm mo monat maand mes mois",
    "day": "day dd dy tag dag dia jour",
    "day_of_year": "doy dayofyear yday jday julianday",
    "hour": "hour hh hr time hora uur stunde heure uhrzeit hhmm decimalhour timeofday lsttime localtime utctime",
    "minute": "minute",
    "lat": "lat latitude latitud geobreite geogrbreite breite breedtegraad stationcoordinateswgs84lat",
    "lon": "lon longitude long lng longitud geolaenge geogrlaenge laenge lange lengtegraad stationcoordinateswgs84lon",
    "x": "x easting",
    "y": "y northing",
    "elevation": "elevation elev altitude alt height elevacion altitud atitude hght hgth stationshoehe stationheight",
    "parameter": "parameter variable element",
    "value": "value",
    "unit": "unit units",
}
#: A station's measurement error is called one of these, after "measurement" or its variable, and then perhaps a unit.
ERROR_WORDS = ("error", "uncertainty")
#: The variable that each name stands for.
ALIASES = {alias: variable.name for variable in VARIABLES.values() for alias in variable.aliases.split()}
#: The words that say no more than that a value stands for its step, in the open air.
_PLAIN_WORDS = {"mean", "average", "avg", "daily", "hourly", "total", "tot", "sum", "measured", "observed"}
#: A sensor's height, as in "at 2 m". Only those of a standard screen or mast leave the variable what it is.
_USUAL_HEIGHT = re.compile(r"\b(at )?(2|3|10) ?m\b")
#: A logger may end a name with these, as in "Temp, °C (LGR S/N: 2271742, SEN S/N: 10655574)".
_SERIAL_NUMBERS = re.compile(r"\([^()]*\bS/N\b.*")
#: The words that make radiation, or a temperature, another variable than the one that gridsolar knows.
_OTHER_KINDS = re.compile(
    r"\b(dif+us\w*|dire[ck]t\w*|beam|dni|dhi|net|netrad|long ?wave|lw|reflect\w*|out|outgoing|up\w*ing|upward|"
    r"clear ?sky|tilted|inclined|poa|gti|uv\w*|ultraviolet|par|photosynth\w*|extraterrestrial|toa|potential|"
    r"soil|water|sea|dew|uncertainty|deviation|anomaly)\b"
)

# What may follow a role's name: a unit, as in "Latitude (deg N)", or else a clock or a format, as in "Time (UTC)".
_COORDINATE_UNITS = (
    r"(dd|deg|degrees?|decimal|decimaldegrees?|(deg(rees)?)?([nesw]|north|east|south|west)|m|masl|metres|meters|"
    r"ft|feet)?"
)
_ENDINGS = {"lat": _COORDINATE_UNITS, "lon": _COORDINATE_UNITS, "elevation": _COORDINATE_UNITS, "x": "m?", "y": "m?"}
_CLOCKS = (
    "(start|begin|beginning|end|ending)?"
    "(yyyymmdd|ddmmyyyy|mmddyyyy|ddmmyy|mmddyy|yymmdd)?(hhmm|hhmmss)?"
    r"((utc|gmt)\d{0,4}|local|lst|[cew]es?t|mez|[ecmpjk]st)?"
)

# These bound the work on a long cell or title. Real names and units are well within them.
_LONGEST_NAME = 100
_MOST_WORDS_IN_A_TITLE = 40
_MOST_WORDS_IN_A_PHRASE = 5
_MOST_WORDS_IN_A_STEM = 8


@dataclass(frozen=True)
class Meaning:
    """The variable, or the role, that a column holds. A known variable with no unit cannot be used yet."""

    variable: str
    unit: Unit | None = None
    #: The column's name as the user wrote it, if the user declared this meaning.
    declared_for: str = field(default="", compare=False)
    #: The name by which `columns` would declare it. The numbers of a wide table have none of their own.
    column: str = field(default="value", compare=False)

    @property
    def known(self) -> bool:
        return self.variable in VARIABLES


#: The meanings that the user has given, by the key of each column's name.
Declared = Mapping[str, Meaning]


@lru_cache(maxsize=100_000)
def key(name: str) -> str:
    """The form in which names are compared.

    >>> key("Stations-Höhe (m)")
    'stationshohem'
    """
    return "".join(words(name))


def find_role(role: str, names: Iterable[str], declared: Declared | None = None) -> str | None:
    """The column that plays a role, such as "lat". One that the user has declared comes before any guess."""
    declared = declared or {}
    undeclared: dict[str, str] = {}
    for name in names:
        spelling = key(name)
        if spelling not in declared:
            undeclared.setdefault(spelling, name)
        elif declared[spelling].variable == role:
            return name
    ending = _ENDINGS.get(role, _CLOCKS)
    for usual in _usual_keys(role):
        for spelling, name in undeclared.items():
            if spelling.startswith(usual) and re.fullmatch(ending, spelling.removeprefix(usual)):
                return name
    return None


def is_role(name: str, declared: Declared) -> bool:
    """Whether a column says where or when, and so must be kept as text."""
    return any(find_role(role, [name], declared) for role in ROLES if role != "value")


def is_known(name: str, declared: Declared) -> bool:
    """Whether a cell reads like a column's name, which is how a header is told from a title."""
    if len(name) >= _LONGEST_NAME:
        return False
    return key(name) in declared or _is_usual(name)


def meaning_in(title: str) -> Meaning | None:
    """A variable, with its unit after it, somewhere in a title.

    >>> meaning_in("Table 3: global radiation sums [kJ/m2], 1981-2010").unit.name
    'kJ/m2'
    """
    parts = words(title)[:_MOST_WORDS_IN_A_TITLE]
    for phrase in _phrases(parts):
        variable = ALIASES.get("".join(parts[phrase]))
        if variable is None:
            continue
        unit = _unit_among(parts[phrase.stop :], variable)
        # Such a word stands just before the name, as in "diffuse solar radiation", or just behind it.
        around = parts[max(phrase.start - 2, 0) : phrase.stop + 1]
        if unit is not None and not names_another_kind(" ".join(around)):
            return Meaning(variable, unit)
    return None


def names_another_kind(text: str) -> bool:
    """Whether a name is that of diffuse or net radiation, the temperature of the soil, or the like."""
    return _OTHER_KINDS.search(" ".join(words(text))) is not None


def meaning_of(name: str) -> Meaning:
    """What a name says. Any that is not a known variable stands for itself.

    >>> meaning = meaning_of("GHI (W/m²)")
    >>> meaning.variable, meaning.unit.name
    ('ghi', 'W/m2')
    """
    parts = words(name)
    cuts = range(1, min(len(parts), _MOST_WORDS_IN_A_STEM) + 1)
    # The longest stem is tried first, so that "wind direction" is not taken for "wind".
    for cut in reversed(cuts):
        variable = ALIASES.get("".join(parts[:cut]))
        if variable is None or _numbers_a_sensor(parts[cut:]):
            continue
        unit_text = _unit_text(parts[cut:])
        meaning = declared_meaning(variable, unit_text)
        # Anything else behind the stem, as in "ghi_flag", makes it another column.
        if meaning.unit is not None or not unit_text:
            return meaning
    for cut in cuts:
        unit = parse_unit(_unit_text(parts[cut:]))
        if unit is not None and counts_in(name, unit) and not _numbers_a_sensor(parts[cut:]):
            return Meaning(name.strip(), unit)
    return Meaning(name.strip())


def loose_meaning(name: str, unit: Unit | None = None) -> Meaning | None:
    """The known variable that a name is likely to be, given a unit that suits it: its own, or else `unit`.

    >>> loose_meaning("Average Wind Speed at 10 m (m/s)").variable, loose_meaning("Rg")
    ('wind_speed', None)
    """
    name = _SERIAL_NUMBERS.sub("", name[:_LONGEST_NAME])
    spelling = _USUAL_HEIGHT.sub("", " ".join(words(name)))
    parts = [word for word in spelling.split() if word not in _PLAIN_WORDS]
    for cut in range(min(len(parts), _MOST_WORDS_IN_A_STEM), 0, -1):
        stated = parse_unit(_unit_text(parts[cut:])) if parts[cut:] else unit
        if stated is None or _numbers_a_sensor(parts[cut:]):
            continue
        for variable in _loosely_named().get("".join(parts[:cut]), ()):
            if _suits(stated, variable):
                return Meaning(variable, stated)
    return None


def states_unit(name: str) -> bool:
    """Whether a known variable's name goes on to a unit."""
    return key(name) not in ALIASES


def variable_named(wanted: str, names: Collection[str]) -> str | None:
    """The variable that a user means: by its name, an alias, or its name without the unit.

    >>> variable_named("satellite", ["ghi", "satellite_mj_m2"])
    'satellite_mj_m2'
    """
    loose = loose_meaning(wanted) or Meaning(wanted)
    for name in (wanted, meaning_of(wanted).variable, loose.variable):
        if name in names:
            return name
    if wanted in VARIABLES:  # A column that only starts like it, such as "ghi_flag", will not do.
        return None
    stem = words(wanted)
    with_stem = []
    with_stem_and_unit = []
    for name in names:
        parts = words(name)
        if name in VARIABLES or parts[: len(stem)] != stem:
            continue
        with_stem.append(name)
        rest = parts[len(stem) :]
        if not rest or parse_unit(_unit_text(rest)):
            with_stem_and_unit.append(name)
    candidates = with_stem_and_unit or with_stem
    if not candidates:
        candidates = [name for name in _loosely_named().get(key(wanted), ()) if name in names]
    if len(candidates) != 1:
        return None
    return candidates[0]


def resembles(name: str, variable: str) -> bool:
    """Whether a name starts as a variable's would, though the rest is not a unit."""
    stem = ""
    for word in words(name):
        stem += word
        if variable in (stem, ALIASES.get(stem)):
            return True
    return False


def declared_columns(columns: Iterable[str] | Mapping[str, str]) -> dict[str, Meaning]:
    """The meanings that `NAME=variable:unit` texts give, by the key of each name."""
    if isinstance(columns, str):
        columns = [columns]
    elif isinstance(columns, Mapping):
        columns = [f"{name}={meaning}" for name, meaning in columns.items()]
    return dict(map(_declaration, columns))


def with_bare_names(declared: Declared, bare_names: Mapping[str, str]) -> Declared:
    """A declaration may name a column as its header does, without the unit from the row below."""
    more = {key(name): declared[key(bare)] for name, bare in bare_names.items() if key(bare) in declared}
    return {**more, **declared}


def declared_meaning(variable: str, unit_text: str) -> Meaning:
    """With no text, the unit is the variable's implied one. With text that does not suit it, there is none."""
    unit = parse_unit(unit_text or described(variable).implied_unit)
    if unit is None or not _suits(unit, variable):
        return Meaning(variable)
    return Meaning(variable, unit)


def unit_remedy(name: str, variable: str) -> str:
    """The sentence that tells a user how to declare a column's unit."""
    choices = [unit.name for unit in described(variable).accepted_units] or ["UNIT"]
    example = f"{name}={variable}:{choices[0]}"
    return f"Give `columns={example!r}`, with one of: {listing(choices, most=12)}."


@cache
def _usual_keys(role: str) -> list[str]:
    """Names in Korean or Japanese have a key that differs from how they are written."""
    return [key(name) for name in ROLES[role].split()]


@cache
def _loosely_named() -> dict[str, list[str]]:
    """The variables that each name can stand for. Insolation is irradiation or sunshine, as its unit shows."""
    variables: dict[str, list[str]] = {}
    for variable in VARIABLES.values():
        for alias in f"{variable.aliases} {variable.loose_aliases}".split():
            variables.setdefault(key(alias), []).append(variable.name)
    return variables


@lru_cache(maxsize=10_000)
def _is_usual(name: str) -> bool:
    # Most cells are numbers, and this spares them the search.
    if not any(map(str.isalpha, name)):
        return False
    return is_role(name, {}) or meaning_of(name).known or loose_meaning(name) is not None


def _declaration(text: str) -> tuple[str, Meaning]:
    name, _, declared = text.rpartition("=")  # The column's own name may hold an equals sign.
    variable, _, unit_text = declared.partition(":")
    variable = variable.strip()
    unit_text = unit_text.strip()
    if not name.strip() or not variable:
        raise InputError(f"Cannot read `columns={text!r}`. Write it like 'Radiation=ghi:MJ/m2'.")
    meaning = declared_meaning(variable, unit_text)
    if meaning.unit is None:
        remedy = unit_remedy(name, variable)
        if unit_text:
            raise InputError(f"In `columns={text!r}`, {unit_text!r} is not a unit of {variable}. {remedy}")
        if meaning.known:
            raise InputError(f"In `columns={text!r}`, {variable} needs a unit. {remedy}")
    # A name of signs alone has no key.
    return key(name) or name.strip(), replace(meaning, declared_for=name.strip())


def _suits(unit: Unit, variable: str) -> bool:
    """A variable of the user's own may have nearly any unit."""
    if variable not in VARIABLES:
        return counts_in(variable, unit)
    return unit.quantity == VARIABLES[variable].quantity


def _phrases(parts: list[str]) -> list[slice]:
    """Every run of a few words, from left to right. Of those that start together, the longest is first."""
    phrases = []
    for start in range(len(parts)):
        furthest = min(start + _MOST_WORDS_IN_A_PHRASE, len(parts))
        phrases += [slice(start, stop) for stop in range(furthest, start, -1)]
    return phrases


def _unit_among(parts: list[str], variable: str) -> Unit | None:
    for phrase in _phrases(parts):
        # A number in a title, such as a year, is no factor of the unit. The 0 of 0.1 does start one.
        if parts[phrase.start].strip("0").isdigit():
            continue
        unit = parse_unit(_unit_text(parts[phrase]))
        if unit is not None and _suits(unit, variable):
            return unit
    return None


def _numbers_a_sensor(parts: list[str]) -> bool:
    """Whether the number behind a stem is a sensor's or a height, as in "wind_10 (m/s)", and no factor of the unit."""
    if not parts or not re.fullmatch(r"[2-9]|[1-9]\d+", parts[0]):
        return False
    # Only irradiation is counted in tens or hundreds, as in 10 kJ/m2.
    unit = parse_unit(_unit_text(parts))
    is_irradiation = unit is not None and unit.quantity == "irradiation"
    return not (is_irradiation and re.fullmatch("10+", parts[0]))


def _unit_text(parts: list[str]) -> str:
    """The words behind a stem, as text for `parse_unit`."""
    if parts and parts[0] == "in":
        parts = parts[1:]
    # Splitting into words has cut a factor such as 0.1 in two.
    return re.sub(r"^0 (\d+)", r"0.\1", " ".join(parts))
