"""The table that every reader returns: one row per report and level, in the units of the CSV."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

VARIABLE_DIRECTION = 990.0

TEXT_COLUMNS = ("station", "type", "source")
MEASURED_COLUMNS = (
    "mslp_hpa",
    "qnh_hpa",
    "wind_dir_deg",
    "wind_speed_ms",
    "temp_c",
    "rh_pct",
    "cloud_octas",
    "height_m",
    "thickness_m",
)
NUMBER_COLUMNS = (
    "lat",
    "lon",
    "elev_m",
    "roughness_m",
    "sensor_height_m",
    "pressure_hpa",
    "top_hpa",
    *MEASURED_COLUMNS,
    "mslp_error_hpa",
    "wind_error_ms",
    "correction",
)
CONTENT_COLUMNS = ("time", *TEXT_COLUMNS, *NUMBER_COLUMNS)


def report_table(columns: Mapping[str, Any]) -> pd.DataFrame:
    """A table with every column, from `time`, `line` and any of the others."""
    given = pd.DataFrame(dict(columns)).reset_index(drop=True)
    table = given.reindex(columns=[*CONTENT_COLUMNS, "file", "line"])
    texts = {name: given.get(name, "") for name in (*TEXT_COLUMNS, "file")}
    types = dict.fromkeys(NUMBER_COLUMNS, float) | dict.fromkeys(texts, "str")
    return table.assign(**texts).astype(types | {"time": "datetime64[s]", "line": int})


@dataclass(frozen=True)
class Skipped:
    """A line, or one value in it, that could not be read. Line 0 is the whole file."""

    line: int
    cause: str
    time: pd.Timestamp | None = None

    def describe(self, file: str) -> str:
        return f"{file}, line {self.line}: {self.cause}" if self.line else f"{file}: {self.cause}"


@dataclass
class Decoded:
    reports: pd.DataFrame
    skipped: list[Skipped] = field(default_factory=list)
    aside: Counter[str] = field(default_factory=Counter)  # sound, but of no use: what, how many
    format: str = ""

    def note(self, rows: pd.Series, causes: Iterable[str]) -> None:
        """Record one cause for each of the marked rows."""
        marked = self.reports[rows]
        self.skipped += [
            Skipped(int(line), cause, None if pd.isna(time) else time)
            for line, time, cause in zip(marked.line, marked.time, causes, strict=True)
        ]

    def drop(self, rows: pd.Series, causes: Iterable[str]) -> None:
        self.note(rows, causes)
        self.reports = self.reports[~rows]

    def drop_timeless(self) -> None:
        timeless = self.reports.time.isna()
        self.drop(timeless, ["it has no valid date and time"] * int(timeless.sum()))

    def set_aside(self, rows: pd.Series, what: str) -> None:
        self.aside[what] += int(rows.sum())
        self.reports = self.reports[~rows]


def no_reports() -> pd.DataFrame:
    return report_table({"time": np.array([], "datetime64[s]"), "line": np.array([], int)})


class UnreadableError(Exception):
    """A whole file cannot be read. The caller adds the file's name."""

    def __init__(self, cause: str, line: int = 0) -> None:
        super().__init__(cause)
        self.skipped = Skipped(line, cause)
