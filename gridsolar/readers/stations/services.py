"""Downloads from the NSRDB and PVGIS, which pvlib knows how to read."""

import io
import re
import warnings
from typing import Any

import numpy as np
import pandas as pd

from gridsolar.errors import InputError
from gridsolar.readers.stations.records import Records
from gridsolar.readers.stations.stamps import NORMAL_YEAR
from gridsolar.tables.columns import declared_meaning
from gridsolar.tables.reading import Text
from gridsolar.tables.sources import NotSeries

_TYPICAL = f"a typical year, made of months of different years: dated {NORMAL_YEAR}"
_COLUMNS = {
    "ghi": ("ghi", "W/m2"),
    "temp_air": ("temperature", "degC"),
    "wind_speed": ("wind_speed", "m/s"),
    "wind_direction": ("wind_direction", "degrees"),
    "relative_humidity": ("relative_humidity", "%"),
}


def service_of(head: str) -> str | None:
    if re.match(r"\s*Source[,;]Location ID", head):
        return "NSRDB"
    is_hourly = re.search(r"^time(\(UTC\))?[,;]", head, re.MULTILINE)
    return "PVGIS" if is_hourly and head.lstrip().startswith("Latitude (decimal degrees):") else None


def read_service(text: Text, service: str, notes: list[str]) -> Records:
    label = text.source.label
    text.hold(_as_issued(text.content.lstrip(), service))
    try:
        with warnings.catch_warnings(action="ignore"):
            frame, site = _nsrdb(text, notes) if service == "NSRDB" else _pvgis(text, notes)
        place = {"lat": float(site["latitude"]), "lon": float(site["longitude"]), "elevation": float(site["elevation"])}
        meanings = {column: declared_meaning(*_COLUMNS[column]) for column in _COLUMNS if column in frame}
        values = {meaning.variable: frame[column].to_numpy(float) for column, meaning in meanings.items()}
        times = frame.index.tz_convert("UTC").tz_localize(None).to_numpy("datetime64[s]")
    except InputError:
        raise
    except (ValueError, KeyError, IndexError, TypeError, AttributeError) as error:
        raise InputError(
            f"{label}: is from {service}, but cut short or changed ({error}). Download it again."
        ) from None
    if not values or len(frame) < 2:
        raise NotSeries(f"{label}: this {service} file has no GHI, temperature or wind. Download it with GHI.")
    code = str(site.get("Location ID") or f"{place['lat']:g},{place['lon']:g}")
    units = {meaning.variable: meaning.unit for meaning in meanings.values() if meaning.unit}
    which = np.zeros(len(frame), dtype=np.int32)
    return Records(label, [code], which, times, values, units, "hour", True, "middle", pd.DataFrame([place], [code]))


def _as_issued(content: bytes, service: str) -> bytes:
    """A spreadsheet pads short lines, and may have saved semicolons and decimal commas."""
    if content.count(b";") > content.count(b"\n"):
        content = content.replace(b",", b".").replace(b";", b",")
    return re.sub(rb"(?m)(?<!,),+$", b"", content) if service == "PVGIS" else content


def _nsrdb(text: Text, notes: list[str]) -> tuple[pd.DataFrame, dict[str, Any]]:
    from pvlib.iotools import read_nsrdb_psm4

    frame, site = read_nsrdb_psm4(io.StringIO(text.content.decode()))
    jumps = frame["Year"].nunique() > 2 or not frame["Year"].is_monotonic_increasing
    if jumps and frame.groupby("Month")["Year"].nunique().max() == 1:
        notes.append(_TYPICAL)
        stamps = pd.to_datetime(frame[["Month", "Day", "Hour", "Minute"]].assign(Year=NORMAL_YEAR), errors="coerce")
        frame = frame.set_axis(pd.DatetimeIndex(stamps).tz_localize(frame.index.tz))[stamps.notna().to_numpy()]
    return frame, {"elevation": site.get("altitude", np.nan)} | site


def _pvgis(text: Text, notes: list[str]) -> tuple[pd.DataFrame, dict[str, Any]]:
    from pvlib.iotools import read_pvgis_hourly

    content = text.content.decode()
    if "time(UTC)" in content:
        notes.append(_TYPICAL)
        return _typical_year(text)
    slope = re.search(r"^Slope:\s*(\S+)", content, re.MULTILINE)
    if not slope or slope[1] not in ("0", "0.0"):
        plane = f"tilted {slope[1]}°" if slope and slope[1][0].isdigit() else "that tracks the sun"
        raise NotSeries(f"{text.source.label}: holds irradiance on a plane {plane}, not GHI. Download it with slope 0.")
    frame, meta = read_pvgis_hourly(io.StringIO(content), pvgis_format="csv")
    frame["ghi"] = frame["poa_global"] if "poa_global" in frame else frame.filter(like="poa_").sum(axis=1, skipna=False)
    return frame, meta["inputs"]


def _typical_year(text: Text) -> tuple[pd.DataFrame, dict[str, Any]]:
    """pvlib's reader insists on all 8,760 hours, so only its names for the columns are used."""
    from pvlib.iotools.pvgis import VARIABLE_MAP

    lines = [line for line in text.content.decode().splitlines() if re.match(r"time\(UTC\)|\d{8}:\d{4},", line)]
    frame = pd.read_csv(io.StringIO("\n".join(lines)), index_col=0).rename(columns=VARIABLE_MAP)
    frame.index = pd.to_datetime(
        f"{NORMAL_YEAR}" + frame.index.str[4:], format="%Y%m%d:%H%M", utc=True, errors="coerce"
    )
    facts = {line.split()[0].lower(): line.split(":")[-1] for line in text.lines[:3]}
    return frame[frame.index.notna()], facts
