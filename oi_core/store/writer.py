"""Publish cycles: write aside, force to disk, then rename into view in one step."""

import json
import shutil
from bisect import insort
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path

import pandas as pd
from filelock import FileLock, Timeout

from ..chain import Analysis
from ..errors import OicycleError
from ..observations.sources import Window
from ..settings import Settings
from .catalogue import CYCLES, FORMAT_VERSION, HEADER, JOURNAL, Catalogue, folder_name
from .files import flush, replacing
from .groups import write_cycle
from .summary import Summary, all_events, count_data, fit_to_data, state_digest

_SCRATCH, _LOCK = ".scratch", ".lock"
_MOST_SKIPPED_LINES = 1000


class StoreBusyError(OicycleError):
    """Another process is writing to the store."""


class Writer(Catalogue):
    def __init__(self, settings: Settings) -> None:
        super().__init__(settings.store)
        self._settings, self._scratch = settings, self.path / _SCRATCH
        self._refuse_other_grid()
        shutil.rmtree(self._scratch, ignore_errors=True)
        self._scratch.mkdir(exist_ok=True)
        for time, revision in self.folders:
            if revision < self.revisions[time]:
                self._discard(time, revision)

    def _refuse_other_grid(self) -> None:
        for key, wanted in self._settings.grid.model_dump(mode="json").items():
            if (stored := self.header["grid"].get(key)) != wanted:
                raise OicycleError(
                    f"{self.path} holds a grid with grid.{key} = {stored}, not {wanted}; "
                    "restore that setting, or name a new store"
                )

    def _discard(self, time: pd.Timestamp, revision: int) -> None:
        """Out of view first, so that no half-deleted cycle is ever seen."""
        name = folder_name(time, revision)
        shutil.rmtree((self.path / CYCLES / name).rename(self._scratch / "discarded"))

    def publish(self, analysis: Analysis, window: Window) -> Summary:
        settings, time = self._settings, analysis.state.time
        replaced = self.revisions.get(time, 0)
        name = folder_name(time, replaced + 1)
        before = self.predecessor(time, settings.error_growth.memory_hours)
        summary = Summary(
            id=f"{name}:{state_digest(analysis)}",
            parent=before and self.summary(before).id,
            origin=analysis.origin,
            interval_minutes=settings.cycle.interval_minutes,
            memory_hours=settings.error_growth.memory_hours,
            unreadable=len(window.skipped),
            fit=fit_to_data(analysis.feedback),
            **count_data(analysis.feedback),
        )
        fields = analysis.fields.assign_attrs(
            format_version=FORMAT_VERSION,
            summary=asdict(summary),
            settings=settings.recorded(),
            inputs=window.files,
            events=all_events(analysis),
            skipped=window.skipped[:_MOST_SKIPPED_LINES],
            feedback_columns=list(analysis.feedback),
        )
        draft = self._scratch / "draft"
        try:
            write_cycle(draft, fields, analysis.feedback, analysis.state)
            for path in (*draft.rglob("*"), draft):
                flush(path)
            # The journal goes first: a line without its folder is ignored, and later outdated.
            with (self.path / JOURNAL).open("a", encoding="utf-8") as journal:
                journal.write("\n" + json.dumps(asdict(summary)))
            draft.rename(self.path / CYCLES / name)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
        flush(self.path / CYCLES)
        self.revisions[time], self._summaries[name] = replaced + 1, summary
        if replaced:
            self._discard(time, replaced)
        else:
            insort(self.times, time)
        return summary


@contextmanager
def writing(settings: Settings) -> Iterator[Writer]:
    """The store, created if need be, under a lock that the system frees if this process dies."""
    path = settings.store
    _refuse_foreign_folder(path)
    path.mkdir(parents=True, exist_ok=True)
    lock = FileLock(path / _LOCK, thread_local=False)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise StoreBusyError(f"another run is writing to {path}; try again when it ends") from None
    try:
        (path / CYCLES).mkdir(exist_ok=True)
        # A store without cycles has no grid to keep.
        if not (path / HEADER).exists() or not Catalogue(path).times:
            grid = settings.grid.model_dump(mode="json")
            with replacing(path / HEADER) as draft:
                draft.write_text(json.dumps({"format_version": FORMAT_VERSION, "grid": grid}))
        yield Writer(settings)
    finally:
        lock.release()


def _refuse_foreign_folder(path: Path) -> None:
    if not path.exists() or (path / HEADER).exists() or (path / _LOCK).exists():
        return
    if path.is_file() or any(not item.name.startswith((".", "lost+")) for item in path.iterdir()):
        raise OicycleError(f"{path} exists and is not an oicycle store; name another store")
