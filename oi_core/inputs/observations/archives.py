"""The files inside gzip and zip archives, within a limit on their size."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass

from oi_core.inputs.observations.decoded import UnreadableError

GZIP_SIGNATURE = b"\x1f\x8b"
_ZIP_SIGNATURE = b"PK\x03\x04"
_DEEPEST_NESTING = 3
_PIECE_BYTES = 2**24
_BYTES_PER_MEGABYTE = 1e6
_SIGNS_OF_DAMAGE = (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError, ValueError)


@dataclass(frozen=True)
class Member:
    """One file. In a zip archive its name follows the archive's, after a slash."""

    name: str
    data: bytes


def unpack(name: str, data: bytes, megabytes: float) -> Iterator[Member]:
    """The files in a gzip or zip archive; or the file itself."""
    try:
        yield from _Unpacker(megabytes).members(Member(name, data), depth=0)
    except _SIGNS_OF_DAMAGE as error:
        raise UnreadableError(f"the archive is damaged or incomplete ({error})") from None


class _Unpacker:
    """Counts the bytes that come out of an archive and of all archives inside it."""

    def __init__(self, megabytes: float) -> None:
        self._megabytes = megabytes
        self._bytes_left = int(megabytes * _BYTES_PER_MEGABYTE)

    def members(self, file: Member, depth: int) -> Iterator[Member]:
        may_be_archive = depth < _DEEPEST_NESTING
        if may_be_archive and file.data.startswith(GZIP_SIGNATURE):
            yield from self.members(self._gunzipped(file), depth + 1)
        elif may_be_archive and file.data.startswith(_ZIP_SIGNATURE):
            for member in self._unzipped(file):
                yield from self.members(member, depth + 1)
        else:
            yield file

    def _gunzipped(self, file: Member) -> Member:
        pieces = []
        with gzip.open(io.BytesIO(file.data)) as packed:
            for piece in iter(lambda: packed.read(_PIECE_BYTES), b""):
                self._count(len(piece))
                pieces.append(piece)
        return Member(file.name, b"".join(pieces))

    def _unzipped(self, file: Member) -> Iterator[Member]:
        with zipfile.ZipFile(io.BytesIO(file.data)) as archive:
            items = [item for item in archive.infolist() if _is_visible_file(item)]
            self._count(sum(item.file_size for item in items))
            for item in items:
                with archive.open(item) as member:
                    data = member.read(item.file_size)  # never past the size that was counted
                yield Member(f"{file.name}/{item.filename}", data)

    def _count(self, size: int) -> None:
        self._bytes_left -= size
        if self._bytes_left < 0:
            raise UnreadableError(
                f"it unpacks to more than {self._megabytes:g} MB; split it, or raise max_megabytes"
            )


def _is_visible_file(item: zipfile.ZipInfo) -> bool:
    last_name = item.filename.rpartition("/")[2]
    return not item.is_dir() and not last_name.startswith(".")
