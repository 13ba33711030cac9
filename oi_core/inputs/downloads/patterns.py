"""Sources with a URL pattern: their files are fetched into their folder before a run."""

import hashlib
import re
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from oi_core.base.times import HOUR, now
from oi_core.inputs.downloads.download import DownloadError, download
from oi_core.settings.model import Settings
from oi_core.settings.sources import TIME_FIELD, SourceSettings

# A code in the pattern, the period that one file then covers, and how its copy is dated.
_PERIODS = (
    ("%M", "10min", "%Y%m%dT%H%M"),
    ("%H", "h", "%Y%m%dT%H"),
    ("%[dj]", "D", "%Y%m%d"),
    ("%m", "M", "%Y%m"),
    ("%[Yy]", "Y", "%Y"),
)
_SETTLED = 3 * HOUR  # a copy made so long after its period is final


def update_feeds(
    settings: Settings,
    start: pd.Timestamp | None,
    end: pd.Timestamp | None,
    newest: pd.Timestamp | None,
) -> list[str]:
    """By default from the store's `newest` cycle, or from when late data still count.

    Returns notes on what failed."""
    notes, window = [], pd.Timedelta(minutes=settings.cycle.window_minutes)
    end = end or now()
    start = start or min(end - settings.cycle.late_data_hours * HOUR, newest or end)
    for source in settings.observations:
        if source.url:
            try:
                notes += fetch_pattern(source, start - window, end + window)
            except DownloadError as error:
                notes.append(f"{error}; going on with the files that are here.")
    return notes


def fetch_pattern(source: SourceSettings, start: pd.Timestamp, end: pd.Timestamp) -> list[str]:
    source.path.mkdir(parents=True, exist_ok=True)
    absent = [
        path.name
        for url, path, closed in _files(source, start, min(end, now()))
        if not (path.exists() and path.stat().st_mtime > (closed + _SETTLED).timestamp())
        and not download(url, path, source.timeout_seconds, source.max_megabytes)
    ]
    return [f"The server lacks {len(absent)} files, first {absent[0]}."] if absent else []


def _files(
    source: SourceSettings, start: pd.Timestamp, end: pd.Timestamp
) -> Iterator[tuple[str, Path, pd.Timestamp]]:
    """Each URL, the place of its copy, and the end of the period that it covers."""
    pattern = str(source.url)
    codes = " ".join(TIME_FIELD.findall(pattern))
    _, frequency, stamp = next((p for p in _PERIODS if re.search(p[0], codes)), _PERIODS[1])
    if not re.search("%[Yy]", codes):
        # Such an address is used again, so it holds only the latest turn of its fields.
        turn = 27 * 24 if re.search("%[dj]", codes) else 22 if codes else 0
        start = max(start, now() - turn * HOUR)
    tag = hashlib.sha256(pattern.encode()).hexdigest()[:4]
    for period in (
        pd.period_range(start.floor("10min"), end, freq=frequency) if start <= end else ()
    ):
        pieces = TIME_FIELD.split(pattern)
        pieces[1::2] = map(period.start_time.strftime, pieces[1::2])
        url = "".join(pieces)
        # Without digits, so that only our own stamp can tell a bulletin's month.
        name = re.sub(r"[^A-Za-z.]+", "", url.partition("?")[0].rpartition("/")[2])[-40:]
        yield url, source.path / f"{period.start_time:{stamp}}_{tag}_{name}.copy", period.end_time
