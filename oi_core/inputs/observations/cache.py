"""Decoded input files, kept on disk: each is read once, and memory does not grow with them."""

import json
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow
import pyarrow.parquet

from oi_core.base.files import replacing
from oi_core.inputs.observations.decoded import Decoded

_ROWS_PER_GROUP = 20_000
_SPAN_GAP_SECONDS = 6 * 3600


@dataclass(frozen=True)
class Entry:
    """What is known of a file without its reports. Times are seconds since 1970."""

    digest: str = ""
    is_station_table: bool = False
    tables: str = ""  # a fingerprint of what it was decoded with
    spans: list[list[int]] = field(default_factory=list)  # first and last time of each stretch
    skipped: list[tuple[int, str, int | None]] = field(default_factory=list)


def seconds(time: pd.Timestamp) -> int:
    return int(time.timestamp())


def read_table(path: Path, **options: object) -> pd.DataFrame:
    table = pyarrow.parquet.read_table(path, page_checksum_verification=True, **options)
    rows = table.to_pandas()
    return rows.astype(dict.fromkeys(rows.select_dtypes("datetime"), "datetime64[s]"))


def write_table(path: Path, rows: pd.DataFrame) -> None:
    table = pyarrow.Table.from_pandas(rows, preserve_index=False).replace_schema_metadata()
    options = {"compression": "zstd", "write_page_checksum": True, "write_statistics": ["time"]}
    pyarrow.parquet.write_table(table, path, row_group_size=_ROWS_PER_GROUP, **options)


class DecodedFiles:
    """Entries and reports by key. Everything here can be made again from the input."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._changed = folder, False
        folder.mkdir(exist_ok=True)
        self.entries: dict[str, Entry] = {}
        with suppress(OSError, ValueError, TypeError, AttributeError):
            stored = json.loads((folder / "index.json").read_bytes())
            self.entries = {key: Entry(**entry) for key, entry in stored.items()}

    def add(self, key: str, entry: Entry) -> None:
        self.entries[key], self._changed = entry, True

    def add_reports(self, key: str, digest: str, tables: str, decoded: Decoded) -> None:
        reports = decoded.reports.sort_values("time", kind="stable")
        times = np.unique(reports.time.to_numpy().astype("int64"))
        stretches = np.split(times, np.flatnonzero(np.diff(times) > _SPAN_GAP_SECONDS) + 1)
        spans = [[int(stretch[0]), int(stretch[-1])] for stretch in stretches if len(stretch)]
        if spans:
            write_table(self._folder / f"{key}.parquet", reports)
        skipped = sorted(
            ((item.line, item.cause, item.time and seconds(item.time)) for item in decoded.skipped),
            key=lambda item: item[0],
        )
        self.add(key, Entry(digest, False, tables, spans, skipped))

    def reports(
        self, key: str, start: pd.Timestamp | None, end: pd.Timestamp | None
    ) -> pd.DataFrame:
        period = None if start is None else [("time", ">=", start), ("time", "<", end)]
        return read_table(self._folder / f"{key}.parquet", filters=period)

    def keep_only(self, keys: Iterable[str]) -> None:
        """Forget other files, and save the index."""
        kept = {key: self.entries[key] for key in keys}
        if self._changed or len(kept) < len(self.entries):
            with replacing(self._folder / "index.json") as draft:
                draft.write_text(json.dumps({key: asdict(entry) for key, entry in kept.items()}))
            for path in self._folder.glob("*.parquet"):
                if path.stem not in kept:
                    path.unlink()
        self.entries, self._changed = kept, False
