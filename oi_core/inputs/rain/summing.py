"""Carry out a plan: add up its fields, pixel by pixel."""

from collections.abc import Callable

import numpy as np

from oi_core.base.arrays import Floats
from oi_core.base.times import HOUR
from oi_core.inputs.rain.plans import LEAST_COVER, Piece, Plan
from oi_core.inputs.rain.record import Measure, Record

Read = Callable[[Record], Floats]  # in mm or mm/h

_PACKING_ERROR_MM = 1.0  # the most that a running total can lose by being rounded
_ROUNDING = 1e-6


class FallingTotalError(Exception):
    """What its file calls a running total is none, or was reset without saying so."""


def total_of(plan: Plan, read: Read) -> Floats:
    """In mm. A pixel that is unknown for a short while gets its mean rate of the other times."""
    total: Floats = np.zeros(())
    cover: Floats = np.zeros(())
    for piece, part in plan.terms:
        rate = _mean_rate(piece, read)
        total = total + np.nan_to_num(rate) * (part.length / HOUR)
        cover = cover + ~np.isnan(rate) * (part.length / plan.interval.length)
    return total / np.where(cover >= LEAST_COVER - _ROUNDING, cover, np.nan)


def _mean_rate(piece: Piece, read: Read) -> Floats:
    """In mm/h."""
    if piece.record.is_scan:
        return read(piece.record)
    amount = _amount(piece.record, read)
    if piece.earlier is not None:
        amount = amount - _amount(piece.earlier, read)
        if (amount < -_PACKING_ERROR_MM).any():
            raise FallingTotalError(f"the running total in {piece.record.path.name} falls")
    return np.maximum(amount, 0) / (piece.period.length / HOUR)


def _amount(record: Record, read: Read) -> Floats:
    if record.measure is Measure.AMOUNT:
        return read(record)
    return read(record) * (record.period.length / HOUR)
