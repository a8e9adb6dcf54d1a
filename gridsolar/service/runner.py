"""Runs of the studies that the server was given. Each is a process of its own, so a failed one harms no reader."""

import os
import signal
import subprocess
import tempfile
import threading
import uuid
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from fastapi import HTTPException

from gridsolar.service.access import TOKEN
from gridsolar.service.events import EVENTS_FILE, Event, EventReader
from gridsolar.service.schemas import Run, RunProgress

#: Each run does all that is missing, so a longer queue would add only runs with nothing left to do.
MOST_QUEUED = 4
#: Runs and their warnings are held in memory, and these two bound it.
MOST_KEPT = 100
MOST_WARNINGS = 50
#: How far the progress that a client sees may lag behind the run.
SECONDS_BETWEEN_READS = 0.2
#: What a client is told to wait when the queue is full.
SECONDS_TO_RETRY = 10
#: Hexadecimal digits: short enough to type, and too many to repeat by chance.
ID_LENGTH = 12


class Runner:
    """One study's runs, one at a time. `command` is the command line that runs the study."""

    def __init__(self, name: str, command: Sequence[str]) -> None:
        self.name = name
        self.command = command
        #: By their id, the oldest first.
        self.runs: dict[str, Run] = {}
        # Its one thread makes the runs take turns.
        self._queue = ThreadPoolExecutor(max_workers=1)
        # Held to start or to stop a process, so that none starts once the server is stopping.
        self._lock = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None
        self._is_closed = False

    @property
    def newest_first(self) -> list[Run]:
        return list(reversed(self.runs.values()))

    def submit(self) -> Run:
        queued = [run for run in self.runs.values() if run.state == "queued"]
        if len(queued) >= MOST_QUEUED:
            headers = {"Retry-After": str(SECONDS_TO_RETRY)}
            raise HTTPException(429, f"{MOST_QUEUED} runs of {self.name} are waiting already.", headers)
        run_id = uuid.uuid4().hex[:ID_LENGTH]
        run = Run(id=run_id, study=self.name, created=_now())
        self.runs[run_id] = run
        if len(self.runs) > MOST_KEPT:
            oldest = next(iter(self.runs))
            del self.runs[oldest]
        self._queue.submit(self._carry_out, run)
        return run

    def close(self) -> None:
        """A run that is cut short loses nothing: the next one goes on where it was."""
        with self._lock:
            self._is_closed = True
            if self._process is not None:
                self._process.terminate()
        self._queue.shutdown(cancel_futures=True)

    def _carry_out(self, run: Run) -> None:
        run.started = _now()
        run.state = "running"
        try:
            run.summary = self._summary_of(run)
            run.progress = run.progress.model_copy(update={"share": 1.0})
        except (OSError, ValueError, subprocess.SubprocessError) as error:
            # The run's own account, if it gave one, says more than how it ended.
            run.error = run.error or str(error)
        run.ended = _now()
        # The state changes last, so that a client who sees the end also sees all that belongs to it.
        run.state = "failed" if run.summary is None else "done"

    def _summary_of(self, run: Run) -> dict[str, Any]:
        """Run the study to its end, and keep `run` up to date meanwhile."""
        summary = None
        with tempfile.TemporaryDirectory(prefix="gridsolar-run-") as folder:
            events_file = Path(folder, "events.jsonl")
            events_file.touch()
            with self._start(events_file) as process:
                for event in _events_of(process, EventReader(events_file)):
                    if event["event"] == "summary":
                        summary = event["summary"]
                    else:
                        _take_in(run, event)
        if process.returncode != 0 or summary is None:
            raise ChildProcessError(_how_it_ended(process.returncode))
        return summary

    def _start(self, events_file: Path) -> "subprocess.Popen[bytes]":
        environment = dict(os.environ)
        environment[EVENTS_FILE] = str(events_file)
        # A run has no use for the server's secret.
        environment.pop(TOKEN, None)
        with self._lock:
            if self._is_closed:
                raise OSError("The server is stopping.")
            # Its stderr is the server's own, so the last words of a crashing library reach the operator's log.
            self._process = subprocess.Popen(
                self.command, env=environment, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL
            )
            return self._process


def _events_of(process: "subprocess.Popen[bytes]", reader: EventReader) -> Iterator[Event]:
    """Each event as it comes, until the process has ended."""
    has_ended = False
    while not has_ended:
        with suppress(subprocess.TimeoutExpired):
            process.wait(SECONDS_BETWEEN_READS)
            has_ended = True
        # Reading comes after waiting, so the last pass finds all that the process wrote.
        yield from reader.new_events()


def _take_in(run: Run, event: Event) -> None:
    # A field is replaced and never changed in place, since a route may be sending it on another thread.
    match event["event"]:
        case "job":
            run.progress = RunProgress(job=event["job"], jobs=event["jobs"], task=event["task"])
        case "progress":
            update = {"task": event["task"], "share": event["share"]}
            run.progress = run.progress.model_copy(update=update)
        case "warning" if len(run.warnings) < MOST_WARNINGS:
            run.warnings = [*run.warnings, event["message"]]
        case "error":
            run.error = event["message"]


def _how_it_ended(status: int) -> str:
    """The message for a run that failed without a word."""
    remedy = "Nothing finished was lost, and the next run goes on where this one was."
    if status >= 0:
        return f"The run ended with status {status}, and gave no reason. The server's log may have one. {remedy}"
    # A negative status is the number of the signal that ended the process. Windows has none.
    number = -status
    if number == signal.SIGKILL:
        cause = "The system does that when memory runs out: if so, use fewer workers or a shorter period."
        return f"The run was killed (signal {number}). {cause} {remedy}"
    return f"The run was ended by signal {number} ({signal.strsignal(number)}). {remedy}"


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds")
