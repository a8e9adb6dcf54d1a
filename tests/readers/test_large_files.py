"""A large file is read in pieces, whose rows wait on disk. Here a few kilobytes count as large."""

from pathlib import Path

import pytest
import xarray as xr

from gridsolar import InputError, read_stations
from gridsolar.readers import shelf
from gridsolar.tables import pieces
from tests import made

GHI = made.irradiation(stations=8, days=150)
LINES = made.rows(GHI * 3.6, "ghi_mj_m2").to_csv(index=False).splitlines()


def read_both_ways(monkeypatch, lines, ending="\n"):
    """The dataset and the reports of a file that is read whole, and then in pieces."""
    made.save(GHI)
    Path("rows.csv").write_bytes(ending.join(lines).encode())
    for _ in range(2):
        reports = []
        try:
            yield read_stations("rows.csv", stations="stations.csv", start="2021-03-05", report=reports.append), reports
        except InputError as error:
            yield None, str(error)
        monkeypatch.setattr(pieces, "LARGEST_WHOLE", 0)
        monkeypatch.setattr(pieces, "PIECE", 5000)
        monkeypatch.setattr(shelf, "VALUES_IN_MEMORY", 200)


def with_line(number, text):
    return [*LINES[: number - 1], text, *LINES[number - 1 :]]


def blanked(lines):
    return [line.rpartition(",")[0] + "," for line in lines]


READABLE = {
    "long": LINES,
    "with a title": ["Simulated network", "", *LINES],
    "wide": ["Global radiation in MJ/m2", *(GHI * 3.6).to_pandas().to_csv().splitlines()],
    "unusable rows": [*with_line(700, "S01,never,12.5"), "S02,2021-09-01,broken"],
    "a second header": with_line(600, LINES[0]),
    "another spelling": [*LINES, "s01,2021-09-01,12.5"],
}


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
@pytest.mark.parametrize("kind", READABLE)
def test_pieces_give_what_the_whole_file_does(cli, monkeypatch, kind, ending):
    (whole, expected), (found, reports) = read_both_ways(monkeypatch, READABLE[kind], ending)
    assert whole is not None, expected
    assert reports == expected
    xr.testing.assert_identical(found, whole)


@pytest.mark.parametrize("first", [1, 200])
def test_pieces_with_no_reading_are_passed_over(cli, monkeypatch, first):
    (whole, _), (found, _) = read_both_ways(monkeypatch, [*LINES[:first], *blanked(LINES[first:900]), *LINES[900:]])
    xr.testing.assert_identical(found.dropna("time", how="all"), whole.dropna("time", how="all"))


@pytest.mark.parametrize(
    ("lines", "named"),
    [
        (with_line(800, "S01,2021-09-01,12,5"), "line 800"),
        ([*LINES, "S01,2021-0"], f"line {len(LINES) + 1}"),
        ([*LINES, LINES[200].rpartition(",")[0] + ",1.5"], "two values"),
    ],
)
def test_a_fault_is_named_at_its_place_in_the_whole_file(cli, monkeypatch, lines, named):
    (_, expected), (_, message) = read_both_ways(monkeypatch, lines)
    assert named in message
    # Which of two values is named first does not matter.
    assert message.partition("(")[0] == expected.partition("(")[0]


def test_a_header_in_another_order_is_refused_since_later_pieces_could_not_know_of_it(cli, monkeypatch):
    swapped = [",".join(line.split(",")[column] for column in (1, 0, 2)) for line in (LINES[0], *LINES[500:])]
    (whole, _), (_, message) = read_both_ways(monkeypatch, [*LINES[:500], *swapped])
    assert whole is not None
    assert "line 501: is a second header" in message


@pytest.mark.parametrize("pattern", ["knmi/*", "dwd/produkt*", "surfrad/*", "netcdf/*.nc"])
def test_shelved_rows_of_real_files_give_the_same(monkeypatch, data, pattern):
    def read(path):
        try:
            return read_stations(path, report=lambda _: None)
        except InputError as error:
            return xr.Dataset(attrs={"refusal": str(error)})

    paths = sorted((data / "station-files").glob(pattern))[:3]
    expected = [read(path) for path in paths]
    assert any(dataset.data_vars for dataset in expected)
    monkeypatch.setattr(shelf, "VALUES_IN_MEMORY", 0)
    for path, dataset in zip(paths, expected, strict=True):
        xr.testing.assert_identical(read(path), dataset)
