"""A NetCDF file as a dataset of stored numbers, and those numbers as readings."""

import io
import re
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from gridsolar.tables.sources import Source

#: The first bytes of the classic format and of its 64-bit offsets; and of 64-bit data and of NetCDF-4.
CLASSIC = (b"CDF\x01", b"CDF\x02")
MODERN = (b"CDF\x05", b"\x89HDF")
#: The words by which a flag's meaning condemns a value.
BAD_MEANING = re.compile(r"(?<![a-z])(bad|fail(ed)?|error|erroneous|invalid|rejected|missing)(?![a-z])", re.IGNORECASE)
#: A meaning such as "no_error" or "missing_value_filled" does not.
REPRIEVE = re.compile(r"(?<![a-z])(no|not|filled|corrected|replaced)(?![a-z])", re.IGNORECASE)


def is_netcdf(source: Source) -> bool:
    return source.read(4) in CLASSIC + MODERN


def open_netcdf(source: Source) -> xr.Dataset:
    """Nothing is decoded but text. A file on disk is read lazily, since it may prove to be a large cube."""
    with source.open() as file:
        is_classic = file.read(4) in CLASSIC
        path = getattr(file, "name", None)
    options: dict[str, Any] = {
        "mask_and_scale": False,
        "decode_times": False,
        "decode_timedelta": False,
        "decode_coords": False,
    }
    if is_classic:
        # The C library would give zeros for the part of a classic file that a broken download lacks.
        return xr.open_dataset(Path(path) if path else io.BytesIO(source.read()), engine="scipy", **options)
    if path:
        return xr.open_dataset(Path(path), engine="netcdf4", **options)
    import netCDF4

    in_memory = netCDF4.Dataset("memory", memory=source.read())
    return xr.open_dataset(xr.backends.NetCDF4DataStore(in_memory), **options)


def unpacked(stored: xr.Variable) -> xr.Variable:
    """With NaN for fill values and for what is outside the valid range (CF, sections 2.5.1 and 8.1)."""
    from netCDF4 import default_fillvals

    attributes = stored.attrs
    numbers = stored.values
    # A cell that was never written holds the library's own fill value, unless the variable names another.
    fill = attributes.get("_FillValue", default_fillvals[numbers.dtype.str[1:]])
    codes = np.append(fill, attributes.get("missing_value", [])).astype(float)
    is_missing = np.isin(numbers, codes)
    if numbers.dtype.kind == "f":  # A code may be written in a higher precision than the values.
        is_missing |= np.isin(numbers, codes.astype(numbers.dtype))
    values = numbers.astype(float) * attributes.get("scale_factor", 1) + attributes.get("add_offset", 0)
    # Limits are meant to be in the stored type. Those of packed integers that are not must be of the unpacked values.
    low, high = attributes.get("valid_range", (attributes.get("valid_min"), attributes.get("valid_max")))
    for limit, is_beyond in ((low, np.less), (high, np.greater)):
        if limit is not None:
            is_of_unpacked = numbers.dtype.kind in "iu" and np.asarray(limit).dtype.kind == "f"
            is_missing |= is_beyond(values if is_of_unpacked else numbers, float(limit))
    return xr.Variable(stored.dims, np.where(is_missing, np.nan, values), attributes)


def flagged_bad(dataset: xr.Dataset, name: str) -> xr.Variable:
    """Where an ancillary variable has a flag whose stated meaning is bad (CF, section 3.5)."""
    field = dataset.variables[name]
    is_bad = xr.Variable((), False)
    for ancillary in str(field.attrs.get("ancillary_variables", "")).split():
        flags = dataset.variables.get(ancillary)
        if flags is None or flags.dtype.kind not in "fiu" or not set(flags.dims) <= set(field.dims):
            continue
        meanings = str(flags.attrs.get("flag_meanings", "")).split()
        masks = np.atleast_1d(flags.attrs.get("flag_masks", [-1] * len(meanings)))
        values = np.atleast_1d(flags.attrs.get("flag_values", masks))
        if values.dtype.kind not in "fiu":  # Some files list them as text.
            values = np.array(re.findall(r"-?\d+", str(values[0])), dtype=int)
        numbers = flags.fillna(0).astype(np.int64)
        for meaning, mask, value in zip(meanings, masks, values, strict=False):
            if BAD_MEANING.search(meaning) and not REPRIEVE.search(meaning):
                is_bad = is_bad | ((numbers & int(mask)) == int(value))
    return is_bad
