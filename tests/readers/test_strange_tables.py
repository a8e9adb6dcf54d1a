"""Ways of writing a table that were met in public files, each in a small table of its own."""

import pandas as pd
import pytest
import xarray as xr

from gridsolar import InputError, read_stations


@pytest.fixture
def read(tmp_path):
    def read_text(text, encoding="utf-8", **options):
        path = tmp_path / "t.csv"
        path.write_text(text, encoding=encoding)
        return read_stations(path, **options).isel(station=0)

    return read_text


def test_the_number_of_a_sensor_is_no_factor_of_its_unit(read):
    station = read("date,ghi (10 kJ/m2),temp_2 (C),wind_10 (m/s)\n2021-06-01,1800,13,3\n2021-06-02,900,14,4\n")
    assert station.ghi.values == pytest.approx([5, 2.5])
    assert station.temp_2_C.values == pytest.approx([13, 14])
    assert station.wind_10_m_s.values == pytest.approx([3, 4])


def test_a_year_and_its_day_are_no_month(read):
    station = read("date,ghi_mj_m2\n2024-001,9\n2024-002,4.5\n2024-060,9\n")
    days = station.ghi.to_series().dropna()
    assert list(days.index) == list(pd.to_datetime(["2024-01-01", "2024-01-02", "2024-02-29"]))


@pytest.mark.filterwarnings("ignore:.*looks like radiation")
def test_a_row_of_readings_is_no_header(read):
    station = read(",Pyr 7 [W/m^2]\n2021-06-01 00:00:00,250\n2021-06-02 00:00:00,125\n2021-06-03 00:00:00,0\n")
    assert station.Pyr_7_W_m_2.values == pytest.approx([250, 125, 0])


def test_a_sentence_is_no_header(read):
    notes = "Note: wind height and temperature are estimates\n" + "A line of words.\n" * 5
    station = read(f"{notes}when ghi_mj_m2 a b\n" + "".join(f"2021-06-0{day} 18 1 2\n" for day in range(1, 8)))
    assert station.ghi.values == pytest.approx([5] * 7)


def test_shift_jis_is_not_taken_for_accents(read):
    rows = "".join(f"2021年6月{day}日,18\n" for day in range(1, 8))
    station = read(f"年月日,全天日射量(MJ/m2)\n{rows}", encoding="cp932")
    assert station.ghi.values == pytest.approx([5] * 7)


LIGHT = [0] * 7 + [200, 400, 500, 700, 700, 700, 700, 500, 400, 200] + [0] * 7


@pytest.mark.parametrize(
    ("header", "stamp"),
    [
        ("Date,Time,GHI (W/m2)", lambda hour: f"6/21/21,{hour % 12 or 12}:00 {'ap'[hour // 12]}"),
        ("Date,GHI (W/m2)", lambda hour: f"21/6/2021 {hour % 12 or 12}:00 {'ap'[hour // 12]}. m."),
        ("Year,m,d,Time,GHI (W/m2)", lambda hour: f"2021,6,21,{hour}:00"),
        ("measured_on,Year,Month,Day,GHI (W/m2)", lambda hour: f"2021-06-21 {hour}:00,2021,6.5,15.5"),
        ('Date,"Solar Radiation, W/m² (LGR S/N: 12, SEN S/N: 34)"', lambda hour: f"2021-06-21 {hour}:00"),
    ],
)
def test_clocks_and_names_of_loggers_and_portals(read, header, stamp):
    station = read(header + "".join(f"\n{stamp(hour)},{light}" for hour, light in enumerate(LIGHT)))
    assert station.ghi.sel(time="2021-06-21") == pytest.approx(5)


def test_langleys_at_a_numbered_location(read):
    station = read("location_id,time,Total Solar Rad\n,,Lys\n0,2021-06-01,430\n0,2021-06-02,215\n")
    assert station.station == "0"
    assert station.ghi.values == pytest.approx([5, 2.5], rel=0.001)


def test_a_faulty_spell_is_not_taken_for_means_over_the_daylight(read):
    days = pd.date_range("2021-06-01", periods=40)
    light = [450] * 4 + [150, 200, 250] * 12
    rows = "".join(f"{day:%Y-%m-%d},52,5,{mean}\n" for day, mean in zip(days, light, strict=True))
    with pytest.warns(UserWarning, match="which is unlikely"):
        assert read(f"date,lat,lon,ghi_w_m2\n{rows}").ghi.values[-1] == pytest.approx(6)


def test_no_column_is_put_forward_as_radiation_for_coming_first(read):
    rows = "".join(f"2021-06-0{day},52,5,{90 + day},{15 + day}\n" for day in range(1, 8))
    with pytest.warns(UserWarning, match="look up which it is.*HMAX=ghi.*Q=ghi:MJ/m2"):
        read(f"date,lat,lon,HMAX,Q\n{rows}")


def test_a_netcdf_file_of_many_variables_has_its_likely_radiation_named(tmp_path):
    fields = {f"diffuse_{number}": ("time", [1.0, 2.0], {"units": "W/m^2"}) for number in range(15)}
    fields["down_short_hemisp"] = ("time", [100.0, 200.0], {"units": "W/m^2"})
    coords = {"time": pd.date_range("2021-06-01", periods=2), "lat": 52.0, "lon": 5.0}
    xr.Dataset(fields, coords).to_netcdf(tmp_path / "site.nc")
    with pytest.raises(InputError, match="among down_short_hemisp"):
        read_stations(tmp_path / "site.nc")
