"""Overlapping analysis volumes (TR-46 5.2), as selection rules describe them."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Lattice:
    """Some rows and columns of the grid, rising, with the edges among them."""

    rows: np.ndarray
    columns: np.ndarray

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.columns)

    def points(self) -> tuple[np.ndarray, np.ndarray]:
        """Row and column of each point, in the order by which points are numbered."""
        rows, columns = np.meshgrid(self.rows, self.columns, indexing="ij")
        return rows.ravel(), columns.ravel()

    def whole(self) -> "Cover":
        rows, columns = (np.arange(size)[None] for size in self.shape)
        return Cover(rows, columns, np.ones((1, *self.shape)))

    def cover(self, centre: np.ndarray, lattice: "Lattice") -> "Cover":
        """As a layout: each point is a centre, whose volume reaches to the next centres."""
        j, i = np.divmod(centre, len(self.columns))
        rows, row_weights = footprints(self.rows, lattice.rows)
        columns, column_weights = footprints(self.columns, lattice.columns)
        return Cover(rows[j], columns[i], row_weights[j, :, None] * column_weights[i, None])


@dataclass(frozen=True)
class Cover:
    """The part of a lattice that each of some volumes covers."""

    rows: np.ndarray  # (volume, slot), like the columns
    columns: np.ndarray
    weight: np.ndarray  # (volume, row slot, column slot)


class Layout(Protocol):
    def cover(self, centre: np.ndarray, lattice: Lattice) -> Cover:
        """Over all volumes, the weights sum to one everywhere."""


@dataclass(frozen=True)
class Volumes:
    """One row per volume, or per slab of a volume that is split."""

    layout: Layout
    centre: np.ndarray  # its number in the layout
    data: np.ndarray  # (volume, slot): row in the data table, or -1 for an empty slot
    distance: np.ndarray  # (volume, slot): from the centre, in any unit
    eligible: np.ndarray  # (volume, slot): whether the check here may be the final one
    lower_slab: np.ndarray
    level_weight: np.ndarray  # (volume, level): share in the analysis; a half where slabs overlap
    error_weight: np.ndarray  # (volume, level): share in the analysis error
    # Per datum: the volume that answers for it, even outside the grid. A selection that gives
    # homes has room for all data there, so it is not repeated after rejections.
    home: np.ndarray | None = None
    solve_as_one: bool = False  # the volumes then give only the checks and the errors

    def keeping(self, usable: np.ndarray) -> "Volumes":
        kept = (self.data >= 0) & usable[self.data]
        order = compact(kept)
        data, distance, eligible = (
            np.take_along_axis(array, order, axis=1)
            for array in (np.where(kept, self.data, -1), self.distance, self.eligible)
        )
        return replace(self, data=data, distance=distance, eligible=eligible)


class Selection(Protocol):
    """A rule that lays out centres and picks their data."""

    error_points: Lattice  # where the analysis error is computed; it is interpolated between

    def select(self, data: pd.DataFrame) -> Volumes:
        """Choose among the usable data. Both components of a wind go together."""


def footprints(centres: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Along one axis, on (centre, slot): which points a volume covers, and its weight there.

    The weights are the factors of eq. 5.2.1. They sum to one at every point.
    """
    before = np.append(centres[0] - 1, centres[:-1])[:, None]
    after = np.append(centres[1:], centres[-1] + 1)[:, None]
    first, last = np.searchsorted(points, before, "right"), np.searchsorted(points, after)
    slots = first + np.arange((last - first).max())
    index = slots.clip(max=len(points) - 1)
    place, centre = points[index], centres[:, None]
    weight = np.minimum((place - before) / (centre - before), (after - place) / (after - centre))
    return index, np.where(slots < last, weight, 0.0)


def evenly(size: int, spacing: float) -> np.ndarray:
    """Indices from first to last, evenly spread and at most about `spacing` apart."""
    intervals = int(np.clip(np.ceil((size - 1) / spacing), 1, size - 1))
    return np.round(np.linspace(0, size - 1, intervals + 1)).astype(int)


def compact(chosen: np.ndarray) -> np.ndarray:
    """Per row, the columns with the chosen ones first, as many as the fullest row needs."""
    return np.argsort(~chosen, axis=1, kind="stable")[:, : max(chosen.sum(axis=1).max(), 1)]
