"""Bytes in any encoding, with any line ends, to UTF-8 with plain ones."""

import codecs
import re

from gridsolar.errors import InputError
from gridsolar.tables.sources import NotSeries

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WESTERN_PAGES = ("cp1252", "mac_roman", "cp850")
_OTHER_PAGES = ["cp1251", "gb18030", "cp932", "cp949", "big5", "cp1253", "cp1255", "cp1256", "cp874", "cp1250"]
_WESTERN_LETTERS = set("àáâãäåæçèéêëíîïñòóôõöøùúûüßÀÁÂÃÄÅÆÇÈÉÊÍÑÓÔÕÖØÚÜ°²º–’\xa0")
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_OTHER_FILES = {b"\x89HDF": "a NetCDF or HDF5 cube", b"CDF": "a NetCDF cube", b"II*": "a TIFF", b"%PDF": "a PDF"}


def check_is_text(start: bytes, label: str) -> None:
    if not start:
        raise NotSeries(f"{label}: the file is empty. Give one with readings.")
    if _CONTROL.search(start) and _marked(start) is None:
        kind = next((kind for sign, kind in _OTHER_FILES.items() if start.startswith(sign)), "binary")
        raise NotSeries(
            f"{label}: is {kind}, not a table. Give CSV, text, a workbook or Parquet; cubes go to clearness."
        )


def as_utf8(content: bytes, label: str, encoding: str | None = None) -> tuple[bytes, str]:
    """The text, and its encoding where that had to be worked out."""
    guessed = ""
    if (marked := _marked(content[:4096]) or encoding) or not content.isascii():
        try:
            content = content.decode(marked or "utf-8").encode()
        except LookupError:
            raise InputError(f"Unknown --encoding {encoding!r}. Give one such as utf-8 or cp1252.") from None
        except UnicodeError as error:
            if marked:
                raise InputError(f"{label}: is not whole {marked} text ({error}). Save it again as UTF-8.") from None
            content, guessed = _recoded(content, label)
    if b"\0" in content:
        raise InputError(f"{label}: holds bytes that are not text, so it is damaged. Download or save it again.")
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return content.removesuffix(b"\x1a"), guessed


def _recoded(content: bytes, label: str) -> tuple[bytes, str]:
    """For what is not UTF-8 throughout. Rows pasted in from a Windows file must not spoil the rest."""
    runs = re.findall(rb"[\x80-\xff]+", content[:2_000_000])
    whole = sum(run.decode(errors="ignore").encode() == run for run in runs)
    if whole and whole >= len(runs) / 2:
        text = content.decode(errors="surrogateescape")
        mended = re.sub(
            "[\udc80-\udcff]", lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"), text
        )
        return mended.encode(), "utf-8 mixed with cp1252"
    page = _code_page(content, label)
    return content.decode(page, errors="replace").encode(), page


def _marked(start: bytes) -> str | None:
    """The encoding that a byte-order mark gives, or that the zeros of UTF-16 betray."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    for encoding, high, low in (("utf-16-le", start[1::2], start[::2]), ("utf-16-be", start[::2], start[1::2])):
        if len(high) > 3 and high.count(0) > 0.7 * len(high) and not _CONTROL.search(low):
            return encoding
    return None


def _code_page(content: bytes, label: str) -> str:
    """A few accents among numbers are too little for statistics, so the Western code pages are tried first."""
    runs = re.findall(rb"[\x80-\xff]+", content[:2_000_000]) or re.findall(rb"[\x80-\xff]+", content)[:1000]
    high, in_words = b"".join(runs), b" ".join(re.findall(rb"\w?[\x80-\xff]+\w?", content[:2_000_000]) or runs)
    shares = {page: _western_share(in_words.decode(page, "replace")) for page in _WESTERN_PAGES}
    best = max(shares, key=lambda page: shares[page] + 0.1 * (page == "cp1252"))
    if len(high) < 2.5 * len(runs):
        return best if shares[best] > 0.6 else "cp1252"
    from charset_normalizer import from_bytes

    lines = [line for line in content[:2_000_000].splitlines() if not line.isascii()]
    if (match := from_bytes(b"\n".join(lines[:500]), cp_isolation=_OTHER_PAGES).best()) is None:
        raise InputError(f"{label}: its text encoding cannot be told. Give --encoding, or save it as UTF-8.")
    return match.encoding


def _western_share(text: str) -> float:
    """Of the letters past ASCII, the share that are Western and not a capital in the middle of a word."""
    triples = [(a, b, c) for a, b, c in zip(f" {text}", text, f"{text[1:]} ", strict=False) if not b.isascii()]
    usual = [b in _WESTERN_LETTERS and not (b.isupper() and a.isalpha() and c.islower()) for a, b, c in triples]
    return sum(usual) / len(usual)
