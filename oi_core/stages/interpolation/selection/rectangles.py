"""The geometry of boxes of a fixed size that fill the grid (WR 78-7 section 4).

Edges are counted in the grid's rows and columns, and lie halfway between gridpoints.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from oi_core.base.arrays import Floats, Integers
from oi_core.base.constants import KM_PER_DEGREE
from oi_core.grid import Grid
from oi_core.grid.lattice import Cover, Lattice

_NARROWEST_WINDOW = 1e-6  # steps; it stands in for no overlap
_ROUNDING = 1e-3  # steps

_ROWS = 0  # the axes
_COLUMNS = 1


@dataclass(frozen=True)
class Boxes:
    """One box, or one for each item of the arrays."""

    south: Floats
    north: Floats
    west: Floats
    east: Floats

    @classmethod
    def filling(cls, grid: Grid, size_km: float) -> "Boxes":
        """In bands from north to south, and in each from west to east."""
        rows, columns = grid.shape
        bands = list(pairwise(_even_edges(rows, grid.step_km[_ROWS], size_km)))
        boxes = []
        for south, north in reversed(bands):
            column_km = _column_km(grid, row=(south + north) / 2)
            for west, east in pairwise(_even_edges(columns, column_km, size_km)):
                boxes.append(cls(south, north, west, east))
        return cls.joined(boxes)

    @classmethod
    def at_places(cls, row: Floats, column: Floats) -> "Boxes":
        """Without extent."""
        return cls(south=row, north=row, west=column, east=column)

    @classmethod
    def joined(cls, boxes: Sequence["Boxes"]) -> "Boxes":
        return cls(
            south=np.hstack([box.south for box in boxes]),
            north=np.hstack([box.north for box in boxes]),
            west=np.hstack([box.west for box in boxes]),
            east=np.hstack([box.east for box in boxes]),
        )

    def __len__(self) -> int:
        return len(self.south)

    def __getitem__(self, index: int | Integers) -> "Boxes":
        return Boxes(self.south[index], self.north[index], self.west[index], self.east[index])

    def __iter__(self) -> Iterator["Boxes"]:
        return (self[number] for number in range(len(self)))

    @property
    def shorter_side(self) -> Floats:
        """In gridpoints."""
        return np.minimum(self.north - self.south, self.east - self.west)

    def quarters(self) -> "Boxes":
        """Of one box: north-west, north-east, south-west and south-east."""
        middle_row = np.floor((self.south + self.north) / 2) + 0.5
        middle_column = np.floor((self.west + self.east) / 2) + 0.5
        north_west = Boxes(middle_row, self.north, self.west, middle_column)
        north_east = Boxes(middle_row, self.north, middle_column, self.east)
        south_west = Boxes(self.south, middle_row, self.west, middle_column)
        south_east = Boxes(self.south, middle_row, middle_column, self.east)
        return Boxes.joined([north_west, north_east, south_west, south_east])

    def containing(self, row: Floats, column: Floats) -> Integers:
        """For each place, the number of the box that holds its nearest gridpoint."""
        rows = _index_after(self.north.max())
        columns = _index_after(self.east.max())
        owner = np.zeros((rows, columns), dtype=np.int32)
        for number, box in enumerate(self):
            own_rows = slice(_index_after(box.south), _index_after(box.north))
            own_columns = slice(_index_after(box.west), _index_after(box.east))
            owner[own_rows, own_columns] = number
        nearest_row = np.round(row).clip(0, rows - 1).astype(int)
        nearest_column = np.round(column).clip(0, columns - 1).astype(int)
        return owner[nearest_row, nearest_column]


@dataclass(frozen=True)
class Offsets:
    """How other boxes lie from one box, in km."""

    north: Floats  # from middle to middle
    east: Floats
    gap_north: Floats  # from edge to edge, whichever way; zero where they overlap
    gap_east: Floats

    @classmethod
    def between(cls, box: Boxes, others: Boxes, grid: Grid) -> "Offsets":
        """On the plane that has the scale of the box's middle."""
        rows = (others.south + others.north - box.south - box.north) / 2
        columns = (others.west + others.east - box.west - box.east) / 2
        period = grid.period
        if period:
            columns = (columns + period / 2) % period - period / 2
        half_heights = (others.north - others.south + box.north - box.south) / 2
        half_widths = (others.east - others.west + box.east - box.west) / 2

        row_km = grid.step_km[_ROWS]
        column_km = _column_km(grid, row=float(box.south + box.north) / 2)
        return cls(
            north=rows * row_km,
            east=columns * column_km,
            gap_north=np.maximum(np.abs(rows) - half_heights, 0) * row_km,
            gap_east=np.maximum(np.abs(columns) - half_widths, 0) * column_km,
        )

    @property
    def distance(self) -> Floats:
        """From middle to middle."""
        return np.hypot(self.east, self.north)

    @property
    def gap(self) -> Floats:
        """From edge to edge."""
        return np.hypot(self.gap_east, self.gap_north)


@dataclass(frozen=True)
class Rectangles:
    """A `Layout`. A box's weight is its share of a square window around the point."""

    boxes: Boxes
    grid: Grid
    overlap_km: float  # the side of the window

    def cover(self, centre: Integers, lattice: Lattice) -> Cover:
        """For the boxes with these numbers."""
        boxes = self.boxes[centre]
        rows, row_share = self._shares(boxes.south, boxes.north, lattice.rows, _ROWS)
        columns, column_share = self._shares(boxes.west, boxes.east, lattice.columns, _COLUMNS)
        return Cover(rows, columns, row_share[:, :, None] * column_share[:, None, :])

    def _shares(
        self, low: Floats, high: Floats, points: Integers, axis: int
    ) -> tuple[Integers, Floats]:
        """Along one axis, on (box, slot): which points a box covers, and its share there."""
        share = self._window_up_to(high, points, axis) - self._window_up_to(low, points, axis)
        is_covered = share > 0
        first_covered = is_covered.argmax(axis=1)
        slots = max(is_covered.sum(axis=1).max(), 1)
        padded_index = first_covered[:, None] + np.arange(slots)
        index = padded_index.clip(max=len(points) - 1)
        is_padding = padded_index > index
        return index, np.where(is_padding, 0.0, np.take_along_axis(share, index, axis=1))

    def _window_up_to(self, edges: Floats, points: Integers, axis: int) -> Floats:
        """On (edge, point): the share of a point's window between its middle and an edge."""
        # The outermost boxes have no outer edge, so that they get all of a window that juts out.
        last_edge = self.grid.shape[axis] - 0.5
        edges = np.where(edges <= -0.5 + _ROUNDING, -np.inf, edges)
        edges = np.where(edges >= last_edge - _ROUNDING, np.inf, edges)
        window = max(self.overlap_km / self.grid.step_km[axis], _NARROWEST_WINDOW)
        return ((edges[:, None] - points) / window).clip(-0.5, 0.5)


def _even_edges(points: int, step_km: float, size_km: float) -> Floats:
    """Those that cut a line of gridpoints into pieces of about `size_km`."""
    pieces = np.clip(round(points * step_km / size_km), 1, points)
    return np.round(np.linspace(0, points, pieces + 1)) - 0.5


def _column_km(grid: Grid, row: float) -> float:
    """The distance between columns in a fractional row."""
    latitude = grid.south + row * grid.step[_ROWS]
    return KM_PER_DEGREE * grid.step[_COLUMNS] * float(np.cos(np.radians(latitude)))


def _index_after(edge: Floats) -> int:
    return round(float(edge) + 0.5)
