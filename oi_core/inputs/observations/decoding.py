"""One input file: from bytes to reports with a valid time and place."""

import glob
import zlib
from collections import Counter
from dataclasses import replace
from itertools import compress
from pathlib import Path

import pandas as pd

from oi_core.base.columns import MEASURED_COLUMNS
from oi_core.base.errors import OicycleError
from oi_core.base.text import decode, read_bytes
from oi_core.inputs.observations import readers
from oi_core.inputs.observations.decoded import Decoded, Skipped, UnreadableError
from oi_core.inputs.observations.readers.content import GZIP, Content, unpack
from oi_core.inputs.observations.stations import fill_from_table, is_station_table, read_stations
from oi_core.settings.sources import SourceSettings

_STATION_MEGABYTES = 100
_UNFINISHED = (".part", ".tmp", ".crdownload", "~")


def fixed_folder(pattern: Path) -> Path:
    return next(parent for parent in pattern.parents if parent.is_dir())


def find_files(pattern: Path) -> list[Path]:
    """A file, the files below a folder, or a glob's matches; not hidden or unfinished ones."""
    if pattern.is_file():
        return [pattern]
    if pattern.is_dir():
        folder, rest = pattern, Path("**")
    elif glob.has_magic(str(pattern)):
        folder = fixed_folder(pattern)
        rest = pattern.relative_to(folder)
    else:
        raise OicycleError(f"{pattern}: there is no such observation file or folder")
    names = glob.glob(str(rest), root_dir=folder, recursive=True)  # noqa: PTH207
    paths = (folder / name for name in sorted(names) if not name.endswith(_UNFINISHED))
    return [path for path in paths if path.is_file()]


def holds_stations(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            head = file.read(4096)
        head = zlib.decompressobj(31).decompress(head, 4096) if head.startswith(GZIP) else head
    except (OSError, zlib.error):
        return False
    return is_station_table(decode(head))


def station_table(path: Path) -> pd.DataFrame:
    try:
        _, content = next(unpack(path.name, read_bytes(path), _STATION_MEGABYTES), ("", b""))
        return read_stations(decode(content))
    except UnreadableError as error:
        raise OicycleError(error.skipped.describe(str(path))) from None


def decode_file(
    name: str, data: bytes, source: SourceSettings, tables: list[pd.DataFrame]
) -> Decoded:
    """All that a file or archive holds. Its `name` may tell a month or a station."""
    members = list(unpack(name, data, source.max_megabytes))
    listed = [len(members) > 1 and is_station_table(decode(part[:4096])) for _, part in members]
    tables = [*tables, *(read_stations(decode(part)) for _, part in compress(members, listed))]
    parts, failures = [], []
    for member, content in compress(members, [not is_table for is_table in listed]):
        label = member if len(members) > 1 else name
        prefix = "" if label == name else f"in {label.removeprefix(name + '/')}: "
        try:
            part = readers.read(Content(member, content, source))
        except UnreadableError as error:
            failures.append(replace(error.skipped, cause=prefix + error.skipped.cause))
            continue
        part.skipped = [replace(item, cause=prefix + item.cause) for item in part.skipped]
        part.reports["file"] = label
        parts.append(part)
    if not parts:
        first = failures[0] if failures else Skipped(0, "the archive holds no observations")
        raise UnreadableError(first.cause, first.line)
    decoded = Decoded(
        pd.concat([part.reports for part in parts], ignore_index=True),
        failures + [item for part in parts for item in part.skipped],
        sum((part.aside for part in parts), Counter()),
        ", ".join(dict.fromkeys(part.format for part in parts)),
    )
    decoded.set_aside(
        decoded.reports[list(MEASURED_COLUMNS)].isna().all(axis=1), "rows without values"
    )
    reports = decoded.reports
    for table in tables:
        reports = fill_from_table(reports, table)
    decoded.reports = reports.assign(
        lon=reports.lon.mask(
            (reports.lon > 180) & (reports.lon <= 360), (reports.lon - 360).round(8)
        ),
        type=reports["type"].mask(reports["type"] == "", (source.type or "").lower()),
    )
    _refuse_if_all_is_skipped(decoded)
    return decoded


def is_placed(reports: pd.DataFrame) -> pd.Series:
    return reports.lat.between(-90, 90) & reports.lon.between(-180, 180)


def decode_reports(
    name: str, data: bytes, source: SourceSettings, tables: list[pd.DataFrame]
) -> Decoded:
    """Only the reports that have a position."""
    decoded = decode_file(name, data, source, tables)
    reports = decoded.reports
    if len(reports) and (reports.lat.isna() | reports.lon.isna()).all():
        raise UnreadableError(
            "no report has a position: add the columns lat and lon, or name a table that "
            'lists these stations with stations = "FILE" under [[observations]]'
        )
    placeless = ~is_placed(reports)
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
    _refuse_if_all_is_skipped(decoded)
    return decoded


def _refuse_if_all_is_skipped(decoded: Decoded) -> None:
    if decoded.reports.empty and decoded.skipped:
        last = decoded.skipped[-1]
        raise UnreadableError(f"{last.cause} (no line of this file could be read)", last.line)
