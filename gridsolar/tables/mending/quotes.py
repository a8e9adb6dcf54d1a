"""Quotes that stay open at the end of a line. A parser would take the rows that follow for the text of one cell."""

import re

from gridsolar.tables.layout import Layout

_OPENS_A_CELL = re.compile(r"""(^|[,;\t])"[^"]*$""")
_ROW_OF_NUMBERS = re.compile(r"""\d"?[,;\t] ?"?-?\d""")


def with_quotes_closed(content: bytes, layout: Layout) -> tuple[bytes, list[int]]:
    """The text with one row on each line, and the numbers of the lines from which a stray quote was taken.

    A cell that does run over several lines is joined. Empty lines take their place, so that no line number changes.
    """
    lines = content.split(b"\n")
    separator = layout.separator.encode()
    # It starts a cell, and the rest of the line has only doubled quotes, which stand for themselves.
    opening = re.compile(rb'(?:^|(?<=%s)) *"(?=(?:[^"]|"")*+$)' % re.escape(separator))
    unbalanced = [index for index in range(layout.first, len(lines)) if lines[index].count(b'"') % 2]
    strays = []
    for first, last in zip(unbalanced, [*unbalanced[1:], len(lines)], strict=False):
        if not opening.search(lines[first]):  # Within a cell, a quote is a sign like any other, as in 2" of snow.
            continue
        spanned = lines[first : last + 1]
        whole_rows = sum(line.count(separator) >= len(layout.names) - 1 for line in spanned)
        if whole_rows > 1:
            lines[first] = opening.sub(b"", lines[first], count=1)
            strays.append(first + 1)
        elif last < len(lines):
            lines[first : last + 1] = [b" ".join(spanned)] + [b""] * (last - first)
    return b"\n".join(lines), strays


def with_headings_joined(content: bytes, lines: list[str]) -> bytes | None:
    """A spreadsheet's heading often has its unit on a second line. The text with such a header on one line, if any."""
    unbalanced = [index for index, line in enumerate(lines) if line.count('"') % 2]
    if len(unbalanced) < 2:
        return None
    first, last = unbalanced[:2]
    spanned = lines[first : last + 1]
    is_broken_cell = _OPENS_A_CELL.search(spanned[0]) and all('"' in line for line in spanned)
    if not is_broken_cell or any(map(_ROW_OF_NUMBERS.search, spanned)):
        return None
    # The empty lines go above, since a row of units must come right under the header.
    joined = "\n" * (last - first) + " ".join(spanned)
    return content.replace("\n".join(spanned).encode(), joined.encode(), 1)
