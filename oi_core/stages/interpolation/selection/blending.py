"""How the analyses of adjoining boxes pass into each other.

A box's weight at a point is its share of a smooth window around that point, so weights sum to one.
The window widens away from the data, where boxes disagree most and the field is smoothest.
"""

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.spatial import KDTree

from oi_core.base.constants import EARTH_RADIUS_KM, KM_PER_DEGREE
from oi_core.grid import Grid, sphere
from oi_core.grid.interpolation import refine
from oi_core.stages.interpolation.volumes import Cover, Lattice

_NEIGHBOUR, _WINDOW = 8, 0.75  # half the window: this share of the distance to that station
_WIDEST_KM = 1200.0


class Blending:
    def __init__(
        self, grid: Grid, boxes: np.ndarray, stations: np.ndarray, coarse: Lattice
    ) -> None:
        """`boxes` is on (box, axis, first and end index); `stations` are unit vectors."""
        self._grid, self._coarse = grid, coarse
        self._edges = boxes - 0.5
        self._period = grid.period if np.ptp(boxes[:, 1, 0]) else None
        for axis, size in enumerate(grid.shape):
            low, high = (-0.5, self._period - 0.5) if axis and self._period else (-np.inf, np.inf)
            self._edges[:, axis, 0][boxes[:, axis, 0] == 0] = low
            self._edges[:, axis, 1][boxes[:, axis, 1] == size] = high
        places = sphere.position(grid.y[coarse.rows, None], grid.x[coarse.columns])
        chord = KDTree(stations).query(places, k=[min(_NEIGHBOUR, len(stations))])[0][..., 0]
        window_km = np.minimum(_WINDOW * EARTH_RADIUS_KM * chord, _WIDEST_KM)
        self._coarse_km = gaussian_filter(window_km, 1, mode="nearest")
        self._window_km = refine(self._coarse_km, coarse.rows, coarse.columns)
        cell = (np.diff(axis).max() for axis in (coarse.rows, coarse.columns))
        widths = self._in_steps(self._coarse_km, coarse.rows)
        self._reach = [1.2 * width + size for width, size in zip(widths, cell, strict=True)]

    def cover(self, centre: np.ndarray, lattice: Lattice) -> Cover:
        covers = [self._cover(self._edges[box], lattice) for box in centre]
        height, width = np.max([weight.shape for _, _, weight in covers], axis=0)
        weights = np.zeros((len(covers), height, width))
        for padded, (_, _, weight) in zip(weights, covers, strict=True):
            padded[: len(weight), : weight.shape[1]] = weight
        rows, columns = (
            np.stack([cover[axis].take(np.arange(size), mode="clip") for cover in covers])
            for axis, size in enumerate((height, width))
        )
        return Cover(rows, columns, weights)

    def _cover(self, edges: np.ndarray, lattice: Lattice) -> tuple[np.ndarray, ...]:
        coarse = self._coarse
        near = (self._gap(edges, 0, coarse.rows)[:, None] < self._reach[0]) & (
            self._gap(edges, 1, coarse.columns) < self._reach[1]
        )
        rows = np.flatnonzero(np.interp(lattice.rows, coarse.rows, near.any(axis=1)))
        columns = np.flatnonzero(np.interp(lattice.columns, coarse.columns, near.any(axis=0)))
        row, column = lattice.rows[rows], lattice.columns[columns]
        up, across = self._in_steps(self._window_km[np.ix_(row, column)], row)
        weight = _share(edges[0], row[:, None], up) * sum(
            _share(edges[1], column + turn, across) for turn in self._turns(1)
        )
        kept = [weight.any(axis=1), weight.any(axis=0)] if weight.any() else [[0], [0]]
        return rows[kept[0]], columns[kept[1]], weight[np.ix_(*kept)]

    def _turns(self, axis: int) -> tuple[int, ...]:
        return (-self._period, 0, self._period) if axis and self._period else (0,)

    def _gap(self, edges: np.ndarray, axis: int, index: np.ndarray) -> np.ndarray:
        images = index + np.array(self._turns(axis))[:, None]
        return np.abs(images - images.clip(*edges[axis])).min(axis=0)

    def _in_steps(self, km: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        grid = self._grid
        shrink = np.cos(np.radians(grid.y[rows]))[:, None].clip(1e-6)
        across = np.minimum(km / (KM_PER_DEGREE * shrink), 180) / grid.step[1]
        return np.maximum(km / grid.step_km[0], 1.5), np.maximum(across, 1.5)


def _share(edges: np.ndarray, index: np.ndarray, half_width: np.ndarray) -> np.ndarray:
    before, after = (((edge - index) / half_width).clip(-1, 1) for edge in edges)
    return (after * (3 - after * after) - before * (3 - before * before)) / 4
