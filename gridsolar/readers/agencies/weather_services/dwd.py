"""Germany's Deutscher Wetterdienst: the files of its Climate Data Center.

Source: the file Metadaten_Parameter in each download, which gives the units, and the DWD's records of its data sets at
gdk.gdi-de.org, by which a stamp in UTC ends its step.
"""

from math import nan

from gridsolar.readers.agencies.formats import RefusedFormat
from gridsolar.readers.agencies.table_format import TableFormat

REGIONAL_AVERAGES = RefusedFormat(
    agency="DWD",
    signature=r"^Zeitreihen fuer Gebietsmittel",
    reason="holds the DWD's regional averages, not station series",
)
METADATA = RefusedFormat(
    agency="DWD",
    signature=r"^Stations_ID;.*;Parameter;",
    reason="is the DWD's metadata on a station's parameters, not a series",
)
YEARS = RefusedFormat(
    agency="DWD",
    signature=r"^\s*STATIONS_ID;.*;\s*JA_",
    reason="holds the DWD's yearly values, not days or months",
)
SERIES = TableFormat(
    agency="DWD",
    signature=r"^(?=.*\bSTATIONS[_ ]ID\b)(.*;)?\s*MESS[_ ]DATUM",
    separator=";",
    # Each step, from ten minutes to a month, has its own name for a variable.
    columns={
        "messdatum(beginn)?": "date",
        "fgstrahl|fglberg|gs10|globalkwj": "ghi:J/cm2",
        "sdk|sdstrahl|sd10|sonnenscheindauer": "sunshine:h",
        "sdso|sdlberg|stundensummesonnenschein": "sunshine:min",
        "mosds": "sunshine:h/month",
        "tmk|tttu|tt10|mott|lufttemperatur": "temperature",
        "txk|motx|lufttemperaturmaximum": "temperature_max",
        "tnk|motn|lufttemperaturminimum": "temperature_min",
        "fm|f|ff10|windgeschwindigkeit": "wind_speed:m/s",
        "d|dd10|windrichtung": "wind_direction",
        "upm|rftu|rf10|relfeuchte": "relative_humidity",
        "rsk": "precipitation:mm",
    },
    station_lists=("Metadaten_Geographie_*.txt", "*Beschreibung_Stationen.txt"),
    edits={
        # The older hourly files use the daily files' name for sunshine, but count minutes.
        r"SONNENSCHEINDAUER(?=.*MESS_DATUM_WOZ)": "SD_LBERG",
        # A time such as 2021060113:10 becomes 202106011310.
        r"(?<=\d{10}):(?=\d\d\b)": "",
    },
    recodes={"wind_direction": {990: nan}},
    missing="-999",
    code_digits=5,
)

# Yearly files start as any series does, so they must come before it.
FORMATS = (REGIONAL_AVERAGES, METADATA, YEARS, SERIES)
