"""Who may ask for what, and how much."""

import shutil
import socket
import subprocess
import sys

import numpy as np
import pytest

from tests.service.served import BOX
from tests.serving import TOKEN, serving


def test_limits_of_size(server):
    mean, turn = "/api/stores/maps/mean", np.linspace(0, 2 * np.pi, 10_002)
    circle = np.column_stack([5 + np.cos(turn), 51 + np.sin(turn)]).round(6).tolist()
    assert "limit is 10,000" in server.post(mean, json={"type": "Polygon", "coordinates": [circle]}).json()["detail"]
    bow = {"type": "Polygon", "coordinates": [[[4, 50], [6, 52], [6, 50], [4, 52], [4, 50]]]}
    assert "cross themselves" in server.post(mean, json=bow).json()["detail"]
    assert server.post(mean, data=b" " * 1_000_001).status_code == 413
    assert server.post(mean, data=iter([b" " * 500_001] * 2)).status_code == 413
    assert server.post(mean, data=b"[" * 100_000, headers={"Content-Type": "application/json"}).status_code in (
        400,
        422,
    )


def test_other_sites_and_other_names_are_kept_out(server):
    runs = "/api/studies/update/runs"
    assert server.get("/api/stores", headers={"Host": "rebound.example"}).status_code == 400
    for headers in ({"Origin": "https://other.example"}, {"Origin": "null"}, {"Sec-Fetch-Site": "same-site"}):
        assert server.post(runs, headers=headers).status_code == 403
    assert server.post(runs, json={"output": "elsewhere.zarr"}).status_code == 400


@pytest.mark.parametrize("public", [False, True])
def test_a_token_guards_all_but_health(folder, public):
    flags = ["--public-read"] if public else []
    with serving(folder / "maps.zarr", folder / "broken.toml", *flags, token=TOKEN) as server:
        reads = ["/", "/openapi.json", "/viewer/viewer.js", "/api/stores", "/api/stores/maps/zarr/.zmetadata"]
        for wrong in ({}, {"Authorization": "Bearer wrong"}, {"Authorization": "Basic é"}):
            statuses = {server.get(path, headers=wrong).status_code for path in reads}
            assert statuses | {server.post("/api/stores/maps/mean", json=BOX, headers=wrong).status_code} == {
                200 if public else 401
            }
            assert server.post("/api/studies/broken/runs", headers=wrong).status_code == 401
            assert server.get("/api/studies/broken/runs", headers=wrong).status_code == 401
        assert server.get("/", auth=("anyone", TOKEN)).status_code == 200
        assert server.post("/api/studies/broken/runs", headers={"Authorization": f"Bearer {TOKEN}"}).status_code == 202


def test_a_server_that_cannot_start_says_why(cli, folder, monkeypatch):
    monkeypatch.delenv("GRIDSOLAR_TOKEN", raising=False)
    assert "GRIDSOLAR_TOKEN" in cli.refused("serve absent.zarr --host 0.0.0.0")
    assert "no such store" in cli.refused("serve absent.zarr")
    shutil.copytree(folder / "maps.zarr", "maps.zarr")
    assert "Rename one" in cli.refused("serve maps.zarr", folder / "maps.zarr")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "Choose another" in cli.refused(f"serve maps.zarr --port {taken.getsockname()[1]}")
    without = "import sys; sys.modules['fastapi'] = None; from gridsolar.cli import main; main()"
    assert (
        "'.[service]'"
        in subprocess.run([sys.executable, "-c", without, "serve", "x"], capture_output=True, text=True).stderr
    )
