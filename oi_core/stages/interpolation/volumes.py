"""Overlapping analysis volumes (TR-46 5.2), as selection rules describe them.

Volumes differ in size, but are stacked in one array. A slot is a place in a volume's row of such
an array; those that it does not need are padding.
"""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from oi_core.base.arrays import Booleans, Floats, Integers
from oi_core.grid.lattice import Cover, Lattice
from oi_core.values.problem import Departures

EMPTY = -1  # in a slot that holds no datum


class Layout(Protocol):
    """Where volumes lie, and how their analyses are averaged."""

    def cover(self, centre: Integers, lattice: Lattice) -> Cover:
        """For the volumes with these numbers. Over all volumes, the weights sum to one."""


@dataclass(frozen=True)
class Volumes:
    """One row per volume, or per slab of a volume that is split."""

    layout: Layout
    centre: Integers  # its number in the layout
    data: Integers  # (volume, slot): row in the data table, or -1 for an empty slot
    distance: Floats  # (volume, slot): from the centre, in any unit
    eligible: Booleans  # (volume, slot): whether the check here may be the final one
    lower_slab: Booleans  # whether it is the lower of two slabs (TR-46 5.3.2)
    level_weight: Floats  # (volume, level): share in the analysis; a half where slabs overlap
    error_weight: Floats  # (volume, level): share in the analysis error
    error_points: Lattice  # where the analysis error is computed; it is interpolated between
    error_layout: Layout | None = None  # for those points, if it is not `layout`
    # Per datum: the volume that answers for it, even outside the grid. A selection that gives
    # homes has room for all data there, so it is not repeated after rejections.
    home: Integers | None = None
    solve_as_one: bool = False  # the volumes then give only the checks and the errors

    def keeping(self, usable: Booleans) -> "Volumes":
        """With only the usable rows of the data table. They stay in their slots."""
        is_kept = (self.data != EMPTY) & usable[self.data]
        return replace(self, data=np.where(is_kept, self.data, EMPTY))


class Selection(Protocol):
    """A rule that lays out centres and picks their data."""

    error_points: Lattice  # those that serve without data

    def select(self, departures: Departures) -> Volumes:
        """Choose among the usable data. Both components of a wind go together."""


def compact(chosen: Booleans) -> Integers:
    """Per row, the columns with the chosen ones first, as many as the fullest row needs."""
    width = max(chosen.sum(axis=1).max(), 1)
    return np.argsort(~chosen, axis=1, kind="stable")[:, :width]
