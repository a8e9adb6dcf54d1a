"""What an operator needs of the service: metrics, word of damage, and right links behind a proxy."""

import http.client
import json
import time
from urllib.parse import urlsplit

import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families

import gridsolar
from tests import made
from tests.service.served import GHI
from tests.serving import TOKEN, serving
from tests.store.damage import damage


def metrics_of(server, label):
    families = text_string_to_metric_families(server.get("/metrics").text)
    samples = [sample for family in families for sample in family.samples if label in sample.labels.values()]
    return {sample.name.removeprefix("gridsolar_"): sample.value for sample in samples}


def test_metrics_tell_each_stores_age_and_state(server):
    end = (GHI.time.values[-1] + np.timedelta64(1, "D")).astype("datetime64[s]").astype(int)
    assert metrics_of(server, "maps") == {
        "store_up": 1,
        "store_damaged": 0,
        "store_age_seconds": pytest.approx(time.time() - end, abs=60),
        "store_steps": 20,
        "store_incomplete_steps": 0,
        "store_latest_stations": int(GHI[-1].count()),
        "store_model_provisional": 0,
    }
    assert metrics_of(server, "never")["store_up"] == 0
    server.finished(server.post("/api/studies/broken/runs").json())
    assert metrics_of(server, "broken")["study_last_run_failed"] == 1


def test_damage_is_told_and_not_served_until_it_is_repaired(tmp_path):
    name = 'a "young" one'
    store = tmp_path / f"{name}.zarr"
    gridsolar.write_maps(GHI, gridsolar.Grid.over(GHI, "50km"), store, method="kriging")
    damage(store / "ghi/0.0.0", "lost")
    point = f"/api/stores/{name}/point?lat=51&lon=6"
    with serving(store) as server:
        for path in (point, f"/api/stores/{name}/zarr/ghi/0.0.0"):
            answer = server.get(path)
            assert answer.status_code == 500
            assert "damaged" in answer.text
            assert str(tmp_path) not in answer.text
        state = metrics_of(server, name)
        assert (state["store_damaged"], state["store_model_provisional"]) == (1, 1)
        gridsolar.check_store(store, repair=True)
        assert None not in server.get(point).json()["ghi"]
        assert metrics_of(server, name)["store_damaged"] == 0


def test_links_are_those_that_a_proxy_offers(tmp_path):
    gridsolar.write_maps(GHI, gridsolar.Grid.over(GHI, "50km"), tmp_path / "m.zarr", made.MODEL)
    forwarded = {"X-Forwarded-Proto": "https", "X-Forwarded-Host": "maps.example", "X-Forwarded-Prefix": "/solar/"}
    with serving(tmp_path / "m.zarr", "--public-read", token=TOKEN) as server:
        assert server.get("/metrics").status_code == 401
        # As into a container, the proxy calls from another address than the server's own.
        connection = http.client.HTTPConnection(urlsplit(server.url).netloc, source_address=("127.0.0.2", 0))
        connection.request("GET", "/api/stores/m/tilejson.json", headers=forwarded)
        (tiles,) = json.load(connection.getresponse())["tiles"]
        connection.close()
        assert tiles.startswith("https://maps.example/solar/api/stores/m/tiles/")
        odd = {"X-Forwarded-Host": "a/b", "X-Forwarded-Prefix": "//elsewhere.example"}
        assert server.get("/api/stores/m", headers=odd).json()["zarr"] == f"{server.url}/api/stores/m/zarr"
