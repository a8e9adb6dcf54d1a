"""A real server process on a free loopback port."""

import json
import os
import signal
import subprocess
import time
from contextlib import contextmanager

import requests

from tests.made import GRIDSOLAR

TOKEN = "a-made-up-token-for-the-tests"


class Server(requests.Session):
    def __init__(self, url):
        super().__init__()
        self.url, self.trust_env = url, False

    def request(self, method, url, **settings):
        return super().request(method, self.url + url, timeout=60, **settings)

    def finished(self, run):
        deadline = time.monotonic() + 120
        while run["state"] in ("queued", "running"):
            assert time.monotonic() < deadline
            time.sleep(0.1)
            run = self.get(f"/api/studies/{run['study']}/runs/{run['id']}").json()
        return run


@contextmanager
def serving(*words, token=""):
    command = [GRIDSOLAR, "serve", *map(str, words), "--port", "0", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=os.environ | {"GRIDSOLAR_TOKEN": token}) as process:
        try:
            with Server(json.loads(process.stdout.readline())["url"]) as server:
                server.get("/health").raise_for_status()
                yield server
        finally:
            process.send_signal(signal.SIGINT)
    assert process.returncode == 0
