"""What a reader returns: the reports, and all that it could not read."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import pandas as pd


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


class UnreadableError(Exception):
    """A whole file cannot be read. The caller adds the file's name."""

    def __init__(self, cause: str, line: int = 0) -> None:
        super().__init__(cause)
        self.skipped = Skipped(line, cause)
