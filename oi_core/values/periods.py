"""The periods of totals and maxima, and the one cycle that each of them belongs to."""

import numpy as np
import pandas as pd

from oi_core.base.arrays import Booleans, Integers
from oi_core.base.columns import MEASURED_COLUMNS
from oi_core.base.variables import GUST, Scalar, scalars
from oi_core.settings import Settings
from oi_core.values.context import window_around

UNKNOWN_LENGTH = 0

_PERIOD_VALUES = [scalar.column for scalar in scalars() if scalar.period_column]
_INSTANT_VALUES = [name for name in MEASURED_COLUMNS if name not in _PERIOD_VALUES]
_MEAN_WIND = "wind_speed_ms"
_USUAL_MINUTES = 60  # of a report that states no period
_LONGEST_MINUTES = 1e7  # keeps a garbled period within the range of integers
_SECOND = pd.Timedelta(seconds=1)


def analysed_over_periods(settings: Settings) -> list[Scalar]:
    """The totals and maxima that are switched on. Pressure levels have none."""
    if settings.grid.pressures:
        return []
    return [scalar for scalar in scalars() if scalar.period_column and settings.analyses(scalar)]


def length_seconds(reports: pd.DataFrame, scalar: Scalar) -> Integers:
    """Of each report's period. A length that cannot be is `UNKNOWN_LENGTH`."""
    minutes = reports[scalar.period_column].fillna(_USUAL_MINUTES).to_numpy()
    return np.rint(60 * minutes.clip(UNKNOWN_LENGTH, _LONGEST_MINUTES)).astype(np.int64)


def end_seconds(reports: pd.DataFrame, time: pd.Timestamp) -> Integers:
    """How long after `time` each report's period ends."""
    delay = reports.time.to_numpy() - time.to_datetime64()
    return delay.astype("timedelta64[s]").astype(np.int64)


def belongs_to_cycle(
    reports: pd.DataFrame, scalar: Scalar, time: pd.Timestamp, settings: Settings
) -> Booleans:
    """Whether each has a value for this cycle. Every value belongs to exactly one.

    That is the cycle whose interval holds the middle of the period. A longer or an unknown period
    counts as one interval long. What ends too late for a cycle to read goes to the next.
    """
    interval = settings.cycle.interval_seconds
    length = length_seconds(reports, scalar)
    length = np.where(length == UNKNOWN_LENGTH, interval, length.clip(max=interval))
    # A middle that falls on a cycle's time goes to the next cycle, which need not wait for it.
    to_middle = (length - 1) // 2
    anchor = end_seconds(reports, time) - to_middle.clip(max=_latest_end_seconds(settings))
    return reports[scalar.column].notna().to_numpy() & (anchor > -interval) & (anchor <= 0)


def reach_around(time: pd.Timestamp, settings: Settings) -> tuple[pd.Timestamp, pd.Timestamp]:
    """Like `window_around`, but wide enough for all the periods that belong to the cycle."""
    start, end = window_around(time, settings)
    if not analysed_over_periods(settings):
        return start, end
    first = time - (settings.cycle.interval_seconds - 1) * _SECOND
    last = time + _latest_end_seconds(settings) * _SECOND
    return min(start, first), max(end, last + _SECOND)


def reports_of_cycle(reports: pd.DataFrame, time: pd.Timestamp, settings: Settings) -> pd.DataFrame:
    """Those of its window; and from beyond that, the totals and maxima that belong to it."""
    is_in_window = _is_in_window(reports, time, settings)
    if is_in_window.all():
        return reports
    beyond = reports[~is_in_window]
    is_needed = np.zeros(len(beyond), dtype=bool)
    for scalar in analysed_over_periods(settings):
        is_needed |= belongs_to_cycle(beyond, scalar, time, settings)
    if not is_needed.any():
        return reports[is_in_window]

    needed = beyond[is_needed | _may_correct(beyond, is_needed)]
    # A gust is checked against the mean wind of its own report.
    mean_wind = needed[_MEAN_WIND].where(needed[GUST.column].notna())
    emptied = dict.fromkeys(_INSTANT_VALUES, np.nan) | {_MEAN_WIND: mean_wind}
    return pd.concat([reports[is_in_window], needed.assign(**emptied)])


def has_periods(reports: pd.DataFrame) -> Booleans:
    """Whether each holds a total or a maximum."""
    return _has_any(reports, _PERIOD_VALUES)


def serves_periods_only(reports: pd.DataFrame, time: pd.Timestamp, settings: Settings) -> Booleans:
    """Whether each of a cycle's reports has no say in pressure, wind or any other instant value."""
    has_period = has_periods(reports)
    if not has_period.any():
        return has_period
    has_wind = reports[_MEAN_WIND].notna().to_numpy()
    has_other = _has_any(reports, [name for name in _INSTANT_VALUES if name != _MEAN_WIND])
    is_in_window = _is_in_window(reports, time, settings)
    is_gauge_in_window = is_in_window & has_period & ~has_wind
    is_from_beyond = ~is_in_window & (has_period | ~has_wind)
    return ~has_other & (is_gauge_in_window | is_from_beyond)


def counted_reports(reports: pd.DataFrame, time: pd.Timestamp, settings: Settings) -> int:
    """For the limit on a cycle's size. The parts of a gauge's total count as one report."""
    is_part = serves_periods_only(reports, time, settings)
    if not is_part.any():
        return len(reports)
    gauges = reports.loc[is_part, ["station", "lat", "lon"]].drop_duplicates()
    return int((~is_part).sum()) + len(gauges)


def _latest_end_seconds(settings: Settings) -> int:
    """How long after a cycle's time a period may end and still belong to it."""
    cycle = settings.cycle
    last_in_window = round(60 * cycle.window_minutes) - 1
    before_halfway = (cycle.interval_seconds - 1) // 2
    return min(max(cycle.period_tolerance_seconds, last_in_window), before_halfway)


def _is_in_window(reports: pd.DataFrame, time: pd.Timestamp, settings: Settings) -> Booleans:
    start, end = window_around(time, settings)
    return reports.time.between(start, end, inclusive="left").to_numpy()


def _has_any(reports: pd.DataFrame, columns: list[str]) -> Booleans:
    return np.any([reports[name].notna().to_numpy() for name in columns], axis=0)


def _may_correct(reports: pd.DataFrame, is_needed: Booleans) -> Booleans:
    """A correction withdraws a total even if it has none itself."""
    is_correction = (reports.correction > 0).to_numpy()
    if not is_correction.any():
        return is_correction
    keys = pd.MultiIndex.from_frame(reports[["station", "time"]])
    return is_correction & keys.isin(keys[is_needed])
