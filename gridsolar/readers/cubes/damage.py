"""One message for a file that its library cannot read."""

from collections.abc import Iterator
from contextlib import contextmanager

from gridsolar.errors import InputError
from gridsolar.files.remote import reaching


@contextmanager
def unless_damaged(label: str) -> Iterator[None]:
    """NetCDF, HDF5, Zarr, GDAL, ecCodes and their codecs each raise errors of their own, and list them nowhere."""
    try:
        with reaching(label):
            yield
    except (InputError, MemoryError, ConnectionError, TimeoutError):  # These are no fault of the bytes.
        raise
    except Exception as error:
        raise InputError(f"{label}: is cut short or damaged ({error}). Download it again.") from error
