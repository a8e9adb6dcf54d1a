"""From what the user named (files, folders, globs, archives, workbooks) to the tables inside."""

import glob
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

from gridsolar.errors import InputError
from gridsolar.files.paths import PathLike, existing, is_remote, is_store
from gridsolar.tables.limits import DEEPEST, LARGEST_UNPACKED, PIECE, check_archive, check_size
from gridsolar.tables.workbooks import check_workbook, is_workbook, read_sheets

# A file's kind is told by its first bytes, since its suffix is so often wrong or missing.
GZIP = b"\x1f\x8b"
ZIP = b"PK\x03\x04"
OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"

#: What the unpackers raise. zipfile has NotImplementedError for an unknown method, and RuntimeError for a password.
_DAMAGED = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, NotImplementedError, RuntimeError)


class NotSeries(InputError):
    """A file that holds no station series. Among the files of a folder, it is passed over."""


@dataclass(frozen=True)
class Source:
    """The bytes of one table: a file, a member of an archive, or a sheet."""

    #: How a message names it.
    label: str
    #: The file's or the sheet's own name.
    name: str
    open: Callable[[], IO[bytes]]
    #: The folder that may hold its agency's station list.
    folder: Path | None = None
    #: Whether the user named it, and not merely a folder, archive or workbook that holds it.
    named: bool = True

    def read(self, size: int = -1) -> bytes:
        with self.open() as file:
            return file.read(size)

    def holding(self, content: bytes, **changes: Any) -> "Source":
        """A source like this one, whose bytes are in memory."""
        return replace(self, open=partial(io.BytesIO, content), **changes)


def paths_of(inputs: Iterable[PathLike]) -> Iterator[tuple[Path, bool]]:
    """Each file or store, and whether it was named by itself."""
    for name in inputs:
        if _is_pattern(name):
            paths = _matching(name)
        else:
            path = existing(name)
            if not _is_plain_folder(path):
                yield path, True
                continue
            paths = list(_files_in(path))
            if not paths:
                raise InputError(f"{name}: the folder is empty. Give files of readings, or a folder of them.")
        for path in paths:
            yield path, False


def sources_of(path: Path, named: bool = True) -> Iterator[Source]:
    """The tables in a file: itself, or what it holds if it is an archive or a workbook."""
    if path.is_dir():
        raise InputError(f"{path}: is a folder. Give a table.")
    source = Source(str(path), path.name, lambda: path.open("rb"), path.parent, named)
    if not path.is_file():  # A pipe can be read only once.
        source = source.holding(source.read(LARGEST_UNPACKED))
    return _unpacked(source, DEEPEST)


def _is_pattern(name: PathLike) -> bool:
    """A file may have brackets in its own name, so one that exists is no pattern."""
    path = Path(name).expanduser()
    if is_remote(name) or path.exists():
        return False
    return any(sign in str(path) for sign in "*?[")


def _matching(name: PathLike) -> list[Path]:
    pattern = str(Path(name).expanduser())
    matches = glob.glob(pattern, recursive=True)  # noqa: PTH207 (Path.glob takes no absolute pattern.)
    if not matches:
        raise InputError(f"{name}: no file matches. Check the pattern; it is taken from {Path.cwd()}.")
    paths: list[Path] = []
    for match in sorted(matches):
        paths += _files_in(Path(match))
    return paths


def _is_plain_folder(path: Path) -> bool:
    return path.is_dir() and not is_store(path)


def _files_in(path: Path) -> Iterator[Path]:
    if not _is_plain_folder(path):
        yield path
        return
    for child in sorted(path.iterdir()):
        # A link to a folder could lead round in a circle.
        is_linked_folder = child.is_symlink() and child.is_dir()
        if not is_linked_folder and not _is_clutter(child.name):
            yield from _files_in(child)


def _is_clutter(name: str) -> bool:
    """Hidden files, Excel's lock files, and what macOS and Windows leave in folders."""
    return name.startswith((".", "~$", "__MACOSX")) or name.lower() in ("thumbs.db", "desktop.ini")


def _unpacked(source: Source, levels_left: int) -> Iterator[Source]:
    start = source.read(4)
    if not start.startswith((GZIP, ZIP, OLD_WORKBOOK)):
        yield source
        return
    if not levels_left:
        raise InputError(f"{source.label}: archives are nested more than {DEEPEST} deep. Unpack it first.")
    try:
        for inner in _contents(source, start):
            yield from _unpacked(inner, levels_left - 1)
    except _DAMAGED as error:
        raise InputError(f"{source.label}: is cut short or damaged ({error}). Download or save it again.") from None


def _contents(source: Source, start: bytes) -> Iterator[Source]:
    if start.startswith(GZIP):
        yield source.holding(_gunzipped(source), name=source.name.removesuffix(".gz"))
        return
    if start == OLD_WORKBOOK:
        yield from _sheets(source)
        return
    with source.open() as file, zipfile.ZipFile(file) as archive:
        if is_workbook(archive):
            check_workbook(archive, source.label)
            yield from _sheets(source)
        else:
            check_archive(archive, source.label)
            yield from _members(source, archive)


def _sheets(source: Source) -> Iterator[Source]:
    with source.open() as file:
        sheets = read_sheets(file, source.label)
    for name, content in sheets.items():
        if len(sheets) == 1:  # The only sheet goes by the workbook's name, since its own is usually "Sheet1".
            yield source.holding(content)
        else:
            yield source.holding(content, label=f"{source.label} (sheet {name})", name=f"{name}.csv", named=False)


def _members(source: Source, archive: zipfile.ZipFile) -> Iterator[Source]:
    members = sorted(filter(_is_wanted_member, archive.namelist()))
    # To name an archive of one file is to name that file.
    named = source.named and len(members) == 1
    for member in members:
        label = f"{source.label}/{member}"
        yield source.holding(archive.read(member), label=label, name=PurePosixPath(member).name, named=named)


def _is_wanted_member(member: str) -> bool:
    is_folder = member.endswith("/")
    return not is_folder and not any(map(_is_clutter, member.split("/")))


def _gunzipped(source: Source) -> bytes:
    """A gzip file's declared size binds nothing, so it is checked as it grows."""
    content = io.BytesIO()
    with source.open() as packed, gzip.open(packed) as stream:
        while content.write(stream.read(PIECE)):
            check_size(source.label, content.tell(), packed.tell())
    return content.getvalue()
