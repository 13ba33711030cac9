"""Positions and directions on the sphere as Cartesian unit vectors, which have no seams.

Latitudes and longitudes are in degrees, and broadcast against each other. Vectors lie on (..., 3).
"""

import numpy as np
from numpy.typing import ArrayLike

from oi_core.base.arrays import Floats


def position(lat: ArrayLike, lon: ArrayLike) -> Floats:
    """From the earth's centre to each place."""
    lat_rad, lon_rad = np.broadcast_arrays(np.radians(lat), np.radians(lon))
    from_axis = np.cos(lat_rad)
    x = from_axis * np.cos(lon_rad)
    y = from_axis * np.sin(lon_rad)
    return np.stack([x, y, np.sin(lat_rad)], axis=-1)


def east_and_north(lat: ArrayLike, lon: ArrayLike) -> tuple[Floats, Floats]:
    """The two horizontal directions at each place."""
    lat_rad, lon_rad = np.broadcast_arrays(np.radians(lat), np.radians(lon))
    sin_lat = np.sin(lat_rad)
    sin_lon = np.sin(lon_rad)
    cos_lon = np.cos(lon_rad)
    east = np.stack([-sin_lon, cos_lon, np.zeros_like(lon_rad)], axis=-1)
    north = np.stack([-sin_lat * cos_lon, -sin_lat * sin_lon, np.cos(lat_rad)], axis=-1)
    return east, north


def coordinates(vector: Floats) -> tuple[Floats, Floats]:
    """The latitude and longitude that vectors point at."""
    x, y, z = np.moveaxis(vector, -1, 0)
    lat = np.degrees(np.arctan2(z, np.hypot(x, y)))
    lon = np.degrees(np.arctan2(y, x))
    return lat, lon


def rotation(pole: tuple[float, float] | None) -> Floats:
    """Rows are the axes of a grid whose north pole lies at `pole`, by the CF convention."""
    if pole is None:
        return np.eye(3)
    east, north = east_and_north(*pole)
    return np.stack([north, -east, position(*pole)])


def hemisphere(latitude: Floats, full_latitude: float) -> Floats:
    """The sign of the Coriolis parameter. Within `full_latitude` it passes smoothly through 0."""
    return np.sin(np.pi / 2 * np.clip(latitude / full_latitude, -1, 1))
