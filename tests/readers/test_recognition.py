"""Agencies are found without a list, and no order among them decides whose a file is."""

import sys

import pytest

from gridsolar import InputError, read_stations
from gridsolar.readers import agencies
from gridsolar.readers.agencies.recognition import formats_by_agency

NEW_AGENCY = """
from gridsolar.readers.agencies.formats import NUMBER
from gridsolar.readers.agencies.table_format import TableFormat

DAYS = TableFormat(
    agency="Atlantis Weather",
    signature=r"^Atlantis Weather",
    header=r"^day;",
    separator=";",
    columns={"day": "date", "glo": "ghi:J/cm2"},
    station_facts={"station": r"^No\\. (\\d+)", "lat": rf"N {NUMBER}", "lon": rf"E {NUMBER}"},
    missing="-7",
)
FORMATS = (DAYS,)
"""


@pytest.fixture
def new_agency(tmp_path, monkeypatch):
    folder = tmp_path / "agencies" / "trial"
    folder.mkdir(parents=True)
    (folder / "__init__.py").touch()
    (folder / "atlantis.py").write_text(NEW_AGENCY)
    monkeypatch.setattr(agencies, "__path__", [*agencies.__path__, str(folder.parent)])
    formats_by_agency.cache_clear()
    yield
    formats_by_agency.cache_clear()
    for name in ("trial", "trial.atlantis"):
        sys.modules.pop(f"{agencies.__name__}.{name}", None)


@pytest.mark.usefixtures("new_agency")
def test_one_file_adds_an_agency(tmp_path):
    path = tmp_path / "download.txt"
    path.write_text("Atlantis Weather\nNo. 12 at N 40,5 E 3,25\nday;GLO\n2021-06-01;1800\n2021-06-02;-7\n")
    reports = []
    station = read_stations(path, report=reports.append).sel(station="12")
    assert [report.format for report in reports] == ["Atlantis Weather"]
    assert (station.lat, station.lon) == (40.5, 3.25)
    assert station.ghi.values == pytest.approx([5, float("nan")], nan_ok=True)


def test_a_file_that_two_agencies_claim_is_refused(tmp_path):
    path = tmp_path / "both.txt"
    path.write_text("STN,YYYYMMDD,Q\n260,20210601,1800\nSTAID,SOUID,DATE,QQ\n1,2,20210601,200\n")
    with pytest.raises(InputError, match=r"several agencies \(ECA&D, KNMI\)"):
        read_stations(path)
