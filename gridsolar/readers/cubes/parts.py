"""One file's field, with time first, north up and longitudes rising."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from gridsolar.arrays import Floats, Integers
from gridsolar.errors import InputError, listing
from gridsolar.readers.cubes.curvilinear import with_axes_from_cells
from gridsolar.readers.cubes.fields import field_to_read
from gridsolar.readers.cubes.forecasts import over_valid_time
from gridsolar.readers.cubes.gaps import ValidValues
from gridsolar.readers.cubes.providers.daymet import is_daylight_mean
from gridsolar.readers.cubes.timing import Timing, timing_of, with_time
from gridsolar.spatial.crs import LON_LAT, is_geographic, parsed, wrapped
from gridsolar.spatial.rasters import Axes, axes_of, has_axes
from gridsolar.tables.columns import Declared, key
from gridsolar.units import Unit
from gridsolar.variables import described

#: ERA5 keeps final and preliminary data along this dimension, and each step has values in only one of them.
VERSIONS = "expver"
LATITUDES = ("lat", "latitude")
LONGITUDES = ("lon", "longitude")
#: A global grid's gaps are all alike, so a gap must be this many times the one across 180° to count as wider.
CLEARLY_WIDER = 1.5
#: The outer row of a global grid may be a little past the pole.
LARGEST_LATITUDE = 91
#: Rounding undoes the error of adding and taking off 360.
LONGITUDE_DECIMALS = 10
#: The attributes in which a file, and its times, describe the steps.
ABOUT_FILE = ("day", "frequency", "time_coverage_duration")
ABOUT_TIMES = ("comment", "step")


@dataclass(frozen=True)
class Part:
    label: str
    #: The variable that the field is, such as "ghi".
    name: str
    #: What the file calls it, such as "ssrd".
    name_in_file: str
    unit: Unit | None
    #: Whether the user gave the variable and the unit.
    is_declared: bool
    #: Whether a rate is the mean of the hours of daylight, and not of all 24.
    is_daylight_mean: bool
    #: Lazy, over (time, y, x) or (time, station), with any versions along a last axis.
    values: xr.Variable
    valid: ValidValues
    timing: Timing
    #: The grid; or, for a list of sites, their longitudes and latitudes, with no names for the axes.
    axes: Axes
    #: The field's own, over what the file and its times say of the steps.
    attributes: dict[str, Any]

    @property
    def is_grid(self) -> bool:
        return bool(self.axes.x_name)

    @property
    def is_irradiation(self) -> bool:
        return described(self.name).is_irradiation

    @property
    def is_sum(self) -> bool:
        """Whether a value is an amount for its step, such as J/m², and not a rate."""
        return self.unit is not None and self.unit.per == "step"


def part_of(dataset: xr.Dataset, label: str, wanted: str | None, declared: Declared) -> Part:
    name, meaning = field_to_read(dataset, wanted, declared, label)
    is_irradiation = described(meaning.variable).is_irradiation
    valid = ValidValues.of(dataset[name], is_irradiation)
    dataset, time = with_time(over_valid_time(dataset, name, label), name, label)
    placed = _with_axes(dataset, name)
    if has_axes(placed[name]):
        field, axes = _on_grid(placed, name, label)
        dims = [time, axes.y_name, axes.x_name]
    else:
        field = placed[name]
        site_dim, axes = _at_sites(placed, name, label)
        dims = [time, site_dim]
    others = [dim for dim in field.dims if dim not in (*dims, VERSIONS)]
    varying = [dim for dim in others if field.sizes[dim] > 1]
    if varying:
        raise InputError(f"{label}: {name} also varies along {listing(varying)}. Save one member or level of it.")
    values = field.variable.isel(dict.fromkeys(others, 0)).transpose(*dims, ...)
    _check_is_on_earth(axes, label)
    about_steps = {key: dataset.attrs.get(key) for key in ABOUT_FILE}
    about_steps |= {key: dataset[time].attrs.get(key) for key in ABOUT_TIMES}
    is_rate = meaning.unit is not None and meaning.unit.per is None
    return Part(
        label=label,
        name=meaning.variable,
        name_in_file=name,
        unit=meaning.unit,
        is_declared=key(name) in declared or "value" in declared,
        is_daylight_mean=is_irradiation and is_rate and is_daylight_mean(dataset, name, label),
        values=values,
        valid=valid,
        timing=timing_of(dataset, time, label),
        axes=axes,
        attributes=about_steps | dataset[name].attrs,
    )


def _check_is_on_earth(axes: Axes, label: str) -> None:
    if not axes.x.size or not axes.y.size:
        raise InputError(f"{label}: has no cells. Give a cube with data.")
    if is_geographic(axes.crs) and (np.abs(axes.y) > LARGEST_LATITUDE).any():
        raise InputError(f"{label}: has latitudes past the poles. Check its CRS, and the order of lon and lat.")


def _with_axes(dataset: xr.Dataset, name: str) -> xr.Dataset:
    lon = _first_of(dataset, LONGITUDES)
    lat = _first_of(dataset, LATITUDES)
    if lon is None or lat is None or lon.ndim != 2 or has_axes(dataset[name]):
        return _with_lost_axes(dataset, name)
    if lon.dims != lat.dims or not set(lon.dims) <= set(dataset[name].dims):
        return dataset
    return with_axes_from_cells(dataset, name, lon, lat)


def _with_lost_axes(dataset: xr.Dataset, name: str) -> xr.Dataset:
    """One cell or row picked from a grid has lost an axis, and kept its coordinate."""
    field = dataset[name]
    lost = [axis for axis in (*LATITUDES, *LONGITUDES) if axis in field.coords and field[axis].ndim == 0]
    if not lost or has_axes(field):
        return dataset
    others = [coordinate for coordinate in field.coords if coordinate not in (*field.dims, *lost)]
    return field.drop_vars(others).drop_attrs(deep=False).expand_dims(lost).to_dataset()


def _at_sites(dataset: xr.Dataset, name: str, label: str) -> tuple[str, Axes]:
    """The dimension along which the sites are listed, and where they are."""
    lon = _first_of(dataset, LONGITUDES)
    lat = _first_of(dataset, LATITUDES)
    if lon is None or lat is None or lon.ndim != 1 or lon.dims != lat.dims or lon.dims[0] not in dataset[name].dims:
        raise InputError(f"{label}: {name} is on no regular grid and no list of sites. Give it axes and a CRS.")
    axes = Axes("", "", wrapped(lon.values.astype(float)), lat.values.astype(float), LON_LAT)
    return str(lon.dims[0]), axes


def _first_of(dataset: xr.Dataset, names: tuple[str, ...]) -> xr.DataArray | None:
    for name in names:
        if name in dataset:
            return dataset[name]
    return None


def _on_grid(dataset: xr.Dataset, name: str, label: str) -> tuple[xr.DataArray, Axes]:
    # The grid mapping is among the scalars. Other fields are left out, since they may be on other grids.
    scalars = [other for other in dataset.data_vars if dataset[other].ndim == 0]
    axes = axes_of(dataset[[name, *scalars]], label)
    if axes.crs is None:
        raise InputError(f"{label}: names no CRS, so its cells cannot be placed. Save it with a CF grid mapping.")
    x = axes.x
    # A rotated pole is a derived CRS, whose x is in degrees but is no longitude.
    if is_geographic(axes.crs) and not parsed(axes.crs).is_derived:
        x = _in_one_piece(x)
    columns = np.argsort(x, kind="stable")
    rows = np.argsort(-axes.y, kind="stable")
    field = dataset[name].isel({axes.x_name: _as_slice(columns), axes.y_name: _as_slice(rows)})
    return field, axes._replace(x=x[columns], y=axes.y[rows])


def _in_one_piece(lon: Floats) -> Floats:
    """Longitudes from -180 to 180; or from 0 to 360, if that would cut a window across 180° in two."""
    from_west = np.sort(wrapped(lon))
    widest_gap = np.diff(from_west).max(initial=0)
    gap_across_180 = 360 - np.ptp(from_west)
    if widest_gap > CLEARLY_WIDER * gap_across_180:
        return (lon % 360).round(LONGITUDE_DECIMALS)
    return wrapped(lon).round(LONGITUDE_DECIMALS)


def _as_slice(order: Integers) -> Integers | slice:
    """A file is read much faster by a slice than by a list of positions."""
    steps = np.diff(order)
    if (steps == 1).all():
        return slice(None)
    if (steps == -1).all():
        return slice(None, None, -1)
    return order
