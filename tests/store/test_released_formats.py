"""Stores that earlier releases wrote must open and take updates."""

import json
import shutil

import numpy as np
import pytest
import xarray as xr

import gridsolar
from tests.store.conventions import check_cf
from tests.stored import EARLY, GROWING, LATER, STORES, WHOLE, totals

FORMATS = sorted(folder.name for folder in STORES.glob("format-*"))


@pytest.fixture(params=FORMATS)
def kept(request, cli):
    shutil.copytree(STORES / "inputs", ".", dirs_exist_ok=True)
    for archive in (STORES / request.param).glob("*.zip"):
        shutil.unpack_archive(archive, archive.stem)
    return json.loads((STORES / request.param / "totals.json").read_text())


def test_every_kept_store_opens_whole(cli, kept):
    assert set(kept) == set(GROWING | WHOLE)
    for name, expected in kept.items():
        assert totals(name) == {key: pytest.approx(pair, rel=1e-12) for key, pair in expected.items()}
        assert cli("export", name, "-o out.nc")["steps"]
    cli("report merged.zarr -o report.html")
    assert gridsolar.site_summary("atlas.zarr", 50.5, 5.5).attrs["best_tilt"] > 20


@pytest.mark.parametrize("name", GROWING)
def test_a_kept_store_takes_new_days_and_keeps_its_own(cli, kept, name):
    before = xr.open_zarr(name).load()
    assert cli(GROWING[name], EARLY)["skipped"] == 40
    summary = cli(GROWING[name], LATER)
    after = xr.open_zarr(name).load()
    assert (summary["added"], summary["revised"], summary["skipped"]) == (10, 0, 40)
    xr.testing.assert_equal(after.isel(time=slice(40)), before)
    assert after.attrs.get("model") == before.attrs.get("model")
    variable = "temperature" if name == "points.zarr" else "ghi"
    readings = gridsolar.read_stations("rows.csv.gz", stations="stations.csv")[variable][40:50]
    # Day by day, so that a step in the wrong place shows.
    daily_means = after[variable][40:].mean(after[variable].dims[1:])
    np.testing.assert_allclose(daily_means, readings.mean("station"), rtol=0.1)
    check_cf(name)


@pytest.mark.parametrize("name", WHOLE)
def test_a_kept_result_can_be_made_again_in_its_place(cli, kept, name):
    cli(WHOLE[name])
    now = totals(name)
    assert {key: now[key][0] for key in kept[name]} == {key: count for key, (count, _) in kept[name].items()}
    check_cf(name)
