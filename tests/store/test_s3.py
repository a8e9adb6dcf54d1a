"""Against a moto server on loopback, with made-up keys."""

import json
import time
from collections import Counter
from pathlib import Path

import pytest
import s3fs
import xarray as xr

import gridsolar
from gridsolar.service.live import LiveStore
from gridsolar.store.location import folder_at
from gridsolar.store.reading import open_store
from gridsolar.store.s3 import RemoteFolder
from tests import made
from tests.store.bucket import refusal

GHI = made.irradiation(days=40)
MAP = "map s3://solar/in/*.csv --stations s3://solar/stations.csv --resolution 40km"
STORE = "s3://solar/m.zarr"
GRID = gridsolar.Grid.over((3, 49, 9, 53), "1deg")


@pytest.fixture
def s3(bucket):
    made.save(GHI[:30])
    bucket.put("in/a.csv", Path("rows.csv").read_bytes())
    bucket.put("stations.csv", Path("stations.csv").read_bytes())
    return s3fs.S3FileSystem(use_listings_cache=False)


def update(days, store=STORE, **options):
    return gridsolar.write_maps(GHI[days], GRID, store, made.MODEL, **options)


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


def test_what_the_user_keeps_in_and_beside_a_store_stays(bucket):
    update(slice(20))
    own = ["m.zarr.new/notes.txt", "m.zarr/LICENCE", "m.zarr/ghi/notes.txt", "m.zarr/copy/ghi/0.0.0", "m.zarr2/ghi/0"]
    for key in own:
        bucket.put(key, b"mine")
    update(slice(5), overwrite=True)
    assert [bucket.objects()[key] for key in own] == [b"mine"] * len(own)
    assert "m.zarr/ghi/1.0.0" not in bucket.objects()


def test_an_object_in_the_place_of_the_lease_stays(bucket):
    bucket.put("m.zarr.lock", b"mine")
    with pytest.raises(gridsolar.InputError, match="not a lease"):
        update(slice(5))
    assert bucket.objects() == {"m.zarr.lock": b"mine"}


def test_a_name_is_never_a_pattern(bucket):
    update(slice(5), "s3://solar/m1.zarr")
    before = bucket.objects()
    update(slice(5, 9), "s3://solar/m[12].zarr")
    update(slice(5, 8), "s3://solar/m[12].zarr", overwrite=True)
    assert before.items() <= bucket.objects().items()
    assert open_store("s3://solar/m[12].zarr")["ghi"].notnull().sum("time").min() == 3


def test_a_draft_that_the_first_release_left_ready_is_swapped_in(bucket):
    update(slice(5), "s3://solar/m.zarr.new")
    bucket.put("m.zarr.new/.ready", b"")
    assert open_store(STORE).sizes["time"] == 5
    assert update(slice(6))["skipped"] == 5
    assert all(key.startswith("m.zarr/") for key in bucket.objects())


def test_requests_that_fail_for_a_while_are_sent_again(bucket):
    failures = Counter()

    def fail_twice(request, key):
        if key.endswith(("0.0.0", ".zmetadata", ".lock")) and failures[request.method, key] < 2:
            failures[request.method, key] += 1
            return refusal(502, "BadGateway")
        return None

    bucket.hook = fail_twice
    update(slice(5))
    assert {method for method, _ in failures} >= {"GET", "PUT", "DELETE"}
    assert gridsolar.check_store(STORE)["sound"]


@pytest.mark.parametrize(("status", "code", "exit_status"), [(502, "BadGateway", 1), (403, "AccessDenied", 2)])
def test_the_exit_status_tells_whether_trying_again_can_help(cli, s3, bucket, status, code, exit_status):
    bucket.hook = lambda request, key: refusal(status, code) if request.method == "PUT" else None
    assert cli.status(MAP, "-o", STORE) == exit_status
    assert STORE in cli.err


def test_a_delete_that_fails_is_an_error(bucket):
    update(slice(20))
    bucket.hook = lambda request, key: refusal(403, "AccessDenied") if (request.method, key) == STUCK else None
    with pytest.raises(gridsolar.InputError, match="cannot be deleted"):
        update(slice(5), overwrite=True)
    assert open_store(STORE).load().sizes["time"] == 5


STUCK = ("DELETE", "m.zarr/ghi/1.0.0")


def test_a_run_that_has_lost_its_lease_stops_writing(bucket):
    update(slice(5))
    theirs = json.dumps({"holder": "another", "renewed": time.time()}).encode()
    taken_over = {}

    def take_over(*_):
        bucket.put("m.zarr.lock", theirs)
        taken_over.update(bucket.objects())

    with pytest.raises(gridsolar.TemporaryError, match="lost its lease"):
        update(slice(5, 9), progress=take_over)
    assert bucket.objects() == taken_over


def test_a_lease_that_cannot_be_renewed_runs_out_before_another_run_may_start(bucket, monkeypatch):
    monkeypatch.setattr("gridsolar.store.lease.RENEWAL_SECONDS", 0.05)
    monkeypatch.setattr("gridsolar.store.lease.MARGIN_SECONDS", 58.5)
    with folder_at(STORE).locked() as folder:
        time.sleep(2)
        folder.write([("renewed", b"")])
        bucket.hook = lambda request, key: refusal(502, "BadGateway") if key.endswith(".lock") else None
        time.sleep(1.6)
        bucket.hook = lambda request, key: None
        with pytest.raises(gridsolar.TemporaryError, match="lost its lease"):
            folder.write([("late", b"")])
    assert list(bucket.objects()) == ["m.zarr/renewed"]


def test_the_service_has_whole_maps_at_every_request_of_a_swap(bucket, monkeypatch):
    monkeypatch.setattr("gridsolar.store.s3.REQUESTS_AT_ONCE", 1)
    update(slice(5))
    store = LiveStore("m", STORE)
    counts = []

    def read_meanwhile(request, key):
        if request.method in ("PUT", "DELETE") and key.endswith(("/ghi/0.0.0", "/.zmetadata", "/.ready", "/time/0")):
            counts.append(store.read(lambda snapshot: int(snapshot.maps["ghi"][:, 0, 0].count())))

    bucket.hook = read_meanwhile
    update(slice(6), refit=True)
    assert counts == sorted(counts)
    assert set(counts) == {5, 6}


def test_a_dozen_files_keep_their_order(bucket):
    for number in range(12):
        bucket.put(f"in/{number:02}.csv", f"station,lat,lon,date,temperature_c\nA,52,5,2021-06-01,{number}\n".encode())
    with pytest.warns(gridsolar.GridsolarWarning, match="later file"):
        assert gridsolar.read_stations("s3://solar/in/*.csv")["temperature"].item() == 11
