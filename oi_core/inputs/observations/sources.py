"""The configured input files, handed out by time window."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pyarrow

from oi_core.base.columns import CONTENT_COLUMNS
from oi_core.base.errors import OicycleError
from oi_core.base.times import iso
from oi_core.inputs.observations.cache import DecodedFiles, Entry, seconds
from oi_core.inputs.observations.decoded import Decoded, Skipped, UnreadableError
from oi_core.inputs.observations.decoding import (
    decode_reports,
    find_files,
    fixed_folder,
    holds_stations,
    station_table,
)
from oi_core.settings.sources import SourceSettings
from oi_core.values.reports import no_reports

_REPORT_KEY = ["station", "time", "pressure_hpa", "sensor_height_m"]


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode(errors="replace")).hexdigest()[:24]


@dataclass(frozen=True)
class Window:
    """The reports around one time, the files they came from, and what could not be read."""

    reports: pd.DataFrame
    files: dict[str, str] = field(default_factory=dict)  # name to SHA-256
    skipped: list[str] = field(default_factory=list)
    fingerprint: str = ""  # of the files that might hold reports for it

    def content_digest(self) -> str:
        """The same for the same reports, in whatever order and from whatever files."""
        rows = pd.util.hash_pandas_object(self.reports[list(CONTENT_COLUMNS)], index=False)
        return _digest(np.unique(rows).tobytes())

    def completed_from(self, earlier: "Window") -> "Window":
        """With the reports that an earlier reading had and the files no longer hold."""
        present = self.reports[_REPORT_KEY].drop_duplicates()
        match = earlier.reports.merge(present, how="left", on=_REPORT_KEY, indicator=True)["_merge"]
        gone = earlier.reports[(match == "left_only").to_numpy()]
        if gone.empty:
            return self
        files = earlier.files | self.files
        reports = pd.concat([self.reports, gone], ignore_index=True)
        return Window(reports, files, self.skipped, self.fingerprint)


@dataclass(frozen=True)
class _File:
    path: Path
    name: str
    key: str
    source: int


class Sources:
    """`cache` is a folder for the decoded files; without one they last as long as this object."""

    def __init__(self, sources: Sequence[SourceSettings], cache: Path | None = None) -> None:
        if cache is None:
            self._temporary = TemporaryDirectory(prefix="oicycle-")
            cache = Path(self._temporary.name)
        self._sources, self._cache, self._version = sources, DecodedFiles(cache), version("oicycle")
        self._tables: list[dict[Path, pd.DataFrame]] = [{} for _ in sources]
        found = [file for index in range(len(sources)) for file in self._scan(index)]
        self._cache.keep_only(file.key for file in found)
        self._files = [file for file in found if not self._entry(file).is_station_table]
        spans = [
            (n, *span) for n, file in enumerate(self._files) for span in self._entry(file).spans
        ]
        self._owner, self._first, self._last = np.array(spans, dtype=np.int64).reshape(-1, 3).T
        self._with_skips = [n for n, file in enumerate(self._files) if self._entry(file).skipped]

    def _entry(self, file: _File) -> Entry:
        return self._cache.entries[file.key]

    def _scan(self, index: int) -> list[_File]:
        source, files = self._sources[index], []
        folder = fixed_folder(source.path)
        for path in find_files(source.path) if source.path.exists() or not source.url else ():
            try:
                status = path.stat()
            except FileNotFoundError:
                continue
            key = _digest(index, str(path), status.st_size, status.st_mtime_ns, status.st_ctime_ns)
            files.append(_File(path, str(path.relative_to(folder)), key, index))
        if source.stations:
            self._tables[index][source.stations] = station_table(source.stations)
        for file in files:
            if file.path not in (source.path, source.stations) and self._holds_stations(file):
                self._tables[index][file.path] = station_table(file.path)
        files = [file for file in files if file.path != source.stations]
        fingerprint = self._decoding_fingerprint(index)
        for file in files:
            entry = self._cache.entries.get(file.key)
            if not (entry and (entry.is_station_table or entry.tables == fingerprint)):
                self._decode(file, fingerprint)
        return files

    def _holds_stations(self, file: _File) -> bool:
        if file.key not in self._cache.entries:
            if not holds_stations(file.path):
                return False
            self._cache.add(file.key, Entry(is_station_table=True))
        return self._entry(file).is_station_table

    def _decoding_fingerprint(self, index: int) -> str:
        tables = [int(pd.util.hash_pandas_object(t).sum()) for t in self._tables[index].values()]
        return _digest(self._version, self._sources[index].decoding(), tables)

    def _decode(self, file: _File, fingerprint: str) -> None:
        source, content = self._sources[file.source], b""
        try:
            content = file.path.read_bytes()
            tables = list(self._tables[file.source].values())
            decoded = decode_reports(file.name, content, source, tables)
        except (OSError, UnreadableError) as error:
            cause = (
                error.skipped
                if isinstance(error, UnreadableError)
                else Skipped(0, str(error.strerror))
            )
            if file.path == source.path:
                raise OicycleError(cause.describe(str(file.path))) from None
            decoded = Decoded(no_reports(), [cause])
            fingerprint = "" if isinstance(error, OSError) else fingerprint  # try again next run
        self._cache.add_reports(file.key, hashlib.sha256(content).hexdigest(), fingerprint, decoded)

    def _reports(
        self, file: _File, start: pd.Timestamp | None, end: pd.Timestamp | None
    ) -> pd.DataFrame:
        try:
            return self._cache.reports(file.key, start, end)
        except (OSError, pyarrow.ArrowException):  # the cached copy is damaged
            self._decode(file, self._decoding_fingerprint(file.source))
            return (
                self._cache.reports(file.key, start, end)
                if self._entry(file).spans
                else no_reports()
            )

    def _overlapping(self, start: pd.Timestamp, end: pd.Timestamp) -> list[_File]:
        owners = self._owner[(self._first < seconds(end)) & (self._last >= seconds(start))]
        return [self._files[number] for number in np.unique(owners)]

    def all_reports(self) -> pd.DataFrame:
        parts = [self._reports(self._files[n], None, None) for n in np.unique(self._owner)]
        return pd.concat([no_reports(), *parts], ignore_index=True)

    def all_skipped(self) -> list[str]:
        return [
            Skipped(line, cause).describe(file.name)
            for file in self._files
            for line, cause, _ in self._entry(file).skipped
        ]

    def period(self) -> tuple[pd.Timestamp, pd.Timestamp] | None:
        if not len(self._owner):
            return None
        return pd.Timestamp(self._first.min(), unit="s"), pd.Timestamp(self._last.max(), unit="s")

    def no_data_error(self) -> OicycleError:
        if (observed := self.period()) is None:
            causes = self.all_skipped()[:3] or ["no file holds a report"]
            paths = ", ".join(str(source.path) for source in self._sources)
            return OicycleError(f"no observations in {paths}: " + "; ".join(causes))
        return OicycleError(
            "nothing to analyse: no usable observation lies in this period, area and levels; "
            f"the reports run from {iso(observed[0])} to {iso(observed[1])}"
        )

    def may_hold_reports(self, start: pd.Timestamp, end: pd.Timestamp) -> bool:
        return bool(self._overlapping(start, end))

    def fingerprint(self, start: pd.Timestamp, end: pd.Timestamp) -> str:
        """Changes whenever the window's reports may have, and reads none of them."""
        entries = map(self._entry, self._overlapping(start, end))
        return _digest(sorted((entry.digest, entry.tables) for entry in entries))

    def window(self, start: pd.Timestamp, end: pd.Timestamp) -> Window:
        """Reports from `start` up to, but not including, `end`."""
        period = range(seconds(start), seconds(end))
        parts = {file: self._reports(file, start, end) for file in self._overlapping(start, end)}
        parts = {file: reports for file, reports in parts.items() if len(reports)}
        skipped = []
        for file in (self._files[number] for number in self._with_skips):
            entry = self._entry(file)
            # What has no time is recorded wherever the rest of its file is used.
            in_use = file in parts or not entry.spans
            skipped += [
                Skipped(line, cause).describe(file.name)
                for line, cause, time in entry.skipped
                if (in_use if time is None else time in period)
            ]
        reports = pd.concat(parts.values() or [no_reports()], ignore_index=True)
        files = {file.name: self._entry(file).digest for file in parts}
        return Window(reports, files, skipped, self.fingerprint(start, end))
