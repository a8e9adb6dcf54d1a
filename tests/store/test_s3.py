"""Against a moto server on loopback, with made-up keys."""

import json
import time
from pathlib import Path

import pytest
import s3fs
import xarray as xr
from moto.server import ThreadedMotoServer

import gridsolar
from gridsolar.store.location import folder_at
from gridsolar.store.s3 import RemoteFolder
from tests import made

GHI = made.irradiation(days=40)
MAP = "map s3://solar/in/*.csv --stations s3://solar/stations.csv --resolution 40km"


@pytest.fixture
def s3(cli, monkeypatch):
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    settings = {
        "ENDPOINT_URL": "http://{}:{}".format(*server.get_host_and_port()),
        "ACCESS_KEY_ID": "made",
        "SECRET_ACCESS_KEY": "up",
    }
    for name, value in (settings | {"DEFAULT_REGION": "us-east-1", "EC2_METADATA_DISABLED": "true"}).items():
        monkeypatch.setenv(f"AWS_{name}", value)
    s3fs.S3FileSystem.clear_instance_cache()
    remote = s3fs.S3FileSystem(use_listings_cache=False)
    remote.mkdir("solar")
    made.save(GHI[:30])
    remote.put("rows.csv", "solar/in/a.csv")
    remote.put("stations.csv", "solar/stations.csv")
    yield remote
    remote.rm("solar", recursive=True)
    server.stop()


def test_a_map_an_update_and_a_refit(cli, s3):
    cli(MAP, "-o s3://solar/m.zarr", made.WITH_MODEL)
    made.save(GHI[30:])
    s3.put("rows.csv", "solar/in/b.csv")
    assert cli(MAP, "-o s3://solar/m.zarr", made.WITH_MODEL)["added"] == 10
    cli(MAP, "-o local.zarr", made.WITH_MODEL)
    xr.testing.assert_equal(xr.open_zarr("s3://solar/m.zarr"), xr.open_zarr("local.zarr"))
    cli(MAP, "-o s3://solar/m.zarr --refit --method idw")
    assert xr.open_zarr("s3://solar/m.zarr").attrs["method"] == "idw"
    assert [Path(name).name for name in s3.ls("solar")] == ["in", "m.zarr", "stations.csv"]
    cli("clearness s3://solar/m.zarr -o s3://solar/kt.zarr")
    assert cli("export s3://solar/kt.zarr -o kt.nc")["steps"] == 40


def test_a_lease_keeps_writers_apart_until_its_holder_is_dead(cli, s3):
    with folder_at("s3://solar/m.zarr").locked():
        assert cli.status(MAP, "-o s3://solar/m.zarr") == 1
        assert "another run" in cli.err
    s3.pipe("solar/m.zarr.lock", json.dumps({"holder": "dead", "renewed": time.time() - 61}).encode())
    assert cli(MAP, "-o s3://solar/m.zarr", made.WITH_MODEL)["added"] == 30


def test_a_swap_that_died_is_finished_by_the_next_run(cli, s3, monkeypatch):
    cli(MAP, "-o s3://solar/m.zarr", made.WITH_MODEL)
    with monkeypatch.context() as patch:
        patch.setattr(RemoteFolder, "_finish_swap", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            cli(MAP, "-o s3://solar/m.zarr --refit --method idw")
    assert cli(MAP, "-o s3://solar/m.zarr --method idw")["skipped"] == 30


def test_what_is_absent_is_named(cli, s3):
    assert "no such bucket" in cli.refused(MAP, "-o s3://absent/m.zarr")
    with pytest.raises(gridsolar.InputError, match="no such file"):
        gridsolar.read_stations("s3://solar/absent.csv")
