"""How much an analysis jumps where its volumes meet (WR 78-7, section 5)."""

from dataclasses import dataclass

import numpy as np

from oi_core.base.arrays import Booleans, Floats, Integers
from oi_core.values.problem import Solution

_NO_VOLUME = -1


@dataclass(frozen=True)
class Jumps:
    """The RMS jump in one field on the lowest level. It is None where there is nothing to judge."""

    variable: str
    units: str
    at_edges: float | None
    elsewhere: float | None

    @classmethod
    def from_sums(cls, variable: str, units: str, sums: Floats) -> "Jumps":
        """`sums` is a result of `squared_jumps`, or the total of several."""
        at_edges, elsewhere = sums
        return cls(variable, units, _root_mean(*at_edges), _root_mean(*elsewhere))


def volume_map(solution: Solution, shape: tuple[int, int]) -> Integers:
    """On (row, column), the number of the volume that weighs most on the lowest level."""
    owner = np.full(shape, _NO_VOLUME)
    owner_weight = np.zeros(shape)
    first_number = 0  # of the volumes of a batch
    for tiles in solution.increments:
        lowest_level_weight = tiles.level_weight[:, 0]
        weights = tiles.cover.weight * lowest_level_weight[:, None, None]

        # Where several volumes claim a gridpoint the last one stays, so the heaviest goes last.
        claims = np.argwhere(weights)
        claims = claims[np.argsort(weights[weights != 0], kind="stable")]
        volume, row_in_tile, column_in_tile = claims.T
        weight = weights[volume, row_in_tile, column_in_tile]
        row = tiles.cover.rows[volume, row_in_tile]
        column = tiles.cover.columns[volume, column_in_tile]

        wins = weight > owner_weight[row, column]
        owner[row[wins], column[wins]] = first_number + volume[wins]
        owner_weight[row[wins], column[wins]] = weight[wins]
        first_number += len(weights)
    return owner


def squared_jumps(field: Floats, owner: Integers) -> Floats:
    """The sum of the squared jumps and their count, first at edges and then elsewhere: on (2, 2).

    A jump is the step between two adjacent points, less the mean of the steps before and after.
    It is zero in a parabola. `field` and `owner` are on (row, column).
    """
    northward = _squared_jumps_between_rows(field, owner)
    eastward = _squared_jumps_between_rows(field.T, owner.T)
    return northward + eastward


def _squared_jumps_between_rows(field: Floats, owner: Integers) -> Floats:
    # But for its sign, a jump is half the third difference.
    jumps = np.diff(field.astype(float), n=3, axis=0) / 2
    crosses_edge = np.diff(owner, axis=0) != 0
    is_at_edge = crosses_edge[1:-1]
    is_near_edge = crosses_edge[:-2] | is_at_edge | crosses_edge[2:]
    return np.array([_sum_and_count(jumps, is_at_edge), _sum_and_count(jumps, ~is_near_edge)])


def _sum_and_count(jumps: Floats, chosen: Booleans) -> list[float]:
    return [np.sum(jumps[chosen] ** 2), np.sum(chosen)]


def _root_mean(sum_of_squares: float, count: float) -> float | None:
    if count == 0 or not np.isfinite(sum_of_squares):
        return None
    return float(np.sqrt(sum_of_squares / count))
