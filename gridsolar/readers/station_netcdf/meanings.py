"""Which of gridsolar's variables the variables of a NetCDF file are."""

import re

import xarray as xr

from gridsolar.errors import InputError
from gridsolar.readers.cubes.fields import GHI_NAMES, GHI_STANDARD_NAME, NOT_ALL_SKY
from gridsolar.tables.columns import ROLES, Declared, Meaning, declared_meaning, key, meaning_of, unit_remedy
from gridsolar.variables import GHI, SUNSHINE, VARIABLES, Aggregation, described

#: The extremes of temperature share its standard name, and are told by their cell methods.
STANDARD_NAMES = {"duration_of_sunshine": SUNSHINE.name} | {
    variable.standard_name: variable.name
    for variable in VARIABLES.values()
    if variable.standard_name and variable.aggregation not in (Aggregation.MAXIMUM, Aggregation.MINIMUM)
}
#: The first method is that within a step, as in "time: maximum within days time: mean over days".
TIME_METHOD = r"\btime: *(\w+)"
#: The methods after which a variable is still itself.
PLAIN_METHODS = ("mean", "sum", "point", "median")
EXTREMES = {"maximum": "_max", "minimum": "_min"}


def meanings_of(fields: dict[str, xr.Variable], declared: Declared, label: str, notes: list[str]) -> dict[str, Meaning]:
    """One field for each variable: the user's choice, or else the first. What is passed over is added to `notes`."""
    chosen = {name: declared[key(name)] for name in fields if key(name) in declared}
    meanings = {name: meaning for name, meaning in chosen.items() if meaning.variable not in ("ignore", *ROLES)}
    undeclared = [name for name in fields if name not in chosen]
    # A standard name says more than a name does.
    for name in sorted(undeclared, key=lambda name: "standard_name" not in fields[name].attrs):
        variable = _variable(name, fields[name])
        if variable is None:
            continue
        rivals = [other for other, meaning in meanings.items() if meaning.variable == variable]
        if rivals:
            notes.append(f"{variable} is read from {rivals[0]}, and not from {name}")
            continue
        meaning = _with_unit(name, fields[name], variable)
        if meaning.unit:
            meanings[name] = meaning
            continue
        remark = f"the unit of {name} is unknown. {unit_remedy(name, variable)}"
        if described(variable).is_irradiation:
            raise InputError(f"{label}: {remark}")
        notes.append(remark)
    return meanings


def _variable(name: str, field: xr.Variable) -> str | None:
    variable = _measured(name, field)
    found = re.search(TIME_METHOD, str(field.attrs.get("cell_methods", "")))
    if variable is None or found is None or found[1] in PLAIN_METHODS:
        return variable
    if found[1] not in EXTREMES:
        return None
    suffix = EXTREMES[found[1]]
    extreme = variable.removesuffix(suffix) + suffix
    return extreme if extreme in VARIABLES else None


def _measured(name: str, field: xr.Variable) -> str | None:
    standard_name = str(field.attrs.get("standard_name", ""))
    by_name = meaning_of(name)
    if re.fullmatch(GHI_STANDARD_NAME, standard_name):
        variable = GHI.name
    elif standard_name in STANDARD_NAMES:
        # A variable named tmax may have the standard name of any temperature, and no cell method.
        is_narrower = by_name.known and described(by_name.variable).standard_name == standard_name
        variable = by_name.variable if is_narrower else STANDARD_NAMES[standard_name]
    elif "_" in standard_name and not described(by_name.variable).is_irradiation and name.lower() not in GHI_NAMES:
        return None  # It is something else, such as the temperature of the sea.
    elif name.lower() in GHI_NAMES:
        variable = GHI.name
    elif by_name.known:
        variable = by_name.variable
    else:
        return None
    description = f"{standard_name} {field.attrs.get('long_name', '')}"
    if described(variable).is_irradiation and re.search(NOT_ALL_SKY, description, re.IGNORECASE):
        return None
    return variable


def _with_unit(name: str, field: xr.Variable, variable: str) -> Meaning:
    stated = str(field.attrs.get("units", "")).strip()
    if not stated:
        by_name = meaning_of(name)
        return by_name if by_name.variable == variable else Meaning(variable)
    if stated == "1" and described(variable).quantity == "percentage":
        stated = "fraction"
    return declared_meaning(variable, stated)
