import json
import os
import signal
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from gridsolar.cli import run
from tests import made

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, suppress_health_check=HealthCheck)
settings.load_profile("seeded")

# A suite started in the background would hand its deafness to Ctrl-C on to the commands that tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)

SHARED = Path(os.environ.get("GRIDSOLAR_SHARED", Path(__file__).parents[2] / "shared")).resolve()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """In CI, a test that cannot run has failed."""
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"Skipped in CI: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def data():
    """The folder of real records."""
    if not (SHARED / "data").is_dir():
        pytest.skip(f"No shared data in {SHARED}; set GRIDSOLAR_SHARED")
    return SHARED / "data"


@dataclass
class Command:
    """The command line, run in this process and in the test's own folder."""

    capture: pytest.CaptureFixture
    out: str = ""
    err: str = ""

    def status(self, *words):
        """Text is split at spaces. A path, or a list of words, is passed as it is."""
        lists = [
            word.split() if isinstance(word, str) else word if isinstance(word, list) else [word] for word in words
        ]
        self.capture.readouterr()
        status = run([str(word) for part in lists for word in part])
        self.out, self.err = self.capture.readouterr()
        return status

    def __call__(self, *words):
        """Expect success, and return the JSON summary."""
        assert self.status(*words, "--json") == 0, self.err
        return json.loads(self.out)

    def text(self, *words):
        assert self.status(*words) == 0, self.err
        return self.out

    def refused(self, *words):
        """Expect one message and exit status 2, and return the message."""
        assert self.status(*words) == 2, self.out + self.err
        assert not self.out
        assert self.err.count("Error:") == 1
        return self.err


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("GRIDSOLAR_DEBUG", "1")
    return Command(capsys)


@pytest.fixture
def ghi(cli):
    """A small simulated network, also saved in the test's folder as rows.csv and stations.csv."""
    network = made.irradiation()
    made.save(network)
    return network
