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
SECONDS_FOR_A_RUN = 120


class Server(requests.Session):
    """A client of the server, which takes paths in place of whole addresses."""

    def __init__(self, url):
        super().__init__()
        self.url = url
        # A proxy that the environment names must not come between the test and its own server.
        self.trust_env = False

    def request(self, method, url, **settings):
        return super().request(method, self.url + url, timeout=60, **settings)

    def finished(self, run):
        """Wait for a run to end, and return it as it then is."""
        deadline = time.monotonic() + SECONDS_FOR_A_RUN
        while run["state"] in ("queued", "running"):
            assert time.monotonic() < deadline
            time.sleep(0.1)
            run = self.get(f"/api/studies/{run['study']}/runs/{run['id']}").json()
        return run


@contextmanager
def serving(*words, token=""):
    """A `Server`, whose `started` is the summary that the command printed."""
    command = [GRIDSOLAR, "serve", *map(str, words), "--port", "0", "--json"]
    environment = os.environ | {"GRIDSOLAR_TOKEN": token}
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment) as process:
        try:
            started = json.loads(process.stdout.readline())
            with Server(started["url"]) as server:
                server.started = started
                server.get("/health").raise_for_status()
                yield server
        finally:
            process.send_signal(signal.SIGINT)
    assert process.returncode == 0
