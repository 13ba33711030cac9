"""How the cells along one axis overlap with others: the weights of a mean over cells."""

import numpy as np
from scipy.sparse import csr_array

from oi_core.base.arrays import Floats

_SLIVER = 1e-7  # a smaller share comes of rounding


def shares(source: Floats, target: Floats, width: float) -> csr_array:
    """On (target, source): the share of each target cell that each source cell takes.

    Cells are given by their centres; the source's may rise or fall. A target cell is `width` wide,
    but no narrower than the source's cells, which makes its mean a linear interpolation.
    """
    is_falling = source[0] > source[-1]
    edges = _edges(source[::-1] if is_falling else source, width)
    width = max(width, (edges[-1] - edges[0]) / len(source))
    start = target[:, None] - width / 2
    end = target[:, None] + width / 2

    first = (np.searchsorted(edges, start) - 1).clip(0)
    beyond_last = np.searchsorted(edges, end).clip(max=len(source))
    cell = first + np.arange((beyond_last - first).max())
    exists = cell < len(source)
    cell = cell.clip(max=len(source) - 1)
    share = (np.minimum(end, edges[cell + 1]) - np.maximum(start, edges[cell])) / width

    counts = exists & (share > _SLIVER)
    row = np.nonzero(counts)[0]
    column = len(source) - 1 - cell[counts] if is_falling else cell[counts]
    return csr_array((share[counts], (row, column)), shape=(len(target), len(source)))


def longitude_shares(source: Floats, target: Floats, width: float) -> csr_array:
    """As `shares`, on a circle."""
    first, *others = shares_by_turn(source, target, width)
    return sum(others, first)


def shares_by_turn(source: Floats, target: Floats, width: float) -> list[csr_array]:
    """The parts of `longitude_shares`. In each, the source cells that count are adjacent."""
    nearest_turn = round((target.mean() - source.mean()) / 360)
    turns = (nearest_turn - 1, nearest_turn, nearest_turn + 1)
    return [shares(source + 360 * turn, target, width) for turn in turns]


def weighted_sums(values: Floats, row_shares: csr_array, column_shares: csr_array) -> Floats:
    """From the source's (row, column) to the target's."""
    by_rows = row_shares @ values
    return np.ascontiguousarray((column_shares @ by_rows.T).T)


def _edges(centres: Floats, width_if_alone: float) -> Floats:
    if len(centres) == 1:
        return centres + np.array([-0.5, 0.5]) * width_if_alone
    before_first = 2 * centres[0] - centres[1]
    after_last = 2 * centres[-1] - centres[-2]
    extended = np.concatenate([[before_first], centres, [after_last]])
    return (extended[:-1] + extended[1:]) / 2
