"""What a command says besides its result: progress, warnings and errors.

They go to stderr. In a run that the service started, they go to it as events instead (see `service.events`).
"""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from gridsolar.cli.printing import printable
from gridsolar.cli.spelling import with_flags
from gridsolar.service import events

#: Told what is being done, how much of it is done, and how much there is.
Progress = Callable[[str, int, int], None]
#: Often enough to show that a run is alive, while a short run leaves no such line in a log.
SECONDS_BETWEEN_LOG_LINES = 5.0


def show_error(message: str) -> None:
    _show_message("error", message)


def show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    """Stands in for `warnings.showwarning`, which would add a file and a line of code that mean nothing to a user."""
    _show_message("warning", str(message))


def _show_message(kind: str, message: str) -> None:
    text = printable(with_flags(message))
    if events.has_listener():
        events.send(kind, message=text)
    else:
        print(f"{kind.title()}: {text}", file=sys.stderr)


def show_job_heading(number: int, jobs: int, command: str, as_json: bool) -> None:
    """Say which job of a study is starting."""
    if events.has_listener():
        events.send("job", job=number, jobs=jobs, task=command)
        return
    # With --json, stdout holds the summary and nothing else.
    stream = sys.stderr if as_json else sys.stdout
    if number > 1:
        print(file=stream)
    print(f"Job {number} of {jobs}: {command}", file=stream, flush=True)


@contextmanager
def progress_display(bars: bool = True) -> Iterator[Progress]:
    """Events for the service; bars on a terminal; and in a log, a line now and then."""
    if events.has_listener():
        yield _progress_events()
    elif bars and sys.stderr.isatty():
        with _progress_bars() as show:
            yield show
    else:
        yield _progress_log()


def _progress_events() -> Progress:
    last_sent: dict[str, Any] = {}

    def show(task: str, done: int, total: int) -> None:
        nonlocal last_sent
        # In whole percent, so that a task of a million parts still sends about a hundred events.
        share = round(done / max(total, 1), 2)
        progress = {"task": task, "share": share}
        if progress != last_sent:
            events.send("progress", **progress)
            last_sent = progress

    return show


@contextmanager
def _progress_bars() -> Iterator[Progress]:
    import rich.console
    import rich.progress

    console = rich.console.Console(stderr=True)
    # The bars vanish at the end, and stdout stays where it is, since it may be going to a file.
    with rich.progress.Progress(console=console, transient=True, redirect_stdout=False) as display:
        bars: dict[str, rich.progress.TaskID] = {}

        def show(task: str, done: int, total: int) -> None:
            if task not in bars:
                bars[task] = display.add_task(task)
            display.update(bars[task], completed=done, total=total)

        yield show


def _progress_log() -> Progress:
    last_line_at = time.monotonic()

    def show(task: str, done: int, total: int) -> None:
        nonlocal last_line_at
        now = time.monotonic()
        if now - last_line_at >= SECONDS_BETWEEN_LOG_LINES:
            last_line_at = now
            print(f"{task}: {done / total:.0%}", file=sys.stderr)

    return show
