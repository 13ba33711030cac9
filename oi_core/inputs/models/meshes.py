"""A model's grid, known only by the places of its points: regular, rotated, Lambert or other."""

from functools import cached_property

import numpy as np
from scipy.ndimage import map_coordinates
from scipy.spatial import KDTree

from oi_core.grid import sphere

_BEYOND_EDGE = 0.5  # grid distances over which the edge's values still count


class Mesh:
    """`lat` and `lon` lie on (row, column). Columns run along the model's x axis."""

    def __init__(self, lat: np.ndarray, lon: np.ndarray, x_sign: float = 1) -> None:
        self._lat, self._lon, self._x_sign = lat, np.unwrap(lon, period=360), x_sign
        self._is_regular = np.ptp(lat, axis=1).max() < 1e-4 and np.ptp(lon, axis=0).max() < 1e-4

    @cached_property
    def _places(self) -> np.ndarray:
        return sphere.position(self._lat, self._lon)

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self._places.reshape(-1, 3), balanced_tree=False)

    def _step(self, axis: int, row: np.ndarray, column: np.ndarray) -> np.ndarray:
        """The vector from one point to the next along an axis."""
        index, size = (row, column)[axis], self._lat.shape[axis]
        low, high = np.maximum(index - 1, 0), np.minimum(index + 1, size - 1)
        ends = [self._places[(end, column) if axis == 0 else (row, end)] for end in (low, high)]
        return (ends[1] - ends[0]) / (high - low)[:, None]

    def locate(self, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
        """Fractional row and column, along a first axis; NaN outside."""
        if self._is_regular:
            x = self._lon[0]
            lon = (lon - x.mean() + 180) % 360 - 180 + x.mean()
            index = np.stack([_along(self._lat[:, 0], lat), _along(x, lon)])
        else:
            wanted = sphere.position(lat, lon)
            row, column = np.unravel_index(self._tree.query(wanted)[1], self._lat.shape)
            steps = np.stack([self._step(axis, row, column) for axis in (0, 1)], axis=1)
            offset = np.matvec(steps, wanted - self._places[row, column])
            shift = np.linalg.solve(steps @ steps.mT, offset[..., None])[..., 0]
            index = np.stack([row, column]) + shift.T
            index[:, np.vecdot(wanted, self._places[row, column]) < 0.9] = np.nan
        last = np.reshape(self._lat.shape, (2, 1)) - 1
        inside = (np.abs(index - last / 2) <= last / 2 + _BEYOND_EDGE + 1e-6).all(axis=0)
        return np.where(inside, index, np.nan)

    def sample(self, values: np.ndarray, index: np.ndarray) -> np.ndarray:
        """Cubic, or linear in a field with holes."""
        inside, result = ~np.isnan(index[0]), np.full(index.shape[1], np.nan)
        order = 3 if np.isfinite(values).all() else 1
        pad = 4 * self._is_closed
        values = np.pad(values.astype(float), ((0, 0), (pad, pad)), "wrap")
        at = index[:, inside] + [[0], [pad]]
        result[inside] = map_coordinates(values, at, order=order, mode="nearest")
        return result

    @property
    def _is_closed(self) -> bool:
        x = self._lon[0]
        return bool(self._is_regular and abs(np.ptp(x) * len(x) / (len(x) - 1) - 360) < 0.01)

    def to_true_wind(self, along_x: np.ndarray, along_y: np.ndarray) -> np.ndarray:
        """u + iv. The grid is taken to be conformal, as those of weather models are."""
        if self._is_regular:
            return along_x + 1j * along_y
        x_axis = self._x_sign * np.gradient(self._places, axis=1, edge_order=2)
        east, north = (np.vecdot(x_axis, e) for e in sphere.east_and_north(self._lat, self._lon))
        return (along_x + 1j * along_y) * np.exp(1j * np.arctan2(north, east))


def _along(axis: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Fractional indices in a rising or falling axis, counted on for one step past its ends."""
    axis = np.concatenate([[2 * axis[0] - axis[1]], axis, [2 * axis[-1] - axis[-2]]])
    order = np.argsort(axis)
    return np.interp(wanted, axis[order], order - 1.0)
