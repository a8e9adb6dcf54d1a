"""A scheduler and two workers, each in a network namespace of its own, joined by TLS."""

import os
import shutil
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests import made

CERTIFICATES = Path(__file__).parents[2] / "deploy/make-certificates.sh"
ADDRESS = "tls://10.77.0.1:8786"
MAP = [made.GRIDSOLAR, *f"map {made.FILES} --resolution 3km".split(), *made.WITH_MODEL]


class Hosts:
    """Host 1 holds the bridge and the scheduler. None has a route to anywhere else."""

    def __init__(self, stack, folder):
        self.stack = stack
        self.folder = folder
        self.names = {n: f"gs{os.getpid()}-{n}" for n in (1, 2, 3, 4)}
        for name in self.names.values():
            subprocess.run(["ip", "netns", "add", name], check=True)
            stack.callback(subprocess.run, ["ip", "netns", "delete", name])
        self.ip(1, "link add hub type bridge", "addr add 10.77.0.1/24 dev hub", "link set hub up", "link set lo up")
        for n in (2, 3, 4):
            self.ip(
                1, f"link add to{n} type veth peer name wire netns {self.names[n]}", f"link set to{n} master hub up"
            )
            self.ip(n, f"addr add 10.77.0.{n}/24 dev wire", "link set wire up", "link set lo up")

    def ip(self, host, *commands):
        for command in commands:
            subprocess.run(["ip", "-n", self.names[host], *command.split()], check=True)

    def start(self, host, command, keys="keys", **settings):
        if not (self.folder / keys).exists():
            subprocess.run(["bash", CERTIFICATES, self.folder / keys], check=True, capture_output=True)
        tls = {"REQUIRE_ENCRYPTION": "True", "TLS__CA_FILE": self.folder / "keys/ca.pem"}
        tls |= {
            f"TLS__{role}__{part}": self.folder / f"{keys}/{part.lower()}.pem"
            for role in ("CLIENT", "SCHEDULER", "WORKER")
            for part in ("CERT", "KEY")
        }
        environment = os.environ | {f"DASK_DISTRIBUTED__COMM__{key}": str(value) for key, value in tls.items()}
        process = subprocess.Popen(
            ["ip", "netns", "exec", self.names[host], *command],
            env=environment,
            text=True,
            **{"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL} | settings,
        )
        self.stack.callback(process.wait)
        self.stack.callback(process.kill)
        return process

    def client(self, *words, keys="keys"):
        return self.start(4, [*MAP, "--scheduler", ADDRESS, *words], keys, stderr=subprocess.PIPE)


@pytest.fixture
def hosts(cli, tmp_path):
    if not shutil.which("ip") or os.geteuid():
        pytest.skip("Network namespaces need root and iproute2")
    with ExitStack() as stack:
        hosts = Hosts(stack, tmp_path)
        quiet = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        hosts.start(1, [sys.executable, "-m", "dask", "scheduler", "--host", "10.77.0.1", "--protocol", "tls", *quiet])
        hosts.worker = [sys.executable, "-m", "dask", "worker", ADDRESS, "--nthreads", "1", "--no-nanny", *quiet]
        yield hosts


def test_the_local_result_even_if_a_worker_is_killed(cli, hosts):
    made.save(made.irradiation(days=1600))
    workers = [hosts.start(n, hosts.worker) for n in (2, 3)]
    stranger = hosts.client("-o", "x.zarr", keys="other")
    cli(MAP[1:], "-o local.zarr")
    whole = hosts.client("-o", "whole.zarr")
    assert whole.wait(120) == 0, whole.stderr.read()
    wounded = hosts.client("-o", "wounded.zarr")
    while not Path("wounded.zarr/ghi/0.0.0").exists() and wounded.poll() is None:
        time.sleep(0.01)
    assert wounded.poll() is None
    workers[0].kill()
    assert wounded.wait(120) == 0, wounded.stderr.read()
    assert made.contents("local.zarr") == made.contents("whole.zarr") == made.contents("wounded.zarr")
    assert stranger.wait(60) == 2
    assert "certificates" in stranger.stderr.read()


@pytest.mark.parametrize("fault", ["version", "path"])
def test_a_worker_that_differs_is_reported_before_any_work(cli, ghi, hosts, tmp_path, fault):
    Path("out").mkdir()
    Path("older.py").write_text("import gridsolar\ngridsolar.__version__ = '0.0.1'\n")
    hidden = ["unshare", "--mount", "sh", "-c", f'mount -t tmpfs none {tmp_path}/out && exec "$@"', "sh", *hosts.worker]
    hosts.start(2, [*hosts.worker, "--preload", "older.py"] if fault == "version" else hidden)
    client = hosts.client("-o", "out/m.zarr")
    assert client.wait(90) == 2
    assert {"version": "gridsolar is 0.0.1 there", "path": "cannot see it"}[fault] in client.stderr.read()
    assert not Path("out/m.zarr").exists()
