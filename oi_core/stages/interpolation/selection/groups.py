"""Counting within groups, for rules that the report states as loops."""

import numpy as np


def count_before(group: np.ndarray, counted: np.ndarray | None = None) -> np.ndarray:
    """For each item, the sum of `counted` (or the number) of earlier items in its group."""
    order = np.argsort(group, kind="stable")
    weight = np.ones(len(group), dtype=int) if counted is None else counted[order].astype(int)
    running = np.cumsum(weight) - weight
    before = np.empty_like(running)
    before[order] = running - running[np.searchsorted(group[order], group[order])]
    return before


def rank_within(group: np.ndarray, key: np.ndarray) -> np.ndarray:
    """Each item's place in its group by rising key; ties keep their order."""
    order = np.argsort(key, kind="stable")
    rank = np.empty(len(group), dtype=int)
    rank[order] = count_before(group[order])
    return rank
