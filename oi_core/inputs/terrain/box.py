"""The range of true latitudes and longitudes around a grid or a file."""

from dataclasses import dataclass

import numpy as np

from oi_core.base.arrays import Booleans, Floats
from oi_core.base.constants import KM_PER_DEGREE
from oi_core.grid import Grid

POLES = (np.array([-90.0, 90.0]), np.zeros(2))  # their latitudes, and longitudes

_POINTS_ON_A_SIDE = 400


@dataclass(frozen=True)
class Box:
    """In degrees. `east` lies above `west`, beyond 180 if need be, and by at most 360."""

    south: float
    north: float
    west: float
    east: float

    @classmethod
    def around_grid(cls, grid: Grid) -> "Box":
        """Around its gridpoints."""
        if grid.pole is None:
            east = min(grid.x[-1], grid.x[0] + 360)
            return cls(grid.y[0], grid.y[-1], grid.x[0], east)
        lat, lon = grid.to_true(*outline(grid.y[0], grid.y[-1], grid.x[0], grid.x[-1]))
        return cls.around_outline(lat, lon, grid.contains(*grid.locate(*grid.to_grid(*POLES))))

    @classmethod
    def around_outline(cls, lat: Floats, lon: Floats, holds_pole: Booleans) -> "Box":
        """`holds_pole` says whether the south pole lies inside, and whether the north pole does."""
        south = -90 if holds_pole[0] else lat.min()
        north = 90 if holds_pole[1] else lat.max()
        unbroken = np.unwrap(lon, period=360)
        if holds_pole.any() or np.ptp(unbroken) >= 360:
            return cls(south, north, -180, 180)
        return cls(south, north, unbroken.min(), unbroken.max())

    @property
    def width(self) -> float:
        return self.east - self.west

    @property
    def is_closed(self) -> bool:
        """Whether it goes all round the earth."""
        return self.width >= 360

    @property
    def km_per_degree(self) -> Floats:
        """Of latitude, and of longitude in its middle."""
        shrink = np.cos(np.radians((self.south + self.north) / 2))
        return KM_PER_DEGREE * np.array([1, shrink])

    def widened(self, km: float) -> "Box":
        """With all places that lie within this distance."""
        degrees = km / KM_PER_DEGREE
        south = max(self.south - degrees, -90)
        north = min(self.north + degrees, 90)
        if south == -90 or north == 90:
            return Box(south, north, -180, 180)
        nearest_to_pole = np.radians(max(-self.south, self.north))
        sideways = np.degrees(np.arcsin(np.sin(np.radians(degrees)) / np.cos(nearest_to_pole)))
        if self.width + 2 * sideways >= 360:
            return Box(south, north, -180, 180)
        return Box(south, north, self.west - sideways, self.east + sideways)

    def holds_lat(self, lat: Floats) -> Booleans:
        return (lat >= self.south) & (lat <= self.north)

    def holds_lon(self, lon: Floats) -> Booleans:
        return (lon - self.west) % 360 <= self.width

    def meets(self, other: "Box") -> bool:
        """Whether they have a place in common."""
        if self.south > other.north or other.south > self.north:
            return False
        return bool(self.holds_lon(np.array(other.west)) or other.holds_lon(np.array(self.west)))


def outline(first_y: float, last_y: float, first_x: float, last_x: float) -> tuple[Floats, Floats]:
    """The y and x of points that go once around a rectangle."""
    corners = np.arange(5)
    along = np.linspace(0, 4, 4 * _POINTS_ON_A_SIDE + 1)
    y = np.interp(along, corners, [first_y, first_y, last_y, last_y, first_y])
    x = np.interp(along, corners, [first_x, last_x, last_x, first_x, first_x])
    return y, x
