"""What surrounds the work of every command: the Dask connection, progress, the clock, and printing the summary."""

import json
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from gridsolar.cli.flags import Run
from gridsolar.cli.messages import Progress, progress_display
from gridsolar.cli.printing import Summary, print_json
from gridsolar.service import events


@dataclass
class Job:
    """A command at work. It reports to `progress`, and fills in `summary`."""

    progress: Progress
    summary: Summary = field(default_factory=dict)


@dataclass
class _RunningStudy:
    is_quiet: bool
    summaries: list[Summary] = field(default_factory=list)


# A study calls its jobs through the parser, which carries only text. This is how they find the study.
_running_study: ContextVar[_RunningStudy | None] = ContextVar("running_study", default=None)


@contextmanager
def running(run: Run, show: Callable[[Summary], None], bars: bool = True) -> Iterator[Job]:
    """Connect and show progress while the block runs. Then print its summary: with `show`, unless JSON is wanted."""
    # The clock starts before the heavy imports, since the user waits for those too.
    started = time.perf_counter()
    from gridsolar.parallel.cluster import connected

    with connected(run.workers, run.scheduler), progress_display(bars) as progress:
        job = Job(progress)
        yield job
    seconds = time.perf_counter() - started
    job.summary["seconds"] = round(seconds, 2)

    study = _running_study.get()
    if study is not None:
        study.summaries.append(job.summary)
        if not study.is_quiet:
            show(job.summary)
        return
    if events.has_listener():
        _send_summary(job.summary)
    if run.json:
        print_json(job.summary)
    else:
        show(job.summary)


@contextmanager
def collecting_summaries(quiet: bool) -> Iterator[list[Summary]]:
    """The summaries of the jobs that run inside this block, which print nothing if `quiet`."""
    study = _RunningStudy(quiet)
    token = _running_study.set(study)
    try:
        yield study.summaries
    finally:
        _running_study.reset(token)


def _send_summary(summary: Summary) -> None:
    from gridsolar.products.file_formats import as_json

    # By way of the text that --json prints, in which NaN and NumPy's types have become plain values.
    plain = json.loads(as_json(summary))
    events.send("summary", summary=plain)
