"""The European Commission's PVGIS: hours, typical years and months as CSV.

Source: the legend under each file's table, and pvlib's description of the service in `read_pvgis_hourly`.
"""

import io
import re

import pandas as pd

from gridsolar.readers.agencies.formats import NUMBER, WHITE_SPACE, RefusedFormat
from gridsolar.readers.agencies.pvlib_format import PvlibFormat, PvlibSeries
from gridsolar.readers.agencies.table_format import TableFormat
from gridsolar.readers.tabular.stamps import NORMAL_YEAR
from gridsolar.tables.sources import NotSeries

FIRST_LINE = r"Latitude \(decimal degrees\):"


def _parse_hours(content: str, label: str) -> PvlibSeries:
    from pvlib.iotools import read_pvgis_hourly

    content = _unpadded(content)
    _check_is_horizontal(content, label)
    frame, metadata = read_pvgis_hourly(io.StringIO(content), pvgis_format="csv")
    if "poa_global" in frame:
        frame["ghi"] = frame["poa_global"]
    else:  # It was downloaded as its direct, diffuse and reflected parts.
        frame["ghi"] = frame.filter(like="poa_").sum(axis=1, skipna=False)
    return PvlibSeries(frame, metadata["inputs"])


def _check_is_horizontal(content: str, label: str) -> None:
    """Hourly files give the irradiance on a plane of the user's choice, which is GHI only if it lies flat."""
    found = re.search(r"^Slope:\s*(\S+)", content, re.MULTILINE)
    slope = found[1] if found else ""
    if slope in ("0", "0.0"):
        return
    plane = f"tilted {slope}°" if slope[:1].isdigit() else "that tracks the sun"
    raise NotSeries(f"{label}: holds irradiance on a plane {plane}, not GHI. Download it with slope 0.")


def _parse_typical_year(content: str, label: str) -> PvlibSeries:
    """pvlib's reader insists on all 8,760 hours, so only its names for the columns are used."""
    from pvlib.iotools.pvgis import VARIABLE_MAP

    lines = _unpadded(content).splitlines()
    table = [line for line in lines if re.match(r"time\(UTC\)|\d{8}:\d{4},", line)]
    frame = pd.read_csv(io.StringIO("\n".join(table)), index_col=0).rename(columns=VARIABLE_MAP)
    stamps = str(NORMAL_YEAR) + frame.index.str[4:]
    # The 29th of February becomes NaT, and is dropped.
    frame.index = pd.to_datetime(stamps, format="%Y%m%d:%H%M", utc=True, errors="coerce")
    # The first three lines are like "Elevation (m): 250.0".
    site = {line.split()[0].lower(): line.split(":")[-1] for line in lines[:3]}
    return PvlibSeries(frame[frame.index.notna()], site, is_typical_year=True)


def _unpadded(content: str) -> str:
    """A spreadsheet pads short lines with commas."""
    return re.sub(r"(?<!,),+$", "", content, flags=re.MULTILINE)


TYPICAL_YEAR = PvlibFormat(
    agency="PVGIS",
    signature=rf"\A\s*{FIRST_LINE}[\s\S]*^time\(UTC\)[,;]",
    parse=_parse_typical_year,
)
HOURS = PvlibFormat(
    agency="PVGIS",
    signature=rf"\A\s*{FIRST_LINE}[\s\S]*^time[,;]",
    parse=_parse_hours,
)
MONTHS = TableFormat(
    agency="PVGIS",
    signature=rf"^{FIRST_LINE}[\s\S]*^year\s+month\s.*H\(h\)_m",
    header=r"^year\s+month\s",
    separator=WHITE_SPACE,
    columns={"hhm": "ghi:kWh/m2/month", "t2m": "temperature"},
    station_facts={"lat": rf"^Latitude.*:\s*{NUMBER}", "lon": rf"^Longitude.*:\s*{NUMBER}"},
    # The legend and the copyright under the table would be taken for rows.
    edits={r"^\S+: .*\(.*|^PVGIS \(c\).*": ""},
)
ANY_OTHER = RefusedFormat(
    agency="PVGIS",
    signature=rf"^{FIRST_LINE}[\s\S]*^(Radiation database|PVGIS)",
    reason="is from PVGIS, but has no hourly or monthly irradiation on the horizontal",
)

FORMATS = (TYPICAL_YEAR, HOURS, MONTHS, ANY_OTHER)
