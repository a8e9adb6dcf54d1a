"""From what the user named (files, folders, globs, archives, workbooks) to the tables inside, within limits."""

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
from typing import IO

from gridsolar.errors import InputError
from gridsolar.files.paths import PathLike, existing, is_remote, is_store

MB = 2**20
LARGEST_UNPACKED = 1024 * MB
# Real tables pack to no less than a hundredth, once they are this large.
ALWAYS_FINE, LARGEST_RATIO = 32 * MB, 100
MOST_MEMBERS, DEEPEST = 20_000, 3
GZIP, ZIP, OLD_WORKBOOK, PARQUET = b"\x1f\x8b", b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1"
DAMAGED = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, NotImplementedError, RuntimeError)


class NotSeries(InputError):
    """A file that holds no station series. Among the files of a folder, it is passed over."""


@dataclass(frozen=True)
class Source:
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

    def holding(self, content: bytes, **changes: object) -> "Source":
        return replace(self, open=partial(io.BytesIO, content), **changes)  # type: ignore[arg-type]


def paths_of(inputs: Iterable[PathLike]) -> Iterator[tuple[Path, bool]]:
    """Each file or store, and whether it was named by itself."""
    for name in inputs:
        pattern = str(Path(name).expanduser())
        if not is_remote(name) and not Path(pattern).exists() and any(sign in pattern for sign in "*?["):
            if not (matches := sorted(glob.glob(pattern, recursive=True))):  # noqa: PTH207
                raise InputError(f"{name}: no file matches. Check the pattern; it is taken from {Path.cwd()}.")
            yield from ((path, False) for match in matches for path in _files(Path(match)))
        elif (path := existing(name)).is_dir() and not is_store(path):
            if not (found := list(_files(path))):
                raise InputError(f"{name}: the folder is empty. Give files of readings, or a folder of them.")
            yield from ((file, False) for file in found)
        else:
            yield path, True


def sources_of(path: Path, named: bool = True) -> Iterator[Source]:
    if path.is_dir():
        raise InputError(f"{path}: is a folder. Give a table.")
    source = Source(str(path), path.name, lambda: path.open("rb"), path.parent, named)
    # A pipe can be read only once.
    return _unwrapped(source if path.is_file() else source.holding(source.read(LARGEST_UNPACKED)), DEEPEST)


def too_large(label: str, limit: str) -> InputError:
    return InputError(f"{label}: unpacks past the limit of {limit}. If it is a real table, save it as plain CSV files.")


def check_archive(archive: zipfile.ZipFile, label: str, largest: int = LARGEST_UNPACKED) -> None:
    """The sizes that a zip file declares bind its reader, so they can be trusted."""
    members = archive.infolist()
    size, packed = sum(member.file_size for member in members), sum(member.compress_size for member in members)
    if len(members) > MOST_MEMBERS:
        raise too_large(label, f"{MOST_MEMBERS:,} files")
    _check_size(label, size, packed, largest)


def _check_size(label: str, size: int, packed: int, largest: int = LARGEST_UNPACKED) -> None:
    if size > largest or size > max(ALWAYS_FINE, LARGEST_RATIO * packed):
        raise too_large(label, f"{largest // MB:,} MB, or {LARGEST_RATIO} times its packed size")


def _files(path: Path) -> Iterator[Path]:
    if not path.is_dir() or is_store(path):
        yield path
        return
    for child in sorted(path.iterdir()):
        if not _is_clutter(child.name) and not (child.is_symlink() and child.is_dir()):
            yield from _files(child)


def _is_clutter(name: str) -> bool:
    return name.startswith((".", "~$", "__MACOSX")) or name.lower() in ("thumbs.db", "desktop.ini")


def _unwrapped(source: Source, depth: int) -> Iterator[Source]:
    start = source.read(4)
    if not start.startswith((GZIP, ZIP, OLD_WORKBOOK)):
        yield source
        return
    if not depth:
        raise InputError(f"{source.label}: archives are nested more than {DEEPEST} deep. Unpack it first.")
    try:
        for inner in _contents(source, start):
            yield from _unwrapped(inner, depth - 1)
    except DAMAGED as error:
        raise InputError(f"{source.label}: is cut short or damaged ({error}). Download or save it again.") from None


def _contents(source: Source, start: bytes) -> Iterator[Source]:
    from gridsolar.tables.workbooks import sheets_of

    if start.startswith(GZIP):
        yield source.holding(_gunzipped(source), name=source.name.removesuffix(".gz"))
        return
    if start == OLD_WORKBOOK:
        yield from sheets_of(source, None)
        return
    with source.open() as file, zipfile.ZipFile(file) as archive:
        if {"xl/workbook.xml", "content.xml"} & set(archive.namelist()):
            yield from sheets_of(source, archive)
            return
        check_archive(archive, source.label)
        names = [
            n for n in sorted(archive.namelist()) if not n.endswith("/") and not any(map(_is_clutter, n.split("/")))
        ]
        for name in names:
            alone = source.named and len(names) == 1
            yield source.holding(
                archive.read(name), label=f"{source.label}/{name}", name=PurePosixPath(name).name, named=alone
            )


def _gunzipped(source: Source) -> bytes:
    content = io.BytesIO()
    with source.open() as packed, gzip.open(packed) as stream:
        while piece := stream.read(4 * MB):
            content.write(piece)
            _check_size(source.label, content.tell(), packed.tell())
    return content.getvalue()
