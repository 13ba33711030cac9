"""The one place where users' bytes become text."""

import codecs
import re
from pathlib import Path
from typing import TYPE_CHECKING

from oi_core.base.errors import OicycleError

if TYPE_CHECKING:
    import pandas as pd

# UTF-32 first: its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_SNIFFED_BYTES = 400
_LINE_ENDINGS = ("\r\r\n", "\r\n", "\r")  # the longest first
_BYTE_ORDER_MARK = "\ufeff"
_UNREADABLE = "\ufffd"  # what decoding puts in the place of an invalid byte
_PADDING = "\x1a\x00"  # DOS's end of file, and zeros
_START_OF_FORMULA = r"^([=+\-@\t\r])"


def as_plain_cells(table: "pd.DataFrame") -> "pd.DataFrame":
    """With an apostrophe before text that a spreadsheet would run as a formula."""
    escaped = {
        name: cells.str.replace(_START_OF_FORMULA, r"'\1", regex=True)
        for name, cells in table.select_dtypes("str").items()
    }
    return table.assign(**escaped)


def read_bytes(path: Path) -> bytes:
    """A file's content. A file that cannot be read is the user's mistake."""
    try:
        return path.read_bytes()
    except OSError as error:
        raise OicycleError(f"{path}: {error.strerror}") from None


def decode(content: bytes) -> str:
    """Honour a byte-order mark, else try UTF-8, then Windows-1252. Lines end in a newline."""
    encoding = _evident_encoding(content)
    if encoding is None:
        text = _as_utf8_or_windows(content)
    else:
        text = content.decode(encoding, errors="replace")
    for ending in _LINE_ENDINGS:
        text = text.replace(ending, "\n")
    return text.lstrip(_BYTE_ORDER_MARK).rstrip(_PADDING)


def _evident_encoding(content: bytes) -> str | None:
    """The encoding that the first bytes give away, if they do."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    # In UTF-16, every other byte of Latin text is zero.
    head = content[:_SNIFFED_BYTES]
    if head[1::2].count(0) > len(head) / 4:
        return "utf-16-le"
    if head[::2].count(0) > len(head) / 4:
        return "utf-16-be"
    return None


def _as_utf8_or_windows(content: bytes) -> str:
    """As UTF-8, unless most of what lies beyond ASCII is unreadable that way."""
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        text = content.decode("utf-8", errors="replace")
    # One stray byte does not turn a UTF-8 file into a Windows one.
    unreadable = text.count(_UNREADABLE)
    readable_beyond_ascii = len(re.findall("[^\x00-\x7f]", text)) - unreadable
    if readable_beyond_ascii < unreadable:
        return content.decode("cp1252", errors="replace")
    return text
