"""Inputs on S3, or anywhere else that fsspec reaches."""

import atexit
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from gridsolar.errors import InputError, missing_extra


def filesystem(url: str) -> Any:
    import fsspec

    try:
        # Another process may have written since the last look, so listings are never remembered.
        return fsspec.core.url_to_fs(url, use_listings_cache=False)[0]
    except ImportError:
        if url.startswith("s3"):
            raise missing_extra(url, "s3fs", "s3") from None
        raise InputError(f"{url}: fsspec has no driver for it here. Install one, or give a path.") from None
    except ValueError:
        raise InputError(
            f"{url}: is not a kind of address that fsspec knows. Give a path, or s3://bucket/key."
        ) from None


@contextmanager
def reaching(url: str) -> Iterator[None]:
    """S3's client raises errors of its own for missing keys and unreachable hosts."""
    try:
        yield
    except Exception as error:
        if not type(error).__module__.startswith(("botocore", "aiobotocore")) and not isinstance(
            error, PermissionError
        ):
            raise
        raise InputError(f"{url}: cannot be reached ({error}). Check the address and the AWS_ settings.") from None


def fetched(url: str) -> Path:
    """A local copy of a remote file, folder or glob, which lasts as long as this process."""
    folder, remote = Path(tempfile.mkdtemp(prefix="gridsolar-")), filesystem(url)
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    with reaching(url):
        if not (found := remote.glob(url) if any(sign in url for sign in "*?[") else [url] * remote.exists(url)):
            raise InputError(f"{url}: no such file. Check the address.")
        for index, name in enumerate(found):
            local = folder / str(index) / (name.rstrip("/").rpartition("/")[2].replace("..", "_") or "download")
            local.parent.mkdir()
            remote.get(name, str(local), recursive=remote.isdir(name))
    return local if len(found) == 1 else folder
