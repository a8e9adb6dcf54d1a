"""The places in a table, which is a list of them or a table of readings with their coordinates."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from gridsolar.arrays import Booleans, Floats
from gridsolar.errors import InputError, listing, warn
from gridsolar.spatial.crs import LON_LAT, as_wkt, is_geographic, transformed, wrapped
from gridsolar.spatial.data_frames import signed_by_name
from gridsolar.tables.codes import is_summary, station_codes
from gridsolar.tables.columns import ERROR_WORDS, Declared, find_role, key, meaning_of, with_bare_names
from gridsolar.tables.numbers import read_angles, read_numbers
from gridsolar.tables.sources import NotSeries
from gridsolar.tables.table import NAMELESS, Table
from gridsolar.units import words

#: What a list may say of a station, besides its code.
STANDARD = ("name", "lat", "lon", "x", "y", "elevation")
#: No land lies this low, so a lower height is a code for an unknown one.
LOWEST_ELEVATION = -500
#: The summit of Everest. The codes 8888 and 9999 lie above it.
HIGHEST_ELEVATION = 8850
#: These are codes in feet too, though as heights they could be.
_NO_HEIGHT = (-999, -999.9, -99.9, -99.99, 9999, 9999.9)
METRES_IN_A_FOOT = 0.3048
#: About 5 km. Within it, two rows with one code are a station that was moved or surveyed again.
SAME_STATION_DEGREES = 0.05
#: About 500 m, which is what rounding to two decimals can do.
ROUNDING_DEGREES = 0.005
#: Covariates are looked for in the first columns only, so that a very wide table costs no more.
_COLUMNS_TO_SEARCH = 50
#: A column with more characters than this in a cell holds remarks, and not classes such as "forest".
_LONGEST_CLASS = 64
#: The endings of the columns that hold minutes and seconds apart, and how many of each make a degree.
_PARTS_OF_A_DEGREE = {"min(utes)?": 60, "sec(onds)?": 3600}
#: For each coordinate, the sign that each name of a hemisphere gives it.
_HEMISPHERES = {
    "lat": {"n": 1, "north": 1, "norte": 1, "nord": 1, "s": -1, "south": -1, "sur": -1, "sul": -1, "sud": -1},
    "lon": {
        "e": 1,
        "east": 1,
        "este": 1,
        "leste": 1,
        "est": 1,
        "ost": 1,
        "w": -1,
        "west": -1,
        "oeste": -1,
        "ouest": -1,
    },
}
#: The keys of the columns that plainly hold the hemisphere of each coordinate.
_HEMISPHERE_COLUMNS = {
    "lat": r"lat(itude?)?(ns|hem\w*|dir\w*|ref|sign)|(hem\w*|dir|ns)lat\w*|ns|nors",
    "lon": r"lon(g|gitude?)?(ew|we|hem\w*|dir\w*|ref|sign)|(hem\w*|dir|ew)lon\w*|ew|eorw",
}

#: The name of the column that plays each role, for the roles that a table has.
Roles = dict[str, str]
Columns = dict[str, np.ndarray]


def has_coordinates(names: list[str], declared: Declared) -> bool:
    for first, second in (("lat", "lon"), ("x", "y")):
        if find_role(first, names, declared) and find_role(second, names, declared):
            return True
    return False


def places_in(
    table: Table, crs: str | None, declared: Declared, codes: np.ndarray | None = None, are_points: bool = False
) -> pd.DataFrame:
    """One row for each station of a table, indexed by its code.

    With `codes`, which name the station of each row, the table is one of readings, and its other columns are left
    alone. The result's `attrs["notes"]` has the lines that were taken for notes, because they hold nothing but a code,
    and `attrs["columns"]` the names in the header. If the rows `are_points`, each is kept whatever it is called.
    """
    roles = _roles(table, with_bare_names(declared, table.bare_names))
    notes: list[str] = []
    if codes is None:
        places, notes = _listed_places(table, roles, crs, are_points)
    else:
        columns = _standard_columns(table, roles, crs)
        places = pd.DataFrame(columns, pd.Index(codes, dtype=object))
    if not np.isfinite(places["lat"]).any():
        raise NotSeries(f"{table.label}: has no row with coordinates. Give a row for each place under the header.")
    if are_points and not _is_history(table):
        places = _each_point_its_own(places, table.label)
    places = _one_row_each(places, table)
    places.attrs["notes"] = notes
    places.attrs["columns"] = [*table.names, *table.bare_names.values()]
    return places


def _roles(table: Table, declared: Declared) -> Roles:
    roles = {}
    for role in ("station", *STANDARD):
        name = find_role(role, table.names, declared)
        if name:
            roles[role] = name
    return roles


def _listed_places(table: Table, roles: Roles, crs: str | None, are_points: bool) -> tuple[pd.DataFrame, list[str]]:
    """The rows of a list that are places, and the text of those that are notes."""
    code_column = roles.get("station") or roles.get("name")
    if code_column:
        table = _without_summaries(table, code_column)
    columns = _standard_columns(table, roles, crs)
    columns |= _covariates(table, taken=set(roles.values()))
    has_lat = np.isfinite(columns["lat"])
    is_place = has_lat | np.isfinite(columns["lon"])
    notes = []
    if code_column:
        codes = station_codes(table, code_column)
        # A station may lack its coordinates, but a line with one cell alone is a note, such as "Source: KNMI".
        filled_cells = table.frame.notna().sum(axis=1).to_numpy()
        is_place |= filled_cells > 1
        notes = [code for code in codes[~is_place] if code]
        codes = _with_nameless_rows(table, codes, np.isfinite(columns["lat"] + columns["lon"]), are_points)
        # The header comes again where two lists were joined.
        is_place &= (codes != "") & (codes != code_column)
    else:
        codes = np.cumsum(has_lat).astype(str)  # The places are numbered from 1.
    places = pd.DataFrame(columns, pd.Index(codes, dtype=object))
    return places[is_place], notes


def _with_nameless_rows(table: Table, codes: np.ndarray, is_placed: Booleans, are_points: bool) -> np.ndarray:
    """A point with no name goes by its line. A station with no code can have no readings, and is only named."""
    nameless = is_placed & (codes == "")
    lines = table.frame.index[nameless]
    if are_points:
        codes[nameless] = [f"line {line}" for line in lines]
    elif len(lines):
        warn(f"{table.label}, line {listing(lines)}: has coordinates but no station, and was left out. Add its code.")
    return codes


def _without_summaries(table: Table, code_column: str) -> Table:
    texts, which = table.texts(code_column)
    summaries = np.array([is_summary(text) for text in texts])
    return replace(table, frame=table.frame[~summaries[which]])


def _standard_columns(table: Table, roles: Roles, crs: str | None) -> Columns:
    columns = _coordinates(table, roles, crs)
    if "elevation" in roles:
        columns["elevation"] = _metres(table, roles["elevation"])
    if "name" in roles and roles["name"] != roles.get("station"):
        columns["name"] = station_codes(table, roles["name"])
    return columns


def _coordinates(table: Table, roles: Roles, crs: str | None) -> Columns:
    if "lat" in roles and "lon" in roles:
        return _from_degrees(table, roles)
    if "x" not in roles or "y" not in roles:
        found = listing(name for name in table.names if not name.startswith(NAMELESS))
        raise NotSeries(f"{table.label}: has no lat and lon among {found}. Name them, as in `columns='Breedte=lat'`.")
    if not crs:
        raise InputError(f"{table.label}: gives x and y. Name their CRS, as in `crs='EPSG:28992'`.")
    return _from_x_and_y(table, roles, as_wkt(crs))


def _from_degrees(table: Table, roles: Roles) -> Columns:
    lat = _degrees(table, "lat", roles["lat"])
    lon = _degrees(table, "lon", roles["lon"])
    off_the_globe = (np.abs(lat) > 90) | (np.abs(lon) > 360)
    off_the_globe &= np.isfinite(lat + lon)
    if off_the_globe.any():
        raise _not_in_degrees(table, roles, off_the_globe, lat)
    # Rounded, 354.9 becomes the very number that -5.1 is.
    return {"lat": lat, "lon": wrapped(lon).round(10)}


def _not_in_degrees(table: Table, roles: Roles, rows: Booleans, lat: Floats) -> InputError:
    first = rows.argmax()
    role = "lat" if abs(lat[first]) > 90 else "lon"
    place = table.place(rows, roles[role])
    if "station" in roles:
        codes = station_codes(table, roles["station"])
        place += f" of station {codes[first]}"
    return InputError(f"{place} is not in degrees. Are lat and lon swapped? For metres, give x, y and `crs`.")


def _from_x_and_y(table: Table, roles: Roles, crs: str) -> Columns:
    x, _ = read_numbers(table, roles["x"])
    y, _ = read_numbers(table, roles["y"])
    lon, lat = transformed(x, y, crs, LON_LAT)
    # PROJ gives infinity for a point that it cannot place.
    lon = np.where(np.isfinite(lon), lon, np.nan)
    lat = np.where(np.isfinite(lat), lat, np.nan)
    columns = {"lat": lat, "lon": wrapped(lon)}
    if not is_geographic(crs):
        columns["x"] = x
        columns["y"] = y
    return columns


def _degrees(table: Table, role: str, name: str) -> Floats:
    """With any columns of minutes and seconds added, such as "Lat min"."""
    degrees = read_angles(table, name)
    for ending, per_degree in _PARTS_OF_A_DEGREE.items():
        for other in table.names:
            if re.fullmatch(f"{role}(g?itude)?{ending}", key(other)):
                parts, _ = read_numbers(table, other)
                # They count away from zero, also behind -0°.
                parts = np.copysign(np.nan_to_num(parts), degrees)
                degrees = degrees + parts / per_degree
    return _signed_by_column(table, role, name, signed_by_name(degrees, name))


def _signed_by_column(table: Table, role: str, name: str, degrees: Floats) -> Floats:
    """With the signs from a column of N and S, or of E and W."""
    column = _hemisphere_column(table, role, name)
    if column is None:
        return degrees
    signs = _signs(table, role, column)
    unreadable = np.isnan(signs) & np.isfinite(degrees)
    if unreadable.any():
        raise InputError(f"{table.place(unreadable, column)} is no hemisphere. Write N or S, and E or W.")
    contradicted = (signs > 0) & (degrees < 0)
    if contradicted.any():
        raise InputError(f"{table.place(contradicted, column)} is the hemisphere of a negative {name}. Mend either.")
    return np.where(signs < 0, -np.abs(degrees), degrees)


def _hemisphere_column(table: Table, role: str, name: str) -> str | None:
    """Letters alone do not tell, since S may be the way that a roof faces. The name or the position must agree."""
    names = table.names
    for other in names:
        if other != name and re.fullmatch(_HEMISPHERE_COLUMNS[role], key(other)):
            return other
    for other in names:
        if key(other).startswith("hemis") and _holds_hemispheres(table, role, other):
            return other
    # Under any other name, they count where each coordinate has its own column of letters behind it.
    behind = {}
    for each in _HEMISPHERES:
        parts = [position for position, other in enumerate(names[:-1]) if key(other).startswith(each)]
        following = [names[position + 1] for position in parts]
        behind[each] = [other for other in following if _holds_hemispheres(table, each, other)]
    if all(behind.values()):
        return behind[role][0]
    return None


def _holds_hemispheres(table: Table, role: str, name: str) -> bool:
    signs = _signs(table, role, name)
    return bool(np.count_nonzero(np.abs(signs) == 1) > np.count_nonzero(np.isnan(signs)))


def _signs(table: Table, role: str, name: str) -> Floats:
    """For each row: 1, -1, 0 for an empty cell, or NaN for any other text."""
    texts, which = table.texts(name)
    signs = {"": 0, "+": 1, "-": -1, **_HEMISPHERES[role]}
    return np.array([signs.get(text.lower().rstrip("."), np.nan) for text in texts])[which]


def _metres(table: Table, name: str) -> Floats:
    written, is_text = read_numbers(table, name, unit="m")
    height = written
    if {"ft", "feet"} & set(words(name)):
        height = written * METRES_IN_A_FOOT
    is_code = (height < LOWEST_ELEVATION) | (height > HIGHEST_ELEVATION) | np.isin(written, _NO_HEIGHT)
    has_digit = table.frame[name].astype(str).str.contains(r"\d").to_numpy(bool)
    # A negative code is plainly meant as one. Any other may be a height that was mistyped.
    doubtful = (is_code & (height > 0)) | (is_text & has_digit)
    if doubtful.any():
        warn(f"{table.place(doubtful, name)} cannot be a height in metres, and is taken for an unknown one.")
    return np.where(is_code, np.nan, height)


def _covariates(table: Table, taken: set[str]) -> Columns:
    """The other columns that hold numbers, or the names of classes."""
    covariates = {}
    for name in table.names[:_COLUMNS_TO_SEARCH]:
        is_another_code = find_role("station", [name]) is not None
        # A measurement error must not be lost for the spaces or brackets in its name.
        plain = name
        if not name.isidentifier() and set(words(name)) & set(ERROR_WORDS):
            plain = "_".join(words(name))
        if name in taken or is_another_code or not _could_name_a_covariate(plain):
            continue
        values, unreadable = read_numbers(table, name)
        if not unreadable.any():
            covariates[plain] = values
            continue
        texts, which = table.texts(name)
        if max(map(len, texts)) <= _LONGEST_CLASS:
            covariates[plain] = np.array([text or None for text in texts], dtype=object)[which]
    return covariates


def _could_name_a_covariate(name: str) -> bool:
    """It becomes a coordinate in a store, so it must be a plain name that no dimension or variable has."""
    if not re.fullmatch(r"[A-Za-z]\w*", name) or name in ("time", "hour"):
        return False
    return not meaning_of(name).known


def _each_point_its_own(places: pd.DataFrame, label: str) -> pd.DataFrame:
    """Points that share a name are numbered, unless they are the same row again."""
    if not places.index.has_duplicates:
        return places
    places = places[~places.reset_index(names=NAMELESS).duplicated().to_numpy()]
    taken = set(places.index)
    seen: Counter[str] = Counter()
    codes = []
    for name in places.index:
        seen[name] += 1
        code = name
        while seen[name] > 1 and code in taken:
            code = f"{name} ({seen[name]})"
            seen[name] += code in taken
        codes.append(code)
    repeated = [name for name, count in seen.items() if count > 1]
    if repeated:
        warn(f"{label}: several points are called {listing(repeated)}. All are kept, and the later ones are numbered.")
    return places.set_axis(pd.Index(codes, dtype=object))


def _is_history(table: Table) -> bool:
    """The DWD lists every place at which a station has stood, each with the date from which it did."""
    return "vondatum" in map(key, table.names)


def _one_row_each(places: pd.DataFrame, table: Table) -> pd.DataFrame:
    """Of the rows that share a code, the last one counts."""
    if not places.index.has_duplicates:
        return places
    by_station = places.groupby(level=0, sort=False)
    coordinates = by_station[["lat", "lon"]]
    spread = (coordinates.max() - coordinates.min()).max(axis=1)
    moved = spread.index[spread > SAME_STATION_DEGREES]
    if _is_history(table):
        return by_station.last()
    if len(moved):
        raise InputError(f"{table.label}: station {listing(moved)} is given at more than one place. Keep one.")
    shifted = spread.index[spread > ROUNDING_DEGREES]
    if len(shifted):
        warn(f"{table.label}: station {listing(shifted)} is given at places a little apart. The last one is used.")
    return by_station.last()
