"""A store's folder on S3, or anywhere else that fsspec reaches.

An object appears whole or not at all, so nothing needs a temporary name. But nothing can be renamed, so moving is
copying. Each request names one object: fsspec's calls for many take names for patterns, and hide failed deletes.
"""

import json
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeVar

from gridsolar.errors import InputError
from gridsolar.files.remote import filesystem, persistently
from gridsolar.store.base import CONSOLIDATED, PARTIAL, Folder, Inbox, Stage, checksum, is_own, stage_of
from gridsolar.store.lease import Lease

Result = TypeVar("Result")

#: The key that marks a draft as whole. From then on the draft may be the only whole copy, and is not removed.
#: It lists the arrays and groups of the old store, which is soon past telling.
READY = ".ready"
#: What the first release called a draft. One that it left ready is still swapped in.
FIRST_DRAFT_SUFFIX = ".new"
#: The key by which a task knows that an inbox is open.
OPEN = "open"
#: A request takes tens of milliseconds whatever its size, so many are sent side by side.
REQUESTS_AT_ONCE = 32


@dataclass(frozen=True)
class RemoteFolder(Folder):
    url: str
    #: That of the run which writes through this object. It is checked before anything is changed.
    lease: Lease | None = field(default=None, compare=False)
    #: fsspec may make a client for each thread that asks it for one, so this one is shared.
    remote: Any = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        if self.remote is None:
            # s3fs would ask for each object's size first, to fetch a large one in parts.
            options = {"max_concurrency": 1} if self.url.startswith("s3") else {}
            object.__setattr__(self, "remote", filesystem(self.url, **options))

    def __str__(self) -> str:
        return self.url

    def __reduce__(self) -> tuple[Any, ...]:
        """The lease stays with its run."""
        return type(self), (self.url,)

    def is_vacant(self) -> bool:
        return not persistently(self.url, lambda: self.remote.exists(self.url))

    def read(self, key: str) -> bytes | None:
        with suppress(FileNotFoundError):
            return persistently(self.url, lambda: self.remote.cat_file(self._url_of(key)))
        return None

    def read_all(self, keys: Iterable[str]) -> dict[str, bytes | None]:
        return _side_by_side(self.read, list(keys))

    def write(self, files: Iterable[tuple[str, bytes]]) -> None:
        contents = dict(files)
        self._change(contents, lambda key: self.remote.pipe_file(self._url_of(key), contents[key]))

    def delete(self, keys: Iterable[str]) -> None:
        def delete(key: str) -> None:
            with suppress(FileNotFoundError):
                self.remote.rm_file(self._url_of(key))

        self._change(keys, delete, fault="an object cannot be deleted")

    def copy_in(self, source: Self, names: Mapping[str, str]) -> None:
        """Let the server copy objects to these keys, each from its name in another folder."""
        self._change(names, lambda key: self.remote.cp_file(source._url_of(names[key]), self._url_of(key)))

    @contextmanager
    def inbox(self) -> Iterator[Inbox]:
        folder = replace(self, url=self._url_of(f"{PARTIAL}{uuid.uuid4().hex}"))
        folder.write([(OPEN, b"open")])
        try:
            yield _RemoteInbox(self, folder)
        except BaseException:
            with suppress(InputError):  # The first failure is the one to report, and the next run tidies up.
                folder.remove()
            raise
        folder.remove()

    def current(self) -> Self:
        # A swap deletes this file first and writes it last.
        if persistently(self.url, lambda: self.remote.exists(self._url_of(CONSOLIDATED))):
            return self
        return self._ready_draft() or self

    def beside(self, role: str) -> Self:
        """Under a name that no user would choose, since all that is there gets deleted."""
        return replace(self, url=f"{self.url}.gridsolar-{role}")

    def swap_in_draft(self) -> None:
        draft = self.draft()
        draft.write([(READY, json.dumps(sorted(self.arrays_and_groups())).encode())])
        self._finish_swap(draft)

    def remove(self) -> None:
        if self.read(READY) is None:
            self.delete(self._keys())

    @contextmanager
    def locked(self) -> Iterator[Self]:
        lease = Lease(self.url, self.remote)
        with lease.held():
            folder = replace(self, lease=lease)
            folder._recover()
            yield folder

    def _recover(self) -> None:
        """Finish a swap that a killed run began, and remove its draft and its inbox."""
        ready = self._ready_draft()
        if ready is not None:
            self._finish_swap(ready)
        self.draft().remove()
        for name in self._names():
            if name.startswith(PARTIAL):
                replace(self, url=self._url_of(name)).remove()

    def _ready_draft(self) -> Self | None:
        first_draft = replace(self, url=self.url + FIRST_DRAFT_SUFFIX)
        if self.draft().read(READY) is not None:
            return self.draft()
        if first_draft.read(READY) == b"" and b"gridsolar_kind" in (first_draft.read(".zattrs") or b""):
            return first_draft
        return None

    def _finish_swap(self, draft: Self) -> None:
        """Meanwhile, gridsolar's readers are led to the draft, and others find no store."""
        directories = draft.arrays_and_groups() | set(json.loads(draft.read(READY) or b"[]"))
        new_keys = [key for key in draft._keys() if is_own(key, directories) and not key.startswith(PARTIAL)]
        old_keys = [key for key in self._keys() if is_own(key, directories)]
        # No description may outlast the chunks that it describes. Readers start from the first two of these.
        self.delete([CONSOLIDATED])
        self.delete([".zgroup"])
        self.delete(key for key in old_keys if stage_of(key) is Stage.DESCRIPTIONS)
        self.delete(set(old_keys) - set(new_keys))
        for stage in Stage:
            self.copy_in(draft, {key: key for key in new_keys if stage_of(key) is stage and key != ".zgroup"})
            if stage is Stage.DESCRIPTIONS:
                self.copy_in(draft, {".zgroup": ".zgroup"})
        draft.delete([READY])
        draft.delete(new_keys)

    def _change(self, keys: Iterable[str], request: Callable[[str], object], fault: str = "cannot be written") -> None:
        def attempt(key: str) -> None:
            if self.lease is not None:
                self.lease.check()
            request(key)

        keys = list(keys)
        if keys and self.lease is not None:
            self.lease.confirm()
        _side_by_side(lambda key: persistently(self.url, lambda: attempt(key), fault), keys)

    def _url_of(self, key: str) -> str:
        return f"{self.url}/{key}"

    def _keys(self) -> list[str]:
        """Those of all the objects in the folder, at any depth."""
        return self._relative(persistently(self.url, lambda: self.remote.find(self.url)))

    def _names(self) -> list[str]:
        """Of what lies directly in the folder."""
        with suppress(FileNotFoundError):
            return self._relative(persistently(self.url, lambda: self.remote.ls(self.url, detail=False)))
        return []

    def _relative(self, paths: list[str]) -> list[str]:
        # A listing gives whole paths, without the protocol.
        prefix = self.remote._strip_protocol(self.url) + "/"
        return [path.removeprefix(prefix) for path in paths if path.startswith(prefix)]


class _RemoteInbox(Inbox):
    def __init__(self, destination: RemoteFolder, folder: RemoteFolder) -> None:
        self.store = destination.url
        self.destination = destination
        self.folder = folder
        # Tasks leave the lease to their run.
        self.for_tasks = replace(folder, lease=None)

    def put(self, files: Iterable[tuple[str, bytes]]) -> dict[str, int]:
        contents = dict(files)
        checksums = {key: checksum(content) for key, content in contents.items()}
        self.for_tasks.write((self._name_of(key, checksums[key]), content) for key, content in contents.items())
        return checksums

    def accept(self, checksums: Mapping[str, int]) -> None:
        names = {key: self._name_of(key, value) for key, value in checksums.items()}
        self.destination.copy_in(self.folder, names)
        self.folder.delete(names.values())

    def _is_there(self) -> bool:
        return self.for_tasks.read(OPEN) is not None


def _side_by_side(request: Callable[[str], Result], keys: list[str]) -> dict[str, Result]:
    if len(keys) <= 1:
        return {key: request(key) for key in keys}
    # After a failure, the requests that have not begun are dropped, and the others are waited for.
    with ThreadPoolExecutor(REQUESTS_AT_ONCE) as pool:
        return dict(zip(keys, pool.map(request, keys), strict=True))
