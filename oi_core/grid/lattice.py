"""Coarser lattices within the grid, and the parts of them that analysis volumes cover."""

from dataclasses import dataclass

import numpy as np

from oi_core.base.arrays import Floats, Integers


@dataclass(frozen=True)
class Lattice:
    """Some rows and columns of the grid, rising, with the edges among them."""

    rows: Integers
    columns: Integers

    @classmethod
    def of_all_points(cls, shape: tuple[int, int]) -> "Lattice":
        return cls(np.arange(shape[0]), np.arange(shape[1]))

    @classmethod
    def of_at_most(cls, intervals: int, shape: tuple[int, int]) -> "Lattice":
        """With about so many intervals along each side of a grid, if that has more."""
        rows, columns = shape
        return cls(
            evenly(rows, max(rows / intervals, 1)), evenly(columns, max(columns / intervals, 1))
        )

    @classmethod
    def spaced(
        cls, spacing_km: float, shape: tuple[int, int], step_km: tuple[float, float]
    ) -> "Lattice":
        """With points at most about so far apart, in a grid of this shape and these steps."""
        rows, columns = shape
        row_km, column_km = step_km
        return cls(evenly(rows, spacing_km / row_km), evenly(columns, spacing_km / column_km))

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.columns)

    def points(self) -> tuple[Integers, Integers]:
        """Row and column of each point, in the order by which points are numbered."""
        rows, columns = np.meshgrid(self.rows, self.columns, indexing="ij")
        return rows.ravel(), columns.ravel()

    def whole(self) -> "Cover":
        """That of a single volume which covers all of this lattice."""
        return Cover(
            rows=np.arange(len(self.rows))[None],
            columns=np.arange(len(self.columns))[None],
            weight=np.ones((1, *self.shape)),
        )

    def cover(self, centre: Integers, lattice: "Lattice") -> "Cover":
        """As a layout of volumes: each point is a centre, and reaches to the next centres."""
        centre_row, centre_column = np.divmod(centre, len(self.columns))
        rows, row_weights = _footprints(self.rows, lattice.rows)
        columns, column_weights = _footprints(self.columns, lattice.columns)
        weight = row_weights[centre_row, :, None] * column_weights[centre_column, None, :]
        return Cover(rows[centre_row], columns[centre_column], weight)  # eq. 5.2.1


@dataclass(frozen=True)
class Cover:
    """The part of a lattice that each of some volumes covers. Padding has no weight."""

    rows: Integers  # on (volume, row slot): an index into the lattice's rows
    columns: Integers  # on (volume, column slot), likewise
    weight: Floats  # on (volume, row slot, column slot)

    def weight_at(self, row: Integers, column: Integers, shape: tuple[int, int]) -> Floats:
        """On (volume, point), for some points of a lattice of this shape."""
        row_slot = _slot_of_index(self.rows, shape[0])[:, row]
        column_slot = _slot_of_index(self.columns, shape[1])[:, column]
        weight = self.weight[np.arange(len(self.weight))[:, None], row_slot, column_slot]
        return np.where((row_slot >= 0) & (column_slot >= 0), weight, 0.0)


def _slot_of_index(indices: Integers, size: int) -> Integers:
    """On (volume, index): the first slot that holds it, or -1."""
    volumes, slots = indices.shape
    first = np.full((volumes, size), slots)
    np.minimum.at(first, (np.arange(volumes)[:, None], indices), np.arange(slots))
    return np.where(first < slots, first, -1)


def _footprints(centres: Integers, points: Integers) -> tuple[Integers, Floats]:
    """Along one axis, on (centre, slot): which points a volume covers, and its weight there.

    The weights are the factors of eq. 5.2.1: one at the centre, falling to zero at the centres on
    either side. They sum to one at every point.
    """
    centre = centres[:, None]
    previous_centre = np.append(centres[0] - 1, centres[:-1])[:, None]
    next_centre = np.append(centres[1:], centres[-1] + 1)[:, None]

    start = np.searchsorted(points, previous_centre, side="right")
    end = np.searchsorted(points, next_centre, side="left")
    padded_index = start + np.arange((end - start).max())
    index = padded_index.clip(max=len(points) - 1)

    rising = (points[index] - previous_centre) / (centre - previous_centre)
    falling = (next_centre - points[index]) / (next_centre - centre)
    return index, np.where(padded_index < end, np.minimum(rising, falling), 0.0)


def evenly(size: int, spacing: float) -> Integers:
    """Indices from first to last, evenly spread and at most about `spacing` apart."""
    last = size - 1
    intervals = int(np.clip(np.ceil(last / spacing), 1, last))
    return np.round(np.linspace(0, last, intervals + 1)).astype(int)
