"""Which cycles a store holds. The folder names are the truth; the journal only saves reading."""

import json
import os
import re
from bisect import bisect_left
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from oi_core.base.errors import DamagedCycleError, OicycleError
from oi_core.base.times import HOUR
from oi_core.store.groups import read_attributes
from oi_core.store.summary import Summary

FORMAT_VERSION = 1
HEADER, JOURNAL, CYCLES = "oicycle.json", "summaries.jsonl", "cycles"
RETIRED = ".retired"  # replaced cycles wait here for readers that opened them earlier
SCHEDULED = ".scheduled"  # exists if the store is meant to keep up with the clock
T = TypeVar("T")
_FOLDER = re.compile(r"(\d{8}T\d{4})Z-r(\d+)\.zarr")


def folder_name(time: pd.Timestamp, revision: int) -> str:
    return f"{time:%Y%m%dT%H%M}Z-r{revision}.zarr"


class Catalogue:
    """A store as it was when this object was made."""

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        self.header = _read_header(self.path)
        # One listing can miss both names of a cycle that is being replaced.
        names = {*os.listdir(self.path / CYCLES), *os.listdir(self.path / CYCLES)}  # noqa: PTH208
        matches = map(_FOLDER.fullmatch, names)
        self.folders = sorted(
            (pd.Timestamp(datetime.fromisoformat(match[1])).as_unit("s"), int(match[2]))
            for match in matches
            if match
        )
        self.revisions = dict(self.folders)  # the highest of each time stays
        self.times = list(self.revisions)

    def folder(self, time: pd.Timestamp) -> Path:
        return self.path / CYCLES / folder_name(time, self.revisions[time])

    def read(self, time: pd.Timestamp, reader: Callable[..., T], *arguments: Any) -> T:
        return read_folder(self.folder(time), reader, *arguments)

    @cached_property
    def _summaries(self) -> dict[str, Summary]:
        known = {}
        with suppress(FileNotFoundError), (self.path / JOURNAL).open("rb") as journal:
            for line in journal:
                with suppress(ValueError, TypeError):  # a line torn by a crash
                    summary = Summary.from_journal(json.loads(line))
                    known[summary.id.partition(":")[0]] = summary
        return known

    def summary(self, time: pd.Timestamp) -> Summary:
        name = folder_name(time, self.revisions[time])
        if name not in self._summaries:
            self._summaries[name] = Summary.from_attributes(self.read(time, read_attributes))
        return self._summaries[name]

    def predecessor(self, time: pd.Timestamp, memory_hours: float) -> pd.Timestamp | None:
        """The cycle that one at `time` would start from now."""
        index = bisect_left(self.times, time)
        if index == 0 or time - self.times[index - 1] > memory_hours * HOUR:
            return None
        return self.times[index - 1]

    def has_new_predecessor(self, time: pd.Timestamp) -> bool:
        summary = self.summary(time)
        before = self.predecessor(time, summary.memory_hours)
        return before is not None and self.summary(before).id != summary.parent

    def stale(self) -> list[pd.Timestamp]:
        """Cycles that descend from one that has since been rerun, or added."""
        stale: dict[pd.Timestamp, None] = {}
        for time in self.times:
            before = self.predecessor(time, self.summary(time).memory_hours)
            if before in stale or self.has_new_predecessor(time):
                stale[time] = None
        return list(stale)


def read_folder(folder: Path, reader: Callable[..., T], *arguments: Any) -> T:
    """Call `reader` on a cycle's folder, also if a rerun has since replaced it."""
    for place in (folder, folder.parent.parent / RETIRED / folder.name):
        try:
            return reader(place, *arguments)
        except DamagedCycleError:
            if place.exists():
                raise
    raise OicycleError(f"{folder} was removed or replaced; open the store again")


def _read_header(path: Path) -> dict[str, Any]:
    try:
        header = json.loads((path / HEADER).read_bytes())
        found = header["format_version"]
    except (FileNotFoundError, NotADirectoryError):
        raise OicycleError(f"{path} is not an oicycle store: it has no {HEADER}") from None
    except (ValueError, KeyError, TypeError) as error:
        raise OicycleError(f"{path / HEADER} is damaged: {error}") from None
    if found != FORMAT_VERSION:
        raise OicycleError(
            f"{path} has format version {found} and this oicycle reads {FORMAT_VERSION}; upgrade it"
        )
    return header
