"""One folder of stores and studies, and one server of them, for all of the service's tests."""

import shutil
from contextlib import chdir
from pathlib import Path

import pytest

import gridsolar
from tests import made
from tests.service.served import GHI, STUDY
from tests.serving import serving


@pytest.fixture(scope="package")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("served")
    with chdir(folder):
        targets = {
            "maps": gridsolar.Grid.over(GHI, "10km"),
            "degrees": gridsolar.Grid.over((3, 49, 9, 53), "0.5deg"),
            "pacific": gridsolar.Grid.over((178, 49, -176, 53), "0.5deg"),
            "points": GHI,
        }
        for name, target in targets.items():
            data = made.irradiation(west=178) if name == "pacific" else GHI
            gridsolar.write_maps(data, target, f"{name}.zarr", made.MODEL)
        shutil.copytree("degrees.zarr", "revised.zarr")
        made.save(GHI[:10])
        Path("update.toml").write_text(STUDY)
        Path("broken.toml").write_text(STUDY.replace("rows.csv", "absent.csv").replace("daily", "never"))
    return folder


@pytest.fixture(scope="package")
def server(folder):
    with serving(*folder.glob("*.zarr"), *folder.glob("*.toml")) as server:
        yield server
