"""Bytes in any encoding, with any line ends, to UTF-8 with plain ones."""

import codecs
import re

from gridsolar.errors import InputError
from gridsolar.tables.sources import NotSeries

#: The bytes that are looked at to tell whether a file is text, and whether it is UTF-16.
START = 4096
#: The bytes from which a code page is guessed. More would cost time and hardly ever change the guess.
_SAMPLE = 2_000_000

# UTF-32's little-endian mark starts with UTF-16's, so it must be tried first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
#: In UTF-16, each digit or Latin letter has a high byte of zero. The rest of the share is left for other scripts.
_LEAST_SHARE_OF_ZEROS = 0.7

#: Those of Windows, the old Macintosh and DOS.
_WESTERN_PAGES = ("cp1252", "mac_roman", "cp850")
_USUAL_PAGE = "cp1252"
_OTHER_PAGES = ["cp1251", "gb18030", "cp932", "cp949", "big5", "cp1253", "cp1255", "cp1256", "cp874", "cp1250"]
_WESTERN_LETTERS = set("àáâãäåæçèéêëíîïñòóôõöøùúûüßÀÁÂÃÄÅÆÇÈÉÊÍÑÓÔÕÖØÚÜ°²º–’\xa0")
# Another Western page must give this share of likely letters, and beat the usual page by this much.
_CONVINCING_SHARE = 0.6
_HEAD_START = 0.1
#: Accents stand alone or in pairs among ASCII letters. Other scripts have whole words of high bytes.
_LONGEST_MEAN_ACCENT_RUN = 2.5

_HIGH_BYTES = re.compile(rb"[\x80-\xff]+")
_HIGH_BYTES_WITH_NEIGHBOURS = re.compile(rb"\w?[\x80-\xff]+\w?")
#: Four kana or kanji in a row. Western text would need an accent on every other letter to give them.
_JAPANESE_WORD = re.compile("[ぁ-ヿ一-鿿]{4}")
#: The control codes that text never has. White space, escape and DOS's end-of-file mark are not among them.
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_DOS_END_OF_FILE = b"\x1a"
#: Files that are often given by mistake, by their first bytes.
_OTHER_FILES = {b"\x89HDF": "a NetCDF or HDF5 cube", b"CDF": "a NetCDF cube", b"II*": "a TIFF", b"%PDF": "a PDF"}


def check_is_text(start: bytes, label: str) -> None:
    """Refuse a file by its first bytes, before the rest is read."""
    if not start:
        raise NotSeries(f"{label}: the file is empty. Give one with readings.")
    if _CONTROL.search(start) and _evident_encoding(start) is None:
        kind = _kind_of_binary(start)
        raise NotSeries(
            f"{label}: is {kind}, not a table. Give CSV, text, a workbook or Parquet; cubes go to clearness."
        )


def as_utf8(content: bytes, label: str, encoding: str | None = None) -> tuple[bytes, str]:
    """The text, and its encoding where that had to be guessed."""
    guessed = ""
    # A file's own mark comes before the user's hint, which may be meant for other files.
    encoding = _evident_encoding(content[:START]) or encoding
    if encoding:
        content = _recoded_from(encoding, content, label)
    elif not _is_utf8(content):
        content, guessed = _recoded_by_guess(content, label)
    if b"\0" in content:
        raise InputError(f"{label}: holds bytes that are not text, so it is damaged. Download or save it again.")
    if b"\r" in content:
        # The first is what Windows makes of a line that already ended in \r\n.
        for line_end in (b"\r\r\n", b"\r\n", b"\r"):
            content = content.replace(line_end, b"\n")
    return content.removesuffix(_DOS_END_OF_FILE), guessed


def _kind_of_binary(start: bytes) -> str:
    for signature, kind in _OTHER_FILES.items():
        if start.startswith(signature):
            return kind
    return "binary"


def _evident_encoding(start: bytes) -> str | None:
    """The encoding that a byte-order mark gives, or that the zeros of UTF-16 betray."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    even = start[::2]
    odd = start[1::2]
    if _is_utf16(high=odd, low=even):
        return "utf-16-le"
    if _is_utf16(high=even, low=odd):
        return "utf-16-be"
    return None


def _is_utf16(high: bytes, low: bytes) -> bool:
    if len(high) <= 3:  # Too little to tell.
        return False
    return high.count(0) > _LEAST_SHARE_OF_ZEROS * len(high) and not _CONTROL.search(low)


def _is_utf8(content: bytes) -> bool:
    if content.isascii():
        return True
    try:
        content.decode()
    except UnicodeError:
        return False
    return True


def _recoded_from(encoding: str, content: bytes, label: str) -> bytes:
    try:
        return content.decode(encoding).encode()
    except LookupError:
        raise InputError(f"Unknown `encoding` {encoding!r}. Give one such as utf-8 or cp1252.") from None
    except UnicodeError as error:
        raise InputError(f"{label}: is not whole {encoding} text ({error}). Save it again as UTF-8.") from None


def _recoded_by_guess(content: bytes, label: str) -> tuple[bytes, str]:
    runs = _HIGH_BYTES.findall(content[:_SAMPLE])
    utf8_runs = sum(map(_is_utf8, runs))
    # Rows pasted in from a Windows file must not spoil a file that is mostly UTF-8.
    if utf8_runs and utf8_runs >= len(runs) / 2:
        text = content.decode(errors="surrogateescape")
        mended = re.sub("[\udc80-\udcff]", _escaped_byte_as_letter, text)
        return mended.encode(), f"utf-8 mixed with {_USUAL_PAGE}"
    if not runs:  # The first accent comes after the sample.
        runs = _HIGH_BYTES.findall(content)[:1000]
    page = _code_page(content[:_SAMPLE], runs, label)
    return content.decode(page, errors="replace").encode(), page


def _escaped_byte_as_letter(escaped: re.Match[str]) -> str:
    byte = escaped[0].encode(errors="surrogateescape")
    return byte.decode(_USUAL_PAGE, "replace")


def _code_page(sample: bytes, runs: list[bytes], label: str) -> str:
    """`runs` are the runs of bytes past ASCII."""
    # A few accents among numbers are too little for the statistics of charset-normalizer.
    if sum(map(len, runs)) < _LONGEST_MEAN_ACCENT_RUN * len(runs):
        if _is_japanese(sample):
            return "cp932"
        return _western_page(_HIGH_BYTES_WITH_NEIGHBOURS.findall(sample) or runs)
    from charset_normalizer import from_bytes

    # Lines of numbers alone would drown the words.
    lines = [line for line in sample.splitlines() if not line.isascii()]
    match = from_bytes(b"\n".join(lines[:500]), cp_isolation=_OTHER_PAGES).best()
    if match is None:
        raise InputError(f"{label}: its text encoding cannot be told. Give `encoding`, or save it as UTF-8.")
    return match.encoding


def _is_japanese(sample: bytes) -> bool:
    """The second byte of a letter in Shift JIS is often ASCII, so its words look like letters with accents."""
    try:
        text = sample.rpartition(b"\n")[0].decode("cp932")
    except UnicodeDecodeError:
        return False
    return _JAPANESE_WORD.search(text) is not None


def _western_page(fragments: list[bytes]) -> str:
    joined = b" ".join(fragments)
    shares = {page: _likely_share(joined.decode(page, "replace")) for page in _WESTERN_PAGES}
    scores = dict(shares)
    scores[_USUAL_PAGE] += _HEAD_START
    best = max(scores, key=lambda page: scores[page])
    if shares[best] > _CONVINCING_SHARE:
        return best
    return _USUAL_PAGE


def _likely_share(text: str) -> float:
    """Of the letters past ASCII, the share that are Western and not a capital in the middle of a word."""
    likely = []
    padded = f" {text} "
    for before, letter, after in zip(padded, padded[1:], padded[2:], strict=False):
        if letter.isascii():
            continue
        is_stray_capital = letter.isupper() and before.isalpha() and after.islower()
        likely.append(letter in _WESTERN_LETTERS and not is_stray_capital)
    return sum(likely) / len(likely)
