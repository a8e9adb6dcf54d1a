"""The command that runs a study file."""

from contextlib import chdir
from dataclasses import replace
from pathlib import Path

from gridsolar.cli.app import app, arguments_of, call
from gridsolar.cli.file_arguments import named_inputs
from gridsolar.cli.flags import Run
from gridsolar.cli.jobs import collecting_summaries, running
from gridsolar.cli.messages import show_job_heading
from gridsolar.cli.printing import Summary
from gridsolar.cli.study import Study, StudyJob, read_study
from gridsolar.errors import InputError
from gridsolar.files.protection import local_path, protecting


@app.command(name="run", sort_key=30)
def run_study(study: str, /, *, run: Run = Run()) -> None:
    """Run the jobs of a study file in order. Run again, they do only what is missing or changed.

    Example: gridsolar run study.toml

    Parameters
    ----------
    study
        A TOML file of [[job]] tables: command, inputs, and that command's flags. Paths are relative to the file.
    """
    path = Path(study).expanduser()
    contents = read_study(path)
    # The command line's choice of workers or scheduler overrules the file's.
    if run.workers is None and run.scheduler is None:
        scheduler = _scheduler_of(contents, path.parent)
        run = replace(run, workers=contents.workers, scheduler=scheduler)
    # One Dask connection serves every job. Each job draws its own bars.
    with running(run, _show_nothing, bars=False) as whole, chdir(path.parent):
        whole.summary = {"jobs": _run_jobs(contents.jobs, study, run.json)}


def _scheduler_of(study: Study, folder: Path) -> str | None:
    """An address as it stands. A scheduler file is, like every path, relative to the study's folder."""
    if study.scheduler is None:
        return None
    file = folder / study.scheduler
    if file.is_file():
        return str(file)
    return study.scheduler


def _run_jobs(jobs: list[StudyJob], label: str, as_json: bool) -> list[Summary]:
    with collecting_summaries(quiet=as_json) as summaries, protecting(_outside_inputs(jobs)):
        for number, job in enumerate(jobs, start=1):
            show_job_heading(number, len(jobs), job.command, as_json)
            try:
                call(job.words)
            except InputError as error:
                raise InputError(f"{label}, job {number}: {error}") from None
    return [{"command": job.command, **summary} for job, summary in zip(jobs, summaries, strict=True)]


def _outside_inputs(jobs: list[StudyJob]) -> list[Path]:
    """The files that a job reads before any has written them. No later job may overwrite those either."""
    inputs: list[Path] = []
    outputs: set[Path] = set()
    for job in jobs:
        for path in named_inputs(arguments_of(job.words)):
            resolved = path.resolve()
            if path.is_file() and outputs.isdisjoint([resolved, resolved.parent]):
                inputs.append(path)
        # A command whose output may be left out writes to a folder of its own name.
        output = job.flags.get("output", job.command)
        outputs.add(local_path(str(output)).resolve())
    return inputs


def _show_nothing(summary: Summary) -> None:
    """Each job has printed its own summary."""
