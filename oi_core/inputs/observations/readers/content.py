"""What a reader is given: one file's bytes, unpacked, and what the user said of them."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from oi_core.base.text import decode
from oi_core.inputs.observations.decoded import UnreadableError
from oi_core.settings.sources import SourceSettings

GZIP, _ZIP = b"\x1f\x8b", b"PK\x03\x04"
_HEAD_BYTES = 400_000
_DEEPEST = 3


@dataclass(frozen=True)
class Content:
    name: str
    data: bytes
    source: SourceSettings

    @cached_property
    def text(self) -> str:
        return decode(self.data)

    @cached_property
    def head(self) -> str:
        """Enough to tell the format by."""
        return decode(self.data[:_HEAD_BYTES])


def unpack(name: str, data: bytes, megabytes: float) -> Iterator[tuple[str, bytes]]:
    """The files in a gzip or zip archive, with their names; or the file itself."""
    room = int(1e6 * megabytes)

    def take(size: int) -> None:
        nonlocal room
        if (room := room - size) < 0:
            raise UnreadableError(
                f"it unpacks to more than {megabytes:g} MB; split it, or raise max_megabytes"
            )

    def members(name: str, data: bytes, depth: int) -> Iterator[tuple[str, bytes]]:
        if depth < _DEEPEST and data.startswith(GZIP):
            with gzip.open(io.BytesIO(data)) as packed:
                pieces = []
                for piece in iter(lambda: packed.read(2**24), b""):
                    take(len(piece))
                    pieces.append(piece)
            yield from members(name, b"".join(pieces), depth + 1)
        elif depth < _DEEPEST and data.startswith(_ZIP):
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                files = [
                    item
                    for item in archive.infolist()
                    if not (item.is_dir() or item.filename.rpartition("/")[2].startswith("."))
                ]
                take(sum(item.file_size for item in files))  # no member is read past its size
                for item in files:
                    with archive.open(item) as member:
                        content = member.read(item.file_size)
                    yield from members(f"{name}/{item.filename}", content, depth + 1)
        else:
            yield name, data

    try:
        yield from members(name, data, 0)
    except (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError, ValueError) as error:
        raise UnreadableError(f"the archive is damaged or incomplete ({error})") from None
