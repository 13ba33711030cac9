"""Positions and directions on the sphere as Cartesian unit vectors, which have no seams."""

import numpy as np
from numpy.typing import ArrayLike


def position(lat: ArrayLike, lon: ArrayLike) -> np.ndarray:
    phi, lam = np.broadcast_arrays(np.radians(lat), np.radians(lon))
    return np.stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)], axis=-1)


def east_and_north(lat: ArrayLike, lon: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    phi, lam = np.broadcast_arrays(np.radians(lat), np.radians(lon))
    east = np.stack([-np.sin(lam), np.cos(lam), np.zeros_like(lam)], axis=-1)
    north = np.stack([-np.sin(phi) * np.cos(lam), -np.sin(phi) * np.sin(lam), np.cos(phi)], axis=-1)
    return east, north


def coordinates(vector: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Latitude and longitude of vectors, in degrees."""
    x, y, z = np.moveaxis(vector, -1, 0)
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def rotation(pole: tuple[float, float] | None) -> np.ndarray:
    """Rows are the axes of a grid whose north pole lies at `pole`, by the CF convention."""
    if pole is None:
        return np.eye(3)
    east, north = east_and_north(*pole)
    return np.stack([north, -east, position(*pole)])
