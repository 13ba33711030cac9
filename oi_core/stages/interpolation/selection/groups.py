"""Counting within groups, for rules that the report states as loops."""

import numpy as np

from oi_core.base.arrays import Booleans, Floats, Integers


def count_before(group: Integers, counted: Integers | Booleans | None = None) -> Integers:
    """For each item, the sum of `counted` (or the number) of earlier items in its group.

    The groups [7, 3, 7, 7, 3] give [0, 0, 1, 2, 1].
    """
    order = np.argsort(group, kind="stable")
    sorted_group = group[order]
    counts = np.ones(len(group), dtype=int) if counted is None else counted[order].astype(int)
    before_in_any_group = np.cumsum(counts) - counts
    start_of_group = np.searchsorted(sorted_group, sorted_group)

    before = np.empty(len(group), dtype=int)
    before[order] = before_in_any_group - before_in_any_group[start_of_group]
    return before


def rank_within(group: Integers, key: Floats) -> Integers:
    """Each item's place in its group by rising key, from 0. Ties keep their order."""
    order = np.argsort(key, kind="stable")
    rank = np.empty(len(group), dtype=int)
    rank[order] = count_before(group[order])
    return rank
