"""How far a packed file may grow. A small file can unpack to more than any memory holds.

The manual lists these limits. Each is far past real station files, and short of what would exhaust a small machine.
"""

import zipfile

from gridsolar.errors import InputError

MB = 2**20
LARGEST_UNPACKED = 1024 * MB
# Real tables pack to no less than a hundredth, once they are past a size that does no harm anyway.
LARGEST_RATIO = 100
ALWAYS_FINE = 32 * MB
MOST_MEMBERS = 20_000
#: Archives within archives. A zip file of gzipped workbooks is three deep.
DEEPEST = 3
# A workbook's cells become Python objects, which cost far more than their text.
LARGEST_WORKBOOK = 400 * MB
MOST_WORKBOOK_CELLS = 12_000_000
MOST_PARQUET_CELLS = 80_000_000
MOST_COLUMNS = 50_000
#: How much of a stream is unpacked between two checks.
PIECE = 4 * MB


def too_large(label: str, limit: str) -> InputError:
    return InputError(f"{label}: unpacks past the limit of {limit}. If it is a real table, save it as plain CSV files.")


def check_archive(archive: zipfile.ZipFile, label: str, largest: int = LARGEST_UNPACKED) -> None:
    """The sizes that a zip file declares bind its reader, so they can be trusted."""
    members = archive.infolist()
    if len(members) > MOST_MEMBERS:
        raise too_large(label, f"{MOST_MEMBERS:,} files")
    unpacked = sum(member.file_size for member in members)
    packed = sum(member.compress_size for member in members)
    check_size(label, unpacked, packed, largest)


def check_size(label: str, unpacked: int, packed: int, largest: int = LARGEST_UNPACKED) -> None:
    plausible = max(ALWAYS_FINE, LARGEST_RATIO * packed)
    if unpacked > min(largest, plausible):
        raise too_large(label, f"{largest // MB:,} MB, or {LARGEST_RATIO} times its packed size")
