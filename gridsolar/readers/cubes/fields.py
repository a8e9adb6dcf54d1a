"""Which of a file's fields to read, and what it holds."""

import re

import xarray as xr

from gridsolar.errors import InputError, listing, suggestion
from gridsolar.readers.cubes.timing import NotOverTime
from gridsolar.tables.columns import Declared, Meaning, key, meaning_of, unit_remedy
from gridsolar.units import Unit, parse_unit
from gridsolar.variables import GHI, described

#: What satellite products, reanalyses and climate models call all-sky global horizontal irradiation.
GHI_NAMES = (
    "ghi",
    "sis",
    "ssrd",
    "rsds",
    "swgdn",
    "fsds",
    "qq",
    "swdown",
    "dswrf",
    "allsky_sfc_sw_dwn",
    "avg_sdswrf",
    "msdwswrf",
    "sdswrf",
    "srad",
    "solar_radiation_flux",
    "influx",
)
#: The CF standard name, with the variants that files have.
GHI_STANDARD_NAME = r"(integral_(wrt_time_)?of_)?surface_(downwelling|incoming)_shortwave_flux(_in_air)?(_wrt_time)?"
#: A clear-sky or net field may carry a name of GHI, and give itself away only in its long name.
NOT_ALL_SKY = r"clear|\bnet\b|_net_"
#: How a unit says that it is a year's.
PER_YEAR = r"(\b|_)(year|yr|annum|annual|a-1)(\b|_)|/ ?[ay]$"


def field_to_read(dataset: xr.Dataset, wanted: str | None, declared: Declared, label: str) -> tuple[str, Meaning]:
    """The field's name in the file; and the variable that it is, with its unit."""
    for name in map(str, dataset.data_vars):
        if key(name) in declared:
            return name, declared[key(name)]
    if declared and "value" not in declared:
        # A declaration that is passed over would leave the file's own unit in force.
        fields = [str(name) for name, data in dataset.data_vars.items() if _is_field(data)]
        raise InputError(f"{label}: `columns` names none of its fields. {suggestion(next(iter(declared)), fields)}")
    name = _find_field(dataset, wanted, label)
    if "value" in declared:
        return name, declared["value"]
    field = dataset[name]
    unit = _stated_unit(field) or meaning_of(name).unit
    if not _is_ghi(name, field) and not described(name).is_irradiation:
        return name, Meaning(name, unit)
    if not is_unit_of_irradiation(unit):
        stated = field.attrs.get("units", "none")
        if re.search(PER_YEAR, str(stated), re.IGNORECASE):
            raise NotOverTime.of(label, f"{name} is in {stated}, and so a year's total")
        raise InputError(f"{label}: the unit of {name}, {stated!r}, is unknown. {unit_remedy(name, GHI.name)}")
    return name, Meaning(GHI.name, unit)


def is_unit_of_irradiation(unit: Unit | None) -> bool:
    return unit is not None and unit.quantity == GHI.quantity


def _find_field(dataset: xr.Dataset, wanted: str | None, label: str) -> str:
    fields = {str(name): data for name, data in dataset.data_vars.items() if _is_field(data)}
    if wanted is not None and not described(wanted).is_irradiation:
        if wanted not in fields:
            raise InputError(f"{label}: has no variable {wanted!r}. {suggestion(wanted, fields)}")
        return wanted
    candidates = [name for name, data in fields.items() if _is_ghi(name, data)]
    if not candidates:
        raise _no_ghi(fields, label)
    # A standard name may be shared by several fields, so a provider's own name for GHI comes first.
    well_known = [name for name in candidates if name.lower() in GHI_NAMES]
    return (well_known or candidates)[0]


def _is_field(data: xr.DataArray) -> bool:
    """A series at one point has a single dimension, and is told from an index by having a unit."""
    if data.dtype.kind not in "fiu":
        return False
    return data.ndim >= 2 or (data.ndim == 1 and "units" in data.attrs)


def _is_ghi(name: str, data: xr.DataArray) -> bool:
    if name.endswith("_std"):  # The standard error of a map.
        return False
    if re.search(NOT_ALL_SKY, str(data.attrs.get("long_name", "")), re.IGNORECASE):
        return False
    if re.fullmatch(GHI_STANDARD_NAME, str(data.attrs.get("standard_name", name))):
        return True
    return name.lower() in GHI_NAMES or described(meaning_of(name).variable).is_irradiation


def _stated_unit(data: xr.DataArray) -> Unit | None:
    return parse_unit(str(data.attrs.get("units", "")))


def _no_ghi(fields: dict[str, xr.DataArray], label: str) -> InputError:
    """Other kinds of radiation are what the user most likely took for GHI, so the message names those."""
    radiation = [name for name, data in fields.items() if is_unit_of_irradiation(_stated_unit(data))]
    held = [f"{name} ({_description(name, fields[name])})" for name in radiation or fields]
    return InputError(
        f"{label}: holds {listing(held) or 'no field'}, and no all-sky global horizontal irradiation. To use a "
        "variable as it stands, give `variable='NAME'`; if it is GHI after all, `columns='NAME=ghi:W/m2'`."
    )


def _description(name: str, data: xr.DataArray) -> str:
    stated = data.attrs.get("long_name") or data.attrs.get("standard_name")
    return str(stated or name.replace("clearsky_", "clear-sky ")).lower()
