"""Agencies' layouts of which there is no real file at hand, on simulated rows."""

import numpy as np
import pandas as pd
import pytest

from gridsolar import read_stations

MJ = 1 / 3.6


def hours(row, bright=100):
    """Three days of rows, with twelve bright hours in each."""
    times = pd.date_range("2021-06-01 01:00", periods=72, freq="h")
    return "".join(row(time, bright * (6 < time.hour <= 18)) + "\n" for time in times)


MONTHS = "JAN,FEB,MAR,APR,MAY,JUN,JUL,AUG,SEP,OCT,NOV,DEC"
POWER = "NASA/POWER\nLocation: Latitude 12.5 Longitude 8.0\nALLSKY_SFC_SW_DWN  Irradiance ({})\n-END HEADER-\n"
# Simulated files in layouts that the real samples lack, with a variable and its value on 1 June 2021.
LAYOUTS = {
    "DWD hours that drift across the half hour": (
        "STATIONS_ID;MESS_DATUM;FG_LBERG;eor\n" + hours(lambda t, v: f"183;{t:%Y%m%d%H}:{29 + t.hour // 12};{v};eor"),
        "ghi",
        12 * MJ,
    ),
    "older DWD days": ("STATIONS_ID; MESS_DATUM;SONNENSCHEINDAUER;eor\n1;20210601;5.5;eor\n", "sunshine", 5.5),
    "older DWD hours": (
        "STATIONS_ID; MESS_DATUM; SONNENSCHEINDAUER;MESS_DATUM_WOZ;eor\n"
        + hours(lambda t, v: f"183;{t:%Y%m%d%H}:10;{v};{t:%Y%m%d%H}:00;eor", 30),
        "sunshine",
        6,
    ),
    "Met Éireann months": (
        "Station Name: X\nStation Height: 40 M\nyear,month,maxtp,mnmax\n2021,6,27,18\n2021,7,28,19\n",
        "temperature_max",
        18,
    ),
    "Australian months across": (
        f"Product code,Station Number,Year,{MONTHS.title()},Annual\nIDCJAC0003,086338,2021{',18' * 13}\n",
        "ghi",
        5,
    ),
    "KNMI months across": (
        f"SUM OF GLOBAL RADIATION (J/cm2)\nSTN,YYYY,{MONTHS},YEAR\n260,2021{',27000' * 12},324000\n",
        "ghi",
        2.5,
    ),
    "INMET's portal": (
        '"Data";"Hora (UTC)";"Radiacao (KJ/m²)"\n' + hours(lambda t, v: f'"{t:%d/%m/%Y";"%H%M}";"{v or ""}"', 900),
        "ghi",
        3,
    ),
    "MeteoSwiss with spaces": ("\nstn time gre000d0\nBAS 20210601 200\nBAS 20210602 -\n", "ghi", 4.8),
    "USCRN months": ("53878 202106 2.422 -82.56 35.42 11.2 0.1 5.6 5.5 150.1 18.00 C 14.0 -1.0 5.0\n", "ghi", 5),
    "USCRN's short steps": (
        hours(lambda t, v: f"53878{f' {t:%Y%m%d %H%M}' * 2} 2 -82.56 35.42 11.2 0.0 {v} 0 10.0 C 0 80{' 0' * 7}", 400),
        "ghi",
        4.8,
    ),
    "POWER hours in MJ": (
        POWER.format("MJ/hr") + "YEAR,MO,DY,HR,ALLSKY_SFC_SW_DWN\n" + hours(lambda t, v: f"{t:%Y,%m,%d,%H},{v}", 1.5),
        "ghi",
        5,
    ),
    "PVGIS months": (
        "Latitude (decimal degrees):\t45.0\nLongitude (decimal degrees):\t8.0\n\nyear\t\tmonth\t\tH(h)_m\n"
        "2021\t\tJun\t\t180.0\n\nH(h)_m: Irradiation on horizontal plane (kWh/m2/mo)\nPVGIS (c) 2001-2024\n",
        "ghi",
        6,
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_other_layouts(tmp_path, layout):
    text, name, value = LAYOUTS[layout]
    (tmp_path / "file").write_text(text, encoding="utf-8")
    assert read_stations(tmp_path / "file")[name].sel(time="2021-06-01").item() == pytest.approx(value)


def test_a_climatology_of_several_parameters_is_one_station(tmp_path):
    rows = f"PARAMETER,{MONTHS},ANN\nALLSKY_SFC_SW_DWN{',5' * 13}\nT2M{',20' * 13}\n"
    (tmp_path / "file").write_text(POWER.format("kW-hr/m^2/day") + rows)
    june = read_stations(tmp_path / "file").sel(time="2001-06-01")
    assert (june.ghi.item(), june.temperature.item(), june.lat.item()) == (5, 20, 12.5)


def test_the_nsrdbs_typical_year_is_one_year(tmp_path):
    head = (
        "Source,Location ID,Latitude,Longitude,Time Zone,Elevation,Local Time Zone\nNSRDB,1,40.5,-108.5,-7,2168,-7\n"
        "Year,Month,Day,Hour,Minute,GHI\n"
    )
    times = pd.date_range("2001", periods=24 * 90, freq="h")
    rows = [f"{2005 if t.month % 2 else 2012},{t:%m,%d,%H},30,{300 * (8 <= t.hour < 16)}\n" for t in times]
    (tmp_path / "file").write_text(head + "".join(rows))
    np.testing.assert_allclose(read_stations(tmp_path / "file").ghi.sel(time="2001"), np.full((90, 1), 2.4))
