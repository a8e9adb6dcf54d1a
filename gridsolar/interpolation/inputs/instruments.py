"""Each station's own measurement error, from an optional column of the station list."""

import numpy as np
import pandas as pd
import xarray as xr

from gridsolar.arrays import Floats
from gridsolar.errors import InputError, listing
from gridsolar.spatial.crs import LON_LAT
from gridsolar.spatial.places import Places
from gridsolar.tables.columns import ALIASES, ERROR_WORDS
from gridsolar.timestep import USUAL_YEAR, TimeStep
from gridsolar.units import Unit, parse_unit, words
from gridsolar.variables import Variable, described

#: One variance serves all steps, so an error in percent is taken of this clearness index.
USUAL_CLEARNESS = 0.5
#: An error in the clearness index over this is no instrument's. It is more likely in percent.
LARGEST_ERROR = 0.25


def error_column(table: xr.DataArray) -> tuple[str, Unit | None] | None:
    """The column's name and its unit. One that names the variable goes before a general one."""
    variable = described(table.name)
    general = None
    for name, column in table.coords.items():
        parts = words(str(name))
        cut = next((index for index, word in enumerate(parts) if word in ERROR_WORDS), 0)
        if column.dims != ("station",) or not cut:
            continue
        subject = "".join(parts[:cut])
        is_own = subject == "".join(words(variable.name)) or ALIASES.get(subject) == variable.name
        if is_own:
            return str(name), _unit(str(name), parts[cut + 1 :], variable)
        if subject == "measurement":
            general = (str(name), parts[cut + 1 :])
    if general is None:
        return None
    return general[0], _unit(*general, variable)


def error_variances(table: xr.DataArray) -> Floats | None:
    """Of what is interpolated, which for irradiation is the clearness index. An empty cell is no error."""
    found = error_column(table)
    if found is None:
        return None
    name, unit = found
    variable = described(table.name)
    errors = _numbers(table, name)
    if not variable.maps_ratio:
        return (errors * (unit.factor if unit else 1)) ** 2
    if unit is not None and unit.name == "%":
        errors = errors / 100 * USUAL_CLEARNESS
    else:
        _, lat = Places.of(table).within(LON_LAT)
        extraterrestrial = TimeStep.MONTH.daylight(USUAL_YEAR, lat).irradiation.mean(axis=0)
        errors = errors * (unit.factor if unit else 1) / extraterrestrial
    if errors.max() > LARGEST_ERROR:
        stations = listing(table["station"].values[errors > LARGEST_ERROR])
        raise InputError(
            f"The station list's {name} is over half of a usual reading at station {stations}. It is taken to be in "
            f"{unit.name if unit else variable.label}. Correct it; or, if it is in percent, end the name with _pct."
        )
    return errors**2


def _unit(name: str, parts: list[str], variable: Variable) -> Unit | None:
    if not parts:
        return None
    unit = parse_unit(" ".join(parts))
    is_relative = unit is not None and unit.name == "%" and variable.maps_ratio
    if unit is None or not (is_relative or unit.quantity == variable.quantity):
        raise InputError(
            f"The station list's {name} is not in a unit of {variable.name}. If it is about another variable, start "
            "its name with that variable's, as in ghi_error_pct. Otherwise give it in the variable's own unit."
        )
    return unit


def _numbers(table: xr.DataArray, name: str) -> Floats:
    cells = pd.Series(table[name].values).replace("", None)
    errors = pd.to_numeric(cells, errors="coerce").to_numpy(float)
    is_wrong = cells.notna().to_numpy() & ~((errors >= 0) & np.isfinite(errors))
    if is_wrong.any():
        stations = listing(table["station"].values[is_wrong])
        raise InputError(f"The station list's {name} is not a number of 0 or more at station {stations}. Correct it.")
    return np.nan_to_num(errors)
