"""The values of a field that are no readings, beyond the `_FillValue` and `missing_value` that xarray masks.

These are the default fill values of the NetCDF library, as `netCDF4.default_fillvals` lists them, and whatever lies
outside `valid_range`, `valid_min` or `valid_max` (CF conventions, appendix A).
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr

from gridsolar.arrays import Floats

#: Just under 9.97e36, which a float that was never written holds.
LARGEST_FLOAT = 9.9e36
#: What an integer that was never written holds. A byte has too few values to spare one.
INTEGER_FILLS = {"int16": -32_767, "uint16": 65_535, "int32": -2_147_483_647, "uint32": 4_294_967_295}
#: Codes that files use without saying so. No irradiation is negative, so there they cannot be readings.
NEGATIVE_CODES = (-99, -99.9, -999, -999.9, -9999, -99_999, -32_767, -32_768)


@dataclass(frozen=True)
class ValidValues:
    """In the field's own unit, after any unpacking."""

    low: float
    high: float
    codes: tuple[float, ...]

    @classmethod
    def of(cls, field: xr.DataArray, is_irradiation: bool) -> Self:
        low, high = _valid_range(field)
        fill = _default_fill(field)
        if fill is not None:
            # A default fill is at one end of its type's range. Half a step allows for the rounding of unpacking.
            is_low_end = fill < 0
            limit = _unpacked(fill - 0.5 * np.sign(fill), field)
            if is_low_end == (_scale(field) > 0):
                low = max(low, limit)
            else:
                high = min(high, limit)
        return cls(low, high, NEGATIVE_CODES if is_irradiation else ())

    def only(self, values: Floats) -> Floats:
        """With NaN for every other value."""
        # The extremes are quick to find, and mostly show that there is nothing to do.
        least = np.fmin.reduce(values, axis=None, initial=np.inf)
        largest = np.fmax.reduce(values, axis=None, initial=-np.inf)
        if least < self.low or largest > self.high:
            values = np.where((values < self.low) | (values > self.high), np.nan, values)
        if self.codes and least <= max(self.codes):
            values = np.where(np.isin(values, np.array(self.codes, values.dtype)), np.nan, values)
        return values


def _valid_range(field: xr.DataArray) -> tuple[float, float]:
    stated = np.ravel(field.attrs.get("valid_range", ()))
    if len(stated) == 2:
        lowest, highest = stated
    else:
        lowest = field.attrs.get("valid_min")
        highest = field.attrs.get("valid_max")
    low = _limit(lowest, field, outwards=-1)
    high = _limit(highest, field, outwards=1)
    if not low < high:  # Such a range says nothing, as when unsigned limits were saved with a sign.
        return -LARGEST_FLOAT, LARGEST_FLOAT
    return low, high


def _limit(stated: object, field: xr.DataArray, outwards: int) -> float:
    limit = np.ravel(np.asarray(stated))
    if limit.size != 1 or limit.dtype.kind not in "fiu":
        return outwards * LARGEST_FLOAT
    # The limits of packed values are packed too. Some providers give them unpacked, and then as floats.
    if limit.dtype.kind != "f" and _stored_type(field).kind != "f":
        return _unpacked(float(limit[0]) + 0.5 * outwards, field)
    return float(np.clip(limit[0], -LARGEST_FLOAT, LARGEST_FLOAT))


def _default_fill(field: xr.DataArray) -> int | None:
    states_its_own = any(field.encoding.get(name) is not None for name in ("_FillValue", "missing_value"))
    if states_its_own:
        return None
    return INTEGER_FILLS.get(_stored_type(field).name)


def _stored_type(field: xr.DataArray) -> np.dtype:
    return np.dtype(field.encoding.get("dtype", field.dtype))


def _scale(field: xr.DataArray) -> float:
    return float(np.ravel(field.encoding.get("scale_factor", 1))[0])


def _unpacked(packed: float, field: xr.DataArray) -> float:
    offset = np.ravel(field.encoding.get("add_offset", 0))[0]
    return float(packed * _scale(field) + offset)
