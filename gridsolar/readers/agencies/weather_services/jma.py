"""The Japan Meteorological Agency: the tables of its download page for past observations.

Source: the files' own headers, which state each unit. A row of stations stands over a row of elements. Further rows
mark the columns that hold something else than the element, such as its normal or its quality.
"""

import re

import pandas as pd

from gridsolar.errors import InputError
from gridsolar.readers.agencies.table_format import TableFormat
from gridsolar.tables.columns import key
from gridsolar.tables.layout import split
from gridsolar.tables.table import NAMELESS, Table

#: "Time of download".
FIRST_LINE = r"\A\s*ダウンロードした時刻"
COLUMNS = {
    "年月": "date",
    "年月日": "date",
    "年月日時": "date",
    "年": "year",
    "月": "month",
    "日": "day",
    "時": "hour",
    "日射量(MJ/㎡)": "ghi:MJ/m2",
    "合計全天日射量(MJ/㎡)": "ghi:MJ/m2",
    "平均全天日射量(MJ/㎡)": "ghi:MJ/m2/day",
    "日照時間(時間)": "sunshine:h",
    "気温(℃)": "temperature",
    "平均気温(℃)": "temperature",
    "風速(m/s)": "wind_speed:m/s",
    "平均風速(m/s)": "wind_speed:m/s",
    "相対湿度(％)": "relative_humidity",
    "平均湿度(％)": "relative_humidity",
}


def _stack_stations(table: Table) -> None:
    """Give each station rows of its own, with a column for each element."""
    line_above = table.preamble.rpartition("\n")[2]
    stations = split(line_above, table.separator)[: len(table.names)]
    if len(stations) < len(table.names) or stations[0] or not any(stations):
        raise InputError(f"{table.label}: is from JMA, but its row of stations is gone. Download it again.")
    station_of = dict(zip(table.names, stations, strict=True))
    is_reading = table.frame.iloc[:, 0].notna()
    is_marked = table.frame[~is_reading].notna().any()
    rows = table.frame.loc[is_reading, ~is_marked].astype(object)
    times = [name for name in rows if not station_of[name]]
    stacked = []
    for station in dict.fromkeys(filter(None, stations)):
        elements = [name for name in rows if station_of[name] == station]
        own = rows[times + elements].rename(columns=_plain_name).assign(station=station)
        stacked.append(own.loc[:, ~own.columns.duplicated()])
    table.frame = pd.concat(stacked)


def _plain_name(name: str) -> str:
    """A `Table` numbers the repeats of a name. The dates may have none."""
    if name.startswith(NAMELESS):
        return "date"
    return re.sub(r" #\d+$", "", name)


SERIES = TableFormat(
    agency="JMA",
    signature=FIRST_LINE,
    # Each element has its unit in brackets.
    header=r"[年月日時,]*,[^,]+\((MJ/㎡|時間|℃|m/s|mm|hPa|％)\)",
    columns={key(name): holds for name, holds in COLUMNS.items()},
    mend=_stack_stations,
    utc=False,
)

FORMATS = (SERIES,)
