"""Which observations a centre selects (TR-46 5.3.1 and its appendix), for all centres at once."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from oi_core.settings.scheme import SquareSettings
from oi_core.stages.interpolation.selection.groups import count_before, rank_within
from oi_core.stages.interpolation.selection.scan import MASKS, RING_ENDS, SQUARES

_POINTS_PER_SQUARE_WIDTH = 10  # rule b names no unit


@dataclass(frozen=True)
class Candidates:
    """Pairs of a centre and an observation, in order of centre, square and observation."""

    centre: np.ndarray
    observation: np.ndarray
    square: np.ndarray
    distance: np.ndarray  # in square widths
    inner: np.ndarray  # whether the observation lies in the centre's inner volume
    important: np.ndarray

    def __getitem__(self, index: Any) -> "Candidates":
        return Candidates(*(array[index] for array in vars(self).values()))


def posteriority(pairs: Candidates) -> np.ndarray:
    """Lower is preferred. Equal values keep the order of the pairs."""
    centre, square, important = pairs.centre, pairs.square, pairs.important
    cell = centre * SQUARES + square
    near = (square >= 1) & (square <= 8)

    def squares_holding(kind: np.ndarray) -> np.ndarray:
        holding = np.zeros((centre.max(initial=0) + 1, SQUARES), dtype=bool)
        holding[centre[kind], square[kind]] = True
        return holding

    has_important, has_lesser = squares_holding(important), squares_holding(~important)
    important_so_far = np.logical_or.accumulate(squares_holding(important & near), axis=1)
    first_near = important & (count_before(centre, important & near) == 0)
    first_in_square = important & (count_before(cell, important) == 0)
    outside_central = (
        square  # a
        + near * _POINTS_PER_SQUARE_WIDTH * pairs.distance  # b
        + np.where(near, 50 * ~pairs.inner, 100)  # c
        + 20 * (count_before(cell) > 0)  # d
        + 400 * ~important  # e
        + 800 * (has_important @ MASKS.T)[centre, square]  # f
        + 200 * (~important & (has_lesser @ MASKS.T)[centre, square])  # g
        + 20 * (near & important_so_far[centre, square] & ~first_near)  # h
        + 800 * (has_important[centre, square] & ~first_in_square)  # i
    )
    return np.where(square == 0, ~important, outside_central)


def select_observations(pairs: Candidates, limit: np.ndarray, rules: SquareSettings) -> Candidates:
    """The selected pairs, in the order of their selection. `limit` is N_ox per centre."""
    pairs = pairs[count_before(pairs.centre) < rules.max_considered]
    score, central = posteriority(pairs), pairs.square == 0
    kept = ~central | (
        rank_within(pairs.centre, np.where(central, score, np.inf)) < rules.max_central
    )
    pairs, score = pairs[kept], score[kept]

    ring = np.searchsorted(RING_ENDS, pairs.square)
    found = np.zeros((len(limit), len(RING_ENDS)), dtype=int)
    np.add.at(found, (pairs.centre, ring), 1)
    found, enough = found.cumsum(axis=1), np.floor(rules.enough_fraction * limit + 1e-9)
    stops = found >= enough[:, None]
    stops[:, 0], stops[:, -1] = found[:, 0] > enough, True
    last_ring = stops.argmax(axis=1)
    allowed = np.maximum(np.where(last_ring == 0, limit, enough), rules.max_central)

    scanned = ring <= last_ring[pairs.centre]
    rank = rank_within(pairs.centre, np.where(scanned, score, np.inf))
    chosen = scanned & (rank < allowed[pairs.centre])
    group = np.searchsorted((0, *RING_ENDS[1:]), pairs.square)
    order = np.lexsort((score, group, pairs.centre))
    return pairs[order[chosen[order]]]
