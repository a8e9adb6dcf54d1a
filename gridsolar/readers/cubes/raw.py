"""The files of one cube as one series of fields, north up, read a window at a time."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from gridsolar.arrays import Floats, Integers, groups
from gridsolar.errors import InputError, listing, warn
from gridsolar.files.paths import PathLike
from gridsolar.readers.cubes.providers import find_variable, open_cube_file
from gridsolar.readers.cubes.timing import DAY, NO_TIME, Timing, checked_length, step_length, timing_of, with_time
from gridsolar.spatial.crs import LON_LAT, is_geographic, parsed, wrapped
from gridsolar.spatial.rasters import Axes, axes_of, has_axes, is_remote_store, open_raster
from gridsolar.tables.columns import Meaning, key, meaning_of, unit_remedy
from gridsolar.tables.sources import paths_of
from gridsolar.units import Unit, parse_unit

CUBE_SUFFIXES = (".nc", ".nc4", ".cdf", ".h5", ".hdf5", ".tif", ".tiff", ".zarr")


@dataclass(frozen=True)
class Part:
    """One file's field, over (time, y, x) or (time, station), with any versions of it along a last axis."""

    label: str
    name: str
    unit: Unit | None
    values: xr.Variable
    timing: Timing
    #: The grid; or, for a list of sites, their longitudes and latitudes, with no names for the axes.
    axes: Axes
    attributes: dict


@dataclass(frozen=True)
class RawCube:
    parts: list[Part]
    #: For each step in order of time: the middle of it in seconds, its part, and its row there.
    centres: Integers
    part: Integers
    row: Integers
    length: int
    #: Whether each value is the sum since 00 UTC.
    running: bool = False

    @property
    def first(self) -> Part:
        return self.parts[0]

    @property
    def shape(self) -> tuple[int, ...]:
        return self.first.values.shape[1 : 3 if self.first.axes.x_name else 2]

    def read(self, steps: Integers, window: tuple[slice, ...]) -> Floats:
        """Rising steps of a window."""
        sizes = [len(range(*side.indices(size))) for side, size in zip(window, self.shape, strict=True)]
        out = np.empty((len(steps), *sizes), dtype=np.float32)
        for members in groups(self.part[steps]):
            part, rows = self.parts[self.part[steps[members[0]]]], self.row[steps[members]]
            picked = slice(rows[0], rows[-1] + 1) if (np.diff(rows) == 1).all() else rows
            try:
                # This may run inside a task, which must not wait for others.
                versions = part.values[(picked, *window)].compute(scheduler="synchronous").values
            except (OSError, RuntimeError) as error:
                raise InputError(f"{part.label}: is cut short or damaged ({error}). Download it again.") from None
            out[members] = versions if versions.ndim == out.ndim else np.fmax.reduce(versions, axis=-1)
        return out


def open_raw(
    inputs: Iterable[PathLike | xr.Dataset], variable: str | None, declared: Mapping[str, Meaning], stamps: str | None
) -> RawCube:
    parts = []
    for given in inputs:
        if isinstance(given, xr.Dataset):
            parts.append(_part(given, "The dataset", variable, declared))
            continue
        if is_remote_store(given):
            parts.append(_part(open_raster(given), str(given), variable, declared))
            continue
        paths = [path for path, named in paths_of([given]) if named or path.suffix.lower() in CUBE_SUFFIXES]
        parts += [_part(open_cube_file(path), str(path), variable, declared) for path in paths]
    if not parts:
        raise InputError("No cube among the inputs. Give NetCDF, Zarr, GeoTIFF or NSRDB HDF5 files.")
    for part in parts[1:]:
        _check_alike(parts[0], part)
    cube = _in_order(parts, stamps)
    if not declared:
        _check_sums(cube, stamps)
    return cube


def _part(dataset: xr.Dataset, label: str, wanted: str | None, declared: Mapping[str, Meaning]) -> Part:
    named = [str(name) for name in dataset.data_vars if key(str(name)) in declared]
    name, is_ghi = (named[0], False) if named else find_variable(dataset, wanted, label)
    data = dataset[name]
    unit = parse_unit(str(data.attrs.get("units", ""))) or meaning_of(name).unit
    told = declared.get(key(name)) or declared.get("value") or Meaning("ghi" if is_ghi else name, unit)
    if told.variable == "ghi" and (told.unit is None or told.unit.quantity != "irradiation"):
        raise InputError(
            f"{label}: the unit of {name}, {data.attrs.get('units', 'none')!r}, is unknown. {unit_remedy(name, 'ghi')}"
        )
    dataset, time = with_time(dataset, name, label)
    data, axes, space = _placed(_with_single_axes(dataset, name), name, time, label)
    extra = [dim for dim in data.dims if dim not in (time, *space)]
    if long := [dim for dim in extra if data.sizes[dim] > 1 and dim != "expver"]:
        raise InputError(f"{label}: {name} also varies along {listing(long)}. Save one member or level of it.")
    # ERA5 keeps final and preliminary data as two versions, of which each step has one.
    values = data.variable.isel({dim: 0 for dim in extra if dim != "expver"})
    values = values.transpose(time, *space, ...)
    attributes = {
        "variable": name,
        "day": dataset.attrs.get("day"),
        "comment": dataset[time].attrs.get("comment"),
    } | dataset[name].attrs
    return Part(label, told.variable, told.unit, values, timing_of(dataset, time, label), axes, attributes)


def _with_single_axes(dataset: xr.Dataset, name: str) -> xr.Dataset:
    """One cell or row picked from a grid has lost an axis, and kept its coordinate."""
    data = dataset[name]
    single = [n for n in ("lat", "latitude", "lon", "longitude") if n in data.coords and not data[n].ndim]
    if not single or has_axes(data):
        return dataset
    data = data.drop_vars([n for n in data.coords if n not in (*data.dims, *single)])
    return data.drop_attrs(deep=False).expand_dims(single).to_dataset()


def _placed(dataset: xr.Dataset, name: str, time: str, label: str) -> tuple[xr.DataArray, Axes, list[str]]:
    """The field with north up and longitudes rising; where it stands; and its dimensions of space."""
    data = dataset[name]
    if not has_axes(data):
        lon, lat = (
            next((dataset[n] for n in names if n in dataset), None)
            for names in (("lon", "longitude"), ("lat", "latitude"))
        )
        if lon is None or lat is None or lon.ndim != 1 or lon.dims != lat.dims or lon.dims[0] not in data.dims:
            raise InputError(f"{label}: {name} is on no regular grid and no list of sites. Give it axes and a CRS.")
        return (
            data,
            Axes("", "", wrapped(lon.values.astype(float)), lat.values.astype(float), LON_LAT),
            [str(lon.dims[0])],
        )
    axes = axes_of(dataset[[name, *(other for other in dataset.data_vars if not dataset[other].ndim)]], label)
    if axes.crs is None:
        raise InputError(f"{label}: names no CRS, so its cells cannot be placed. Save it with a CF grid mapping.")
    x = axes.x
    if is_geographic(axes.crs) and not parsed(axes.crs).is_derived:
        turned = np.sort(wrapped(x))
        # A window across 180° has its widest gap in the middle, and stays in one piece.
        is_split = np.diff(turned).max(initial=0) > 1.5 * (360 - np.ptp(turned))
        x = (x % 360 if is_split else wrapped(x)).round(10)
    columns, rows = np.argsort(x, kind="stable"), np.argsort(-axes.y, kind="stable")
    data = data.isel({axes.x_name: _as_slice(columns), axes.y_name: _as_slice(rows)})
    return data, axes._replace(x=x[columns], y=axes.y[rows]), [axes.y_name, axes.x_name]


def _as_slice(order: Integers) -> Integers | slice:
    steps = set(np.diff(order).tolist())
    return slice(None) if steps <= {1} else slice(None, None, -1) if steps == {-1} else order


def _check_alike(first: Part, other: Part) -> None:
    same = all(
        a.shape == b.shape and np.allclose(a, b)
        for a, b in ((first.axes.x, other.axes.x), (first.axes.y, other.axes.y))
    )
    if not same or (first.name, first.unit) != (other.name, other.unit):
        raise InputError(
            f"{other.label}: differs from {first.label} in its {'unit' if same else 'grid'}. Give one product."
        )


def _in_order(parts: list[Part], stamps: str | None) -> RawCube:
    """Where files overlap, the later one's step is used."""
    seconds = np.concatenate([part.timing.seconds for part in parts])
    part = np.repeat(np.arange(len(parts)), [len(part.timing.seconds) for part in parts])
    row = np.concatenate([np.arange(len(part.timing.seconds)) for part in parts])
    order = len(seconds) - 1 - np.unique(seconds[::-1], return_index=True)[1]
    order = order[seconds[order] != NO_TIME]
    first, centres = parts[0], seconds[order]
    if not len(order):
        raise InputError(f"{first.label}: has no time steps. Give a cube with data.")
    bounded = first.timing.length is not None
    length = (
        checked_length(first.timing.length, first.label) if first.timing.length else step_length(centres, first.label)
    )
    summed = first.unit is not None and first.unit.per == "step"
    if not bounded and length < DAY:
        centres = centres + {"start": 1, "middle": 0, "end": -1}[stamps or ("end" if summed else "middle")] * (
            length // 2
        )
    elif not bounded and stamps == "end":
        centres = centres - 1
    cube = RawCube(parts, centres, part[order], row[order], length)
    return replace(cube, running=summed and length < DAY and _is_running(cube))


def _check_sums(cube: RawCube, stamps: str | None) -> None:
    """A selection from ERA5's hours still holds sums of one hour each, and nothing in the file says so."""
    first, name = cube.first, cube.first.attributes["variable"]
    is_sum = first.unit is not None and first.unit.per == "step" and first.name == "ghi"
    from_grib = (
        first.attributes.get("GRIB_stepType", "accum" if name == "ssrd" and cube.length < DAY else "") == "accum"
    )
    if not (is_sum and from_grib) or first.timing.length or cube.running or not 3600 < cube.length <= DAY or stamps:
        return
    if cube.length < DAY:
        raise InputError(
            f"{first.label}: {name} has a sum every {cube.length / 3600:g} hours, which may be of one hour, as in "
            f"ERA5, or of the whole step. Give --column '{name}=ghi:J/m2/h' or --column '{name}=ghi:J/m2'."
        )
    if (cube.centres % DAY).any():
        raise InputError(
            f"{first.label}: {name} has one hour of each day, which makes no day. Download all hours; or, if these "
            f"are whole days, give --column '{name}=ghi:J/m2/day'."
        )
    warn(
        f"{first.label}: each sum is taken for the day that its stamp starts. ERA5-Land's value at 00:00 is that of "
        "the day before: for it, give --stamps end. To keep the dates, give --stamps start."
    )


def _is_running(cube: RawCube) -> bool:
    """Running sums carry the same unit as those of one step, so only the values can tell: they never fall in a day."""
    steps = np.arange(min(len(cube.centres), 3 * DAY // cube.length))
    sample = cube.read(steps, tuple(slice(None, None, -(-size // 30)) for size in cube.shape)).reshape(len(steps), -1)
    same_day = np.diff(cube.centres[steps] // DAY) == 0
    rise, level = np.diff(sample, axis=0)[same_day], sample[1:][same_day]
    noise = 1e-3 * np.nanmax(sample, initial=0)
    holds_level = ((np.abs(rise) <= noise / 10) & (level > 100 * noise)).any()
    return bool(noise and not (rise < -noise).any() and (holds_level or same_day.sum() * cube.length >= DAY / 2))
