"""Finding input files, and writing output files so that a failure leaves the old one."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gridsolar.errors import InputError

PathLike = str | os.PathLike[str]


def existing(name: PathLike) -> Path:
    path = Path(name).expanduser()
    if not path.exists():
        raise InputError(f"{path}: no such file. Check the path; it is taken from {Path.cwd()}.")
    return path


def is_store(path: Path) -> bool:
    """Whether a folder is a Zarr group, of either format."""
    return path.is_dir() and any((path / name).exists() for name in (".zgroup", "zarr.json"))


@contextmanager
def replacing(name: PathLike) -> Iterator[Path]:
    """A path to write to, which takes the place of `name` once it is whole."""
    path = Path(name).expanduser()
    if path.is_dir():
        raise InputError(f"{path}: is a folder. Give the name of a file to write.")
    make_folder(path.parent)
    partial = path.with_name(f".{path.stem}.{os.getpid()}.partial{path.suffix}")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def make_folder(name: PathLike) -> Path:
    path = Path(name).expanduser()
    try:
        path.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"{path}: a file stands where this folder should be. Choose another output path.") from None
    return path
