"""The one place where users' bytes become text."""

import codecs
import re
from pathlib import Path
from typing import TYPE_CHECKING

from oi_core.base.errors import OicycleError

if TYPE_CHECKING:
    import pandas as pd

# UTF-32 first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def as_plain_cells(table: "pd.DataFrame") -> "pd.DataFrame":
    """With an apostrophe before text that a spreadsheet would run as a formula."""
    texts = table.select_dtypes("str").items()
    return table.assign(
        **{n: cells.str.replace(r"^([=+\-@\t\r])", r"'\1", regex=True) for n, cells in texts}
    )


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise OicycleError(f"{path}: {error.strerror}") from None


def decode(content: bytes) -> str:
    """Honour a byte-order mark, else try UTF-8, then Windows-1252. Lines end in a newline."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    head = content[:400]
    if encoding is None and head[1::2].count(0) > len(head) / 4:
        encoding = "utf-16-le"
    elif encoding is None and head[::2].count(0) > len(head) / 4:
        encoding = "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = content.decode(encoding or "utf-8", errors="replace")
        # One stray byte does not turn a UTF-8 file into a Windows one.
        if encoding is None and len(re.findall("[^\x00-\x7f]", text)) < 2 * text.count("\ufffd"):
            text = content.decode("cp1252", errors="replace")
    for ending in ("\r\r\n", "\r\n", "\r"):
        text = text.replace(ending, "\n")
    return text.lstrip("\ufeff").rstrip("\x1a\x00")
