"""What a reader is given: one file's bytes, unpacked, and what the user said of them."""

from dataclasses import dataclass
from functools import cached_property

from oi_core.base.text import decode
from oi_core.settings.sources import SourceSettings

_HEAD_BYTES = 400_000


@dataclass(frozen=True)
class Content:
    """One file. Its name may tell a month or a station."""

    name: str
    data: bytes
    source: SourceSettings

    @cached_property
    def text(self) -> str:
        """All of it, with lines that end in a newline."""
        return decode(self.data)

    @cached_property
    def head(self) -> str:
        """Enough of the text to tell the format by."""
        return decode(self.data[:_HEAD_BYTES])
