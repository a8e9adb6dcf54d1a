"""Study files: the commands and their flags, as TOML. A job becomes a command line, so the two cannot drift apart."""

import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cyclopts import CycloptsError

from gridsolar.cli.app import arguments_of, command_names, flags_of
from gridsolar.errors import InputError, suggestion

#: In bytes. It leaves room for thousands of jobs, and a data file that is given by mistake is not read.
LARGEST_STUDY = 1_000_000
#: The commands that a study cannot hold.
NOT_JOBS = ("run", "serve", "completion")
#: The flags that hold for a whole run, and so stand only at the top of the file.
OF_THE_RUN = ("json", "workers", "scheduler")
#: The keys of a job that are not flags.
NOT_FLAGS = ("command", "inputs")
#: The flags that are given once for each item of a list. Any other list becomes one value.
REPEATABLE = ("with", "column", "scheme")

Table = dict[str, Any]


@dataclass(frozen=True)
class StudyJob:
    command: str
    inputs: list[Any]
    #: By their names without the leading hyphens.
    flags: Table

    @property
    def words(self) -> list[str]:
        """The job as a command line."""
        words = [self.command]
        for name, value in self.flags.items():
            words += _flag_words(name, value)
        # What follows two hyphens is an input, even if it starts with one.
        words.append("--")
        words += map(str, self.inputs)
        return words


@dataclass(frozen=True)
class Study:
    jobs: list[StudyJob]
    workers: int | None
    scheduler: str | None


def read_study(path: Path) -> Study:
    """Read a study, and check all of its jobs before any runs."""
    # The keys at the top of the file are defaults, for each job whose command takes them.
    defaults = _with_hyphens(_load(path))
    # With no [[job]] table, those keys are the one job.
    tables = defaults.pop("job", None) or [{}]
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise InputError(f"{path}: write each job under [[job]], with two brackets.")

    workers = defaults.pop("workers", None)
    scheduler = defaults.pop("scheduler", None)
    # Whoever starts the run decides what is printed, so this key is allowed and has no effect.
    defaults.pop("json", None)
    if not isinstance(workers, int | None) or not isinstance(scheduler, str | None):
        raise InputError(f"{path}: workers is a whole number, and scheduler a text in quotes.")

    jobs = []
    for number, table in enumerate(tables, start=1):
        label = f"{path}, job {number}"
        jobs.append(_read_job(label, _with_hyphens(table), defaults))
    _check_defaults_are_used(path, defaults, jobs)
    return Study(jobs, workers, scheduler)


def study_keys(command: str) -> list[str]:
    """The keys that a job of this command may have."""
    flags = [flag.removeprefix("--") for flag in flags_of(command) if flag.startswith("--")]
    own_flags = [flag for flag in flags if flag not in OF_THE_RUN]
    return [*NOT_FLAGS, *own_flags]


def _load(path: Path) -> Table:
    from gridsolar.tables.decoding import as_utf8

    if not path.is_file() or path.stat().st_size > LARGEST_STUDY:
        raise InputError(f"{path}: no such study file, of at most {LARGEST_STUDY:,} bytes. Check the path.")
    # TOML asks for UTF-8, but editors on Windows may save another encoding.
    content, _ = as_utf8(path.read_bytes(), str(path))
    try:
        return tomllib.loads(content.decode())
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        remedy = "Put text in quotes, and a Windows path in 'single' ones."
        raise InputError(f"{path}: is not TOML: {error}. {remedy}") from None


def _with_hyphens(table: Table) -> Table:
    """A key may be spelt no_qc or no-qc."""
    return {key.replace("_", "-"): value for key, value in table.items()}


def _read_job(label: str, own: Table, defaults: Table) -> StudyJob:
    table = defaults | own
    command = _command_of(label, table)
    keys = study_keys(command)
    for key in own:
        if key in OF_THE_RUN:
            raise InputError(f"{label}: {command} has no key {key!r}. Put it at the top of the file.")
        if key not in keys:
            raise InputError(f"{label}: {command} has no key {key!r}. {suggestion(key, keys)}")

    inputs = table.get("inputs", [])
    if not isinstance(inputs, list):
        inputs = [inputs]
    flags = {key: value for key, value in table.items() if key in keys and key not in NOT_FLAGS}
    job = StudyJob(command, inputs, flags)
    try:
        arguments_of(job.words)
    except CycloptsError as error:
        message = f"{label}: {error}"
        # A flag may be missing only because its default is misspelt.
        unknown = [key for key in defaults if key not in keys]
        if unknown:
            message += f" Is {unknown[0]!r} misspelt? {suggestion(unknown[0], keys)}"
        raise InputError(message) from None
    return job


def _command_of(label: str, table: Table) -> str:
    commands = [name for name in command_names() if name not in NOT_JOBS]
    command = table.get("command")
    if command in commands:
        return str(command)
    message = f"{label}: the command is {command!r}."
    look_alikes = [key for key in table if key.startswith("co")]
    if command is None and look_alikes:
        message += f" Is {look_alikes[0]!r} meant to be 'command'?"
    raise InputError(f"{message} {suggestion(str(command), commands)}")


def _check_defaults_are_used(path: Path, defaults: Table, jobs: list[StudyJob]) -> None:
    """A misspelt default would otherwise be passed over in silence."""
    usable: set[str] = set()
    for job in jobs:
        usable.update(study_keys(job.command))
    choices = [*sorted(usable), "job", *OF_THE_RUN]
    for key in defaults:
        if key not in usable:
            raise InputError(f"{path}: no job takes the key {key!r}. {suggestion(key, choices)}")


def _flag_words(name: str, value: Any) -> list[str]:
    """A key and its value as flags. An equals sign joins them, since a value may start with a minus.

    >>> _flag_words("region", [-1, 49, 8, 53]), _flag_words("with", ["a", "b"]), _flag_words("no-qc", False)
    (['--region=-1,49,8,53'], ['--with=a', '--with=b'], [])
    """
    if value is True:
        return [f"--{name}"]
    if value is False:
        return []
    if not isinstance(value, list):
        return [f"--{name}={value}"]
    if name in REPEATABLE:
        return [f"--{name}={item}" for item in value]
    # --missing is the one flag that takes spaces between its items.
    separator = " " if name == "missing" else ","
    joined = separator.join(map(str, value))
    return [f"--{name}={joined}"]
