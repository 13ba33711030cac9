"""How much an analysis jumps where its volumes meet (WR 78-7, section 5)."""

import numpy as np

from oi_core.values.problem import Solution


def volume_map(solution: Solution, shape: tuple[int, int]) -> np.ndarray:
    """For each gridpoint, the number of the volume that weighs most on the lowest level."""
    owner, most, number = np.full(shape, -1), np.zeros(shape), 0
    for tiles in solution.increments:
        cover = tiles.cover
        weights = cover.weight * tiles.level_weight[:, :1, None]
        volume, j, i = np.nonzero(weights)
        order = np.argsort(weights[volume, j, i], kind="stable")  # the heaviest is written last
        volume, j, i = volume[order], j[order], i[order]
        row, column, weight = cover.rows[volume, j], cover.columns[volume, i], weights[volume, j, i]
        wins = weight > most[row, column]
        at = row[wins], column[wins]
        owner[at], most[at] = number + volume[wins], weight[wins]
        number += len(weights)
    return owner


def squared_jumps(field: np.ndarray, owner: np.ndarray) -> np.ndarray:
    """On (at edges or elsewhere, sum of squares or count).

    A jump is the step between two adjacent points, less the mean of the steps before and after.
    It is zero in a parabola.
    """
    sums = np.zeros((2, 2))
    for values, volumes in ((field, owner), (field.T, owner.T)):
        jump = np.diff(values.astype(float), 3, axis=0) / 2
        edge = np.diff(volumes, axis=0) != 0
        clear = ~(edge[:-2] | edge[1:-1] | edge[2:])
        sums += [[(jump[where] ** 2).sum(), where.sum()] for where in (edge[1:-1], clear)]
    return sums
