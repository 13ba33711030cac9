"""A latitude/longitude grid, with its pole where it is or shifted (TR-46 2.1)."""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from oi_core.base.arrays import Booleans, Floats, Integers
from oi_core.base.constants import EARTH_RADIUS_KM, KM_PER_DEGREE
from oi_core.grid import sphere
from oi_core.grid.levels import Levels
from oi_core.grid.wind_factor import WindFactor
from oi_core.settings.model import GridSettings

_POLAR_LATITUDE = 80.0
_ROUNDING_STEPS = 1e-6  # a count of steps this near to a whole number is that number
_DECIMALS = 9  # coordinates and indices are rounded, so that a place on an edge stays on it


def _points_to_cover(degrees: float, step: float) -> int:
    return int(np.ceil(degrees / step - _ROUNDING_STEPS)) + 1


@dataclass(frozen=True)
class Grid:
    """`y` and `x` are the grid's own latitude and longitude; `lat` and `lon` are the true ones.

    All are in degrees. Rows run from south to north, and columns from west to east.
    """

    south: float
    west: float
    step: tuple[float, float]  # between rows, and between columns
    shape: tuple[int, int]  # rows, columns
    levels: Levels
    pole: tuple[float, float] | None = None  # the true place of the grid's north pole, if shifted
    staggered: bool = False  # whether u lies half a step east, and v half a step north
    components: int = 3  # of a field on it: mass, u and v; or 1, for a scalar

    @classmethod
    def from_settings(cls, area: GridSettings) -> "Grid":
        """The last row and column reach or pass the edge, so the area asked for is covered."""
        row_step, column_step = area.step
        rows = _points_to_cover(area.north - area.south, row_step)
        rows_up_to_pole = int((90 - area.south) / row_step + _ROUNDING_STEPS) + 1
        return cls(
            south=area.south,
            west=area.west,
            step=area.step,
            shape=(min(rows, rows_up_to_pole), _points_to_cover(area.width, column_step)),
            levels=Levels.from_settings(area),
            pole=area.pole,
            staggered=area.staggered,
        )

    def __getstate__(self) -> dict[str, object]:
        """Without the cached arrays, for every Dask task carries a grid."""
        return {item.name: getattr(self, item.name) for item in fields(self)}

    @cached_property
    def y(self) -> Floats:
        """Of each row."""
        return np.round(self.south + self.step[0] * np.arange(self.shape[0]), _DECIMALS)

    @cached_property
    def x(self) -> Floats:
        """Of each column. It goes on rising beyond 180."""
        return np.round(self.west + self.step[1] * np.arange(self.shape[1]), _DECIMALS)

    @cached_property
    def lat_lon(self) -> tuple[Floats, Floats]:
        """The true latitude and longitude of every gridpoint, each on (y, x)."""
        y, x = np.meshgrid(self.y, self.x, indexing="ij")
        return self.to_true(y, x)

    @property
    def horizontal(self) -> "Grid":
        """Equal for all grids with the same gridpoints, whatever fields lie on them."""
        no_levels = Levels(isobaric=False, values=(), requested=())
        return replace(self, levels=no_levels, staggered=False, components=1)

    @property
    def step_km(self) -> tuple[float, float]:
        """The distance between rows, and between columns in the middle of the area."""
        shrink = float(np.cos(np.radians(self.y.mean())))
        return self.step[0] * KM_PER_DEGREE, self.step[1] * KM_PER_DEGREE * shrink

    @property
    def period(self) -> int | None:
        """The number of columns in a full circle, if the grid closes on itself."""
        steps_in_circle = 360 / self.step[1]
        columns = round(steps_in_circle)
        step_divides_circle = abs(steps_in_circle - columns) < _ROUNDING_STEPS
        if step_divides_circle and self.shape[1] >= columns:
            return columns
        return None

    @property
    def is_polar(self) -> bool:
        """Whether it comes so near its own pole that east turns noticeably between stations."""
        return bool(np.abs(self.y).max() > _POLAR_LATITUDE)

    def to_true(self, y: ArrayLike, x: ArrayLike) -> tuple[Floats, Floats]:
        """The `lat` and `lon` of places in grid coordinates."""
        if self.pole is None:
            return np.asarray(y), np.asarray(x)
        return sphere.coordinates(sphere.position(y, x) @ sphere.rotation(self.pole))

    def to_grid(self, lat: ArrayLike, lon: ArrayLike) -> tuple[Floats, Floats]:
        """The `y` and `x` of places in true coordinates."""
        if self.pole is None:
            return np.asarray(lat), np.asarray(lon)
        return sphere.coordinates(sphere.position(lat, lon) @ sphere.rotation(self.pole).T)

    def locate(self, y: ArrayLike, x: ArrayLike) -> tuple[Floats, Floats]:
        """Fractional row and column of places in grid coordinates."""
        # Longitudes wrap opposite the middle of the area, so a place lies beyond its nearer edge.
        half_width = (self.x[-1] - self.x[0]) / 2
        from_middle = (np.asarray(x) - self.west - half_width + 180) % 360 - 180
        row = (np.asarray(y) - self.south) / self.step[0]
        column = (from_middle + half_width) / self.step[1]
        return np.round(row, _DECIMALS), np.round(column, _DECIMALS)

    def nearest_gridpoint(self, row: Floats, column: Floats) -> tuple[Integers, Integers]:
        """Its row and column, also for places outside the grid."""
        rows, columns = self.shape
        nearest_row = np.round(row).clip(0, rows - 1).astype(int)
        return nearest_row, np.round(column).clip(0, columns - 1).astype(int)

    def contains(self, row: Floats, column: Floats) -> Booleans:
        """Within the area or the band of half a grid distance around it (TR-46 2.1)."""
        rows, columns = self.shape
        return (row >= -0.5) & (row <= rows - 0.5) & (column >= -0.5) & (column <= columns - 0.5)

    def distance_outside_km(self, row: Floats, column: Floats) -> Floats:
        """Zero for the places that the grid contains."""
        rows, columns = self.shape
        nearest_row = np.clip(row, -0.5, rows - 0.5)
        nearest_column = np.clip(column, -0.5, columns - 0.5)
        chord = self._position(row, column) - self._position(nearest_row, nearest_column)
        return EARTH_RADIUS_KM * np.linalg.norm(chord, axis=-1)

    def _position(self, row: Floats, column: Floats) -> Floats:
        """Unit vectors on (..., 3), in the grid's frame."""
        return sphere.position(self.south + row * self.step[0], self.west + column * self.step[1])

    def wind_factor(self, lat: ArrayLike, lon: ArrayLike) -> WindFactor:
        """What takes a true wind at these places to the grid's own directions."""
        if self.pole is None:
            return WindFactor(gain=np.ones(np.shape(lat)), turn=np.zeros(np.shape(lat)))
        true_east = sphere.east_and_north(lat, lon)[0] @ sphere.rotation(self.pole).T
        east, north = sphere.east_and_north(*self.to_grid(lat, lon))
        turn = np.arctan2(np.vecdot(true_east, north), np.vecdot(true_east, east))
        return WindFactor(gain=np.ones(np.shape(lat)), turn=turn)
