"""The formats of research networks, loggers and models: real files, and what each format may also hold."""

import gzip

import numpy as np
import pandas as pd
import pytest

from gridsolar import InputError, read_stations

HOURS = pd.date_range("2021-06-01 01:00", periods=72, freq="h")
#: File, station, place, day, and that day's values, as the README of the real files gives them.
REAL = [
    ("surfrad/*", "Alamosa", (37.70, -105.92), "2016-01-01", {"ghi": 3.395}),
    ("srml/*", "94255", None, "2018-01-01", {"ghi": 0.739}),
    ("midc/*", "midc_20181014", None, "2018-10-14", {"ghi": 3.090, "temperature": -6.73}),
    ("bsrn/*", "94", (47.796, 124.485), "2024-06-02", {"ghi": 7.675, "temperature": 21.18}),
    ("tmy3/*", "723170", (36.1, -79.95), "2001-07-02", {"ghi": 3.357, "temperature": 19.77}),
    ("epw/*", "45,8", (45, 8), "2001-07-02", {"ghi": 6.834, "temperature": 20.65}),
    ("cams/*", "52.5162,13.3777", (52.5162, 13.3777), "2022-06-21", {"ghi": 8.397}),
    ("dssat/*", "UFGA", (29.63, -82.37), "1982-02-01", {"ghi": 3.889, "temperature_max": 26.1}),
    ("apsim/*", "072150", (-35.1583, 147.4575), "2024-01-15", {"ghi": 6.917, "temperature_max": 25.6}),
    ("cabo/*", "NL1", (51.97, 5.67), "1987-06-21", {"ghi": 4.433, "temperature_min": 3.9}),
    ("ameriflux/*", "US-CRT", None, "2011-01-02", {"ghi": 1.636, "temperature": -6.18}),
    ("toa5/CEMEDE*", "CEMEDE", None, "2016-03-02", {"ghi": 6.405, "temperature": 29.12}),
    ("toa5/Station*", "Station", None, "2014-04-11", {"temperature_max": 19.8, "temperature_min": 2.839}),
    ("kma/*", "168", None, "2021-01-02", {"ghi": 3.036, "temperature": 1.37}),
    ("meteireann/dly532*", "532", (53.428, -6.241), "2018-06-21", {"ghi": 7.394}),
    ("noaa/KS*", "53974", (39.10, -96.61), "2016-06-21", {"ghi": 7.767, "temperature_max": 36.8}),
]


@pytest.fixture
def real(data):
    return lambda pattern: next((data / "station-files").glob(pattern))


@pytest.fixture
def read(tmp_path):
    def read_text(text, name="file.txt", **options):
        (tmp_path / name).write_text(text, encoding="utf-8")
        reports = []
        stations = read_stations(tmp_path / name, report=reports.append, **options)
        return stations.isel(station=0).assign_attrs(notes=" ".join(reports[0].notes))

    return read_text


def light(time):
    """A mean power for the hour that ends at a time. The day's sum is 4.8 kWh/m²."""
    return 400 * (6 < time.hour <= 18)


def rows(row, times=HOURS):
    return "".join(row(time) + "\n" for time in times)


@pytest.mark.parametrize(("pattern", "code", "place", "day", "values"), REAL, ids=[row[0] for row in REAL])
def test_a_real_file(real, pattern, code, place, day, values):
    stations = read_stations(real(pattern))
    assert stations.station.values.tolist() == [code]
    found = {name: stations[name].sel(time=day).item() for name in values}
    assert found == pytest.approx(values, abs=0.011)
    if place:
        assert (stations.lat.item(), stations.lon.item()) == pytest.approx(place)


def test_a_whole_tmy3_file_is_one_year_with_pvlibs_sum():
    import pvlib

    path = f"{pvlib.__path__[0]}/data/703165TY.csv"
    ghi = read_stations(path).ghi
    assert ghi.time.dt.dayofyear.values.tolist() == list(range(1, 366))
    assert ghi.sum(skipna=False).item() == pytest.approx(pvlib.iotools.read_tmy3(path)[0]["ghi"].sum() / 1000)


def epw(row_start, times=HOURS, in_an_hour=1):
    head = f"LOCATION,Sokoto, North,-,NGA,x,062600,12.1,5.18,1.0,2\nDATA PERIODS,1,{in_an_hour},Data,Sunday,1/1,12/31\n"
    return head + rows(lambda t: f"{row_start(t)},?,15,9,999,99999,0,0,300,{light(t)},0,0,0,0,0,0,999,999", times)


def epw_hour(time, year):
    start = time - pd.Timedelta("1min")
    return f"{year},{start.month},{start.day},{start.hour + 1},60"


@pytest.mark.parametrize(("year", "dated"), [(2021, "2021"), (0, "2001")])
def test_an_epw_of_one_real_year_keeps_it(read, year, dated):
    station = read(epw(lambda time: epw_hour(time, year)))
    assert station.ghi.sel(time=dated).values == pytest.approx([4.8] * 3)
    assert (station.station, station.lat, station.lon) == ("062600", 12.1, 5.18)
    assert station.relative_humidity.isnull().all()


def test_a_typical_years_leap_day_is_left_out(read):
    times = pd.date_range("2020-02-28 01:00", periods=72, freq="h")
    station = read(epw(lambda time: epw_hour(time, 2004 if time <= pd.Timestamp("2020-03-01") else 1999), times))
    assert station.time.dt.strftime("%F").values.tolist() == ["2001-02-28", "2001-03-01"]
    assert "29 February" in station.notes


def test_an_epw_in_quarter_hours(read):
    text = epw(lambda time: epw_hour(time, 2021), HOURS.repeat(4), in_an_hour=4)
    assert read(text).ghi.values == pytest.approx([4.8] * 3)


@pytest.mark.parametrize("network", ["SURFRAD", "SOLRAD"])
def test_noaas_flagged_minutes_are_left_out(real, read, network):
    lines = real("surfrad/*").read_text().splitlines()
    for number, flag in ((1100, 1), (1101, 2)):
        lines[number] = f"{lines[number][:35]}  9000.0 {flag}{lines[number][45:]}"
    if network == "SOLRAD":
        lines[2:] = [line[:85] + "     0.000" * 4 for line in lines[2:]]
    station = read("\n".join(lines) + "\n")
    assert station.ghi.item() == pytest.approx(3.395, abs=0.001)
    assert "2 value(s)" in station.notes
    assert ("temperature" in station) == (network == "SURFRAD")


def srml_row(time):
    start = time - pd.Timedelta("1h")
    return f"{start.day_of_year}\t{start.hour + 1}00\t0\t99\t{light(time)}\t12\t15\t12"


def test_srml_takes_the_instrument_that_works(read):
    station = read("94255\t2021\t1000\t0\t1001\t0\t9300\t0\n" + rows(srml_row))
    assert station.ghi.sel(time="2021-06").values == pytest.approx([4.8] * 3)
    assert station.temperature.values == pytest.approx([15] * 3)


def test_midc_takes_the_horizontal_and_the_user_may_choose_another(read):
    head = "Year,DOY,PST,Global 40-South PSP [W/m^2],Global Extraterrestrial (calc) [W/m^2],Global CMP22 [W/m^2],"
    head += "Global LI-200 [W/m^2]\n"
    text = head + rows(lambda t: f"{t:%Y,%j,%H%M},{light(t) * 1.2},{light(t) * 2},{light(t)},{light(t) / 2}")
    station = read(text)
    assert station.ghi.values == pytest.approx([4.8] * 3)
    assert "not from Global LI-200" in station.notes
    assert read(text, columns="Global LI-200 [W/m^2]=ghi:W/m2").ghi.values == pytest.approx([2.4] * 3)


def test_bsrn_from_pangaea(read):
    head = "/* DATA DESCRIPTION:\nEvent(s):\tCAB (Cabauw) * LATITUDE: 51.9711 * LONGITUDE: 4.9267\n*/\n"
    head += "Date/Time\tHeight [m]\tSWD [W/m**2]\tSWD max [W/m**2]\n"
    station = read(head + rows(lambda t: f"{t - pd.Timedelta('1h'):%FT%H:%M}\t2\t{light(t)}\t900"))
    assert station.ghi.values == pytest.approx([4.8] * 3)
    assert (station.station, station.lat) == ("CAB", 51.9711)


def test_a_bsrn_file_that_lost_a_line_is_refused(real, read):
    lines = gzip.decompress(real("bsrn/*").read_bytes()).decode().splitlines(keepends=True)[:600]
    del lines[500]
    with pytest.raises(InputError, match="BSRN, but cut short or changed"):
        read("".join(lines))


def cams(real, period, rows):
    head = real("cams/*").read_text().partition("\n2022")[0].replace("0 month 0 day 1 h", period)
    return head + "".join(f"\n{span};0;0;0;0;0;{ghi};0;0;0;1" for span, ghi in rows.items()) + "\n"


def test_cams_days_and_months(real, read):
    days = {"2022-06-01T00:00:00.0/2022-06-02T00:00:00.0": 6000, "2022-06-02T00:00:00.0/2022-06-03T00:00:00.0": 3000}
    assert read(cams(real, "0 month 1 day 0 h", days)).ghi.sel(time="2022-06").values == pytest.approx([6, 3])
    month = {"2022-06-01T00:00:00.0/2022-07-01T00:00:00.0": 180_000}
    assert read(cams(real, "1 month 0 day 0 h", month)).ghi.sel(time="2022-06-01").item() == pytest.approx(6)


def test_cams_saved_with_tabs(real, read):
    station = read(real("cams/*").read_text().replace(";", "\t"))
    assert station.ghi.sel(time="2022-06-21") == pytest.approx(8.397, abs=0.001)


def test_a_clear_sky_series_is_not_ghi(real, read):
    with pytest.raises(InputError, match="clear sky"):
        read(real("cams/*").read_text().replace(";GHI;", ";Other;"))


def test_uscrn_hours_under_their_header_heed_their_flags(read):
    def row(time):
        reading = "5000,3" if time.hour == 7 else f"{light(time)},0"
        return f"3047,20000101,0,{time:%Y%m%d},{time.hour * 100},-102.81,31.62,{reading},900"

    head = "WBANNO,UTC_DATE,UTC_TIME,LST_DATE,LST_TIME,LONGITUDE,LATITUDE,SOLARAD,SOLARAD_FLAG,SOLARAD_MAX\n"
    station = read(head + rows(row))
    assert station.station == "03047"
    assert station.ghi.values == pytest.approx([4.5] * 3, abs=0.1)
    assert "3 value(s) of SOLARAD" in station.notes


def toa5(fields, times=HOURS, station="Farm"):
    """Each field is its name, unit and processing, and a function that gives its value."""
    names, units, processing, values = zip(("TIMESTAMP", "TS", "", lambda time: f'"{time}"'), *fields, strict=True)
    head = [("TOA5", station, "CR1000", "1", "Std.25", "CPU:a.CR1", "2", "Table"), names, units, processing]
    lines = "".join(",".join(f'"{cell}"' for cell in line) + "\n" for line in head)
    return lines + rows(lambda time: ",".join(str(value(time)) for value in values), times)


@pytest.mark.parametrize(
    "field",
    [
        ("SlrkW_Avg", "kW/m^2", "Avg", lambda time: light(time) / 1000),
        ("SlrMJ_Tot", "MJ/m^2", "Tot", lambda time: light(time) * 0.0036),
        ("SlrW", "", "Smp", light),
        ("Solar_Radiation_Avg", "W/m²", "Avg", light),
    ],
    ids=lambda field: field[0],
)
def test_a_loggers_radiation_is_its_mean_power_or_its_total(read, field):
    others = [
        ("SlrW_Max", "W/m^2", "Max", lambda time: 2 * light(time)),
        ("SlrMJ_Avg", "MJ/m^2", "Avg", lambda time: light(time) * 1e-5),
        ("PTemp_C_Avg", "Deg C", "Avg", lambda _: 40),
        ("AirTF_Avg", "Deg F", "Avg", lambda time: '"NAN"' if time.hour == 3 else 50),
        ("WS_ms_S_WVT", "meters/second", "WVc", lambda _: 3),
    ]
    station = read(toa5([*others, field]))
    assert station.ghi.values == pytest.approx([4.8] * 3)
    assert (station.temperature[0], station.wind_speed[0]) == pytest.approx((10, 3))


def test_a_loggers_day_ends_at_its_stamp_and_has_no_use_for_samples(read):
    fields = [("SlrMJ_Tot", "MJ/m^2", "Tot", lambda time: 9 * time.day), ("AirTC", "Deg C", "Smp", lambda _: 5)]
    station = read(toa5(fields, pd.date_range("2021-06-02", periods=2), station="CR1000"), name="north.dat")
    assert station.ghi.sel(time=["2021-06-01", "2021-06-02"]).values == pytest.approx([5, 7.5])
    assert station.station == "north"
    assert "temperature" not in station


def test_a_loggers_radiation_with_no_unit_is_asked_about(read):
    with pytest.raises(InputError, match="Solar_Avg=ghi:"):
        read(toa5([("Solar_Avg", "", "Avg", light)]))


def test_fluxnets_days_months_and_years(read):
    head = "TIMESTAMP,TA_F,SW_IN_POT,SW_IN_F,SW_IN_F_QC\n"
    name = "FLX_DE-Tha_FLUXNET2015_SUBSET.csv"
    days = read(head + "20210601,15,480,200,1\n20210602,16,480,-9999,1\n", name)
    assert days.station == "DE-Tha"
    assert days.ghi.values == pytest.approx([4.8, np.nan], nan_ok=True)
    assert read(head + "202106,15,480,200,1\n202107,16,470,250,1\n", name).ghi.values == pytest.approx([4.8, 6])
    with pytest.raises(InputError, match="weeks or years"):
        read(head + "2020,9,300,120,1\n2021,9,300,120,1\n", name)


def test_dssats_blank_cells_flags_and_wind_run(read):
    station = read(
        "$WEATHER DATA : Somewhere\n@ INSI      LAT     LONG  ELEV\n  NASA   52.000    5.000   -99\n"
        "@  DATE  SRAD  TMAX  TMIN  RAIN  DEWP  WIND\n"
        "2021152  18.0N 21.0  11.0   0.0       172.8\n"
        "2021153        22.0  12.0   0.0   9.0 -99.0 ! no sensor\n"
    )
    assert station.station == "52,5"
    assert station.ghi.sel(time="2021-06").values == pytest.approx([5, np.nan], nan_ok=True)
    assert station.temperature_max.values.tolist() == [21, 22]
    assert station.wind_speed.values == pytest.approx([2, np.nan], nan_ok=True, rel=1e-5)


def test_dssats_wind_in_metres_a_second_is_not_taken_for_a_run(read):
    station = read("@DATE  SRAD  WIND\n21152  18.0   2.5\n21153  18.0   3.1\n")
    assert "wind_speed" not in station
    assert "WIND=wind_speed:m/s" in station.notes


def test_apsim_with_dates_and_no_longitude(read):
    station = read(
        "[weather.met.weather]\nlatitude = -27.2\nDate radn maxt mint\n(dd/mm/yyyy) (MJ/m2) (oC) (oC)\n"
        "01/02/2021 18 30 20 ! 5 patched\n02/02/2021 27 31 21\n"
    )
    assert station.ghi.sel(time="2021-02").values == pytest.approx([5, 7.5])


def test_cabos_positive_coefficients_mean_sunshine(read):
    station = read(
        "* Station name: Sunny\n 5.67 51.97 7. 0.18 0.55\n"
        "-999 1987 152 1 1 1 1 1 1\n1 1987 152 9.5 8. 19. 1.1 2. 0.\n1 1987 153 -99. 8. 19. 1.1 2. 0.\n"
    )
    assert "ghi" not in station
    assert station.sunshine.values == pytest.approx([9.5, np.nan], nan_ok=True)


def test_kmas_monthly_extremes_are_not_means(read):
    head = "지점,지점명,일시,최고기온(°C),평균최고기온(°C),합계 일사량(MJ/m2)\n"
    station = read(head + "168,여수,2021-06,31,25,540\n168,여수,2021-07,34,28,558\n")
    assert station.temperature_max.values.tolist() == [25, 28]
    assert station.ghi.values == pytest.approx([5, 5])


def test_knmis_calm_and_variable_hours_keep_their_speeds(read):
    winds = ["0,0", "990,10", "90,40"]
    station = read("# STN,YYYYMMDD,HH,DD,FH\n" + "".join(f"280,20210601,{h + 1},{winds[h % 3]}\n" for h in range(24)))
    assert station.hourly_wind_speed.values.tolist() == [0, 1, 4] * 8
    assert station.hourly_wind_direction.values == pytest.approx([np.nan, np.nan, 90] * 8, nan_ok=True)


def test_powers_monthly_extremes_are_not_means(real, read):
    station = read(real("nasa_power/*Monthly*").read_text().rstrip() + f"\nT2M_MAX,2015{',35.5' * 13}\n")
    assert "temperature_max" not in station
    assert "T2M_MAX was left out" in station.notes


def monthly_summary(means):
    head = '"STATION","DATE","LATITUDE","LONGITUDE","TAVG","TAVG_ATTRIBUTES"\n'
    return head + "".join(f'"USW00026617","2010-{i:02}","64.5","-165.4","{t}",",W"\n' for i, t in enumerate(means, 1))


@pytest.mark.parametrize(("means", "january"), [([5, 50], -15), ([-14.95, -13], -14.95), ([-15] + [11] * 11, -15)])
def test_a_monthly_summarys_unit_is_told_from_its_values(read, means, january):
    assert read(monthly_summary(means)).temperature[0] == pytest.approx(january)


def test_a_monthly_summary_that_could_be_in_either_unit_is_asked_about(read):
    with pytest.raises(InputError, match="TAVG=temperature:"):
        read(monthly_summary([5.2, 7.4, 10.3]))
    assert read(monthly_summary([5, 14]), columns="TAVG=temperature:degF").temperature[0] == pytest.approx(-15)
