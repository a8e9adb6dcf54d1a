"""The Korea Meteorological Administration: the hours, days and months of its synoptic stations (ASOS).

Source: the files' own headers, which state each unit. A stamp ends its hour, in Korean time.
"""

from dataclasses import replace
from math import nan

from gridsolar.readers.agencies.quality_flags import QualityFlags
from gridsolar.readers.agencies.table_format import TableFormat
from gridsolar.tables.columns import key

#: Station, perhaps its name, and time.
HEADER = r"^지점,(지점명,)?일시,"
COLUMNS = {
    "지점": "station",
    "일시": "date",
    "일사(MJ/m2)": "ghi:MJ/m2",
    "합계 일사(MJ/m2)": "ghi:MJ/m2",
    "합계 일사량(MJ/m2)": "ghi:MJ/m2",
    "일조(hr)": "sunshine:h",
    "합계 일조시간(hr)": "sunshine:h",
    "기온(°C)": "temperature",
    "평균기온(°C)": "temperature",
    "풍속(m/s)": "wind_speed:m/s",
    "평균 풍속(m/s)": "wind_speed:m/s",
    # It is one of 16 directions, but written in degrees.
    "풍향(16방위)": "wind_direction",
    "습도(%)": "relative_humidity",
    "평균 상대습도(%)": "relative_humidity",
}


def _with_extremes(maximum: str, minimum: str) -> dict[str, str]:
    columns = COLUMNS | {maximum: "temperature_max", minimum: "temperature_min"}
    return {key(name): holds for name, holds in columns.items()}


HOURS_OR_DAYS = TableFormat(
    agency="KMA",
    signature=HEADER,
    header=HEADER,
    columns=_with_extremes("최고기온(°C)", "최저기온(°C)"),
    # A flag of 1 marks an error, and 9 a missing value.
    flags=QualityFlags(".*" + key("QC플래그"), bad=[1, 9]),
    # North is 360, and 0 is a calm.
    recodes={"wind_direction": {0: nan}},
    utc=False,
)
MONTHS = replace(
    HOURS_OR_DAYS,
    signature=HEADER + r".*\n.*,\d{4}-\d\d,",
    # These are the means of the days' extremes. The daily names stand here for the extremes of the month.
    columns=_with_extremes("평균최고기온(°C)", "평균최저기온(°C)"),
)

FORMATS = (MONTHS, HOURS_OR_DAYS)
