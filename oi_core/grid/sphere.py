"""Positions and directions on the sphere as Cartesian unit vectors, which have no seams.

Latitudes and longitudes are in degrees, and broadcast against each other. Vectors lie on (..., 3).
"""

import numpy as np
from numpy.typing import ArrayLike

from oi_core.base.arrays import Floats, Integers


def position(lat: ArrayLike, lon: ArrayLike) -> Floats:
    """From the earth's centre to each place."""
    lat_rad = np.radians(np.asarray(lat))
    lon_rad = np.radians(np.asarray(lon))
    from_axis = np.cos(lat_rad)
    vectors = np.empty((*np.broadcast_shapes(lat_rad.shape, lon_rad.shape), 3))
    vectors[..., 0] = from_axis * np.cos(lon_rad)
    vectors[..., 1] = from_axis * np.sin(lon_rad)
    vectors[..., 2] = np.sin(lat_rad)
    return vectors


def chord(lat: Floats, other_lat: Floats, lon_apart: Floats) -> Floats:
    """The straight distance between places, in radii, by the haversine formula."""
    northward = np.sin(np.radians(other_lat - lat) / 2)
    eastward = np.sin(np.radians(lon_apart) / 2)
    shrink = np.cos(np.radians(lat)) * np.cos(np.radians(other_lat))
    return 2 * np.sqrt(northward**2 + shrink * eastward**2)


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


def distinct_places(positions: Floats) -> tuple[Floats, Integers]:
    """The distinct vectors, and the number of each given one among them.

    It is `np.unique` along the first axis, but several times faster.
    """
    x, y, z = positions.T
    order = np.lexsort((z, y, x))
    in_order = positions[order]
    is_new = np.diff(in_order, axis=0, prepend=np.nan).any(axis=1)
    number = np.empty(len(order), dtype=int)
    number[order] = np.cumsum(is_new) - 1
    return in_order[is_new], number


def rotation(pole: tuple[float, float] | None) -> Floats:
    """Rows are the axes of a grid whose north pole lies at `pole`, by the CF convention."""
    if pole is None:
        return np.eye(3)
    east, north = east_and_north(*pole)
    return np.stack([north, -east, position(*pole)])


def hemisphere(latitude: Floats, full_latitude: float) -> Floats:
    """The sign of the Coriolis parameter. Within `full_latitude` it passes smoothly through 0."""
    return np.sin(np.pi / 2 * np.clip(latitude / full_latitude, -1, 1))
