"""Brazil's Instituto Nacional de Meteorologia. Patterns avoid accented letters, which encodings garble.

Source: the files' own headers, which state each unit and that hours are in UTC.
"""

from gridsolar.readers.agencies.formats import NUMBER
from gridsolar.readers.agencies.table_format import TableFormat

AUTOMATIC_STATION = r"CODIGO \(WMO\):;"
BDMEP = r"Codigo Estacao:"
PORTAL = r"Data;Hora \(UTC\);.*\b(Ins\.|Radiacao)"
#: What may stand between a label and its number, once a spreadsheet has saved the file.
GAP = r'[;,"\s]*'

SERIES = TableFormat(
    agency="INMET",
    signature=rf"^({AUTOMATIC_STATION}|{BDMEP}|{PORTAL})",
    # Lines above the header start with Data too, but go on with a colon or a date.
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
    station_facts={
        "station": r"^(?:CODIGO \(WMO\)|Codigo Estacao):[;,\s]*(\w+)",
        "name": r"^(?:ESTA\S+O|Nome):[;,\s]*([^;,\n]*[^;,\s])",
        "lat": rf"^Latitude:{GAP}{NUMBER}",
        "lon": rf"^Longitude:{GAP}{NUMBER}",
        "elevation": rf"^Altitude:{GAP}{NUMBER}",
    },
    missing="-9999",
    date_order="dmy",
)
NORMALS = TableFormat(
    agency="INMET normals",
    signature=r'^"?Norma(l|is) Climatol\S+ do Brasil[\s\S]*Janeiro,Fevereiro',
    header=r"^C\S+digo.*Janeiro",
    # Ano is the year's sum or mean here, and not a date.
    columns={"ano": "ignore"},
    station_lists=("*ESTA*ES*.xls*",),
)

FORMATS = (SERIES, NORMALS)
