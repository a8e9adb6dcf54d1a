"""Small files in the layouts of further providers. Each holds 5 kWh/m² on 1 June."""

import pytest

from gridsolar import InputError, read_stations

#: The light of the hours that end at 01:00 to 24:00 [W/m²].
HOURS = list(enumerate([0] * 7 + [200, 400, 500, 700, 700, 700, 700, 500, 400, 200] + [0] * 7, start=1))


def hourly(row):
    return "".join(f"{row(hour, light)}\n" for hour, light in HOURS)


def tmy2_row(hour, light):
    return f" 620601{hour:02}{0:08}{light:04}".ljust(67, "0") + "0150".ljust(75, "0")


DAYMET = "year,yday,dayl (s),srad (W/m^2),tmax (deg c)\n2021,152,50000,360,20\n2021,153,50000,300,21\n"
FRENCH = "NUM_POSTE;NOM_USUEL;LAT;LON;ALTI;"
FILES = {
    "Daymet": f"Latitude: 45.5  Longitude: 5.5\nAll years; Daymet Software Version 4.0\n{DAYMET}",
    "SILO": "station,YYYY-MM-DD,radiation,radiation_source,metadata\n"
    '7,2021-06-01, 18.0,42,"latitude= 45.5"\n7,2021-06-02, 9.0,42,"longitude= 5.5"\n',
    "SMHI": "Stationsnamn;Stationsnummer\nSol;7\n\nTidsperiod (fr.o.m);Tidsperiod (t.o.m);Höjd;Latitud;Longitud\n"
    "2008-01-01 00:00:00;2010-10-06 23:59:59;30.0;44.0;4.0\n2010-10-07 00:00:00;2022-01-01 00:00:00;94.0;45.5;5.5\n\n"
    "Datum;Tid (UTC);Global Irradians (svenska stationer);Kvalitet;;Tidsutsnitt:\n"
    + hourly(lambda hour, light: f"2021-06-01;{hour:02}:00:00;{light};G;;En anmärkning"),
    "Météo-France, days": f"{FRENCH}AAAAMMJJ;GLOT;QGLOT\n"
    "1014002;A;45.5;5.5;9;20210601;1800;9\n1014002;A;45.5;5.5;9;20210602;900;9\n",
    "Météo-France, hours": f"{FRENCH}AAAAMMJJHH;GLO;GLO2\n"
    + hourly(lambda hour, light: f"1014002;A;45.5;5.5;9;20210601{hour:02};{0.36 * light:.0f};1"),
    "Météo-France, months": f"{FRENCH}AAAAMM;GLOT;QGLOT\n"
    "1014002;A;45.5;5.5;9;202106;54000;9\n1014002;A;45.5;5.5;9;202107;50000;9\n",
    "MIDAS": "src_id,G,00708\nlocation,G,45.5,5.5\nob_end_time,id,ob_hour_count,version_num,src_id,glbl_irad_amt\n"
    + hourly(lambda hour, light: f"2021-06-01 {hour:02}:00:00,61,1,1,708,{3.6 * light:.0f}")
    + "2021-06-01 12:00:00,61,1,0,708,1\n2021-06-01 23:59:00,61,24,1,708,18000\nend data\n",
    "TMY2": " 12839 SAINT MARCEL           XX   0 N 45 30 E   5 30     2\n" + hourly(tmy2_row),
}


def read(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "download.txt"
    path.write_text(text, encoding=encoding)
    return read_stations(path)


@pytest.mark.parametrize("provider", FILES)
def test_radiation_and_place(provider, tmp_path):
    first = read(tmp_path, FILES[provider]).isel(station=0, time=0)
    assert (first.time.dt.month, first.time.dt.day) == (6, 1)
    assert (first.lat, first.lon) == (45.5, 5.5)
    assert first.ghi == pytest.approx(5)


def test_suews_counts_days_under_the_name_id(tmp_path):
    text = "iy id it imin Tair kdown\n" + hourly(lambda hour, light: f"2021 152 {hour} 0 -999 {light}")
    assert read(tmp_path, text).ghi.sel(time="2021-06-01").item() == pytest.approx(5)


def test_daymet_without_the_length_of_the_day_is_refused(tmp_path):
    with pytest.raises(InputError, match="Download it with dayl"):
        read(tmp_path, DAYMET.replace("dayl (s)", "vp (Pa)"))


def test_jma_has_stations_over_elements_over_their_normals(tmp_path):
    sums = "合計全天日射量(MJ/㎡)"
    text = (
        "ダウンロードした時刻：2021/07/01 12:00:00\n\n,盛岡,盛岡,盛岡,秋田,秋田\n"
        f"年月日,{sums},{sums},平均気温(℃),{sums},{sums}\n"
        ",,平年値(MJ/㎡),,,品質情報\n2021/6/1,18,20,13,9,8\n2021/6/2,9,20,14,18,8\n"
    )
    stations = read(tmp_path, text, "cp932")
    assert stations.ghi.sel(station="盛岡").values == pytest.approx([5, 2.5])
    assert stations.ghi.sel(station="秋田").values == pytest.approx([2.5, 5])
    assert stations.temperature.sel(station="盛岡").values == pytest.approx([13, 14])
