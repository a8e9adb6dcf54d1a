"""The Copernicus Atmosphere Monitoring Service's radiation series, in steps from a minute to a month.

Source: the files' own legend. Each row names its period, and holds the Wh/m² of all of it.
"""

import io
import re

from gridsolar.readers.agencies.formats import as_issued
from gridsolar.readers.agencies.pvlib_format import PvlibFormat, PvlibSeries
from gridsolar.tables.sources import NotSeries
from gridsolar.timestep import TimeStep

#: By pvlib's names. Any other is shorter than a day.
STEPS = {"1d": TimeStep.DAY, "1M": TimeStep.MONTH}


def _parse(content: str, label: str) -> PvlibSeries:
    from pvlib.iotools import read_cams

    if "# Observation period;" not in content:  # A spreadsheet has saved it with another separator.
        content = as_issued(content, ";")
    *_, row_above, last_row = content.rstrip().split("\n")
    if last_row.count(";") < row_above.count(";"):
        raise ValueError("its last row is short")
    # A spreadsheet pads short lines with separators.
    unpadded = re.sub(r"(?<!;);+$", "", content, flags=re.MULTILINE)
    frame, site = read_cams(io.StringIO(unpadded), integrated=False, label="left")
    if "ghi" not in frame:
        raise NotSeries(f"{label}: holds only what a clear sky would give. Download the all-sky series of CAMS.")
    if frame.index.tz is None:
        frame = frame.tz_localize("UTC")
    site["elevation"] = site["altitude"]
    # The other choice is true solar time, which pvlib labels UTC all the same.
    is_utc = "universal" in site.get("Time reference", "").lower()
    return PvlibSeries(frame, site, step=STEPS.get(site["time_step"], TimeStep.HOUR), utc=is_utc)


SERIES = PvlibFormat(
    agency="CAMS",
    # pvlib searches for this line without end, so it must be there.
    signature=r"^# Observation period[;,\t]",
    separator=";",
    parse=_parse,
    stamps="start",
)

FORMATS = (SERIES,)
