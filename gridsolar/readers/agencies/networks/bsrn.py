"""The Baseline Surface Radiation Network: a month of one station, by the minute in UTC.

Source: the station-to-archive format of the "Technical Plan for BSRN Data Management" (GCOS-174), as pvlib's
`read_bsrn` sets it out. The exports of the archive PANGAEA explain their own columns.
"""

import io

from gridsolar.readers.agencies.formats import NUMBER
from gridsolar.readers.agencies.pvlib_format import PvlibFormat, PvlibSeries
from gridsolar.readers.agencies.table_format import TableFormat


def _parse(content: str, label: str) -> PvlibSeries:
    from pvlib.iotools import read_bsrn

    frame, site = read_bsrn(io.StringIO(content))
    if not site:
        raise ValueError("it has no record 0100, of the basic measurements")
    site["elevation"] = site["altitude"]
    return PvlibSeries(frame, site, code=str(site["station identification number"]))


STATION_TO_ARCHIVE = PvlibFormat(agency="BSRN", signature=r"\A\s*\*[CU]0001 *$", parse=_parse, stamps="start")
PANGAEA = TableFormat(
    agency="PANGAEA",
    signature=r"\A/\* DATA DESCRIPTION[\s\S]*^Date/Time\t.*\bSWD \[",
    header=r"^Date/Time\t",
    separator="\t",
    columns={"datetime": "date", "swdwm2": "ghi:W/m2", "(t2|ttt)c": "temperature", "rhpct": "relative_humidity"},
    station_facts={
        "station": r"^Event\(s\):\s*(\w+)",
        "lat": rf"\bLATITUDE: {NUMBER}",
        "lon": rf"\bLONGITUDE: {NUMBER}",
        "elevation": rf"\bELEVATION: {NUMBER}",
    },
    stamps="start",
)

FORMATS = (STATION_TO_ARCHIVE, PANGAEA)
