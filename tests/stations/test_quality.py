import numpy as np
import pytest

import gridsolar
from gridsolar.stations.checks import Flag
from tests import made

CLEAN = made.irradiation(stations=20, days=900, side=150, gaps=0.03)


def real(data, name):
    folder = data / "stations" / name
    return gridsolar.read_stations(
        folder / "observations.csv.gz", stations=folder / "stations.csv", report=lambda _: None
    ).ghi


def test_clean_data_are_left_alone():
    assert (gridsolar.quality_flags(CLEAN) > 0).mean() < 1e-3


@pytest.mark.parametrize(
    ("steps", "fault", "flag"),
    [
        (slice(50, 51), lambda ghi: ghi * 0 + 13, Flag.out_of_range),
        (slice(50, 60), lambda ghi: ghi * 0, Flag.false_zero),
        (slice(50, 56), lambda ghi: np.full(6, 4.0), Flag.flat_line),
        (slice(457, 610), lambda ghi: ghi * 0.75, Flag.drift),
    ],
)
def test_each_fault_gets_its_flag_and_the_source_stays(steps, fault, flag):
    faulty = CLEAN.copy()
    faulty[steps, 3] = fault(faulty[steps, 3])
    before = faulty.copy()
    flags = gridsolar.quality_flags(faulty)
    assert (flags[steps, 3] == flag).sum() == faulty[steps, 3].count()
    assert (flags > 0).sum() - faulty[steps, 3].count() < 20
    assert faulty.equals(before)


def test_a_dark_station_on_a_clear_day():
    day = int(gridsolar.clearness_index(CLEAN).min("station").argmax("time"))
    faulty = CLEAN.copy()
    faulty[day, 3] = 0.1 * faulty[day].mean()
    assert gridsolar.quality_flags(faulty)[day, 3] == Flag.unlike_neighbours


def test_no_qc_uses_every_value(cli, ghi):
    ghi[3, 4] = 0
    made.save(ghi)
    assert cli(f"map {made.FILES} --at stations.csv -o a.zarr --no-qc", made.WITH_MODEL)["flags"] == {}
    assert cli(f"map {made.FILES} --at stations.csv -o b.zarr", made.WITH_MODEL)["flags"] == {"false_zero": 1}


def test_st_mary_is_flagged_and_the_polar_night_is_dark(data):
    ghi = real(data, "usa")
    flags, st_mary = gridsolar.quality_flags(ghi), ghi["name"].str.contains("St. Mary")
    impossible = (gridsolar.clearness_index(ghi) > 1) & st_mary
    assert impossible.sum() > 450
    assert (flags.values[impossible.values] > 0).all()
    december = ghi.where(flags == 0).sel(time="2021-12").rename("ghi")
    maps = gridsolar.krige(december, gridsolar.Grid([-156, -150], [71, 69.5, 61], 4326)).compute()
    assert (maps.ghi[:, :2] == 0).all()
    assert (maps.ghi[:, 2] > 0).all()


def test_irelands_false_zeros_are_flagged(data):
    ghi = real(data, "ireland")
    assert (ghi == 0).sum() == (gridsolar.quality_flags(ghi) == Flag.false_zero).sum() > 9000


def test_little_of_the_dutch_network_is_flagged(data):
    ghi = real(data, "netherlands-satellite")
    assert (gridsolar.quality_flags(ghi) > 0).sum() < 0.01 * ghi.count()
