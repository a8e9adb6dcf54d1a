import numpy as np
import pytest

from gridsolar import InputError, read_stations
from gridsolar.errors import GridsolarWarning
from gridsolar.tables import reading

HEADER = "station,date,ghi_mj_m2,tmax_c\n"
FIRST = "A,2021-06-01,18,20\nA,2021-06-02,9,21\n"
REMARKS = "station,date,ghi_mj_m2,remark\nA,2021-06-01,18,{}\nA,2021-06-02,9,{}\nA,2021-06-03,27,{}\n"


@pytest.fixture(params=[0, 10**9], ids=["large", "small"])
def read(request, tmp_path, monkeypatch):
    """Reads a text by the parser for large files, and by that for small ones."""
    monkeypatch.setattr(reading, "LARGE", request.param)

    def read(text):
        (tmp_path / "t.csv").write_text(text)
        reports = []
        stations = read_stations(tmp_path / "t.csv", report=reports.append)
        return stations["ghi"].sel(station=stations["station"][0]).values, reports[0]

    return read


@pytest.mark.parametrize(
    "text",
    [
        f"{HEADER}{FIRST}{HEADER}A,2021-06-03,27,22\n",
        f"{HEADER}{FIRST}date,Tmax_C,station,GHI_MJ_m2\n2021-06-03,22,A,27\n",
        "GHI in MJ/m2\ndate,260,280\n2021-06-01,18,1\n2021-06-02,9,1\ndate,280,260\n2021-06-03,1,27\n",
        f"{HEADER}{FIRST}A,2021-06-03,27,22\nLegend,date,ghi,tmax\n",
    ],
)
def test_rows_are_read_by_the_header_above_them(read, text):
    ghi, report = read(text)
    np.testing.assert_allclose(ghi, [5, 2.5, 7.5])
    assert not report.unusable


@pytest.mark.parametrize(
    "text",
    [
        f"{HEADER}{FIRST}station,date,ghi_kwh_m2,tmax_c\nA,2021-06-03,7.5,22\n",
        "date,ghi\n,MJ/m2\n2021-06-01,18\ndate,ghi\n,kWh/m2\n2021-06-03,7.5\n",
    ],
)
def test_a_second_header_with_other_units_is_refused(read, text):
    with pytest.raises(InputError, match="line 4: is a second header"):
        read(text)


@pytest.mark.parametrize(
    ("remarks", "notes"),
    [
        (['"dome cleaned', "ok", 'snow 2"'], ["a stray quote on line 2 was passed over"]),
        (["ok", '"dome cleaned', "ok"], ["a stray quote on line 3 was passed over"]),
        (['"dome\ncleaned"', 'snow 2"', "ok"], []),
    ],
)
def test_no_quote_swallows_rows(read, remarks, notes):
    ghi, report = read(REMARKS.format(*remarks))
    np.testing.assert_allclose(ghi, [5, 2.5, 7.5])
    assert report.notes == notes


def test_a_heading_may_have_its_unit_on_a_second_line(read):
    ghi, _ = read(f'station,date,"GHI\n(MJ/m2)","Tmax\n(C)"\n{FIRST}')
    np.testing.assert_allclose(ghi, [5, 2.5])


def test_numbers_under_no_name_are_named(read):
    with pytest.warns(GridsolarWarning, match="column 4 has numbers but no name"):
        read(f"station,date,ghi_mj_m2,\n{FIRST}")
