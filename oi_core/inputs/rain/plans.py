"""Which fields add up to the precipitation of an interval, and with what weights.

Only their periods are looked at, so no value is read that is not needed.
"""

from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import pandas as pd

from oi_core.base.times import HOUR
from oi_core.inputs.rain.record import Period, Record

LEAST_COVER = 0.75  # of the interval; the rest is taken to be like it
LONGEST_SPREAD = 3 * HOUR


@dataclass(frozen=True)
class Leeway:
    """How far a kind of source may be stretched in time."""

    scan_reach: pd.Timedelta  # an instant's rate stands for at most this long before, and after
    least_inside: float  # the share of an amount's period that must lie in the interval


@dataclass(frozen=True)
class Piece:
    """The amount of a period: one field, or a running total less an earlier one of its run."""

    period: Period
    record: Record
    earlier: Record | None = None

    @property
    def records(self) -> tuple[Record, ...]:
        return (self.record,) if self.earlier is None else (self.record, self.earlier)


class Term(NamedTuple):
    """A piece, whose mean rate stands for a part of the interval."""

    piece: Piece
    part: Period


@dataclass(frozen=True)
class Plan:
    """Terms of one product, of which no two stand for the same moment."""

    interval: Period
    terms: tuple[Term, ...]

    @property
    def cover(self) -> float:
        """The share of the interval that it knows of."""
        covered = sum((term.part.length for term in self.terms), pd.Timedelta(0))
        return covered / self.interval.length

    @property
    def spread_from(self) -> pd.Timedelta | None:
        """The longest period of which only a part is taken."""
        lengths = [
            term.piece.period.length
            for term in self.terms
            if term.part.length < term.piece.period.length
        ]
        return max(lengths, default=None)

    @property
    def is_exact(self) -> bool:
        """Whether it is made of amounts that fill the interval, and nothing else."""
        has_scans = any(term.piece.record.is_scan for term in self.terms)
        return self.cover == 1 and self.spread_from is None and not has_scans


def plans_for(interval: Period, records: list[Record], leeway: Leeway) -> list[Plan]:
    """Those of one product: by its amounts, and by its scans. Earlier records win a tie."""
    pieces = _pieces([record for record in records if record.period.start < record.period.end])
    by_amounts = _best_chain([piece for piece in pieces if interval.holds(piece.period)])
    for piece in _spreadable(pieces, interval, leeway):
        by_amounts += _filling(piece, by_amounts, interval)
    by_scans = _scan_terms([record for record in records if record.is_scan], interval, leeway)
    return [Plan(interval, tuple(terms)) for terms in (by_amounts, by_scans) if terms]


def _pieces(records: list[Record]) -> list[Piece]:
    """Totals that start together are differenced. After a reset they start anew, so are not."""
    pieces = [Piece(record.period, record) for record in records]
    totals: dict[object, dict[pd.Timestamp, Record]] = defaultdict(dict)
    for record in records:
        totals[record.series, record.period.start].setdefault(record.period.end, record)
    for by_end in totals.values():
        for start, end in pairwise(sorted(by_end)):
            pieces.append(Piece(Period(start, end), by_end[end], earlier=by_end[start]))
    return pieces


def _best_chain(pieces: list[Piece]) -> list[Term]:
    """The pieces that cover the most time without overlapping: weighted interval scheduling."""
    best_until: dict[pd.Timestamp, list[Piece]] = {}
    best: list[Piece] = []
    for piece in sorted(pieces, key=lambda piece: piece.period.end):
        ended = [time for time in best_until if time <= piece.period.start]
        before = best_until[max(ended)] if ended else []
        best = max(best, [*before, piece], key=_merit)
        best_until[piece.period.end] = best
    return [Term(piece, piece.period) for piece in best]


def _merit(chain: list[Piece]) -> tuple[float, int, float]:
    """Cover first; then few fields; then short totals, which lose the least in packing."""
    records = [record for piece in chain for record in piece.records]
    covered = sum(piece.period.length.total_seconds() for piece in chain)
    accumulated = sum(record.period.length.total_seconds() for record in records)
    return covered, -len(records), -accumulated


def _spreadable(pieces: list[Piece], interval: Period, leeway: Leeway) -> list[Piece]:
    """Those that reach beyond the interval, but not too far. Those most inside it come first."""

    def share_inside(piece: Piece) -> float:
        return piece.period.within(interval).length / piece.period.length

    short = [piece for piece in pieces if piece.period.length <= LONGEST_SPREAD]
    straddling = [piece for piece in short if 0 < share_inside(piece) < 1]
    allowed = [piece for piece in straddling if share_inside(piece) >= leeway.least_inside]
    return sorted(allowed, key=share_inside, reverse=True)


def _filling(piece: Piece, terms: list[Term], interval: Period) -> list[Term]:
    """Its part in each gap that the others leave."""
    taken = sorted(term.part for term in terms)
    gap_starts = [interval.start, *(part.end for part in taken)]
    gap_ends = [*(part.start for part in taken), interval.end]
    filling = []
    for gap_start, gap_end in zip(gap_starts, gap_ends, strict=True):
        part = piece.period.within(Period(gap_start, gap_end))
        if part.length:
            filling.append(Term(piece, part))
    return filling


def _scan_terms(scans: list[Record], interval: Period, leeway: Leeway) -> list[Term]:
    """Each moment takes the nearest scan within reach. With no gaps, that is the trapezoid rule."""
    by_time: dict[pd.Timestamp, Record] = {}
    for scan in scans:
        by_time.setdefault(scan.period.end, scan)
    times = sorted(by_time)
    terms = []
    for number, time in enumerate(times):
        reach_back = leeway.scan_reach
        reach_ahead = leeway.scan_reach
        if number > 0:
            reach_back = min(reach_back, (time - times[number - 1]) / 2)
        if number + 1 < len(times):
            reach_ahead = min(reach_ahead, (times[number + 1] - time) / 2)
        part = Period(time - reach_back, time + reach_ahead).within(interval)
        if part.length:
            scan = by_time[time]
            terms.append(Term(Piece(scan.period, scan), part))
    return terms
