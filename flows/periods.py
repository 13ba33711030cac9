"""Which cycle times a run covers."""

from dataclasses import dataclass, field
from datetime import datetime

import pandas as pd

from oi_core.base.errors import OicycleError
from oi_core.base.times import HOUR, iso, now, to_utc
from oi_core.cycle import window_around
from oi_core.inputs.observations.sources import Sources
from oi_core.settings import Settings
from oi_core.store.writer import Writer

# Unless an end is asked for, no cycles are made this long after the last report.
_LONGEST_SILENCE = 48 * HOUR


@dataclass(frozen=True)
class Period:
    times: list[pd.Timestamp]
    force: bool = False
    notes: list[str] = field(default_factory=list)
    later: list[pd.Timestamp] = field(default_factory=list)  # then these, while they are stale


def interval(settings: Settings) -> pd.Timedelta:
    return pd.Timedelta(minutes=settings.cycle.interval_minutes)


def scheduled_cycle(scheduled: datetime, settings: Settings) -> pd.Timestamp:
    """The newest cycle whose data cut-off has passed at a run's scheduled time."""
    cutoff = pd.Timedelta(minutes=settings.cycle.cutoff_minutes)
    return (to_utc(scheduled) - cutoff).floor(interval(settings))


@dataclass(frozen=True)
class Planner:
    settings: Settings
    sources: Sources
    store: Writer

    def between(self, start: datetime | None, end: datetime | None, force: bool = False) -> Period:
        """By default from the store's first cycle, or the first report, up to now."""
        step, observed, notes = interval(self.settings), self.sources.period(), []
        if start is not None:
            first = to_utc(start)
        elif self.store.times:
            first = self.store.times[0]
        elif observed:
            first = (observed[0] + step / 2).floor(step)
        else:
            raise self.sources.no_data_error()
        last = to_utc(end) if end else now()
        if end is None and observed and last - observed[1] > _LONGEST_SILENCE:
            last = max(
                (observed[1] + step / 2).floor(step), first.ceil(step), *self.store.times[-1:]
            )
            notes.append(f"Stopped at {iso(last)}: there are no later observations.")
        oldest = self.store.oldest_kept(last.floor(step))
        if start is not None and oldest and first < oldest:
            raise OicycleError(
                f"keep_days = {self.settings.keep_days:g} would remove all before {iso(oldest)} "
                "at once; start later, raise it, or name another store"
            )
        times = self._times(first, last, skip_silence=end is None)
        if not times:
            raise OicycleError(f"there is no cycle time from {iso(first)} to {iso(last)}")
        return Period(times, force, notes)

    def up_to(self, cycle: pd.Timestamp) -> Period:
        """A scheduled run: missed cycles, recent ones that may have late data, and its own."""
        first = cycle
        if earlier := [time for time in self.store.times if time <= cycle]:
            recent = cycle - self.settings.cycle.late_data_hours * HOUR
            first = max(min(earlier[-1], recent), earlier[0])
        elif self.store.times:
            return Period([], notes=["The store starts after this run's cycle."])
        return Period(self._times(first, cycle, skip_silence=True))

    def _times(
        self, first: pd.Timestamp, last: pd.Timestamp, skip_silence: bool
    ) -> list[pd.Timestamp]:
        step = interval(self.settings)
        times = list(pd.date_range(first.ceil(step), last, freq=step, unit="s"))
        if not skip_silence:
            return times
        return [
            time
            for time in times
            if time == times[-1]
            or time in self.store.revisions
            or self.sources.may_hold_reports(
                time - _LONGEST_SILENCE, window_around(time, self.settings)[1]
            )
        ]
