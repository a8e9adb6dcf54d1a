"""An output never overwrites an input.

Whoever knows the inputs of a piece of work names them to `protecting`. Everything that replaces a file or a store
asks `check_not_input` first, so files whose names only the writer knows are covered too.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from os import PathLike
from pathlib import Path

from gridsolar.errors import InputError

_inputs: ContextVar[tuple[Path, ...]] = ContextVar("inputs", default=())


@contextmanager
def protecting(inputs: Iterable[str | PathLike[str]]) -> Iterator[None]:
    """Within the block, these files and stores cannot be replaced. Names that are not on this disk are passed over."""
    # A study changes the working folder.
    paths = [local_path(name).absolute() for name in inputs]
    present = [path for path in paths if path.exists()]
    token = _inputs.set((*_inputs.get(), *present))
    try:
        yield
    finally:
        _inputs.reset(token)


def check_not_input(output: str | PathLike[str], *, is_update: bool = False) -> None:
    """Refuse a file or a store that is an input, is part of one, or holds one. A store may be updated from itself."""
    path = local_path(output).resolve()
    if not path.exists():
        return
    for given in _inputs.get():
        if _is_within(given, path):
            is_lost = not (is_update and given.is_dir())
        else:
            is_lost = given.is_dir() and _is_within(path, given)
        if is_lost:
            raise InputError(
                f"{output}: writing it would overwrite the input {given}, which was left as it is. Choose another "
                "`output`, away from the inputs."
            )


def local_path(name: str | PathLike[str]) -> Path:
    return Path(str(name).removeprefix("file://")).expanduser()


def _is_within(path: Path, other: Path) -> bool:
    """Whether it is the other or lies in it. The file system decides, so links and letter case make no difference."""
    if not path.exists():
        return False
    if path.samefile(other):
        return True
    return other.is_dir() and any(parent.samefile(other) for parent in path.resolve().parents)
