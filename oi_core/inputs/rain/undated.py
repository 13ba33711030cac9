"""Amounts whose files do not say when they start. Their values tell: a running total never falls.

Taking amounts for running totals loses some rain. The opposite mistake invents a flood, so in
doubt they are taken for running totals, or not at all.
"""

from collections.abc import Callable
from dataclasses import replace
from enum import Enum
from itertools import pairwise

import numpy as np
import pandas as pd

from oi_core.base.arrays import Floats
from oi_core.base.times import HOUR
from oi_core.inputs.rain.record import LONG_AGO, Dating, Period, Record

_MOST_FIELDS = 13  # to look at, around the interval
_NOISE_MM = 0.15  # what packing may take from a pixel of a running total
_NOISE_SHARE = 0.1  # and from the sum of all its pixels
_TRACE_MM = 0.01
_STEPS_FOR_EACH_FALL = 4  # amounts of single steps fall somewhere more often than this


class Change(Enum):
    """From one field to the next."""

    DRY = "the first is dry, so both readings agree"
    SAME = "no pixel changes"
    RISE = "no pixel falls"
    FALL = "some pixels fall"


def change_between(earlier: Floats, later: Floats) -> Change:
    loss = np.nan_to_num(earlier - later)
    if not (earlier > _TRACE_MM).any():
        return Change.DRY
    if loss.max() > _NOISE_MM or np.maximum(loss, 0).sum() > _NOISE_SHARE * np.nansum(earlier):
        return Change.FALL
    return Change.RISE if loss.min() < -_TRACE_MM else Change.SAME


def dated(
    series: list[Record], interval: Period, change: Callable[[Record, Record], Change]
) -> list[Record]:
    """The fields of one run and product, with periods. Empty if these cannot be told."""
    records = _around(series, interval)
    if len(records) == 1:
        return _dated_alone(records[0])
    pairs = list(pairwise(records))
    changes = [change(earlier, later) for earlier, later in pairs]
    if set(changes) == {Change.SAME}:
        return []  # a total in a dry spell, or steady rain
    odd_falls = [
        pair
        for pair, found in zip(pairs, changes, strict=True)
        if found is Change.FALL and not _may_be_reset(*pair)
    ]
    wet_steps = len(changes) - changes.count(Change.DRY)
    if len(odd_falls) * _STEPS_FOR_EACH_FALL >= wet_steps:
        return _as_steps(records)
    return _as_running(records, changes)


def _around(series: list[Record], interval: Period) -> list[Record]:
    """One for each time, in order: those of the interval, and the nearest others."""
    by_end = {record.period.end: record for record in series}
    middle = interval.start + interval.length / 2
    nearest_first = sorted(by_end, key=lambda end: abs(end - middle))
    inside = [end for end in by_end if interval.start <= end <= interval.end]
    chosen = {*inside, *nearest_first[:_MOST_FIELDS]}
    return [by_end[end] for end in sorted(chosen)]


def _dated_alone(record: Record) -> list[Record]:
    """Only in a run's first hour do both readings agree."""
    if record.run is not None and record.period.end - record.run <= HOUR:
        return [_starting(record, record.run)]
    return []


def _may_be_reset(earlier: Record, later: Record) -> bool:
    """Models empty their totals at a multiple of three hours, but not at every step."""
    time = earlier.period.end
    step = later.period.end - time
    return time == time.floor("3h" if step < 3 * HOUR else "6h")


def _as_steps(records: list[Record]) -> list[Record]:
    """A missing file makes one gap longer, but not the period of the amount after it."""
    ends = [record.period.end for record in records]
    gaps = [later - earlier for earlier, later in pairwise(ends)]
    result = []
    for number, record in enumerate(records):
        if record.dating is Dating.HOUR_OR_RUNNING:
            length = min(HOUR, *gaps)
        elif record.run is None:
            length = min(gaps)
        else:  # a forecast's steps may grow with its lead time
            first = max(min(number - 1, len(gaps) - 2), 0)
            length = min(gaps[first : first + 2])
        start = record.period.end - length
        result.append(_starting(record, max(start, record.run or LONG_AGO)))
    return result


def _as_running(records: list[Record], changes: list[Change]) -> list[Record]:
    start = records[0].run or LONG_AGO
    result = [_starting(records[0], start)]
    for (earlier, later), change in zip(pairwise(records), changes, strict=True):
        if change is Change.FALL:
            start = earlier.period.end
        result.append(_starting(later, start))
    return result


def _starting(record: Record, start: pd.Timestamp) -> Record:
    return replace(record, period=Period(start, record.period.end), dating=Dating.STATED)
