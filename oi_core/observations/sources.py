"""The configured input files: find them, read each once, and hand out time windows."""

import glob
import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from ..errors import OicycleError
from ..settings.model import SourceSettings
from ..text import decode, read_bytes
from . import readers
from .reports import Decoded, Skipped, UnreadableError, no_reports
from .stations import fill_from_table, is_station_table, read_stations


@dataclass(frozen=True)
class Window:
    """The reports around one time, the files they came from, and what could not be read."""

    reports: pd.DataFrame
    files: dict[str, str] = field(default_factory=dict)  # name to SHA-256
    skipped: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _File:
    name: str
    digest: str
    reports: pd.DataFrame  # in order of time
    skipped: list[Skipped]


class Sources:
    def __init__(self, sources: Sequence[SourceSettings]) -> None:
        self._files = [file for source in sources for file in _read_source(source)]

    def all_reports(self) -> pd.DataFrame:
        return pd.concat([no_reports(), *(file.reports for file in self._files)], ignore_index=True)

    def all_skipped(self) -> list[str]:
        return [item.describe(file.name) for file in self._files for item in file.skipped]

    def period(self) -> tuple[pd.Timestamp, pd.Timestamp] | None:
        times = [file.reports.time for file in self._files if len(file.reports)]
        return (min(t.iloc[0] for t in times), max(t.iloc[-1] for t in times)) if times else None

    def window(self, start: pd.Timestamp, end: pd.Timestamp) -> Window:
        """Reports from `start` up to, but not including, `end`."""
        parts, files, skipped = [no_reports()], {}, []
        for file in self._files:
            first, last = file.reports.time.searchsorted([start, end])
            if last > first:
                parts.append(file.reports.iloc[first:last])
                files[file.name] = file.digest
            # What has no time is recorded wherever the rest of its file is used.
            in_use = last > first or file.reports.empty
            skipped += [
                item.describe(file.name)
                for item in file.skipped
                if (in_use if item.time is None else start <= item.time < end)
            ]
        return Window(pd.concat(parts, ignore_index=True), files, skipped)


def find_files(pattern: Path) -> list[Path]:
    """A file, all files below a folder, or the matches of a glob. Hidden files are left out."""
    if pattern.is_file():
        return [pattern]
    if pattern.is_dir():
        names = glob.glob(f"{glob.escape(str(pattern))}/**", recursive=True)  # noqa: PTH207
    elif glob.has_magic(str(pattern)):
        folder = next(parent for parent in pattern.parents if parent.is_dir())
        escaped = Path(glob.escape(str(folder))) / pattern.relative_to(folder)
        names = glob.glob(str(escaped), recursive=True)  # noqa: PTH207
    else:
        raise OicycleError(f"{pattern}: there is no such observation file or folder")
    return sorted(path for path in map(Path, names) if path.is_file())


def _read_source(source: SourceSettings) -> list[_File]:
    tables = [_station_table(source.stations)] if source.stations else []
    named_alone = source.path.is_file()
    contents = {}
    for path in find_files(source.path):
        content = read_bytes(path)
        if not named_alone and is_station_table(decode(content)):
            tables.append(_station_table(path))
        else:
            contents[path] = content
    files = []
    for path, content in contents.items():
        try:
            decoded = _decode(content, source, tables)
        except UnreadableError as error:
            if named_alone:
                raise OicycleError(error.skipped.describe(str(path))) from None
            decoded = Decoded(no_reports(), [error.skipped])
        name = str(path.relative_to(_fixed_folder(source.path)))
        reports = decoded.reports.assign(file=name).sort_values("time", kind="stable")
        skipped = sorted(decoded.skipped, key=lambda item: item.line)
        files.append(_File(name, hashlib.sha256(content).hexdigest(), reports, skipped))
    return files


def _fixed_folder(pattern: Path) -> Path:
    return next(parent for parent in pattern.parents if parent.is_dir())


def _station_table(path: Path) -> pd.DataFrame:
    try:
        return read_stations(decode(read_bytes(path)))
    except UnreadableError as error:
        raise OicycleError(error.skipped.describe(str(path))) from None


def _decode(content: bytes, source: SourceSettings, tables: list[pd.DataFrame]) -> Decoded:
    decoded = readers.read(decode(content))
    for table in tables:
        decoded.reports = fill_from_table(decoded.reports, table)
    reports = decoded.reports
    if len(reports) and (reports.lat.isna() | reports.lon.isna()).all():
        raise UnreadableError(
            "no report has a position: add the columns lat and lon, or name a table that "
            'lists these stations with stations = "FILE" under [[observations]]'
        )
    placeless = ~(reports.lat.between(-90, 90) & reports.lon.between(-180, 360))
    lost = reports[placeless]
    decoded.drop(
        placeless,
        (
            f"station {station!r} has no position, here or in a station table"
            if pd.isna(lat + lon)
            else f"station {station!r} has an impossible position (lat {lat:g}, lon {lon:g})"
            for station, lat, lon in zip(lost.station, lost.lat, lost.lon, strict=True)
        ),
    )
    reports = decoded.reports
    if reports.empty and decoded.skipped:
        first = decoded.skipped[-1]
        raise UnreadableError(f"{first.cause} (no line of this file could be read)", first.line)
    decoded.reports = reports.assign(
        lon=reports.lon.mask(reports.lon > 180, (reports.lon - 360).round(8)),
        type=reports["type"].mask(reports["type"] == "", (source.type or "").lower()),
    )
    return decoded
