"""One input file: from bytes to reports with a valid time and place."""

import glob
from pathlib import Path

import pandas as pd

from ..errors import OicycleError
from ..text import decode, read_bytes
from . import readers
from .reports import Decoded, UnreadableError
from .stations import fill_from_table, read_stations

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


def station_table(path: Path) -> pd.DataFrame:
    try:
        return read_stations(decode(read_bytes(path)))
    except UnreadableError as error:
        raise OicycleError(error.skipped.describe(str(path))) from None


def decode_reports(text: str, tables: list[pd.DataFrame], default_type: str) -> Decoded:
    decoded = readers.read(text)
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
        type=reports["type"].mask(reports["type"] == "", default_type),
    )
    return decoded
