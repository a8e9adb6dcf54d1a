"""Which files a command line reads, so that its output cannot overwrite them."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

from gridsolar.errors import InputError
from gridsolar.files.paths import is_remote, is_store
from gridsolar.files.protection import check_not_input, local_path, protecting

#: The parameters of commands, and the fields of their groups of flags, that may name something to read.
READING = (
    "inputs", "cubes", "store", "study", "stations", "auxiliaries", "elevation", "rasters",
    "region", "like", "at", "existing", "allowed", "zones", "scheduler",
)  # fmt: skip
#: Those of them that take a folder or a glob for all the files in it.
SWEEPING = ("inputs", "cubes", "stations", "auxiliaries")
#: Every folder of results has this page.
PAGE = "report.html"

Arguments = Mapping[str, Any]


@contextmanager
def protecting_inputs(arguments: Arguments) -> Iterator[None]:
    """Surrounds a command. What can be refused at once is, so that nobody waits for the work in vain."""
    output = arguments.get("output")
    inputs = named_inputs(arguments)
    # An output that is not there yet can overwrite nothing, which spares most runs the search of their folders.
    if output and local_path(output).resolve().exists():
        inputs += _swept_inputs(arguments, local_path(output).resolve())
    with protecting(inputs):
        # Of a folder of results, only some files are replaced, and each is checked as it is written.
        if output and not _is_plain_folder(local_path(output)):
            check_not_input(output, is_update=True)
        yield


def named_inputs(arguments: Arguments) -> list[Path]:
    """The files and stores that are named one by one."""
    inputs: list[Path] = []
    for parameter, name in _names(arguments):
        path = local_path(name)
        if parameter == "store" and _is_plain_folder(path):  # An atlas's folder stands for the store in it.
            inputs += path.glob("*.zarr")
        elif parameter == "like" and is_store(path):  # A store that is made anew on its own grid still has that grid.
            continue
        elif not _is_plain_folder(path):
            inputs.append(path)
    return inputs


def _swept_inputs(arguments: Arguments, output: Path) -> list[Path]:
    """The files of the folders and the globs."""
    from gridsolar.tables.sources import paths_of

    inputs = []
    for parameter, name in _names(arguments):
        if parameter not in SWEEPING:
            continue
        # A name that leads to nothing is for the reader to refuse.
        with suppress(InputError):
            found = [path for path, _ in paths_of([local_path(name)])]
            inputs += [path for path in found if not _is_earlier_result(path, local_path(name), output)]
    return inputs


def _is_earlier_result(path: Path, swept: Path, output: Path) -> bool:
    """Results may be kept in a folder of inputs, and the same command must then still run a second time."""
    if is_store(path):
        return path.resolve() == output
    is_folder_of_results = (output / PAGE).is_file() and swept.resolve() in output.parents
    return is_folder_of_results and output in path.resolve().parents


def _names(arguments: Arguments) -> Iterator[tuple[str, str]]:
    """Each text that may name something on this machine, with its parameter."""
    for parameter, value in arguments.items():
        if is_dataclass(value):
            yield from _names({field.name: getattr(value, field.name) for field in fields(value)})
        elif parameter in READING and value:
            texts = value if isinstance(value, list) else [value]
            for text in texts:
                name = text.partition("=")[2] if parameter == "rasters" else text
                if name and not is_remote(name.removeprefix("file://")):
                    yield parameter, name


def _is_plain_folder(path: Path) -> bool:
    return path.is_dir() and not is_store(path)
