"""Finding input files, and writing output files so that a failure leaves the old one."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gridsolar.errors import InputError
from gridsolar.files.protection import check_not_input

PathLike = str | os.PathLike[str]

#: A scheme has two letters or more, since one alone is a Windows drive.
_SCHEME = re.compile(r"\w{2,}://")
#: The file that marks a group in Zarr's format 2, and in format 3.
_ZARR_MARKERS = (".zgroup", "zarr.json")


def is_remote(name: object) -> bool:
    return isinstance(name, str) and _SCHEME.match(name) is not None


def existing(name: PathLike) -> Path:
    """The path of an input that must exist. A remote one is fetched first."""
    if is_remote(name):
        from gridsolar.files.remote import fetched

        return fetched(str(name))
    path = Path(name).expanduser()
    if not path.exists():
        raise InputError(f"{path}: no such file. Check the path; it is taken from {Path.cwd()}.")
    return path


def is_store(path: Path) -> bool:
    """Whether a folder is a Zarr group, of either format."""
    return path.is_dir() and any((path / marker).exists() for marker in _ZARR_MARKERS)


@contextmanager
def replacing(name: PathLike) -> Iterator[Path]:
    """A path to write to, which takes the place of `name` once it is whole."""
    path = _local_output(name)
    if path.is_dir():
        raise InputError(f"{path}: is a folder. Give the name of a file to write.")
    check_not_input(name)
    make_folder(path.parent)
    # A rename is atomic only within one file system, and some writers tell the format from the suffix.
    partial = path.with_name(f".{path.stem}.{os.getpid()}.partial{path.suffix}")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def make_folder(name: PathLike) -> Path:
    path = _local_output(name)
    try:
        path.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"{path}: a file stands where this folder should be. Choose another output path.") from None
    return path


def _local_output(name: PathLike) -> Path:
    if is_remote(name):
        raise InputError(f"{name}: only stores can be written to remote storage. Give a local path, and copy it after.")
    return Path(name).expanduser()
