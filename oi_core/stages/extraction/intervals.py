"""From reports over any periods to each station's total or maximum for the cycle's interval."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from oi_core.base.arrays import Booleans, Integers
from oi_core.base.variables import Kind, Scalar
from oi_core.settings.model import CycleSettings
from oi_core.stages.extraction.period_reports import is_possible, reported_data
from oi_core.stages.extraction.repeats import station_numbers
from oi_core.stages.extraction.spans import (
    Spans,
    covered_seconds,
    is_in_tiling,
    is_out_of_step,
    is_repeated,
)
from oi_core.values.context import CycleContext
from oi_core.values.data import Data
from oi_core.values.fate import Fate
from oi_core.values.periods import UNKNOWN_LENGTH, belongs_to_cycle, end_seconds, length_seconds
from oi_core.values.reports import is_corrected

_SUM_DECIMALS = 6  # so that ten times 0.01 mm is no less than 0.1 mm


def interval_data(scalar: Scalar, reports: pd.DataFrame, context: CycleContext) -> Data:
    """A datum for each station's interval, and one for each report that went into none.

    Parts that are put together become one datum, with the time, file and line of the last.
    """
    cycle = context.settings.cycle
    own = reports[belongs_to_cycle(reports, scalar, context.time, context.settings)]
    data = reported_data(scalar, own, context)
    if not len(data):
        return data
    data = data.excluding(is_corrected(reports).to_numpy()[data.report_row], Fate.CORRECTED)
    end = end_seconds(own, context.time)
    start = end - length_seconds(own, scalar)
    spans = Spans(station=_stations(own, context), start=start, end=end)
    data = _without_unsuitable(data, spans, cycle)

    is_whole = data.usable & (spans.length == cycle.interval_seconds)
    has_whole = np.isin(spans.station, spans.station[is_whole])
    data = data.excluding(has_whole & ~is_whole, Fate.PERIOD_NOT_NEEDED)
    is_resent = _among(data.usable & ~is_whole, spans, is_repeated)
    data = data.excluding(is_resent, Fate.REPEATED)

    is_part = data.usable & ~is_whole
    if not is_part.any():
        return data
    if scalar.kind is Kind.AMOUNT:
        return _with_sums(scalar, data, spans, is_part, cycle)
    return _with_maxima(data, spans, is_part, cycle)


def _stations(reports: pd.DataFrame, context: CycleContext) -> Integers:
    """Reports of a type that is only monitored must not slip into a sum with the others."""
    is_monitored = reports["type"].isin(context.settings.stations.monitor_types)
    return station_numbers(reports[["station", "lat", "lon"]].assign(kind=is_monitored))


def _without_unsuitable(data: Data, spans: Spans, cycle: CycleSettings) -> Data:
    """Set aside the periods that can be neither the interval nor a part of it."""
    interval = cycle.interval_seconds
    data = data.excluding(spans.length == UNKNOWN_LENGTH, Fate.PERIOD_UNKNOWN)
    data = data.excluding(spans.length > interval, Fate.PERIOD_TOO_LONG)
    is_running = _among(data.usable, spans, lambda some: is_out_of_step(some, interval))
    data = data.excluding(is_running, Fate.PERIOD_RUNNING)
    tolerance = cycle.period_tolerance_seconds
    sticks_out = (spans.start < -interval - tolerance) | (spans.end > tolerance)
    return data.excluding(sticks_out, Fate.PERIOD_OFF_TIME)


def _with_sums(
    scalar: Scalar, data: Data, spans: Spans, is_part: Booleans, cycle: CycleSettings
) -> Data:
    """Only parts that fill the interval are added up."""
    interval = cycle.interval_seconds
    tolerance = cycle.period_tolerance_seconds
    is_summed = _among(is_part, spans, lambda parts: is_in_tiling(parts, interval, tolerance))
    has_sum = np.isin(spans.station, spans.station[is_summed])
    data = data.excluding(is_part & has_sum & ~is_summed, Fate.PERIOD_NOT_NEEDED)
    data = data.excluding(is_part & ~has_sum, Fate.PERIOD_INCOMPLETE)

    last = _last_of_each_station(spans, is_summed)
    by_station = np.bincount(spans.station[is_summed], data.value[is_summed])
    total = by_station[spans.station[last]].astype(float).round(_SUM_DECIMALS)
    sums = replace(data[last], value=total).filled(covered=1.0)
    is_sound = is_possible(scalar, total, np.full(len(last), interval))
    sums = sums.excluding(~is_sound, Fate.SCALAR_IMPOSSIBLE)
    return Data.joined([data[~is_summed], sums]).in_order()


def _with_maxima(data: Data, spans: Spans, is_part: Booleans, cycle: CycleSettings) -> Data:
    """Parts may overlap or leave gaps: their maximum is still a lower bound."""
    last = _last_of_each_station(spans, is_part)
    greatest = pd.Series(data.value[is_part]).groupby(spans.station[is_part]).max().to_numpy()
    seconds = covered_seconds(spans[is_part])[spans.station[last]]
    covered = (seconds / cycle.interval_seconds).clip(max=1.0)
    maxima = replace(data[last], value=greatest, covered=covered)
    return Data.joined([data[~is_part], maxima]).in_order()


def _last_of_each_station(spans: Spans, is_part: Booleans) -> Integers:
    """The rows of the parts that end last, in the order of the stations' numbers."""
    ends = pd.Series(spans.end)[is_part]
    return ends.groupby(spans.station[is_part]).idxmax().to_numpy(dtype=np.int64)


def _among(rows: Booleans, spans: Spans, test: Callable[[Spans], Booleans]) -> Booleans:
    """The answers of a test that sees only the marked rows. The others get False."""
    answers = np.zeros(len(spans), dtype=bool)
    if rows.any():
        answers[rows] = test(spans[rows])
    return answers
