"""The files in deploy/: checked by their own tools, and their commands run on loopback."""

import json
import os
import re
import shlex
import shutil
import signal
import socket
import subprocess
import sys
import time
import tomllib
from contextlib import ExitStack, suppress
from pathlib import Path

import psutil
import pytest
import xarray as xr
import yaml
from distributed import Client, Security

from tests import made
from tests.serving import TOKEN, Server

ROOT = Path(__file__).parents[1]
DEPLOY = ROOT / "deploy"
PATH = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
STUDY = """
[[job]]
command = "map"
inputs = ["rows.csv"]
stations = "stations.csv"
resolution = "40km"
method = "idw"
no-qc = true
output = "maps.zarr"
"""


def call(*words):
    program = shutil.which(words[0], path=PATH) or pytest.skip(f"{words[0]} is not installed")
    return subprocess.run([program, *words[1:]], capture_output=True, text=True, timeout=60)


def passes(*words):
    done = call(*words)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "Waited a minute in vain"
        time.sleep(0.1)


def listening(process):
    """The addresses on which a process and its descendants listen."""
    found = []
    for member in [process, *process.children(recursive=True)]:
        with suppress(psutil.NoSuchProcess):
            found += [each.laddr for each in member.net_connections() if each.status == psutil.CONN_LISTEN]
    return found


def executed(client):
    return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


def served(process, port):
    until(lambda: ("127.0.0.1", port) in listening(process))
    server = Server(f"http://127.0.0.1:{port}")
    assert server.get("/api/stores").status_code == 401
    server.auth = ("operator", TOKEN)
    return server


def free_ports():
    with ExitStack() as held:
        return [held.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for _ in range(3)]


def rebound(text, replacements):
    return re.sub("|".join(map(re.escape, replacements)), lambda match: str(replacements[match[0]]), text)


def credentials(folder, trusting):
    return Security(
        require_encryption=True,
        tls_ca_file=str(trusting / "ca.pem"),
        tls_client_cert=str(folder / "cert.pem"),
        tls_client_key=str(folder / "key.pem"),
    )


@pytest.fixture
def tls(tmp_path):
    passes(DEPLOY / "make-certificates.sh", tmp_path / "certificates")
    return tmp_path / "certificates"


@pytest.fixture
def start(tmp_path):
    """Start a command in a process group of its own, which ends with the test."""
    started = []
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("DASK_")}
    inherited |= {"PATH": f"{tmp_path / 'bin'}{os.pathsep}{PATH}", "DASK_TEMPORARY_DIRECTORY": str(tmp_path)}

    def start(words, environment):
        started.append(
            psutil.Popen(words, env=inherited | environment, stdout=subprocess.PIPE, text=True, start_new_session=True)
        )
        return started[-1]

    yield start
    for process in started:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.communicate()


@pytest.fixture
def mapped(cli, ghi):
    """Write study.toml, and give a check that a job turned it into the maps that a plain command makes."""
    Path("study.toml").write_text(STUDY)

    def mapped(job):
        summary, _ = job.communicate(timeout=90)
        assert job.returncode == 0
        assert json.loads(summary)
        cli("map", made.FILES, "--method idw --no-qc --resolution 40km -o local.zarr")
        maps, local = (xr.open_zarr(name, consolidated=False) for name in ("maps.zarr", "local.zarr"))
        assert maps["ghi"].notnull().any()
        xr.testing.assert_allclose(maps, local)

    return mapped


def compose():
    """The scheduler's host name, and the command and environment of each part."""
    services = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
    return "scheduler", {name: (service["command"], service["environment"]) for name, service in services.items()}


def objects(kind):
    return [each for each in yaml.safe_load_all((DEPLOY / "kubernetes.yaml").read_text()) if each["kind"] == kind]


def pods():
    owners = objects("Deployment") + [each["spec"]["jobTemplate"] for each in objects("CronJob")]
    templates = [owner["spec"]["template"] for owner in owners]
    return {template["spec"]["containers"][0]["name"]: template for template in templates}


def kubernetes():
    settings = {each["metadata"]["name"]: each["data"] for each in objects("ConfigMap")}
    containers = {name: pod["spec"]["containers"][0] for name, pod in pods().items()}
    parts = {
        name: (each["command"], settings[each["envFrom"][0]["configMapRef"]["name"]])
        for name, each in containers.items()
    }
    return objects("Service")[0]["metadata"]["name"], parts


def test_dockerfile():
    passes("hadolint", DEPLOY / "Dockerfile")
    text = (DEPLOY / "Dockerfile").read_text()
    assert int(re.findall(r"^USER (\d+)", text, re.M)[-1]) > 0
    copied = {name for line in re.findall(r"^COPY (.*)", text, re.M) for name in line.split()[:-1]}
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert copied == {"pyproject.toml", "gridsolar", project["readme"], *project["license-files"]}
    assert set(re.search(r'pip install .*"/src\[(.+)\]"', text)[1].split(",")) < set(project["optional-dependencies"])


def test_compose_file():
    passes("check-jsonschema", "--builtin-schema", "vendor.compose-spec", DEPLOY / "compose.yaml")
    for name, service in yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"].items():
        assert service.get("ports", []) == ["127.0.0.1:8000:8000"] * (name == "service")
        assert "network_mode" not in service


def test_kubernetes_file():
    passes("kubernetes-validate", "--strict", DEPLOY / "kubernetes.yaml")
    assert objects("CronJob")[0]["spec"]["concurrencyPolicy"] == "Forbid"
    service = objects("Service")[0]["spec"]
    assert service["selector"] == pods()["scheduler"]["metadata"]["labels"]
    assert [str(port["port"]) in kubernetes()[1]["scheduler"][0] for port in service["ports"]] == [True]
    for name, pod in pods().items():
        assert pod["spec"]["securityContext"]["runAsNonRoot"]
        volumes = {volume["name"]: volume for volume in pod["spec"]["volumes"]}
        mounts = {each["mountPath"]: volumes[each["name"]] for each in pod["spec"]["containers"][0]["volumeMounts"]}
        assert "secret" in mounts["/tls"]
        assert name == "scheduler" or "persistentVolumeClaim" in mounts["/data"]


def test_certificates_are_strictly_valid_private_and_never_replaced(tls):
    passes("openssl", "verify", "-x509_strict", "-CAfile", tls / "ca.pem", tls / "cert.pem")
    before = made.contents(tls)
    assert set(before) == {"ca.pem", "cert.pem", "key.pem"}
    assert (tls / "key.pem").stat().st_mode & 0o077 == 0
    assert call(DEPLOY / "make-certificates.sh", tls).returncode == 2
    assert made.contents(tls) == before


@pytest.mark.parametrize("read", [compose, kubernetes])
def test_container_commands_map_over_tls(read, tls, start, mapped, tmp_path):
    host, parts = read()
    port, http, web = free_ports()
    here = {
        f"//{host}:": "//127.0.0.1:",
        "0.0.0.0": "127.0.0.1",
        "8786": port,
        "8787": http,
        "8000": web,
        "${GRIDSOLAR_TOKEN:-}": TOKEN,
    }
    here |= {"/tls/": f"{tls}/", "/data/": f"{tmp_path}/"}

    def part(name):
        words, environment = parts[name]
        # Checked here, as rebinding would hide a dashboard on 0.0.0.0.
        assert name in ("job", "service") or words[words.index("--dashboard-address") + 1].startswith("127.0.0.1:")
        environment = {key: rebound(value, here) for key, value in environment.items()}
        assert environment["DASK_SCHEDULER_ADDRESS"] == f"tls://127.0.0.1:{port}"
        bind = ["--host", "127.0.0.1"] if name == "worker" else []  # Or its TLS port is on every interface.
        return start([rebound(word, here) for word in words] + bind, {"GRIDSOLAR_TOKEN": TOKEN} | environment)

    scheduler, worker, service = part("scheduler"), part("worker"), part("service")
    until(lambda: ("127.0.0.1", port) in listening(scheduler))
    address = f"tls://127.0.0.1:{port}"
    with Client(address, security=credentials(tls, tls), set_as_default=False) as client:
        client.wait_for_workers(1, timeout=60)
        mapped(part("job"))
        assert (by_job := executed(client)) > 0
        shutil.rmtree("maps.zarr")
        with served(service, web) as server:
            assert server.finished(server.post("/api/studies/study/runs").json())["state"] == "done"
            assert server.get("/api/stores/maps").json()["end"] == "2021-03-20"
        assert executed(client) > by_job
    assert {each.ip for each in listening(scheduler) + listening(worker)} == {"127.0.0.1"}

    if read is compose:
        check = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]["scheduler"]["healthcheck"]
        passes(*(rebound(word, here) for word in check["test"][1:]))
    passes(DEPLOY / "make-certificates.sh", tmp_path / "other")
    with pytest.raises(OSError, match=r"[Cc]onnect|TLS"):
        Client(address, security=credentials(tmp_path / "other", tls), timeout=0.5)
    with pytest.raises(OSError, match=r"[Cc]onnect|TCP"):
        Client(f"tcp://127.0.0.1:{port}", timeout=0.5)


@pytest.fixture
def sbatch(cli, tls, start):
    """Start slurm.sh as job 7, with stand-ins for Slurm's commands and for any others given."""

    def sbatch(**scripts):
        Path("bin").mkdir()
        srun = 'while [[ $1 == --* ]]; do shift; done; exec "$@" --host 127.0.0.1'
        slurm = {"srun": srun, "scontrol": 'echo "$@" >scontrol.log'}
        for name, script in (slurm | scripts).items():
            Path("bin", name).write_text(f"#!/usr/bin/env bash\n{script}\n")
            Path("bin", name).chmod(0o755)
        Path("study.toml").write_text(STUDY)
        job = {"SLURM_JOB_ID": "7", "SLURM_CPUS_PER_TASK": "1", "SLURM_MEM_PER_CPU": "4096"}
        return start([DEPLOY / "slurm.sh", "study.toml", tls], job | {"SCHEDULER_HOST": "127.0.0.1"})

    return sbatch


def test_slurm_script_maps_over_tls(sbatch, mapped):
    file = Path("scheduler-7.json")
    file.write_text("Left by the run before a requeue")
    job = sbatch()
    until(lambda: len(listening(job)) >= 5)  # Two of the scheduler's, two of the worker's and the nanny's.
    assert {each.ip for each in listening(job)} == {"127.0.0.1"}
    assert json.loads(file.read_text())["address"].startswith("tls://")
    mapped(job)
    assert not file.exists()
    assert not Path("scontrol.log").exists()


IDLE = "echo {} >scheduler-7.json; exec sleep 60"


def test_slurm_script_requeues_itself_when_warned(sbatch):
    name = re.search(r"^#SBATCH --signal=B:(\w+)@", (DEPLOY / "slurm.sh").read_text(), re.M)[1]
    job = sbatch(dask=IDLE, gridsolar="touch running; exec sleep 60")
    until(Path("running").exists)
    job.send_signal(signal.Signals[f"SIG{name}"])
    job.communicate(timeout=20)  # Which returns only once all its children have ended too.
    assert Path("scontrol.log").read_text() == "requeue 7\n"


@pytest.mark.parametrize(
    ("broken", "status"),
    [({"gridsolar": "exit 2"}, 2), ({"dask": "exit 3"}, 1), ({"srun": "exit 3"}, 1)],
    ids=["bad input", "no scheduler", "no workers"],
)
def test_slurm_script_fails_without_requeueing(sbatch, broken, status):
    assert sbatch(**{"dask": IDLE, "gridsolar": "exec sleep 60"} | broken).wait(20) == status
    assert not Path("scontrol.log").exists()


def test_systemd_units_verify_and_their_command_maps(start, mapped, tmp_path):
    here = {"/opt/gridsolar/bin/gridsolar": made.GRIDSOLAR, "/var/lib/gridsolar": tmp_path}
    here["/var/cache/gridsolar"] = tmp_path / "cache"
    here["8000"] = port = free_ports()[0]
    units = [tmp_path / name for name in ("gridsolar.service", "gridsolar-serve.service", "gridsolar.timer")]
    for unit in units:
        unit.write_text(rebound((DEPLOY / unit.name).read_text(), here))
    assert "gridsolar" not in passes("systemd-analyze", "verify", *units)  # A misspelt key is only a warning.

    def run(unit):
        settings = dict(re.findall(r"^(\w+)=(.*)", unit.read_text(), re.M))
        # The compiled loops are taken from the usual cache, which spares the test their compilation.
        environment = dict(pair.split("=") for pair in shlex.split(settings["Environment"])) | {"NUMBA_CACHE_DIR": ""}
        return start(shlex.split(settings["ExecStart"]), environment | {"GRIDSOLAR_TOKEN": TOKEN})

    service = run(units[1])
    mapped(run(units[0]))
    with served(service, port) as server:
        assert server.get("/api/stores").json()[0]["name"] == "maps"
