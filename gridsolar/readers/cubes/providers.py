"""Opens a gridded file of any provider as a lazy dataset, and finds the variable to read."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from gridsolar.errors import InputError, listing, suggestion
from gridsolar.spatial.rasters import open_raster
from gridsolar.tables.columns import meaning_in, meaning_of
from gridsolar.tables.dates import parse_dates
from gridsolar.tables.sources import GZIP, ZIP
from gridsolar.units import parse_unit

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
)
GHI_STANDARD = r"(integral_wrt_time_of_)?surface_(downwelling|incoming)_shortwave_flux(_in_air)?"
_YEAR = r"(?<!\d)((?:1[89]|2[01])\d\d)"
_DAY = rf"{_YEAR}[-_./]?([01]\d)[-_./]?([0-3]\d)(?:[T_ ]?([0-2]\d):?([0-5]\d)(?::?\d\d)?(?![\da-y]))?(?!\d)"


def open_cube_file(path: Path) -> xr.Dataset:
    if path.suffix.lower() in (".h5", ".hdf5") and (sites := _nsrdb(path)) is not None:
        return sites
    if path.is_file():
        with path.open("rb") as file:
            if file.read(4).startswith((GZIP, ZIP)):
                raise InputError(f"{path}: is an archive. Unpack it, and give the cubes inside.")
    dataset = open_raster(path)
    return _dated_bands(dataset, path) if "band_data" in dataset else dataset


def find_variable(dataset: xr.Dataset, wanted: str | None, label: str) -> tuple[str, bool]:
    """The variable's name in the file, and whether it is global horizontal irradiation."""
    fields = {
        str(name): data
        for name, data in dataset.data_vars.items()
        if (data.ndim >= 2 or (data.ndim and "units" in data.attrs)) and data.dtype.kind in "fiu"
    }
    solar = [name for name, data in fields.items() if _is_ghi(name, data)]
    if wanted not in (None, "ghi"):
        if wanted not in fields:
            raise InputError(f"{label}: has no variable {wanted!r}. {suggestion(str(wanted), fields)}")
        return str(wanted), wanted in solar
    if solar:
        return min(solar, key=lambda name: name.lower() not in GHI_NAMES), True
    units = {name: parse_unit(str(data.attrs.get("units", ""))) for name, data in fields.items()}
    others = [name for name, unit in units.items() if unit and unit.quantity == "irradiation"] or list(fields)
    held = listing(f"{name} ({_what(name, fields[name])})" for name in others) or "no field"
    raise InputError(
        f"{label}: holds {held}, and no all-sky global horizontal irradiation. To use a variable as it stands, give "
        "--variable NAME; if it is GHI after all, --column 'NAME=ghi:W/m2'."
    )


def _is_ghi(name: str, data: xr.DataArray) -> bool:
    if name.endswith("_std") or re.search(r"clear|\bnet\b|_net_", f"{data.attrs.get('long_name', '')}", re.IGNORECASE):
        return False
    standard = re.fullmatch(GHI_STANDARD, str(data.attrs.get("standard_name", "")))
    return bool(standard) or name.lower() in GHI_NAMES or meaning_of(name).variable == "ghi"


def _what(name: str, data: xr.DataArray) -> str:
    return str(
        data.attrs.get("long_name") or data.attrs.get("standard_name") or name.replace("clearsky_", "clear-sky ")
    ).lower()


def _dated_bands(dataset: xr.Dataset, path: Path) -> xr.Dataset:
    """A GeoTIFF's dates are its bands' descriptions, or else in its name."""
    bands = dataset["band_data"]
    described = bands.attrs.get("long_name", ())
    texts = [described] if isinstance(described, str) else [str(text) for text in described]
    found = [_date_in(text) for text in texts]
    found = found if any(found) else [_date_in(path.stem)]
    stamps = parse_dates(found, None, str(path))
    if len(found) != len(bands) or np.isnat(stamps.times).any():
        raise InputError(
            f"{path}: its bands have no dates. Describe each band by its date, or put one like 2024-06-21 in the name."
        )
    units = bands.attrs.get("units") or (
        meaning.unit.name if (meaning := meaning_in(path.stem)) and meaning.unit else ""
    )
    name = str(bands.attrs.get("variable", "ghi"))
    bands.attrs = {"units": units if isinstance(units, str) else units[0]}
    time = xr.Variable("time", stamps.times, {"step": "month"} if stamps.monthly else {})
    return bands.rename(band="time").assign_coords(time=time).to_dataset(name=name)


def _date_in(text: str) -> str:
    """The first date in a name, as any later one tells when the file was made.

    >>> [_date_in(name) for name in ("ghi_2020_06_01_1000m", "A2020153", "sis_202006_v20240105")]
    ['2020-06-01', '2020-06-01', '2020-06']
    """
    found = {}
    if match := re.search(rf"{_YEAR}[-_./]?([01]\d)(?!\d)", text):
        found[match.start()] = f"{match[1]}-{match[2]}"
    if match := re.search(rf"{_YEAR}([0-3]\d\d)(?!\d)", text):
        found[match.start()] = str(np.datetime64(match[1], "D") + np.timedelta64(int(match[2]) - 1, "D"))
    if match := re.search(_DAY, text):
        found[match.start()] = f"{match[1]}-{match[2]}-{match[3]}" + (f" {match[4]}:{match[5]}" if match[4] else "")
    return found[min(found)] if found else ""


def _nsrdb(path: Path) -> xr.Dataset | None:
    """NREL's layout: a table of sites, a table of times, and scaled integers over both."""
    import h5py

    try:
        with h5py.File(path, "r") as file:
            if not {"meta", "time_index"} <= set(file):
                return None
            meta, texts = file["meta"][:], file["time_index"][:].astype(str)
            shape = (len(texts), len(meta))
            fields = {name: dict(data.attrs) for name, data in file.items() if getattr(data, "shape", ()) == shape}
        times = pd.to_datetime(texts, utc=True).tz_localize(None).to_numpy("datetime64[s]")
        place = {"lat": meta["latitude"].astype(str).astype(float), "lon": meta["longitude"].astype(str).astype(float)}
    except (OSError, ValueError):
        raise InputError(f"{path}: is cut short, or not an NSRDB file. Download it again.") from None
    dataset = xr.Dataset(coords={"time": times, **{name: ("station", values) for name, values in place.items()}})
    for name, attributes in fields.items():
        scale = float(attributes.get("psm_scale_factor", attributes.get("scale_factor", 1)))
        unit = "W/m2" if name.endswith(("ghi", "dni", "dhi")) else str(attributes.get("units", ""))
        values = indexing.LazilyIndexedArray(_Scaled(path.resolve(), name, shape, scale))
        dataset[name] = xr.Variable(("time", "station"), values, {"units": unit})
    if "timezone" in meta.dtype.names and not re.search(r"[+Z]", texts[0]):
        dataset["time"] = times - _hours_ahead(dataset, float(meta["timezone"][0]))
    return dataset


def _hours_ahead(dataset: xr.Dataset, zone: float) -> np.timedelta64:
    """Stamps with no zone are UTC in the NSRDB's own files, and local in some made from them. The light tells which."""
    name = next((name for name in ("ghi", "clearsky_ghi", "dni") if name in dataset), None)
    first = dataset.isel(time=slice(5000), station=0)
    turn = 2 * np.pi * (first["time"].values.view(np.int64) % 86_400) / 86_400
    noon = np.nansum(first[name].values * np.exp(1j * turn)) if name else 0
    expected = np.exp(1j * (np.pi - np.radians(float(first["lon"])) + np.array([0, zone]) * np.pi / 12))
    return np.timedelta64(int(zone * 3600) * int((noon / expected).real.argmax()), "s")


class _Scaled(BackendArray):
    """Opens its file for each read, so that it can be sent to a worker."""

    def __init__(self, path: Path, name: str, shape: tuple[int, int], scale: float) -> None:
        self.path, self.name, self.shape, self.scale, self.dtype = path, name, shape, scale, np.dtype(np.float32)

    def __getitem__(self, key: Any) -> np.ndarray:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self._read)

    def _read(self, key: tuple) -> np.ndarray:
        import h5py

        with h5py.File(self.path, "r") as file:
            return np.asarray(file[self.name][key] / self.scale, dtype=np.float32)
