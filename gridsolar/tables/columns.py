"""What a column holds, told from its name or from `--column`."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache

from gridsolar.errors import InputError, listing
from gridsolar.units import Unit, parse_unit, words
from gridsolar.variables import QUANTITIES, units_of

# For each role, names in order of preference, as `key` spells them.
ROLES = {
    "station": "station stationid stationcode stationnumber stationno stationnr stationabbr stationsid stn staid "
    "siteid sitecode site code codigo id wmo wban estacao estacion point location",
    "name": "name stationname staname stationsname sitename nome nomedaestacao nombre estacion naam nom",
    "date": "date datetime timestamp datum data fecha yyyymmdd obsdate validtime time day month yearmonth period "
    "tag dag dia jour monat maand mes mois",
    "year": "year yyyy yr jahr jaar ano annee",
    "month": "month mm mo monat maand mes mois",
    "day": "day dd dy tag dag dia jour",
    "day_of_year": "doy dayofyear yday",
    "hour": "hour hh hr time hora uur stunde heure",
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
_ALIASES = {
    "ghi": "ghi globalhorizontalirradiance globalhorizontalirradiation globalradiation globalirradiance "
    "globalirradiation globalsolarradiation solarradiation solarirradiation solarirradiance radiation irradiation "
    "irradiance globalstrahlung radiacaoglobal radiacionglobal",
    "sunshine": "sunshine sunshineduration sun ssd insolacao insolacaototal sonnenscheindauer brillosolar",
    "temperature": "temperature airtemperature meantemperature temperaturemean temp tmean tavg t2m",
    "temperature_max": "temperaturemax maxtemperature maximumtemperature tempmax maxtemp tmax",
    "temperature_min": "temperaturemin mintemperature minimumtemperature tempmin mintemp tmin",
    "wind_speed": "windspeed wind ws",
    "wind_direction": "winddirection winddir wd",
    "relative_humidity": "relativehumidity humidity rh",
    "clearness_index": "clearnessindex clearness kt",
    "sunshine_fraction": "sunshinefraction",
}
ALIASES = {alias: variable for variable, aliases in _ALIASES.items() for alias in aliases.split()}
# What a name alone settles. Irradiation and wind are written in too many units for that.
IMPLIED_UNITS = {
    "sunshine": "h",
    "temperature": "degC",
    "temperature_max": "degC",
    "temperature_min": "degC",
    "wind_direction": "degrees",
    "relative_humidity": "%",
    "clearness_index": "1",
    "sunshine_fraction": "1",
}
_COORDINATE_UNITS = (
    r"(dd|deg|degrees?|decimal|decimaldegrees?|(deg(rees)?)?([nesw]|north|east|south|west)|m|masl|metres|meters|ft)?"
)
_CLOCKS = "(utc|gmt|local|lst|yyyymmdd|ddmmyyyy|mmddyyyy)?"


@dataclass(frozen=True)
class Meaning:
    """The variable, or the role, that a column holds. A known variable with no unit cannot be used yet."""

    variable: str
    unit: Unit | None = None

    @property
    def known(self) -> bool:
        return self.variable in QUANTITIES


@lru_cache(maxsize=100_000)
def key(name: str) -> str:
    return "".join(words(name))


def find_role(role: str, names: Iterable[str], declared: Mapping[str, Meaning] | None = None) -> str | None:
    """The column that plays a role, such as "lat"."""
    declared = declared or {}
    free: dict[str, str] = {}
    for name in names:
        if key(name) not in declared:
            free.setdefault(key(name), name)
        elif declared[key(name)].variable == role:
            return name
    suffix = _COORDINATE_UNITS if role in ("lat", "lon", "elevation") else "m?" if role in ("x", "y") else _CLOCKS
    for wanted in ROLES[role].split():
        for spelling, name in free.items():
            if spelling.startswith(wanted) and re.fullmatch(suffix, spelling[len(wanted) :]):
                return name
    return None


def is_role(name: str, declared: Mapping[str, Meaning]) -> bool:
    """Whether a column says where or when, and so must be kept as text."""
    return any(find_role(role, [name], declared) for role in ROLES if role != "value")


def is_known(name: str, declared: Mapping[str, Meaning]) -> bool:
    """Whether a cell reads like a column's name, which is how a header is told from a title."""
    return len(name) < 100 and (key(name) in declared or _is_usual(name))


@lru_cache(maxsize=10_000)
def _is_usual(name: str) -> bool:
    return any(map(str.isalpha, name)) and (is_role(name, {}) or meaning_of(name).known)


def meaning_in(title: str) -> Meaning | None:
    """A variable and its unit somewhere in a title.

    >>> meaning_in("Table 3: global radiation sums [kJ/m2], 1981-2010").unit.name
    'kJ/m2'
    """
    parts = words(title)[:40]
    runs = [(start, stop) for start in range(len(parts)) for stop in range(min(start + 5, len(parts)), start, -1)]
    for start, stop in runs:
        if variable := ALIASES.get("".join(parts[start:stop])):
            units = (
                parse_unit(_unit_text(parts[a:b])) for a, b in runs if a >= stop and not parts[a].strip("0").isdigit()
            )
            if unit := next((u for u in units if u and u.quantity == QUANTITIES[variable]), None):
                return Meaning(variable, unit)
    return None


def meaning_of(name: str) -> Meaning:
    """What a name says. Any that is not a known variable stands for itself.

    >>> meaning = meaning_of("GHI (W/m²)")
    >>> meaning.variable, meaning.unit.name
    ('ghi', 'W/m2')
    """
    parts = words(name)
    splits = [("".join(parts[:cut]), _unit_text(parts[cut:])) for cut in range(min(len(parts), 8), 0, -1)]
    for stem, rest in splits:
        if variable := ALIASES.get(stem):
            unit = parse_unit(rest or IMPLIED_UNITS.get(variable, ""))
            if not rest or (unit and unit.quantity == QUANTITIES[variable]):
                return Meaning(variable, unit)
    return Meaning(name.strip(), next(filter(None, (parse_unit(rest) for _, rest in reversed(splits))), None))


def variable_named(wanted: str, names: Collection[str]) -> str | None:
    """The variable that a user means: by its name, an alias, or its name without the unit.

    >>> variable_named("satellite", ["ghi", "satellite_mj_m2"])
    'satellite_mj_m2'
    """
    for name in (wanted, meaning_of(wanted).variable):
        if name in names:
            return name
    stem = words(wanted)
    starting = [name for name in names if words(name)[: len(stem)] == stem and name not in QUANTITIES]
    same = [name for name in starting if words(name) == stem or parse_unit(_unit_text(words(name)[len(stem) :]))]
    return None if wanted in QUANTITIES or len(same or starting) != 1 else (same or starting)[0]


def resembles(name: str, variable: str) -> bool:
    """Whether a name starts as a variable's would, though the rest is not a unit."""
    parts = words(name)
    return any(variable in (ALIASES.get(stem := "".join(parts[:cut])), stem) for cut in range(1, len(parts) + 1))


def declared_columns(columns: Iterable[str] | Mapping[str, str]) -> dict[str, Meaning]:
    """The meanings that `NAME=variable:unit` texts give, by the key of each name."""
    texts = [f"{name}={text}" for name, text in columns.items()] if isinstance(columns, Mapping) else columns
    return dict(_declared(text) for text in ([texts] if isinstance(texts, str) else texts))


def declared_meaning(variable: str, unit_text: str) -> Meaning:
    """With no unit, if the text is not one of that variable's."""
    unit = parse_unit(unit_text or IMPLIED_UNITS.get(variable, ""))
    return Meaning(variable, unit if unit and QUANTITIES.get(variable, unit.quantity) == unit.quantity else None)


def unit_remedy(name: str, variable: str) -> str:
    choices = [unit.name for unit in units_of(variable)] or ["UNIT"]
    return f"Give --column '{name}={variable}:{choices[0]}', with one of: {listing(choices, most=12)}."


def _declared(text: str) -> tuple[str, Meaning]:
    name, _, meaning = text.rpartition("=")
    variable, _, unit_text = (part.strip() for part in meaning.partition(":"))
    if not name.strip() or not variable:
        raise InputError(f"Cannot read --column {text!r}. Write it like 'Radiation=ghi:MJ/m2'.")
    found = declared_meaning(variable, unit_text)
    if (found.known or unit_text) and found.unit is None:
        fault = f"{unit_text!r} is not a unit of {variable}" if unit_text else f"{variable} needs a unit"
        raise InputError(f"In --column {text!r}, {fault}. {unit_remedy(name, variable)}")
    return key(name) or name.strip(), found


def _unit_text(parts: list[str]) -> str:
    """The words behind a stem, with a factor such as 0.1 whole again."""
    text = " ".join(parts[1:] if parts[:1] == ["in"] else parts)
    return re.sub(r"^0 (\d+)", r"0.\1", text)
