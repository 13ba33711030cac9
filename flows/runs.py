"""Run the cycles of a period in order, with or without Prefect."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime

import pandas as pd

from oi_core.analysis.tasks import TaskMap
from oi_core.chain import Stage, analyse_cycle, call_directly, window_around
from oi_core.errors import NothingToAnalyseError, OicycleError
from oi_core.fields import State
from oi_core.observations.sources import Sources, Window
from oi_core.settings import Settings
from oi_core.store.groups import read_state
from oi_core.store.summary import Summary
from oi_core.store.writer import Writer, writing
from oi_core.times import iso, now, to_utc

from .cluster import dask_tasks

_ARCHIVE_AGE = pd.Timedelta(days=2)

Progress = Callable[[pd.Timestamp, int, int], None]  # a cycle's time, cycles done, cycles in all


@dataclass
class Outcome:
    published: dict[pd.Timestamp, Summary] = field(default_factory=dict)
    up_to_date: int = 0
    empty: list[pd.Timestamp] = field(default_factory=list)  # no data and no first guess
    notes: list[str] = field(default_factory=list)
    skipped: dict[str, None] = field(default_factory=dict)  # unreadable input, each once


@dataclass
class Run:
    settings: Settings
    sources: Sources
    store: Writer
    tasks: TaskMap
    outcome: Outcome = field(default_factory=Outcome)

    def cycle(self, time: pd.Timestamp, stage: Stage = call_directly) -> None:
        window, previous = stage("reading", self._read, time)
        analysis = analyse_cycle(time, window.reports, previous, self.settings, self.tasks, stage)
        self.outcome.published[time] = stage("publication", self.store.publish, analysis, window)

    def _read(self, time: pd.Timestamp) -> tuple[Window, State | None]:
        window = self.sources.window(*window_around(time, self.settings))
        self.outcome.skipped |= dict.fromkeys(window.skipped)
        before = self.store.predecessor(time, self.settings.error_growth.memory_hours)
        return window, before and read_state(self.store.folder(before))

    def period(self, start: datetime | None, end: datetime | None) -> pd.DatetimeIndex:
        """The cycle times, with defaults for the ends that are not given."""
        step = pd.Timedelta(minutes=self.settings.cycle.interval_minutes)
        observed = self.sources.period()
        if start is None and not self.store.times and observed is None:
            raise self.no_data_error()
        first = to_utc(start) if start else None
        if first is None:
            first = self.store.times[0] if self.store.times else observed[0].round(step)  # type: ignore[index]
        last = to_utc(end) if end else now()
        if end is None and observed and last - observed[1] > _ARCHIVE_AGE:
            last = max(observed[1].round(step), first.ceil(step))
            self.outcome.notes.append(f"Stopped at {iso(last)}: there are no later observations.")
        times = pd.date_range(first.ceil(step), last, freq=step, unit="s")
        if times.empty:
            raise OicycleError(f"there is no cycle time from {iso(first)} to {iso(last)}")
        return times

    def no_data_error(self) -> OicycleError:
        observed = self.sources.period()
        if observed is None:
            causes = self.sources.all_skipped()[:3] or ["no file holds a report"]
            paths = ", ".join(str(source.path) for source in self.settings.observations)
            return OicycleError(f"no observations in {paths}: " + "; ".join(causes))
        return OicycleError(
            "nothing to analyse: no usable observation lies in this period, area and levels; "
            f"the reports run from {iso(observed[0])} to {iso(observed[1])}"
        )

    def is_due(self, time: pd.Timestamp) -> bool:
        return time not in self.store.revisions or self.store.has_new_predecessor(time)

    def work_through(
        self,
        times: pd.DatetimeIndex,
        force: bool,
        run_cycle: Callable[[pd.Timestamp], None],
        progress: Progress | None = None,
    ) -> Outcome:
        for done, time in enumerate(times):
            if progress:
                progress(time, done, len(times))
            if not (force or self.is_due(time)):
                self.outcome.up_to_date += 1
                continue
            try:
                run_cycle(time)
            except NothingToAnalyseError:
                self.outcome.empty.append(time)
        if len(self.outcome.empty) == len(times):
            raise self.no_data_error()
        return self.outcome


@contextmanager
def open_run(settings: Settings) -> Iterator[Run]:
    sources = Sources(settings.observations)
    with writing(settings) as store, dask_tasks(settings.dask) as tasks:
        yield Run(settings, sources, store, tasks)
