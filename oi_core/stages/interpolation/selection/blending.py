"""How the analyses of adjoining boxes pass into each other.

A box's weight at a point is its share of a smooth window around that point, so weights sum to one.
The window widens away from the data, where boxes disagree most and the field is smoothest.

Places and widths are counted in the grid's rows and columns, unless their name says km. The width
of a window is measured from its middle to its end.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.spatial import KDTree

from oi_core.base.arrays import Floats, Integers
from oi_core.base.constants import EARTH_RADIUS_KM, KM_PER_DEGREE
from oi_core.grid import Grid, sphere
from oi_core.grid.interpolation import refine
from oi_core.grid.lattice import Cover, Lattice

# A window's width is a share of the distance to the eighth nearest station.
_NEIGHBOUR = 8
_SHARE_OF_DISTANCE = 0.75
_WIDEST_KM = 1200.0
_WIDEST_DEGREES = 180  # of longitude
_NARROWEST_STEPS = 1.5
_REACH = 1.2  # widths; between the coarse points a window may be wider than on them
_SMALLEST_COSINE = 1e-6  # of the latitude

_ROWS = 0  # the axes
_COLUMNS = 1


@dataclass(frozen=True)
class _Footprint:
    """One box's part of a `Cover`."""

    rows: Integers
    columns: Integers
    weight: Floats  # on (row, column)


_NOWHERE = _Footprint(np.zeros(1, dtype=int), np.zeros(1, dtype=int), np.zeros((1, 1)))


@dataclass(frozen=True)
class Tiling:
    """A `Layout` in which each box has its own gridpoints to itself."""

    boxes: Integers  # on (box, axis, first and end index)

    def cover(self, centre: Integers, lattice: Lattice) -> Cover:
        footprints = []
        for row_range, column_range in self.boxes[centre]:
            rows = np.arange(*np.searchsorted(lattice.rows, row_range))
            columns = np.arange(*np.searchsorted(lattice.columns, column_range))
            if rows.size and columns.size:
                footprints.append(_Footprint(rows, columns, np.ones((rows.size, columns.size))))
            else:
                footprints.append(_NOWHERE)
        return _stacked(footprints)


class Blending:
    """A `Layout` of boxes that tile the grid."""

    def __init__(self, grid: Grid, boxes: Integers, stations: Floats, coarse: Lattice) -> None:
        """`boxes` is on (box, axis, first and end index); `stations` are unit vectors.

        The windows are worked out on the `coarse` lattice, and interpolated between its points.
        """
        self._grid = grid
        self._coarse = coarse

        # On a closed grid the boxes meet across the seam, unless each goes all the way round.
        is_cut_in_longitude = np.ptp(boxes[:, _COLUMNS, 0]) > 0
        period = grid.period if is_cut_in_longitude else None
        self._edges = _edges_of(boxes, grid, period)
        self._column_shifts = (-period, 0, period) if period else (0,)

        coarse_window_km = _window_km(grid, stations, coarse)
        self._window_km = refine(coarse_window_km, coarse.rows, coarse.columns)
        # On the coarse lattice: a box further off has no weight in the cells around a point.
        in_rows, in_columns = self._in_steps(coarse_window_km, coarse.rows)
        self._row_reach = _REACH * in_rows + np.diff(coarse.rows).max()
        self._column_reach = _REACH * in_columns + np.diff(coarse.columns).max()

    def cover(self, centre: Integers, lattice: Lattice) -> Cover:
        """For the boxes with these numbers."""
        return _stacked([self._footprint(self._edges[box], lattice) for box in centre])

    def _footprint(self, edges: Floats, lattice: Lattice) -> _Footprint:
        """The rows and columns in which a box has weight; or a single point, if there are none."""
        rows, columns = self._within_reach(edges, lattice)
        weight = self._weight(edges, lattice.rows[rows], lattice.columns[columns])
        if not weight.any():
            return _Footprint(rows[:1], columns[:1], weight[:1, :1])
        kept_rows = weight.any(axis=1)
        kept_columns = weight.any(axis=0)
        kept_weight = weight[np.ix_(kept_rows, kept_columns)]
        return _Footprint(rows[kept_rows], columns[kept_columns], kept_weight)

    def _within_reach(self, edges: Floats, lattice: Lattice) -> tuple[Integers, Integers]:
        """The lattice's rows and columns in which a box may have weight, found cheaply."""
        coarse = self._coarse
        row_gap = _gap(edges[_ROWS], coarse.rows)
        column_gaps = [_gap(edges[_COLUMNS], coarse.columns + by) for by in self._column_shifts]
        column_gap = np.min(column_gaps, axis=0)
        is_near = (row_gap[:, None] < self._row_reach) & (column_gap < self._column_reach)
        # Interpolation takes in all that lies next to a near coarse row or column.
        rows = np.flatnonzero(np.interp(lattice.rows, coarse.rows, is_near.any(axis=1)))
        columns = np.flatnonzero(np.interp(lattice.columns, coarse.columns, is_near.any(axis=0)))
        return rows, columns

    def _weight(self, edges: Floats, rows: Integers, columns: Integers) -> Floats:
        """A box's weight on (row, column)."""
        in_rows, in_columns = self._in_steps(self._window_km[np.ix_(rows, columns)], rows)
        row_share = _share_of_window(edges[_ROWS], rows[:, None], in_rows)
        column_share = sum(
            _share_of_window(edges[_COLUMNS], columns + by, in_columns)
            for by in self._column_shifts
        )
        return row_share * column_share

    def _in_steps(self, width_km: Floats, rows: Integers) -> tuple[Floats, Floats]:
        """Widths on (row, column), as numbers of rows and as numbers of columns."""
        grid = self._grid
        shrink = np.cos(np.radians(grid.y[rows]))[:, None].clip(min=_SMALLEST_COSINE)
        degrees_of_longitude = np.minimum(width_km / (KM_PER_DEGREE * shrink), _WIDEST_DEGREES)
        in_rows = np.maximum(width_km / grid.step_km[_ROWS], _NARROWEST_STEPS)
        in_columns = np.maximum(degrees_of_longitude / grid.step[_COLUMNS], _NARROWEST_STEPS)
        return in_rows, in_columns


def _edges_of(boxes: Integers, grid: Grid, period: int | None) -> Floats:
    """On (box, axis, low and high), halfway between gridpoints.

    The outermost boxes have no outer edge, so that they get all of a window that juts out. With a
    `period`, the seam is an edge like any other.
    """
    low = np.where(boxes[..., 0] == 0, -np.inf, boxes[..., 0] - 0.5)
    high = np.where(boxes[..., 1] == grid.shape, np.inf, boxes[..., 1] - 0.5)
    if period:
        low[np.isinf(low[:, _COLUMNS]), _COLUMNS] = -0.5
        high[np.isinf(high[:, _COLUMNS]), _COLUMNS] = period - 0.5
    return np.stack([low, high], axis=-1)


def _window_km(grid: Grid, stations: Floats, lattice: Lattice) -> Floats:
    """The width of the window around each point of a lattice, smoothed."""
    places = sphere.position(grid.y[lattice.rows, None], grid.x[lattice.columns])
    chords, _ = KDTree(stations).query(places, k=[min(_NEIGHBOUR, len(stations))])
    width_km = np.minimum(_SHARE_OF_DISTANCE * EARTH_RADIUS_KM * chords[..., 0], _WIDEST_KM)
    return gaussian_filter(width_km, sigma=1, mode="nearest")


def _gap(edges: Floats, index: Integers) -> Floats:
    """How far each index lies outside a low and a high edge."""
    low, high = edges
    return np.abs(index - index.clip(low, high))


def _share_of_window(edges: Floats, index: Integers, width: Floats) -> Floats:
    """How much of the window around each index lies between a low and a high edge."""
    low, high = edges
    return _window_up_to((high - index) / width) - _window_up_to((low - index) / width)


def _window_up_to(widths: Floats) -> Floats:
    """The integral from its middle of the window 3/4 (1 - t^2), where t runs from -1 to 1."""
    t = widths.clip(-1, 1)
    return t * (3 - t * t) / 4


def _stacked(footprints: list[_Footprint]) -> Cover:
    """Padded to the size of the largest."""
    height = max(len(footprint.rows) for footprint in footprints)
    width = max(len(footprint.columns) for footprint in footprints)
    weight = np.zeros((len(footprints), height, width))
    for box, footprint in enumerate(footprints):
        weight[box, : len(footprint.rows), : len(footprint.columns)] = footprint.weight
    return Cover(
        rows=np.stack([_padded(footprint.rows, height) for footprint in footprints]),
        columns=np.stack([_padded(footprint.columns, width) for footprint in footprints]),
        weight=weight,
    )


def _padded(index: Integers, size: int) -> Integers:
    """Lengthened by repeating its last value."""
    return index.take(np.arange(size), mode="clip")
