"""One module per format. Each has `NAME`, `matches(text)` and `read(text)`."""

from typing import Protocol

from ..reports import Decoded, UnreadableError
from . import knmi_hourly, observation_csv


class Reader(Protocol):
    NAME: str

    def matches(self, text: str) -> bool: ...

    def read(self, text: str) -> Decoded: ...


READERS: tuple[Reader, ...] = (knmi_hourly, observation_csv)


def read(text: str) -> Decoded:
    """Decode a file's text with the reader that recognises it."""
    if not text.strip():
        raise UnreadableError("the file is empty")
    for reader in READERS:
        if reader.matches(text):
            return reader.read(text)
    raise UnreadableError(
        f"not in a known format ({', '.join(reader.NAME for reader in READERS)}); "
        "a CSV needs a header line with the columns station, time, lat and lon"
    )
