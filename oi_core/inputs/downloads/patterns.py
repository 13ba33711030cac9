"""Sources with a URL pattern: their files are fetched into their folder before a run."""

import hashlib
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from oi_core.base.times import HOUR, now
from oi_core.inputs.downloads.download import DownloadError, download
from oi_core.settings.model import Settings
from oi_core.settings.sources import TIME_FIELD, SourceSettings
from oi_core.values.periods import reach_around

_DAY_CODES = "%[dj]"
_YEAR_CODES = "%[Yy]"
_SETTLED = 3 * HOUR  # a copy made so long after its period is final
# An address without a year is used again, so it holds only the latest turn of its fields.
_TURN_OF_DAYS = 27 * 24 * HOUR
_TURN_OF_HOURS = 22 * HOUR
_LONGEST_NAME = 40


@dataclass(frozen=True)
class _Cadence:
    """How often the server starts a new file."""

    codes: str  # a regular expression for the strftime codes that show it
    frequency: str  # of pandas
    stamp: str  # how a copy is dated


_HOURLY = _Cadence("%H", "h", "%Y%m%dT%H")
_CADENCES = (
    _Cadence("%M", "10min", "%Y%m%dT%H%M"),
    _HOURLY,
    _Cadence(_DAY_CODES, "D", "%Y%m%d"),
    _Cadence("%m", "M", "%Y%m"),
    _Cadence(_YEAR_CODES, "Y", "%Y"),
)


@dataclass(frozen=True)
class _RemoteFile:
    url: str
    copy: Path
    period_end: pd.Timestamp

    def has_final_copy(self) -> bool:
        settled = self.period_end + _SETTLED
        return self.copy.exists() and self.copy.stat().st_mtime > settled.timestamp()


def update_feeds(
    settings: Settings,
    start: pd.Timestamp | None,
    end: pd.Timestamp | None,
    newest: pd.Timestamp | None,
) -> list[str]:
    """Fetch the files of all sources with a URL, and return notes on what failed.

    By default this starts at the store's `newest` cycle, or from when late data still count.
    """
    if end is None:
        end = now()
    if start is None:
        start = end - settings.cycle.late_data_hours * HOUR
        if newest is not None:
            start = min(start, newest)
    first, _ = reach_around(start, settings)
    _, last = reach_around(end, settings)
    notes = []
    for source in settings.observations:
        if not source.url:
            continue
        try:
            notes += fetch_pattern(source, first, last)
        except DownloadError as error:
            notes.append(f"{error}; going on with the files that are here.")
    return notes


def fetch_pattern(source: SourceSettings, start: pd.Timestamp, end: pd.Timestamp) -> list[str]:
    """Fetch one source's files for a period, and return a note if the server lacks some."""
    source.path.mkdir(parents=True, exist_ok=True)
    absent = []
    for file in _remote_files(source, start, min(end, now())):
        if file.has_final_copy():
            continue
        if not download(file.url, file.copy, source.timeout_seconds, source.max_megabytes):
            absent.append(file.copy.name)
    if not absent:
        return []
    return [f"The server lacks {len(absent)} files, first {absent[0]}."]


def _remote_files(
    source: SourceSettings, start: pd.Timestamp, end: pd.Timestamp
) -> Iterator[_RemoteFile]:
    """The files that the source's URL pattern names between two times, each with its copy."""
    pattern = str(source.url)
    codes = " ".join(TIME_FIELD.findall(pattern))
    if not re.search(_YEAR_CODES, codes):
        start = max(start, now() - _turn(codes))
    if start > end:
        return
    cadence = _cadence(codes)
    tag = hashlib.sha256(pattern.encode()).hexdigest()[:4]
    for period in pd.period_range(start.floor("10min"), end, freq=cadence.frequency):
        url = _filled_in(pattern, period.start_time)
        stamp = period.start_time.strftime(cadence.stamp)
        copy = source.path / f"{stamp}_{tag}_{_name_without_digits(url)}.copy"
        yield _RemoteFile(url, copy, period.end_time)


def _cadence(codes: str) -> _Cadence:
    """The finest of a pattern's codes decides."""
    for cadence in _CADENCES:
        if re.search(cadence.codes, codes):
            return cadence
    return _HOURLY


def _turn(codes: str) -> pd.Timedelta:
    """How far back the files reach, at an address without a year."""
    if re.search(_DAY_CODES, codes):
        return _TURN_OF_DAYS
    if codes:
        return _TURN_OF_HOURS
    return pd.Timedelta(0)


def _filled_in(pattern: str, time: pd.Timestamp) -> str:
    return TIME_FIELD.sub(lambda field: time.strftime(field[1]), pattern)


def _name_without_digits(url: str) -> str:
    """So that only our own stamp can tell a bulletin's month."""
    before_query = url.partition("?")[0]
    name = before_query.rpartition("/")[2]
    return re.sub(r"[^A-Za-z.]+", "", name)[-_LONGEST_NAME:]
