"""A Parquet file as a table."""

from typing import Any

import pandas as pd

from gridsolar.errors import InputError
from gridsolar.options import Hints
from gridsolar.tables.limits import LARGEST_UNPACKED, MB, MOST_PARQUET_CELLS, too_large
from gridsolar.tables.sources import Source
from gridsolar.tables.table import Table, distinct_names

_FIRST_BYTES = b"PAR1"
#: pyarrow does not check the description that pandas stores of a table, so a damaged one can raise any of these.
_METADATA_ERRORS = (ValueError, LookupError, TypeError, AttributeError, AssertionError)


def is_parquet(source: Source) -> bool:
    return source.read(len(_FIRST_BYTES)) == _FIRST_BYTES


def read_parquet(source: Source, hints: Hints) -> Table:
    import pyarrow
    import pyarrow.parquet

    try:
        with source.open() as file:
            metadata = pyarrow.parquet.read_metadata(file)
            _check_size(metadata, source.label)
            # As a dictionary, a text that many rows repeat is held once.
            columns = pyarrow.parquet.read_table(file, read_dictionary=metadata.schema.names, use_threads=False)
        # Lists and structures are no readings, and their size is not bounded by the count of cells.
        flat = [position for position, kind in enumerate(columns.schema.types) if not kind.num_fields]
        frame = columns.select(flat).to_pandas()
    except InputError:  # It is a ValueError too, but has its message already.
        raise
    except (pyarrow.ArrowException, OSError, *_METADATA_ERRORS) as error:
        raise InputError(f"{source.label}: is cut short or damaged ({error}). Save it again.") from None
    # An index that pandas saved with a name, such as the dates, is a column like any other.
    has_named_index = any(frame.index.names)
    frame = frame.reset_index(drop=not has_named_index)
    frame.columns = distinct_names([str(name) for name in frame])
    frame.index = pd.RangeIndex(1, len(frame) + 1)
    return Table(source.label, frame, hints)


def _check_size(metadata: Any, label: str) -> None:
    cells = metadata.num_rows * metadata.num_columns
    size = sum(metadata.row_group(group).total_byte_size for group in range(metadata.num_row_groups))
    if cells > MOST_PARQUET_CELLS or size > LARGEST_UNPACKED:
        raise too_large(label, f"{MOST_PARQUET_CELLS:,} cells or {LARGEST_UNPACKED // MB:,} MB")
