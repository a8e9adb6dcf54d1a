"""Inputs on S3, or anywhere else that fsspec reaches."""

import atexit
import os
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import urlsplit
from urllib.request import url2pathname

from gridsolar.errors import InputError, TemporaryError, missing_extra

Result = TypeVar("Result")

WEB = ("http://", "https://")
ON_THIS_MACHINE = "file://"
#: What the root of a Zarr store holds: consolidated metadata, or a group of format 2 or 3.
STORE_MARKERS = (".zmetadata", ".zgroup", "zarr.json")
#: A quarter of a minute in all, which outlasts a server's restart and leaves a writer time to renew its lease.
SECONDS_BETWEEN_ATTEMPTS = (0.25, 0.5, 1, 2, 4, 8)
#: The names of the errors that Python, botocore and aiohttp raise when a connection fails or breaks.
CONNECTION_ERRORS = {
    "ConnectionError",
    "TimeoutError",
    "HTTPClientError",
    "IncompleteReadError",
    "ClientConnectionError",
    "ClientPayloadError",
}
#: A timeout, too many requests, and a server's own troubles (RFC 9110, and RFC 6585 for 429).
PASSING_STATUSES = (408, 429, 500, 502, 503, 504)
#: S3 gives these with the statuses 400 and 409.
PASSING_S3_CODES = ("RequestTimeout", "OperationAborted", "ConditionalRequestConflict")


def filesystem(url: str, **options: Any) -> Any:
    import fsspec

    try:
        # Another process may have written since the last look, so listings are never remembered.
        remote, _ = fsspec.core.url_to_fs(url, use_listings_cache=False, **options)
    except ImportError:
        if url.startswith("s3"):
            raise missing_extra(url, "s3fs", "s3") from None
        if url.startswith(WEB):
            raise missing_extra(url, "aiohttp", "service") from None
        raise InputError(f"{url}: fsspec has no driver for it here. Install one, or give a path.") from None
    except ValueError:
        raise InputError(
            f"{url}: is not a kind of address that fsspec knows. Give a path, or s3://bucket/key."
        ) from None
    return remote


@contextmanager
def reaching(url: str, fault: str = "cannot be reached") -> Iterator[None]:
    """Turn the errors of a server's client into a message, which tells whether trying again can help."""
    try:
        yield
    except Exception as error:
        if _may_pass(error):
            raise TemporaryError(f"{url}: {fault} ({error}). Check the address, and try again later.") from None
        # The client is an optional dependency, so its classes cannot be imported to be caught.
        is_from_client = type(error).__module__.startswith(("botocore", "aiobotocore"))
        if not is_from_client and not isinstance(error, PermissionError):
            raise
        raise InputError(f"{url}: {fault} ({error}). Check the address and the AWS_ settings.") from None


def persistently(url: str, request: Callable[[], Result], fault: str = "cannot be reached") -> Result:
    """The result of a request that is safe to repeat, and that is repeated for as long as its failure may pass."""
    with reaching(url, fault):
        for pause in SECONDS_BETWEEN_ATTEMPTS:
            try:
                return request()
            except Exception as error:
                if not _may_pass(error):
                    raise
            time.sleep(pause)
        return request()


def _may_pass(error: Exception) -> bool:
    """Whether the server did not answer, or answered that it is in trouble."""
    kinds = {kind.__name__ for kind in type(error).__mro__}
    if kinds & CONNECTION_ERRORS:
        return True
    # aiohttp's errors hold the status. s3fs raises an OSError, whose cause holds S3's whole answer.
    status = getattr(error, "status", None)
    answer = getattr(error.__cause__ or error, "response", None)
    if isinstance(answer, dict):
        if answer.get("Error", {}).get("Code") in PASSING_S3_CODES:
            return True
        status = answer.get("ResponseMetadata", {}).get("HTTPStatusCode")
    return status in PASSING_STATUSES


def has_store(url: str) -> bool:
    """Most web servers list no folders, so a store is known by a file that it must have."""
    remote = filesystem(url)
    with reaching(url):
        return any(remote.exists(f"{url.rstrip('/')}/{marker}") for marker in STORE_MARKERS)


def is_store_address(url: str) -> bool:
    """Whether tasks must read a store through its address. One on this machine is read by its path."""
    if url.startswith(ON_THIS_MACHINE):
        return False
    name = _safe_name(url)
    if name.endswith(".zarr"):
        return True
    # A name with any other suffix is a file's, which spares a request.
    return "." not in name and not _is_pattern(url) and has_store(url)


def fetched(url: str) -> Path:
    """A local copy of a remote file, folder or glob, which lasts as long as this process."""
    if url.startswith(ON_THIS_MACHINE) and not _is_pattern(url):
        return _local_path(url)
    remote = filesystem(url)
    folder = Path(tempfile.mkdtemp(prefix="gridsolar-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    copies = []
    with reaching(url):
        for index, name in enumerate(persistently(url, lambda: _matches(remote, url))):
            # A file keeps its name, which may be its station's code. Two may share one, so each gets a folder.
            # The zeros keep the folders in order, since a later file corrects an earlier one.
            copy = folder / f"{index:09}" / _safe_name(name)
            copy.parent.mkdir()
            persistently(url, partial(_download, remote, name, copy))
            copies.append(copy)
    if not copies:
        raise InputError(f"{url}: no such file. Check the address.")
    if len(copies) == 1:
        return copies[0]
    return folder


def _download(remote: Any, name: str, copy: Path) -> None:
    if not remote.isdir(name):
        remote.get_file(name, str(copy))
        return
    shutil.rmtree(copy, ignore_errors=True)  # What an earlier attempt left.
    remote.get(name, str(copy), recursive=True)
    # They arrive in any order, which must not be taken for the order in which they were saved.
    for file in copy.rglob("*"):
        os.utime(file, (0, 0))


def _local_path(url: str) -> Path:
    """fsspec takes what follows file:// as it stands, while a browser or Python writes a space there as %20."""
    for text in (url.removeprefix(ON_THIS_MACHINE), url2pathname(urlsplit(url).path)):
        if Path(text).exists():
            return Path(text)
    raise InputError(f"{url}: no such file. Check the address.")


def _is_pattern(url: str) -> bool:
    # On the web, a question mark starts a query.
    signs = "*[" if url.startswith(WEB) else "*?["
    return any(sign in url for sign in signs)


def _matches(remote: Any, url: str) -> list[str]:
    if _is_pattern(url):
        return sorted(remote.glob(url))
    if remote.exists(url):
        return [url]
    return []


def _safe_name(address: str) -> str:
    """The last part of an address, made so that it cannot lead out of its folder."""
    _, _, name = address.rstrip("/").rpartition("/")
    return name.replace("..", "_") or "download"
