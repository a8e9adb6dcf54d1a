"""What each weather service's files mean. A profile is recognised from a file's content, never from its name."""

import re

from gridsolar.readers.stations.agency_profile import Profile

_NUMBER = r"(-?\d+(?:[.,]\d+)?)"
_GHCN = {"station": "station", "name": "name", "date": "date"}

PROFILES = (
    Profile(
        "KNMI",
        sign=r"^[#\s]*STN,\s*YYYYMMDD",
        header=r"^[#\s]*STN,\s*YYYYMMDD",
        columns={
            "hh?": "hour",
            "q": "ghi:J/cm2",
            "sq": "sunshine:0.1 h",
            "tg?": "temperature:0.1 degC",
            "tx": "temperature_max:0.1 degC",
            "tn": "temperature_min:0.1 degC",
            "fg|fh": "wind_speed:0.1 m/s",
            "ddvec|dd": "wind_direction",
            "ug?": "relative_humidity",
        },
        recodes={"sunshine": {-1: 0}, "wind_direction": {0: None, 990: None}},
    ),
    *(
        Profile("KNMI", sign=rf"{title}[\s\S]*^STN,\s*YYYY,\s*JAN", header=r"^STN,\s*YYYY,", holds=holds)
        for title, holds in (
            (r"RADIATION.*J/cm2", "ghi:J/cm2/month"),
            (r"SUNSHINE.*0\.1 h", "sunshine:0.1 h/month"),
            (r"MAXIMUM TEMPERATURE.*0\.1 deg", "temperature_max:0.1 degC"),
            (r"MINIMUM TEMPERATURE.*0\.1 deg", "temperature_min:0.1 degC"),
            (r"MEAN TEMPERATURE.*0\.1 deg", "temperature:0.1 degC"),
        )
    ),
    Profile(
        "KNMI reference series",
        sign=r"KNMI[\s\S]*^\s*00000000\s",
        header=r"^\s*00000000\s",
        separator=" ",
        edits=((r"\[kJ/m-2\]", "[kJ/m2]"),),
    ),
    Profile(
        "DWD", sign=r"^Zeitreihen fuer Gebietsmittel", refusal="holds the DWD's regional averages, not station series"
    ),
    Profile(
        "DWD",
        sign=r"^Stations_ID;.*;Parameter;",
        refusal="is the DWD's metadata on a station's parameters, not a series",
    ),
    Profile("DWD", sign=r"^\s*STATIONS_ID;.*;\s*JA_", refusal="holds the DWD's yearly values, not days or months"),
    Profile(
        "DWD",
        sign=r"^\s*STATIONS_ID;\s*MESS_DATUM",
        header=r"^\s*STATIONS_ID;\s*MESS_DATUM",
        separator=";",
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
        },
        lists=("Metadaten_Geographie_*.txt", "*Beschreibung_Stationen.txt"),
        # The older hourly files use the daily files' name for sunshine, but count minutes.
        edits=((r"SONNENSCHEINDAUER(?=.*MESS_DATUM_WOZ)", "SD_LBERG"), (r"(?<=\d{10}):(?=\d\d\b)", "")),
        recodes={"wind_direction": {990: None}},
        missing="-999",
        digits=5,
    ),
    Profile(
        "ECA&D",
        sign=r"^\s*(STAID,\s*)?SOUID,\s*DATE",
        header=r"^\s*(STAID,\s*)?SOUID,\s*DATE",
        columns={
            "qq": "ghi:W/m2",
            "ss": "sunshine:0.1 h",
            "tg": "temperature:0.1 degC",
            "tx": "temperature_max:0.1 degC",
            "tn": "temperature_min:0.1 degC",
            "fg": "wind_speed:0.1 m/s",
            "dd": "wind_direction",
            "hu": "relative_humidity",
        },
        facts={"station": r"STAID:?\s*0*(\d+)"},
        lists=("stations.txt",),
        missing="-9999",
    ),
    Profile(
        "MeteoSwiss",
        sign=r"^(station_abbr;reference_timestamp;|station/location;date;|"
        r"stn[; ]+time[; ].*\b[a-z]{2}\w\d{3}[a-z]\w\b)",
        header=r"^(station_abbr|station/location|stn)[; ]",
        separator=";",
        columns={
            "stationlocation": "station",
            "referencetimestamp": "date",
            "gre000[zhdm]0": "ghi:W/m2",
            "sre000[zhd]0": "sunshine:min",
            "sre000m0": "sunshine:min/month",
            "(tre|ths)200[shdm]0": "temperature",
            "(tre|ths)200[hd]x": "temperature_max",
            "(tre|ths)200[hd]n": "temperature_min",
            "fkl010[zhdm]0": "wind_speed:m/s",
            "fu3010[zhdm]0": "wind_speed:km/h",
            "dkl010[zhd]0": "wind_direction",
            "ure200[shdm]0": "relative_humidity",
        },
        lists=("*meta_stations.csv",),
    ),
    Profile(
        "Met Éireann",
        sign=r"^Station Name:[\s\S]*^Station Height",
        header=r"^(date|year),",
        columns={
            "glorad": "ghi:J/cm2",
            "sun": "sunshine:h",
            "temp|meant": "temperature",
            # In monthly files, maxtp and mintp are the month's extremes.
            "mnmax": "temperature_max",
            "mnmin": "temperature_min",
            "maxtp": "temperature_max",
            "mintp": "temperature_min",
            "wdsp": "wind_speed:knots",
            "wddir": "wind_direction",
            "rhum": "relative_humidity",
        },
        facts={
            "station": r"\b[dhm]ly(\d+)",
            "name": r"Station Name:\s*([^,;\n]*[^,;\s])",
            "elevation": rf"Station Height:\s*{_NUMBER}",
            "lat": rf"Latitude:\s*{_NUMBER}",
            "lon": rf"Longitude:\s*{_NUMBER}",
        },
        date_order="dmy",
    ),
    *(
        Profile(
            "Bureau of Meteorology",
            sign=rf"^Product code,Station number,Year,Jan.*\n{product},",
            header=r"^Product code,",
            holds=holds,
            lists=("IDC*_Note.txt",),
            digits=6,
        )
        for product, holds in (
            ("IDCJAC0002", "temperature_max"),
            ("IDCJAC0003", "ghi:MJ/m2/day"),
            ("IDCJAC0004", "temperature_min"),
        )
    ),
    Profile(
        "Bureau of Meteorology",
        sign=r"^Product code,(Bureau of Meteorology s|S)tation number",
        header=r"^Product code,",
        columns={
            "(bureauofmeteorology)?stationnumber": "station",
            "dailyglobalsolarexposuremj.*": "ghi:MJ/m2",
            "dailyglobalsolarexposurekwh.*": "ghi:kWh/m2",
            "monthlymeandailyglobalsolarexposuremj.*": "ghi:MJ/m2/day",
            "(mean)?maximumtemperature(degree)?c": "temperature_max",
            "(mean)?minimumtemperature(degree)?c": "temperature_min",
        },
        lists=("IDC*_Note.txt",),
        digits=6,
    ),
    Profile(
        "Bureau of Meteorology",
        sign=r"^Bureau of Meteorology station number:",
        facts={
            "station": r"station number:\s*(\d+)",
            "name": r"Station name:\s*(.*\S)",
            "lat": rf"^Latitude.*:\s*{_NUMBER}",
            "lon": rf"^Longitude.*:\s*{_NUMBER}",
            "elevation": rf"^Height of station.*:\s*{_NUMBER}",
        },
        refusal="is the Bureau of Meteorology's note on a station, not a series",
        digits=6,
    ),
    Profile(
        "INMET",
        sign=r"^(CODIGO \(WMO\):;|Codigo Estacao:|Data;Hora \(UTC\);.*\b(Ins\.|Radiacao))",
        header=r"^Data[^;:]*;(?!\d)",
        separator=";",
        columns={
            "data(medicao|yyyymmdd)?": "date",
            "hora(utc|medicao)": "hour",
            "radiacao(global.*|kjm2)": "ghi:kJ/m2",
            "insolacao(total.*|h)": "sunshine:h",
            "temperatura(doarbulboseco|media).*|tempinsc": "temperature",
            "temperaturamaxima.*|tempmaxc": "temperature_max",
            "temperaturaminima.*|tempminc": "temperature_min",
            "ventovelocidade(horaria|media).*|velventoms": "wind_speed:m/s",
            "ventodirecaohoraria.*|dirvento.*": "wind_direction",
            "umidaderelativadoar(horaria|media).*|umiinspct": "relative_humidity",
        },
        facts={
            "station": r"^(?:CODIGO \(WMO\)|Codigo Estacao):[;,\s]*(\w+)",
            "name": r"^(?:ESTA\S+O|Nome):[;,\s]*([^;,\n]*[^;,\s])",
            "lat": rf"^Latitude:[;,\x22\s]*{_NUMBER}",
            "lon": rf"^Longitude:[;,\x22\s]*{_NUMBER}",
            "elevation": rf"^Altitude:[;,\x22\s]*{_NUMBER}",
        },
        missing="-9999",
        date_order="dmy",
    ),
    Profile(
        "INMET normals",
        sign=r"^\"?Norma(l|is) Climatol\S+ do Brasil[\s\S]*Janeiro,Fevereiro",
        header=r"^C\S+digo.*Janeiro",
        columns={"ano": "ignore"},
        lists=("*ESTA*ES*.xls*",),
    ),
    Profile(
        "USCRN",
        sign=r"\A\s*\d{5} \d{8} +\S+ +-?\d+\.\d+ +-?\d+\.\d+ ",
        separator=" ",
        names="station date version lon lat tmax tmin midrange tavg rain solarad kind st1 st2 st3 rhmax rhmin rh",
        columns={
            "solarad": "ghi:MJ/m2",
            "tavg": "temperature",
            "tmax": "temperature_max",
            "tmin": "temperature_min",
            "rh": "relative_humidity",
        },
        missing="-9999 -99",
    ),
    Profile(
        "USCRN",
        sign=r"\A\s*\d{5} \d{8} \d{4} \d{8} \d{4} +\S+ +-?\d+\.\d+ +-?\d+\.\d+( +\S+){30}",
        separator=" ",
        names="station utc1 utc2 date hour version lon lat last tavg tmax tmin rain "
        "solarad f1 s1 f2 s2 f3 kind st1 f4 st2 f5 st3 f6 rh",
        columns={
            "solarad": "ghi:W/m2",
            "tavg": "temperature",
            "tmax": "temperature_max",
            "tmin": "temperature_min",
            "rh": "relative_humidity",
        },
        missing="-9999 -99999",
        utc=False,
    ),
    Profile(
        "USCRN",
        sign=r"\A\s*\d{5} \d{8} \d{4} \d{8} \d{4} +\S+ +-?\d+\.\d+ +-?\d+\.\d+( +\S+){15} *$",
        separator=" ",
        names="station utc1 utc2 date hour version lon lat tavg rain solarad f1 st kind f2 rh",
        columns={"solarad": "ghi:W/m2", "tavg": "temperature", "rh": "relative_humidity"},
        missing="-9999 -99999",
        utc=False,
    ),
    Profile(
        "USCRN",
        sign=r"\A\s*\d{5} \d{6} +\S+ +-?\d+\.\d+ +-?\d+\.\d+( +\S+){10} *$",
        separator=" ",
        names="station date version lon lat tmax tmin midrange tavg rain solarad",
        columns={
            "solarad": "ghi:MJ/m2/day",
            "tavg": "temperature",
            "tmax": "temperature_max",
            "tmin": "temperature_min",
        },
        missing="-9999 -99",
    ),
    Profile(
        "PVGIS",
        sign=r"^Latitude \(decimal degrees\):[\s\S]*^year\s+month\s.*H\(h\)_m",
        header=r"^year\s+month\s",
        separator=" ",
        columns={"hhm": "ghi:kWh/m2/month", "t2m": "temperature"},
        facts={"lat": rf"^Latitude.*:\s*{_NUMBER}", "lon": rf"^Longitude.*:\s*{_NUMBER}"},
        edits=((r"^\S+: .*\(.*|^PVGIS \(c\).*", ""),),
    ),
    Profile(
        "PVGIS",
        sign=r"^Latitude \(decimal degrees\):[\s\S]*^(Radiation database|PVGIS)",
        refusal="is from PVGIS, but has no hourly or monthly irradiation on the horizontal",
    ),
    Profile(
        "UK Met Office",
        sign=r"^\s*yyyy\s+mm\s+(tmax|tmin|af|rain|sun)\b",
        header=r"^\s*yyyy\s+mm\s",
        separator=" ",
        columns={"sun": "sunshine:h/month", "tmax": "temperature_max", "tmin": "temperature_min"},
        facts={
            "station": r"\b([a-z]+)data\.txt",
            "name": r"\A\s*(\S+(?: [A-Za-z]\S*)*)",
            "lat": rf"\bLat:?\s*{_NUMBER}",
            "lon": rf"\bLon:?\s*{_NUMBER}",
            "elevation": rf"\bLon:?\s*\S+\s+{_NUMBER}\s*m",
        },
        edits=((r"(?<=\.\d)[A-Za-z|].*", ""),),
    ),
    Profile(
        "UK Met Office",
        sign=r"^\s*year\s+jan\s+feb\b.*\bwin\s+spr\s+sum\s+aut\b",
        refusal="is a regional series of the UK Met Office, an average over an area and not a station",
    ),
    Profile(
        "NASA POWER",
        sign=r"^NASA/POWER",
        header=r"^(PARAMETER|YEAR|LAT),",
        columns={
            "mo": "month",
            "dy": "day",
            "allskysfcswdwn": "ghi",
            "t2m": "temperature",
            "t2mmax": "temperature_max",
            "t2mmin": "temperature_min",
            "ws10m": "wind_speed",
            "ws2m": "wind_speed",
            "wd10m": "wind_direction",
            "rh2m": "relative_humidity",
        },
        legend=r'^"?{}\s.*\(([^()]*)\)[\s,;"]*$',
        facts={
            "lat": rf"latitude\s+{_NUMBER}",
            "lon": rf"longitude\s+{_NUMBER}",
            "elevation": rf"=\s*{_NUMBER} meters",
        },
        missing="-999",
        stamps="start",
        utc=False,
    ),
    Profile(
        "NOAA monthly summary",
        sign=r'^"?STATION"?,.*"?DATE"?,.*_ATTRIBUTES.*\n.*[",]\d{4}-\d\d[",]',
        header=r'^"?STATION',
        columns=_GHCN
        | {
            "tsun": "sunshine:min/month",
            "tavg": "temperature",
            "tmax": "temperature_max",
            "tmin": "temperature_min",
            "awnd": "wind_speed:m/s",
        },
    ),
    # These come in metric, American or tenths of units, and do not say which.
    Profile(
        "NOAA Climate Data Online",
        sign=r'^"?STATION"?,.*"?DATE"?,.*\b(PRCP|AWND|SNWD|TOBS|TSUN|TMAX|TAVG)\b.*\n"?[A-Z]{2}[0-9A-Z]\w{8}"?,',
        header=r'^"?STATION',
        columns=_GHCN
        | {
            "tavg": "temperature:?",
            "tmax": "temperature_max:?",
            "tmin": "temperature_min:?",
            "awnd": "wind_speed:?",
            "tsun": "sunshine:min",
        },
    ),
)


def recognised(head: str) -> Profile | None:
    heads = {separator: as_issued(head, separator) for separator in {profile.separator for profile in PROFILES}}
    for profile in PROFILES:
        if any(
            re.search(profile.sign, text, re.MULTILINE | re.IGNORECASE) for text in (head, heads[profile.separator])
        ):
            return profile
    return None


def as_issued(text: str, separator: str) -> str:
    """Undoes what a spreadsheet does to separators and quotes, well enough to match a pattern."""
    return text if separator == " " else re.sub("[,;\t]", separator, text.replace('"', ""))
