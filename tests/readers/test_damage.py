"""A damaged station file of any format gives values or an InputError, and does so soon."""

import gzip
import random
import signal
import warnings
from contextlib import contextmanager, suppress
from itertools import cycle

import pandas as pd
import pyarrow.parquet
import pytest

from gridsolar import InputError, read_stations
from tests.readers.test_more_agencies import FILES
from tests.tables.savings import savings

#: Enough of a text for its header and some rows.
HEAD = 12_000
#: Hundreds of times what a file of this size takes.
SECONDS_ALLOWED = 20
#: Bytes that mean something to a reader.
TOKENS = (b"\n", b"\r", b",", b";", b"\t", b" ", b'"', b"-", b".", b":", b"#", b"\0", b"\xff", b"1e999", b"9" * 20)
BINARY_SUFFIXES = (".nc", ".xls", ".xlsx")


def flip(content, at, chance):
    return content[:at] + bytes([content[at] ^ 1 << chance.randrange(8)]) + content[at + 1 :]


def cut(content, at, chance):
    return content[:at] + content[at + chance.choice((1, 4, 30, 300)) :]


def insert(content, at, chance):
    return content[:at] + chance.choice((*TOKENS, chance.randbytes(6))) + content[at:]


def truncate(content, at, _chance):
    return content[:at]


DAMAGES = (flip, cut, insert, truncate)


def damaged(content, damage, seed):
    """Damage is likelier near the start, since a reader trusts a header more than it does a row."""
    chance = random.Random(seed)
    for _ in range(chance.choice((1, 3, 10))):
        if content:
            at = int(len(content) * chance.random() ** chance.choice((1, 3)))
            content = damage(content, at, chance)
    return content


def head_of(path):
    """The first whole lines of a text, or all of a file that cannot be cut."""
    content = path.read_bytes()
    if path.suffix in BINARY_SUFFIXES:
        return content
    if path.suffix == ".gz":  # Damage to the packed bytes would never reach the format's reader.
        content = gzip.decompress(content)
    if len(content) <= HEAD:
        return content
    return b"".join(content[:HEAD].splitlines(keepends=True)[:-1])


def real_files(data):
    paths = sorted(data.glob("station-files/*/*"))
    return {path.name.removesuffix(".gz"): head_of(path) for path in paths}


def made_files():
    days = pd.date_range("2021-06-01", periods=20).strftime("%Y-%m-%d")
    table = pd.DataFrame({"station": "Zürich", "date": days, "lat": 47.4, "lon": 8.5, "ghi_mj_m2": 18.5, "tmax": 24.0})
    saved = savings(table)
    tables = {way: saved[way] for way in ("windows", "utf-16", "decimal comma", "workbook", "parquet", "gzip", "zip")}
    return tables | {provider: text.encode() for provider, text in FILES.items()}


@contextmanager
def time_limit():
    # What `pytest.fail` raises is no `Exception`, so a reader cannot take it for a fault of the file.
    earlier = signal.signal(signal.SIGALRM, lambda *_: pytest.fail("The reader hangs."))
    signal.alarm(SECONDS_ALLOWED)
    try:
        yield
    finally:
        signal.alarm(0)
        signal.signal(signal.SIGALRM, earlier)


def check(path, content, damage, seed):
    path.write_bytes(damaged(content, damage, f"{path.name} {seed}"))
    try:
        with time_limit(), warnings.catch_warnings(), suppress(InputError):
            warnings.simplefilter("ignore", UserWarning)
            stations = read_stations(path)
            assert any(values.notnull().any() for values in stations.data_vars.values())
    except BaseException as error:
        error.add_note(f"The damaged file is {path}, from seed {seed}.")
        raise


def test_a_damaged_file_of_any_agency_gives_values_or_a_message(data, tmp_path):
    files = real_files(data)
    assert files
    for (name, content), damage in zip(files.items(), cycle(DAMAGES)):
        check(tmp_path / name, content, damage, seed=0)


@pytest.mark.parametrize("damage", DAMAGES)
def test_a_damaged_table_gives_values_or_a_message(damage, tmp_path):
    for name, content in made_files().items():
        check(tmp_path / name, content, damage, seed=0)


def test_a_reference_series_with_a_coordinate_cut_out_leaves_its_station_unplaced(tmp_path):
    path = tmp_path / "reference.txt"
    facts = "00000000 260 280\n00000000 5.18 6.59\n00000000 52.10\n"
    path.write_text(f"# KNMI global radiation [kJ/m2]\n{facts}20210601 18000 9000\n20210602 9000 18000\n")
    assert read_stations(path).lat.isnull().values.tolist() == [False, True]


def test_parquet_with_a_damaged_description_is_refused(tmp_path):
    table = pyarrow.table({"date": ["2021-06-01"], "ghi_mj_m2": [18.0]}, metadata={"pandas": '{"columns'})
    pyarrow.parquet.write_table(table, tmp_path / "t.parquet")
    with pytest.raises(InputError, match="damaged"):
        read_stations(tmp_path / "t.parquet")
