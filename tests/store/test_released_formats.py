"""Stores that earlier releases wrote must open and take updates."""

import json
import shutil

import numpy as np
import pytest
import xarray as xr
from compliance_checker.base import BaseCheck
from compliance_checker.suite import CheckSuite

import gridsolar
from tests.stored import EARLY, GROWING, LATER, STORES, WHOLE, totals

FORMATS = sorted(folder.name for folder in STORES.glob("format-*"))


@pytest.fixture(params=FORMATS)
def kept(request, cli):
    shutil.copytree(STORES / "inputs", ".", dirs_exist_ok=True)
    for archive in (STORES / request.param).glob("*.zip"):
        shutil.unpack_archive(archive, archive.stem)
    return json.loads((STORES / request.param / "totals.json").read_text())


def passed(score):
    return score[0] == score[1] if isinstance(score, tuple) else score


def check_cf(store):
    """The checker reads NetCDF alone, so each group is saved as that, with the attributes that the store has."""
    CheckSuite.load_all_available_checkers()
    suite, groups = CheckSuite(), xr.open_groups(store, engine="zarr", decode_cf=False)
    for group, dataset in groups.items():
        for variable in dataset.variables.values():
            variable.attrs.pop("_CRS", None)  # GDAL's, and a table, which NetCDF cannot hold.
            if "flag_values" in variable.attrs:  # Zarr's attributes have no type.
                variable.attrs["flag_values"] = np.array(variable.attrs["flag_values"], variable.dtype)
        dataset.drop_encoding().assign_attrs(groups["/"].attrs).to_netcdf(
            "plain.nc", encoding={name: {"_FillValue": None} for name in dataset.coords}
        )
        # That check subtracts neighbours, and crashes on codes that are text.
        skipped = ["check_coordinate_variables_strict_monotonicity"] if "station" in dataset.dims else []
        with suite.load_dataset("plain.nc") as opened:
            results, crashes = suite.run_all(opened, ["cf:1.10"], skip_checks=skipped)["cf:1.10"]
        failed = [result for result in results if result.weight >= BaseCheck.MEDIUM and not passed(result.value)]
        faults = [text for result in failed for text in result.msgs or [result.name]]
        # CF advises that time come after station, and allows the order that the stores have.
        assert not (faults := [text for text in faults if "recommended order" not in text]), f"{group}: {faults}"
        assert len(results) > 10
        assert not crashes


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
    summary, after = cli(GROWING[name], LATER), xr.open_zarr(name).load()
    assert (summary["added"], summary["revised"], summary["skipped"]) == (10, 0, 40)
    xr.testing.assert_equal(after.isel(time=slice(40)), before)
    assert after.attrs.get("model") == before.attrs.get("model")
    variable = "temperature" if name == "points.zarr" else "ghi"
    readings = gridsolar.read_stations("rows.csv.gz", stations="stations.csv")[variable][40:50]
    np.testing.assert_allclose(after[variable][40:].mean(), readings.mean(), rtol=0.1)
    check_cf(name)


@pytest.mark.parametrize("name", WHOLE)
def test_a_kept_result_can_be_made_again_in_its_place(cli, kept, name):
    cli(WHOLE[name])
    now = totals(name)
    assert {key: now[key][0] for key in kept[name]} == {key: count for key, (count, _) in kept[name].items()}
    check_cf(name)


@pytest.mark.parametrize("name", GROWING)
def test_a_new_store_follows_the_cf_conventions(cli, name):
    shutil.copytree(STORES / "inputs", ".", dirs_exist_ok=True)
    cli(GROWING[name], "--end 2021-03-20")
    check_cf(name)
