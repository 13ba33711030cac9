"""A latitude/longitude grid, with its pole where it is or shifted (TR-46 2.1)."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from oi_core.base.constants import EARTH_RADIUS_KM, KM_PER_DEGREE
from oi_core.grid import sphere
from oi_core.grid.levels import Levels
from oi_core.grid.wind_factor import WindFactor
from oi_core.settings.model import GridSettings

_POLAR_LATITUDE = 80.0


@dataclass(frozen=True)
class Grid:
    """`y` and `x` are the grid's own latitude and longitude; `lat` and `lon` are the true ones."""

    south: float
    west: float
    step: tuple[float, float]
    shape: tuple[int, int]
    levels: Levels
    pole: tuple[float, float] | None = None
    staggered: bool = False
    components: int = 3  # of a field on it: mass, u and v; or 1, for a scalar

    @classmethod
    def from_settings(cls, area: GridSettings) -> "Grid":
        # The last row and column reach or pass the edge, so the area asked for is covered.
        rows = int(np.ceil((area.north - area.south) / area.step[0] - 1e-6)) + 1
        rows = min(rows, int((90 - area.south) / area.step[0] + 1e-6) + 1)
        columns = int(np.ceil(area.width / area.step[1] - 1e-6)) + 1
        levels = Levels.from_settings(area)
        shape = (rows, columns)
        return cls(area.south, area.west, area.step, shape, levels, area.pole, area.staggered)

    def __getstate__(self) -> dict[str, object]:
        """Without the cached arrays, for every Dask task carries a grid."""
        return {item.name: getattr(self, item.name) for item in fields(self)}

    @cached_property
    def y(self) -> np.ndarray:
        return np.round(self.south + self.step[0] * np.arange(self.shape[0]), 9)

    @cached_property
    def x(self) -> np.ndarray:
        return np.round(self.west + self.step[1] * np.arange(self.shape[1]), 9)

    @cached_property
    def lat_lon(self) -> tuple[np.ndarray, np.ndarray]:
        return self.to_true(*np.meshgrid(self.y, self.x, indexing="ij"))

    @property
    def step_km(self) -> tuple[float, float]:
        """The distance between rows, and between columns in the middle of the area."""
        shrink = float(np.cos(np.radians(self.y.mean())))
        return self.step[0] * KM_PER_DEGREE, self.step[1] * KM_PER_DEGREE * shrink

    @property
    def period(self) -> int | None:
        """The number of columns in a full circle, if the grid closes on itself."""
        columns = 360 / self.step[1]
        closes = abs(columns - round(columns)) < 1e-6 and self.shape[1] >= round(columns)
        return round(columns) if closes else None

    @property
    def is_polar(self) -> bool:
        """Whether it comes so near its own pole that east turns noticeably between stations."""
        return bool(np.abs(self.y).max() > _POLAR_LATITUDE)

    def to_true(self, y: ArrayLike, x: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        if self.pole is None:
            return np.asarray(y), np.asarray(x)
        return sphere.coordinates(sphere.position(y, x) @ sphere.rotation(self.pole))

    def to_grid(self, lat: ArrayLike, lon: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        if self.pole is None:
            return np.asarray(lat), np.asarray(lon)
        return sphere.coordinates(sphere.position(lat, lon) @ sphere.rotation(self.pole).T)

    def locate(self, y: ArrayLike, x: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Fractional row and column of places in grid coordinates."""
        half_width = (self.x[-1] - self.x[0]) / 2
        from_west = (np.asarray(x) - self.west - half_width + 180) % 360 - 180 + half_width
        row, column = (np.asarray(y) - self.south) / self.step[0], from_west / self.step[1]
        return np.round(row, 9), np.round(column, 9)

    def contains(self, row: np.ndarray, column: np.ndarray) -> np.ndarray:
        """Within the area or the band of half a grid distance around it (TR-46 2.1)."""
        rows, columns = self.shape
        return (row >= -0.5) & (row <= rows - 0.5) & (column >= -0.5) & (column <= columns - 0.5)

    def distance_outside_km(self, row: np.ndarray, column: np.ndarray) -> np.ndarray:
        """Zero for the places that the grid contains."""

        def place(j: np.ndarray, i: np.ndarray) -> np.ndarray:
            return sphere.position(self.south + j * self.step[0], self.west + i * self.step[1])

        edge = place(
            np.clip(row, -0.5, self.shape[0] - 0.5), np.clip(column, -0.5, self.shape[1] - 0.5)
        )
        return EARTH_RADIUS_KM * np.linalg.norm(place(row, column) - edge, axis=-1)

    def wind_factor(self, lat: ArrayLike, lon: ArrayLike) -> WindFactor:
        """What takes a true wind at these places to the grid's own directions."""
        if self.pole is None:
            return WindFactor(gain=np.ones(np.shape(lat)), turn=np.zeros(np.shape(lat)))
        true_east = sphere.east_and_north(lat, lon)[0] @ sphere.rotation(self.pole).T
        east, north = sphere.east_and_north(*self.to_grid(lat, lon))
        turn = np.arctan2(np.vecdot(true_east, north), np.vecdot(true_east, east))
        return WindFactor(gain=np.ones(np.shape(lat)), turn=turn)

    def wind_turn(self, lat: ArrayLike, lon: ArrayLike) -> np.ndarray:
        """The factor that takes a true wind u + iv to the grid's own directions."""
        if self.pole is None:
            return np.ones(np.shape(lat), dtype=complex)
        true_east = sphere.east_and_north(lat, lon)[0] @ sphere.rotation(self.pole).T
        east, north = sphere.east_and_north(*self.to_grid(lat, lon))
        return np.vecdot(true_east, east) + 1j * np.vecdot(true_east, north)
