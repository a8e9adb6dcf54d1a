"""A store's folder on S3, or anywhere else that fsspec reaches.

An object appears whole or not at all, so nothing needs a temporary name. But nothing can be renamed, and there is no
lock that dies with its holder.
"""

import json
import threading
import time
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Self

from gridsolar.errors import InputError
from gridsolar.files.remote import filesystem, reaching
from gridsolar.store.base import CONSOLIDATED, Folder, Inbox, Stage, stage_of

#: A writer that has been silent for so long is taken to be dead. Less would let the next run start sooner, and make it
#: likelier that a writer which is only slow loses its store.
LEASE_SECONDS = 60.0
#: Several renewals in a row can fail before the lease ends.
RENEWAL_SECONDS = 10.0
#: The key that marks a draft as whole. From then on the draft may be the only whole copy, and is not removed.
READY = ".ready"


@dataclass(frozen=True)
class RemoteFolder(Folder):
    url: str

    def __str__(self) -> str:
        return self.url

    def is_vacant(self) -> bool:
        with reaching(self.url):
            return not filesystem(self.url).exists(self.url)

    def read(self, key: str) -> bytes | None:
        with reaching(self.url), suppress(FileNotFoundError):
            return filesystem(self.url).cat_file(self._url_of(key))
        return None

    def write(self, files: Iterable[tuple[str, bytes]]) -> None:
        objects = {self._url_of(key): content for key, content in files}
        if objects:
            filesystem(self.url).pipe(objects)

    def delete(self, keys: Iterable[str]) -> None:
        for key in keys:
            filesystem(self.url).rm_file(self._url_of(key))

    @contextmanager
    def inbox(self) -> Iterator[Inbox]:
        yield _RemoteInbox(self)

    def beside(self, role: str) -> Self:
        return type(self)(f"{self.url}.{role}")

    def swap_in_draft(self) -> None:
        """By copying. Readers lose the store meanwhile, and a run that dies here is finished by the next one."""
        draft = self.draft()
        draft.write([(READY, b"")])
        keys = [key for key in draft._keys() if key != READY]
        self._clear()
        remote = filesystem(self.url)
        for stage in Stage:
            due = [key for key in keys if stage_of(key) is stage]
            if due:
                sources = [draft._url_of(key) for key in due]
                destinations = [self._url_of(key) for key in due]
                remote.copy(sources, destinations)
        remote.rm_file(draft._url_of(READY))
        draft.remove()

    def remove(self) -> None:
        if self._is_ready():
            return
        remote = filesystem(self.url)
        objects = remote.find(self.url)
        if objects:
            remote.rm(objects)

    @contextmanager
    def locked(self) -> Iterator[Self]:
        with _Lease(self).held():
            if self.draft()._is_ready():
                self.swap_in_draft()
            self.draft().remove()
            yield self

    def _url_of(self, key: str) -> str:
        return f"{self.url}/{key}"

    def _keys(self) -> list[str]:
        remote = filesystem(self.url)
        # A listing gives whole paths, without the protocol.
        prefix = remote._strip_protocol(self.url) + "/"
        return [path.removeprefix(prefix) for path in remote.find(self.url)]

    def _is_ready(self) -> bool:
        return self.read(READY) is not None

    def _clear(self) -> None:
        """Delete the store, starting with the file that readers start from."""
        remote = filesystem(self.url)
        with suppress(FileNotFoundError):
            remote.rm_file(self._url_of(CONSOLIDATED))
        # The attributes stay, so that the next run still knows the folder for a store if this one dies.
        objects = [path for path in remote.find(self.url) if not path.endswith("/.zattrs")]
        if objects:
            remote.rm(objects)


@dataclass(frozen=True)
class _RemoteInbox(Inbox):
    """Tasks write straight to the store, since an object cannot be moved."""

    folder: RemoteFolder

    def put(self, files: Iterable[tuple[str, bytes]]) -> None:
        self.folder.write(files)

    def accept(self, keys: Iterable[str]) -> None:
        """They are in place already."""


class _Lease:
    """An object beside a store that is created only if it is absent, and renewed while its holder lives."""

    def __init__(self, folder: RemoteFolder) -> None:
        self.folder = folder
        self.url = folder.beside("lock").url
        self.remote = filesystem(folder.url)
        self.holder = uuid.uuid4().hex
        self.released = threading.Event()

    @contextmanager
    def held(self) -> Iterator[None]:
        with reaching(self.folder.url):
            self._remove_if_expired()
            self._take()
        renewer = threading.Thread(target=self._keep_renewing, daemon=True)
        renewer.start()
        try:
            yield
        finally:
            self.released.set()
            # A renewal that was still on its way would bring the lease back.
            renewer.join()
            self.remote.rm_file(self.url)

    def _remove_if_expired(self) -> None:
        with suppress(FileNotFoundError):
            lease = json.loads(self.remote.cat_file(self.url))
            if time.time() - lease["renewed"] > LEASE_SECONDS:
                self.remote.rm_file(self.url)

    def _take(self) -> None:
        try:
            self._stamp(mode="create")
        except FileExistsError:
            raise InputError(
                f"{self.folder}: another run is writing it. Try again once it has ended, or been dead a minute."
            ) from None
        except FileNotFoundError:
            raise InputError(f"{self.folder}: no such bucket. Create it first.") from None

    def _keep_renewing(self) -> None:
        while not self.released.wait(RENEWAL_SECONDS):
            with suppress(OSError):  # The next renewal may still be in time.
                self._stamp(mode="overwrite")

    def _stamp(self, mode: str) -> None:
        lease = {"holder": self.holder, "renewed": time.time()}
        self.remote.pipe_file(self.url, json.dumps(lease).encode(), mode=mode)
