"""Run the cycles of a period in order, with or without Prefect."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from itertools import takewhile

import pandas as pd

from oi_core.base.errors import DamagedCycleError, NothingToAnalyseError
from oi_core.base.stage import AsStage
from oi_core.base.tasks import TaskMap
from oi_core.base.times import HOUR, iso
from oi_core.cycle import analyse_cycle, window_around
from oi_core.grid.size_limits import refuse_if_too_large
from oi_core.inputs.downloads.patterns import update_feeds
from oi_core.inputs.external import Guidance, GuidanceLibrary
from oi_core.inputs.observations.sources import Sources, Window
from oi_core.settings import Settings
from oi_core.settings.ignored import ignored_settings
from oi_core.stages.forecast.model_fields import ORIGIN
from oi_core.store.groups import read_state, read_window
from oi_core.store.summary import Summary
from oi_core.store.writer import Writer, writing
from oi_core.values.fields import State
from oi_core.verification.trial import Progress
from oi_flows.cluster import dask_tasks
from oi_flows.periods import Period, Planner
from oi_flows.retries import is_transient, retrying


@dataclass
class Outcome:
    published: dict[pd.Timestamp, Summary] = field(default_factory=dict)
    up_to_date: int = 0
    late: list[pd.Timestamp] = field(default_factory=list)  # rerun for new or changed reports
    empty: list[pd.Timestamp] = field(default_factory=list)  # no data and no first guess
    without_model: list[pd.Timestamp] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    skipped: dict[str, None] = field(default_factory=dict)  # unreadable input, each once


class Run:
    """The open store, sources and Dask scheduler that a period's cycles share."""

    def __init__(self, settings: Settings, sources: Sources, store: Writer, tasks: TaskMap) -> None:
        self.settings, self.sources, self.store, self.tasks = settings, sources, store, tasks
        self.plan = Planner(settings, sources, store)
        self.guidance, self.outcome = GuidanceLibrary(settings), Outcome()
        self._force = False

    def work_through(
        self,
        period: Period,
        run_cycle: Callable[[pd.Timestamp], None] | None = None,
        progress: Progress | None = None,
    ) -> Outcome:
        outcome, self._force = self.outcome, period.force
        for done, time in enumerate(period.times):
            if progress:
                progress(time, done, len(period.times))
            if not (period.force or self._is_due(time)):
                outcome.up_to_date += 1
                continue
            try:
                (run_cycle or self.cycle)(time)
            except NothingToAnalyseError:
                outcome.empty.append(time)
        if outcome.empty and len(outcome.empty) == len(period.times):
            raise self.sources.no_data_error()
        self._force = False
        for time in takewhile(self.store.has_new_predecessor, period.later):
            (run_cycle or self.cycle)(time)
        outcome.notes += period.notes
        if removed := self.store.apply_retention():
            outcome.notes.append(f"Removed {removed} cycles beyond keep_days.")
        if outcome.published and (stale := self.store.stale()):
            outcome.notes.append(f"Stale from {iso(stale[0])}: run those {len(stale)} cycles too.")
        return outcome

    def cycle(self, time: pd.Timestamp, stage: AsStage = retrying) -> None:
        window, previous, guidance = stage("reading", self._read)(time)
        analysis = analyse_cycle(
            time, window.reports, previous, self.settings, self.tasks, stage, guidance
        )
        if guidance.forecast is not None and analysis.origin != ORIGIN:
            self.outcome.without_model.append(time)
        self.outcome.published[time] = stage("publication", self.store.publish)(analysis, window)

    def _is_due(self, time: pd.Timestamp) -> bool:
        if time not in self.store.revisions:
            return True
        try:
            if self.store.has_new_predecessor(time):
                return True
            summary = self.store.summary(time)
        except DamagedCycleError:
            return True
        bounds = window_around(time, self.settings)
        if summary.input_files == self.sources.fingerprint(*bounds):
            return False
        window = self.sources.window(*bounds)
        if window.reports.empty or window.content_digest() == summary.input_reports:
            return False
        if late := self._completed(window, time).content_digest() != summary.input_reports:
            self.outcome.late.append(time)
        return late

    def _completed(self, window: Window, time: pd.Timestamp) -> Window:
        """A rerun must not lose the reports that have been cleared from the input since."""
        if time in self.store.revisions:
            with suppress(DamagedCycleError):
                return window.completed_from(self.store.read(time, read_window))
        return window

    def _read(self, time: pd.Timestamp) -> tuple[Window, State | None, Guidance]:
        window = self.sources.window(*window_around(time, self.settings))
        if window.reports.empty or not self._force:
            window = self._completed(window, time)
        self.outcome.skipped |= dict.fromkeys(window.skipped)
        return (
            window,
            self._previous_state(time, has_reports=not window.reports.empty),
            self.guidance.at(time),
        )

    def _previous_state(self, time: pd.Timestamp, has_reports: bool) -> State | None:
        memory = self.settings.error_growth.memory_hours
        before = self.store.predecessor(time, memory)
        if before is None:
            last = self.store.predecessor(time, 1e6)
            if last and has_reports and self.settings.cycle.interval_minutes <= 60 * memory:
                self.outcome.notes.append(
                    f"{iso(time)} follows a gap of {(time - last) / HOUR:g} h, longer than "
                    f"error_growth.memory_hours ({memory:g}), so it starts cold."
                )
            return None
        try:
            return self.store.read(before, read_state)
        except DamagedCycleError as error:
            if is_transient(error):
                raise
            self.outcome.notes.append(f"{iso(before)} was damaged, and was made again.")
            self.cycle(before)
            return self.store.read(before, read_state)


@contextmanager
def open_run(
    settings: Settings,
    wait_seconds: float = 0,
    start: pd.Timestamp | None = None,
    end: pd.Timestamp | None = None,
) -> Iterator[Run]:
    """`start` and `end` say what to fetch from sources with a URL."""
    refuse_if_too_large(settings)
    with writing(settings, wait_seconds) as store:
        newest = store.times[-1] if store.times else None
        notes = update_feeds(settings, start, end, newest)
        sources = Sources(settings.observations, cache=settings.store / ".inputs")
        with dask_tasks(settings.dask) as tasks:
            run = Run(settings, sources, store, tasks)
            run.outcome.notes += ignored_settings(settings) + notes
            yield run
