"""The lease that keeps two writers of a store on S3 apart, where there is no lock that dies with its holder."""

import json
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypedDict

from gridsolar.errors import InputError, TemporaryError
from gridsolar.files.remote import persistently

#: A writer that has been silent for so long is taken to be dead. Less would let the next run start sooner, and make it
#: likelier that a writer which is only slow loses its store.
LEASE_SECONDS = 60.0
#: Several renewals in a row can fail before the lease ends.
RENEWAL_SECONDS = 10.0
#: The holder stops so long before another run may start, for requests on their way and clocks that differ.
MARGIN_SECONDS = 15.0


class _Stamp(TypedDict):
    holder: str
    #: Seconds since 1970.
    renewed: float


class Lease:
    """An object beside a store that is created only if it is absent, and renewed while its holder lives."""

    def __init__(self, store: str, remote: Any) -> None:
        self.store = store
        self.url = f"{store}.lock"
        self.remote = remote
        self.holder = uuid.uuid4().hex
        self.renewed = 0.0
        self.released = threading.Event()

    @contextmanager
    def held(self) -> Iterator[None]:
        self._take()
        renewer = threading.Thread(target=self._keep_renewing, daemon=True)
        renewer.start()
        try:
            yield
        finally:
            self.released.set()
            # A renewal that was still on its way would bring the lease back.
            renewer.join()
            with suppress(InputError):  # It then runs out by itself.
                if self._is_ours():
                    self._delete()

    def check(self) -> None:
        """Fail if another run may have begun by now. It costs no request."""
        if time.time() - self.renewed > LEASE_SECONDS - MARGIN_SECONDS:
            raise TemporaryError(
                f"{self.store}: this run has lost its lease, so it has stopped writing. Run the command again."
            )

    def confirm(self) -> None:
        """Fail, from now on, if the lease has gone to another run."""
        if not self._is_ours():
            self.renewed = 0.0
        self.check()

    def _take(self) -> None:
        earlier = self._read()
        if earlier is not None:
            if time.time() - earlier["renewed"] <= LEASE_SECONDS:
                raise self._taken()
            self._delete()
        began = time.time()
        try:
            # A request whose answer was lost is sent again, and then finds its own lease there.
            with suppress(FileExistsError):
                persistently(self.store, lambda: self._stamp("create"))
        except FileNotFoundError:
            raise InputError(f"{self.store}: no such bucket. Create it first.") from None
        if not self._is_ours():
            raise self._taken()
        self.renewed = began

    def _taken(self) -> TemporaryError:
        return TemporaryError(
            f"{self.store}: another run is writing it. Try again once it has ended, or been dead a minute."
        )

    def _keep_renewing(self) -> None:
        while not self.released.wait(RENEWAL_SECONDS):
            with suppress(InputError, OSError):  # The next renewal may still be in time.
                self.confirm()
                began = time.time()
                persistently(self.store, self._renew)
                self.renewed = began

    def _renew(self) -> None:
        self.check()
        self._stamp("overwrite")

    def _stamp(self, mode: str) -> None:
        stamp: _Stamp = {"holder": self.holder, "renewed": time.time()}
        self.remote.pipe_file(self.url, json.dumps(stamp).encode(), mode=mode)

    def _is_ours(self) -> bool:
        stamp = self._read()
        return stamp is not None and stamp["holder"] == self.holder

    def _read(self) -> _Stamp | None:
        try:
            content = persistently(self.store, lambda: self.remote.cat_file(self.url))
        except FileNotFoundError:
            return None
        try:
            stamp = json.loads(content)
            return {"holder": stamp["holder"], "renewed": float(stamp["renewed"])}
        except (ValueError, KeyError, TypeError):
            raise InputError(
                f"{self.url}: is not a lease of gridsolar's, and was left as it is. Move it, or choose another output."
            ) from None

    def _delete(self) -> None:
        with suppress(FileNotFoundError):
            persistently(self.store, lambda: self.remote.rm_file(self.url))
