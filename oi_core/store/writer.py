"""Publish cycles: write aside, force to disk, then rename into view in one step."""

import json
import os
import shutil
from bisect import insort
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from time import time as clock

import pandas as pd
from filelock import FileLock, Timeout

from oi_core.base.errors import OicycleError, StoreBusyError
from oi_core.base.files import flush, replacing
from oi_core.base.variables import quantities
from oi_core.inputs.observations.sources import Window
from oi_core.settings import Settings
from oi_core.store.catalogue import (
    CYCLES,
    FORMAT_VERSION,
    HEADER,
    JOURNAL,
    RETIRED,
    Catalogue,
    folder_name,
)
from oi_core.store.groups import write_cycle
from oi_core.store.summary import Summary, all_events, count_data, fit_to_data, state_digest
from oi_core.values.analysis import Analysis

_SCRATCH, _LOCK = ".scratch", ".lock"
_MOST_SKIPPED_LINES = 1000
_RETIRED_SECONDS = 3600


class Writer(Catalogue):
    def __init__(self, settings: Settings) -> None:
        super().__init__(settings.store)
        self._settings, self._scratch = settings, self.path / _SCRATCH
        self._refuse_other_grid()
        shutil.rmtree(self._scratch, ignore_errors=True)
        for folder in (self._scratch, self.path / RETIRED):
            folder.mkdir(exist_ok=True)
        self._swept = 0.0
        for time, revision in self.folders:
            if revision < self.revisions[time]:
                self._retire(time, revision)
        self._sweep()

    def _refuse_other_grid(self) -> None:
        for key, wanted in self._settings.grid.model_dump(mode="json").items():
            if (stored := self.header["grid"].get(key)) != wanted:
                raise OicycleError(
                    f"{self.path} holds a grid with grid.{key} = {stored}, not {wanted}; "
                    "restore that setting, or name a new store"
                )

    def _retire(self, time: pd.Timestamp, revision: int) -> None:
        """Out of view in one step, so that no half-deleted cycle is ever seen."""
        name = folder_name(time, revision)
        shutil.rmtree(self.path / RETIRED / name, ignore_errors=True)
        os.utime((self.path / CYCLES / name).rename(self.path / RETIRED / name))

    def _sweep(self) -> None:
        if clock() - self._swept > 60:
            self._swept = clock()
            for folder in list((self.path / RETIRED).iterdir()):
                if self._swept - folder.stat().st_mtime > _RETIRED_SECONDS:
                    shutil.rmtree(folder, ignore_errors=True)

    def oldest_kept(self, newest: pd.Timestamp) -> pd.Timestamp | None:
        days = self._settings.keep_days
        return None if days is None else max([newest, *self.times[-1:]]) - pd.Timedelta(days=days)

    def apply_retention(self) -> int:
        """Remove the cycles beyond `keep_days` before the newest, and count them."""
        oldest = self.oldest_kept(self.times[-1]) if self.times else None
        expired = [time for time in self.times if oldest and time < oldest]
        for time in expired:
            self._retire(time, self.revisions.pop(time))
        del self.times[: len(expired)]
        if expired:
            with replacing(self.path / JOURNAL) as draft:
                draft.write_text("".join(_journal_line(self.summary(t)) for t in self.times))
        return len(expired)

    def publish(self, analysis: Analysis, window: Window) -> Summary:
        settings, time = self._settings, analysis.state.time
        replaced = self.revisions.get(time, 0)
        name = folder_name(time, replaced + 1)
        before = self.predecessor(time, settings.error_growth.memory_hours)
        summary = Summary(
            id=f"{name}:{state_digest(analysis)}",
            parent=before and self.summary(before).id,
            origin=analysis.origin,
            input_files=window.fingerprint,
            input_reports=window.content_digest(),
            interval_minutes=settings.cycle.interval_minutes,
            memory_hours=settings.error_growth.memory_hours,
            unreadable=len(window.skipped),
            variables=[name for name in quantities() if name in analysis.fields],
            fit=fit_to_data(analysis.feedback),
            faults=analysis.faults,
            **count_data(analysis.feedback),
        )
        fields = analysis.fields.assign_attrs(
            format_version=FORMAT_VERSION,
            **summary.as_attributes(),
            settings=settings.recorded(),
            inputs=window.files,
            events=all_events(analysis),
            skipped=window.skipped[:_MOST_SKIPPED_LINES],
            feedback_columns=list(analysis.feedback),
        )
        draft = self._scratch / "draft"
        try:
            write_cycle(draft, fields, analysis.feedback, analysis.state, window.reports)
            for path in (*draft.rglob("*"), draft):
                flush(path)
            # The journal goes first: a line without its folder is ignored, and later outdated.
            with (self.path / JOURNAL).open("a", encoding="utf-8") as journal:
                journal.write(_journal_line(summary))
            draft.rename(self.path / CYCLES / name)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
        self.revisions[time], self._summaries[name] = replaced + 1, summary
        if not replaced:
            insort(self.times, time)
        flush(self.path / CYCLES)
        if replaced:
            self._retire(time, replaced)
            self._sweep()
        return summary


def _journal_line(summary: Summary) -> str:
    """The line break comes first, to end a line that a crash left torn."""
    return "\n" + json.dumps(summary.as_journal())


@contextmanager
def writing(settings: Settings, wait_seconds: float = 0) -> Iterator[Writer]:
    """The store, created if need be, under a lock that the system frees if this process dies."""
    path = settings.store
    _refuse_foreign_folder(path)
    path.mkdir(parents=True, exist_ok=True)
    lock = FileLock(path / _LOCK, thread_local=False)
    try:
        lock.acquire(timeout=wait_seconds, poll_interval=0.5)
    except Timeout:
        raise StoreBusyError(f"another run is writing to {path}; try again when it ends") from None
    try:
        (path / CYCLES).mkdir(exist_ok=True)
        # A store without cycles has no grid to keep.
        if not (path / HEADER).exists() or not any((path / CYCLES).iterdir()):
            grid = settings.grid.model_dump(mode="json")
            with replacing(path / HEADER) as draft:
                draft.write_text(json.dumps({"format_version": FORMAT_VERSION, "grid": grid}))
        yield Writer(settings)
    finally:
        lock.release()


def _refuse_foreign_folder(path: Path) -> None:
    if not path.exists() or (path / HEADER).exists():
        return
    names = {item.name for item in path.iterdir()} if path.is_dir() else {path.name}
    # Another run may be creating the store at this moment; its lock comes first.
    if _LOCK not in names and any(not name.startswith((".", "lost+")) for name in names):
        raise OicycleError(f"{path} exists and is not an oicycle store; name another store")
