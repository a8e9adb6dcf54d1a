"""A store's folder on a file system, where a rename makes a file or a whole store appear at once."""

import os
import shutil
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from gridsolar.errors import TemporaryError
from gridsolar.files.paths import make_folder
from gridsolar.store.base import PARTIAL, Folder, Inbox, checksum, is_own


@dataclass(frozen=True)
class LocalFolder(Folder):
    path: Path

    def __str__(self) -> str:
        return str(self.path)

    def is_vacant(self) -> bool:
        if self.path.is_dir():
            return not any(self.path.iterdir())
        return not self.path.exists()

    def read(self, key: str) -> bytes | None:
        try:
            return (self.path / key).read_bytes()
        except (FileNotFoundError, NotADirectoryError):
            return None

    def write(self, files: Iterable[tuple[str, bytes]]) -> None:
        partials: dict[str, Path] = {}
        try:
            for key, content in files:
                self.path.mkdir(parents=True, exist_ok=True)
                partials[key] = _partial_in(self.path)
                partials[key].write_bytes(content)
            _sync_all(partials.values())
            _move_in(partials, self.path)
        except BaseException:
            for partial in partials.values():
                partial.unlink(missing_ok=True)
            raise

    def delete(self, keys: Iterable[str]) -> None:
        for key in keys:
            (self.path / key).unlink(missing_ok=True)

    @contextmanager
    def inbox(self) -> Iterator[Inbox]:
        inbox = _LocalInbox(self.path)
        inbox.path.mkdir()
        try:
            yield inbox
        finally:
            _discard(inbox.path)

    def current(self) -> Self:
        old = self.beside("old")
        if not self.path.exists() and old.path.exists():
            return old
        return self

    def beside(self, role: str) -> Self:
        hidden = self.path.with_name(f".{self.path.name}.{role}")
        return type(self)(hidden)

    def swap_in_draft(self) -> None:
        # A directory cannot be renamed onto one that has files, so the old store steps aside first.
        old = self.beside("old")
        if self.path.exists():
            self._copy_other_files(self.draft())
            self.path.rename(old.path)
        self.draft().path.rename(self.path)
        old.remove()

    def remove(self) -> None:
        if self.path.exists():
            shutil.rmtree(self.path)

    @contextmanager
    def locked(self) -> Iterator[Self]:
        """The system frees the lock when its holder dies, so none is ever stale."""
        from filelock import FileLock, Timeout

        make_folder(self.path.parent)
        try:
            lock = FileLock(self.beside("lock").path).acquire(timeout=0)
        except Timeout:
            raise TemporaryError(f"{self}: another run is writing it. Try again when that one has ended.") from None
        with lock:
            self._recover()
            yield self

    def _copy_other_files(self, draft: Self) -> None:
        """What a user keeps in the store's folder, such as a licence, stays."""
        directories = self.arrays_and_groups() | draft.arrays_and_groups()
        for directory, _, names in os.walk(self.path):
            for name in names:
                key = Path(directory, name).relative_to(self.path)
                if not is_own(key.as_posix(), directories):
                    (draft.path / key).parent.mkdir(parents=True, exist_ok=True)
                    shutil.copy2(self.path / key, draft.path / key, follow_symlinks=False)

    def _recover(self) -> None:
        """Undo what a killed run left: a swap cut in two, a draft, and files half written."""
        old = self.beside("old")
        if old.path.exists() and not self.path.exists():
            old.path.rename(self.path)
        old.remove()
        self.draft().remove()
        if self.path.is_dir():
            for partial in self.path.glob(f"{PARTIAL}*"):
                _discard(partial)


class _LocalInbox(Inbox):
    def __init__(self, destination: Path) -> None:
        self.store = str(destination)
        self.destination = destination
        self.path = _partial_in(destination)

    def put(self, files: Iterable[tuple[str, bytes]]) -> dict[str, int]:
        checksums: dict[str, int] = {}
        partials: dict[str, Path] = {}
        try:
            # Dask may run a task twice at once, so even here a file gets its name only when it is whole.
            with _syncing() as sync:
                for key, content in files:
                    checksums[key] = checksum(content)
                    partials[key] = _partial_in(self.path)
                    partials[key].write_bytes(content)
                    sync(partials[key])
            for key, partial in partials.items():
                partial.replace(self.path / self._name_of(key, checksums[key]))
        except FileNotFoundError:
            raise self._unseen() from None
        return checksums

    def accept(self, checksums: Mapping[str, int]) -> None:
        files = {key: self.path / self._name_of(key, value) for key, value in checksums.items()}
        _move_in(files, self.destination)

    def _is_there(self) -> bool:
        return self.path.is_dir()


def _partial_in(folder: Path) -> Path:
    return folder / f"{PARTIAL}{uuid.uuid4().hex}"


def _move_in(files: dict[str, Path], store: Path) -> None:
    """Give whole files their keys in a store."""
    directories = {(store / key).parent for key in files}
    for directory in directories:
        directory.mkdir(parents=True, exist_ok=True)
    for key, file in files.items():
        file.replace(store / key)
    # A rename lasts only once its directory is synced. Windows cannot open a directory to do that.
    if os.name == "posix":
        _sync_all(directories)


def _discard(partial: Path) -> None:
    if partial.is_dir():
        # A task that has outlived its run may put a file there meanwhile. The next run then removes what is left.
        shutil.rmtree(partial, ignore_errors=True)
    else:
        partial.unlink(missing_ok=True)


def _sync_all(paths: Iterable[Path]) -> None:
    """A file's content must be on the disk before its name is, or a power cut could leave it empty."""
    for path in paths:
        _sync(path)


@contextmanager
def _syncing() -> Iterator[Callable[[Path], None]]:
    """The same on another thread, which waits for the disk while the next file is made. All are synced at the end."""
    syncs: list[Future] = []
    with ThreadPoolExecutor(1) as pool:
        yield lambda path: syncs.append(pool.submit(_sync, path))
    for sync in syncs:
        sync.result()


def _sync(path: Path) -> None:
    # Windows syncs only what is open for writing, and POSIX opens a directory only for reading.
    mode = os.O_RDONLY if os.name == "posix" else os.O_RDWR
    descriptor = os.open(path, mode)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
