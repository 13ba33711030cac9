"""Which observations a centre selects (TR-46 5.3.1 and its appendix), for all centres at once."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from oi_core.base.arrays import Booleans, Floats, Integers
from oi_core.settings.scheme import SquareSettings
from oi_core.stages.interpolation.selection.groups import count_before, rank_within
from oi_core.stages.interpolation.selection.scan import MASKS, RING_ENDS, SQUARES

_CENTRAL = 0  # the square that holds the centre
_LAST_NEAR = 8  # squares 1 to 8 adjoin it
_GROUP_ENDS = (0, 20, 44, 68)  # the last squares of groups i to iv
_ROUNDING = 1e-9

# What the rules of the appendix add to the posteriority.
_LESSER_IN_CENTRAL = 1
_PER_SQUARE_WIDTH = 10  # b, which names no unit
_NEAR_BUT_NOT_INNER = 50  # c
_NOT_NEAR = 100  # c
_NOT_FIRST_IN_SQUARE = 20  # d
_LESSER = 400  # e
_MASKED_BY_IMPORTANT = 800  # f
_LESSER_MASKED_BY_LESSER = 200  # g
_BESIDE_NEAR_IMPORTANT = 20  # h
_BESIDE_IMPORTANT_IN_SQUARE = 800  # i


@dataclass(frozen=True)
class Candidates:
    """Pairs of a centre and an observation, in order of centre, square and observation."""

    centre: Integers
    observation: Integers
    square: Integers  # in which the centre sees the observation (fig. 5.3.1)
    distance: Floats  # in square widths
    inner: Booleans  # whether the observation lies in the centre's inner volume
    important: Booleans  # the others are "less important"; here, lesser

    def __getitem__(self, index: Any) -> "Candidates":
        return Candidates(**{item.name: getattr(self, item.name)[index] for item in fields(self)})


def posteriority(pairs: Candidates) -> Floats:
    """Lower is preferred. Equal values keep the order of the pairs."""
    centre = pairs.centre
    square = pairs.square
    important = pairs.important
    lesser = ~important
    near = (square != _CENTRAL) & (square <= _LAST_NEAR)
    centre_and_square = np.ravel_multi_index((centre, square), _table_shape(pairs))

    # On (centre, square).
    has_important = _squares_holding(pairs, important)
    masked_by_important = has_important @ MASKS.T
    masked_by_lesser = _squares_holding(pairs, lesser) @ MASKS.T
    # Rule h applies square by square, so it knows only the squares scanned so far.
    near_important_so_far = np.logical_or.accumulate(
        _squares_holding(pairs, important & near), axis=1
    )

    first_near_important = important & (count_before(centre, important & near) == 0)
    first_important_in_square = important & (count_before(centre_and_square, important) == 0)
    beside_near_important = near & near_important_so_far[centre, square] & ~first_near_important
    beside_important = has_important[centre, square] & ~first_important_in_square

    outside_central = (
        square  # a
        + np.where(near, _PER_SQUARE_WIDTH * pairs.distance, 0)  # b
        + np.where(near & ~pairs.inner, _NEAR_BUT_NOT_INNER, 0)  # c
        + np.where(~near, _NOT_NEAR, 0)  # c
        + np.where(count_before(centre_and_square) > 0, _NOT_FIRST_IN_SQUARE, 0)  # d
        + np.where(lesser, _LESSER, 0)  # e
        + np.where(masked_by_important[centre, square], _MASKED_BY_IMPORTANT, 0)  # f
        + np.where(lesser & masked_by_lesser[centre, square], _LESSER_MASKED_BY_LESSER, 0)  # g
        + np.where(beside_near_important, _BESIDE_NEAR_IMPORTANT, 0)  # h
        + np.where(beside_important, _BESIDE_IMPORTANT_IN_SQUARE, 0)  # i
    )
    in_central = np.where(lesser, _LESSER_IN_CENTRAL, 0)
    return np.where(square == _CENTRAL, in_central, outside_central)


def _table_shape(pairs: Candidates) -> tuple[int, int]:
    """Of a table on (centre, square)."""
    return pairs.centre.max(initial=0) + 1, SQUARES


def _squares_holding(pairs: Candidates, marked: Booleans) -> Booleans:
    """On (centre, square): whether one of the marked pairs lies there."""
    holding = np.zeros(_table_shape(pairs), dtype=bool)
    holding[pairs.centre[marked], pairs.square[marked]] = True
    return holding


def select_observations(pairs: Candidates, limit: Floats, rules: SquareSettings) -> Candidates:
    """The selected pairs, in the order of their selection. `limit` is N_ox per centre."""
    pairs = pairs[count_before(pairs.centre) < rules.max_considered]
    score = posteriority(pairs)

    is_central = pairs.square == _CENTRAL
    is_kept = ~is_central | (_rank_among(is_central, pairs, score) < rules.max_central)
    pairs = pairs[is_kept]
    score = score[is_kept]

    is_selected = _within_limit(pairs, score, limit, rules)
    pairs = pairs[is_selected]
    score = score[is_selected]

    group = np.searchsorted(_GROUP_ENDS, pairs.square)
    return pairs[np.lexsort((score, group, pairs.centre))]


def _within_limit(
    pairs: Candidates, score: Floats, limit: Floats, rules: SquareSettings
) -> Booleans:
    """Steps b and c: scan ring after ring until there are enough, and take the best of those."""
    ring = np.searchsorted(RING_ENDS, pairs.square)
    enough = np.floor(rules.enough_fraction * limit + _ROUNDING)
    last_ring = _last_ring(pairs.centre, ring, enough)
    allowed = np.where(last_ring == 0, limit, enough)
    allowed = np.maximum(allowed, rules.max_central)

    is_scanned = ring <= last_ring[pairs.centre]
    return is_scanned & (_rank_among(is_scanned, pairs, score) < allowed[pairs.centre])


def _last_ring(centre: Integers, ring: Integers, enough: Floats) -> Integers:
    """Per centre: the ring after which its scan stops."""
    in_ring = np.zeros((len(enough), len(RING_ENDS)), dtype=int)
    np.add.at(in_ring, (centre, ring), 1)
    found_so_far = in_ring.cumsum(axis=1)

    stops = found_so_far >= enough[:, None]  # step c
    stops[:, 0] = found_so_far[:, 0] > enough  # step b
    stops[:, -1] = True
    return stops.argmax(axis=1)


def _rank_among(marked: Booleans, pairs: Candidates, score: Floats) -> Integers:
    """Each marked pair's place by posteriority among those of its centre. The others come last."""
    return rank_within(pairs.centre, np.where(marked, score, np.inf))
