"""Study files: the commands and their flags, as TOML. A job becomes a command line, so the two cannot drift apart."""

import sys
import tomllib
from contextlib import chdir
from pathlib import Path
from typing import Any

from cyclopts import CycloptsError

from gridsolar.cli.app import app, flags_of
from gridsolar.cli.flags import Run, collecting
from gridsolar.errors import InputError, suggestion

LARGEST_STUDY = 1_000_000
NOT_JOBS, OF_THE_RUN = ("run", "serve", "completion"), ("json", "workers", "scheduler")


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
    jobs, where = read_study(path)
    if run.workers is None and run.scheduler is None:
        file = path.parent / str(where.get("scheduler"))
        run = Run(
            json=run.json,
            workers=where.get("workers"),
            scheduler=str(file) if file.is_file() else where.get("scheduler"),
        )
    with run.job(lambda _: None, bars=False) as whole, chdir(path.parent), collecting(quiet=run.json) as summaries:
        for number, words in enumerate(jobs, start=1):
            heading = f"{chr(10) * (number > 1)}Job {number} of {len(jobs)}: {words[0]}"
            print(heading, file=sys.stderr if run.json else sys.stdout, flush=True)
            try:
                app(words, exit_on_error=False, print_error=False, result_action="return_value")
            except InputError as error:
                raise InputError(f"{study}, job {number}: {error}") from None
        whole.summary = {
            "jobs": [{"command": words[0], **summary} for words, summary in zip(jobs, summaries, strict=True)]
        }


def read_study(path: Path) -> tuple[list[list[str]], dict[str, Any]]:
    """Each job's words, all checked before any runs; and the settings of the run as a whole."""
    top = _normal(_loaded(path))
    tables = top.pop("job", None) or [{}]
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise InputError(f"{path}: write each job under [[job]], with two brackets.")
    where = {key: top.pop(key) for key in OF_THE_RUN if key in top}
    if not isinstance(where.get("workers", 1), int) or not isinstance(where.get("scheduler", ""), str):
        raise InputError(f"{path}: workers is a whole number, and scheduler a text in quotes.")
    jobs = [_words(f"{path}, job {number}", _normal(table), top) for number, table in enumerate(tables, start=1)]
    usable = {key for words in jobs for key in study_keys(words[0])}
    for key in set(top) - usable:
        raise InputError(
            f"{path}: no job takes the key {key!r}. {suggestion(key, [*sorted(usable), 'job', *OF_THE_RUN])}"
        )
    return jobs, where


def _loaded(path: Path) -> dict[str, Any]:
    if not path.is_file() or path.stat().st_size > LARGEST_STUDY:
        raise InputError(f"{path}: no such study file, of at most {LARGEST_STUDY:,} bytes. Check the path.")
    from gridsolar.tables.decoding import as_utf8

    try:
        return tomllib.loads(as_utf8(path.read_bytes(), str(path))[0].decode())
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{path}: is not TOML: {error}. Put text in quotes, and a Windows path in 'single' ones."
        ) from None


def _normal(table: dict[str, Any]) -> dict[str, Any]:
    return {key.replace("_", "-"): value for key, value in table.items()}


def study_keys(command: str) -> list[str]:
    flags = [name[2:] for name in flags_of(command) if name.startswith("--")]
    return ["command", "inputs", *(flag for flag in flags if flag not in OF_THE_RUN)]


def _words(place: str, own: dict[str, Any], defaults: dict[str, Any]) -> list[str]:
    commands = [name for name in app if not name.startswith("-") and name not in NOT_JOBS]
    if (command := own.get("command", defaults.get("command"))) not in commands:
        misspelt = next(
            (
                f" Is {key!r} meant to be 'command'?"
                for key in {*own, *defaults}
                if key.startswith("co") and command is None
            ),
            "",
        )
        raise InputError(f"{place}: the command is {command!r}.{misspelt} {suggestion(str(command), commands)}")
    keys = study_keys(command)
    for key in set(own) - set(keys):
        remedy = "Put it at the top of the file." if key in OF_THE_RUN else suggestion(key, keys)
        raise InputError(f"{place}: {command} has no key {key!r}. {remedy}")
    job = {key: value for key, value in (defaults | own).items() if key in keys[2:]}
    words = [command, *(word for key, value in job.items() for word in _flag(key, value)), "--"]
    inputs = (defaults | own).get("inputs", [])
    words += map(str, inputs if isinstance(inputs, list) else [inputs])
    try:
        app.parse_args(words, exit_on_error=False, print_error=False)
    except CycloptsError as error:
        wrong = [f"Is {key!r} misspelt? {suggestion(key, keys)}" for key in defaults if key not in keys][:1]
        raise InputError(" ".join([f"{place}: {error}", *wrong])) from None
    return words


def _flag(key: str, value: Any) -> list[str]:
    if isinstance(value, bool):
        return [f"--{key}"] * value
    if isinstance(value, list) and key in ("with", "column", "scheme"):
        return [f"--{key}={item}" for item in value]
    return [f"--{key}={(' ' if key == 'missing' else ',').join(map(str, value)) if isinstance(value, list) else value}"]
