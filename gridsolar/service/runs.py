"""Runs of the studies that the server was given. Each is a process of its own, so a failed one harms no reader."""

import json
import os
import re
import subprocess
import sys
import tempfile
import threading
import uuid
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated
from urllib.parse import quote

from fastapi import APIRouter, Depends, HTTPException, Request, Response

from gridsolar.errors import suggestion
from gridsolar.service.access import TOKEN
from gridsolar.service.schemas import REFUSALS, Problem, Run, RunProgress, Study

MOST_QUEUED, MOST_KEPT, MOST_WARNINGS = 4, 100, 50
router = APIRouter(prefix="/api/studies", responses=REFUSALS, tags=["runs"])


class Runner:
    """One study's runs, one at a time."""

    def __init__(self, name: str, file: Path, flags: Sequence[str]) -> None:
        self.name = name
        # -P keeps the working directory, which may hold anyone's files, off the import path.
        self.command = [sys.executable, "-P", "-m", "gridsolar", "run", "--json", *flags, "--", str(file)]
        self.runs: dict[str, Run] = {}
        self._thread, self._lock = ThreadPoolExecutor(1), threading.Lock()
        self._process: subprocess.Popen[str] | None = None
        self._is_closed = False

    def submit(self) -> Run:
        if sum(run.state == "queued" for run in self.runs.values()) >= MOST_QUEUED:
            raise HTTPException(429, f"{MOST_QUEUED} runs of {self.name} are waiting already.", {"Retry-After": "10"})
        run = Run(id=uuid.uuid4().hex[:12], study=self.name, created=_now())
        self.runs = dict([*self.runs.items(), (run.id, run)][-MOST_KEPT:])
        self._thread.submit(self._carry_out, run)
        return run

    def close(self) -> None:
        """A run that is cut short loses nothing: the next one goes on where it was."""
        with self._lock:
            self._is_closed = True
            if self._process is not None:
                self._process.terminate()
        self._thread.shutdown(cancel_futures=True)

    def _carry_out(self, run: Run) -> None:
        run.state, run.started = "running", _now()
        try:
            run.summary = json.loads(self._output(run))
            run.progress = run.progress.model_copy(update={"share": 1.0})
        except (OSError, ValueError, subprocess.SubprocessError) as error:
            run.error = run.error or str(error)
        run.ended, run.state = _now(), "failed" if run.summary is None else "done"

    def _output(self, run: Run) -> bytes:
        environment = {name: value for name, value in os.environ.items() if name != TOKEN}
        with tempfile.TemporaryFile() as summary:
            with self._lock:
                if self._is_closed:
                    raise OSError("The server is stopping.")
                pipes = {"stdin": subprocess.DEVNULL, "stdout": summary, "stderr": subprocess.PIPE}
                self._process = subprocess.Popen(self.command, env=environment, text=True, errors="replace", **pipes)  # type: ignore[call-overload]
            with self._process as process:
                for line in process.stderr or ():
                    _take_in(run, line.strip())
            if process.returncode:
                raise OSError(f"The run ended with status {process.returncode}.")
            summary.seek(0)
            return summary.read()


def _take_in(run: Run, line: str) -> None:
    """A line of what `gridsolar run` says as it goes."""
    if job := re.fullmatch(r"Job (\d+) of (\d+): (\w+)", line):
        run.progress = RunProgress(job=int(job[1]), jobs=int(job[2]), task=job[3])
    elif task := re.fullmatch(r"([\w ]+): (\d+)%", line):
        run.progress = run.progress.model_copy(update={"task": task[1], "share": int(task[2]) / 100})
    elif line.startswith("Error: "):
        run.error = line.removeprefix("Error: ")
    elif line.startswith("Warning: ") and len(run.warnings) < MOST_WARNINGS:
        run.warnings = [*run.warnings, line.removeprefix("Warning: ")]


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds")


async def _runner(name: str, request: Request) -> Runner:
    if name not in (runners := request.app.state.runners):
        known = suggestion(name, runners) if runners else "The server was given none."
        raise HTTPException(404, f"There is no study {name!r}. {known}")
    return runners[name]


Given = Annotated[Runner, Depends(_runner)]


@router.get("")
async def list_studies(request: Request) -> list[Study]:
    runners = request.app.state.runners.values()
    return [Study(name=runner.name, latest=next(reversed(runner.runs.values()), None)) for runner in runners]


@router.post("/{name}/runs", status_code=202, responses={429: {"model": Problem, "description": "The queue is full"}})
async def start_run(runner: Given, request: Request, response: Response) -> Run:
    """Queue a run of the study as its file stands. It takes no settings."""
    if (await request.body()).strip() not in (b"", b"{}", b"null"):
        raise HTTPException(400, "A run takes no settings. They stand in the study file on the server.")
    run = runner.submit()
    response.headers["Location"] = (
        f"{request.scope['root_path']}/api/studies/{quote(runner.name, safe='')}/runs/{run.id}"
    )
    return run


@router.get("/{name}/runs")
async def list_runs(runner: Given) -> list[Run]:
    """The newest first."""
    return list(reversed(runner.runs.values()))


@router.get("/{name}/runs/{id}")
async def describe_run(runner: Given, id: str) -> Run:
    if id not in runner.runs:
        raise HTTPException(404, f"There is no such run. The last {MOST_KEPT} since the server started are kept.")
    return runner.runs[id]
