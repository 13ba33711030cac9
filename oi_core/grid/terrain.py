"""The height of the ground: on the grid, and in finer detail."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import map_coordinates, uniform_filter

from oi_core.base.arrays import Floats
from oi_core.base.constants import KM_PER_DEGREE
from oi_core.grid import Grid

_BEYOND_EDGE = 0.5 + 1e-6  # cells from the outermost centres


@dataclass(frozen=True, eq=False)
class Raster:
    """Values on cells of true latitude and longitude, from south to north and west to east."""

    south: float  # the centre of the first cell, like `west`
    west: float
    step: tuple[float, float]  # degrees between rows, and between columns
    values: Floats  # on (row, column); NaN where they are unknown

    @property
    def step_km(self) -> tuple[float, float]:
        """Between rows, and between columns in the middle row."""
        middle = self.south + self.step[0] * (len(self.values) - 1) / 2
        shrink = float(np.cos(np.radians(middle)))
        return KM_PER_DEGREE * self.step[0], KM_PER_DEGREE * self.step[1] * shrink

    def at(self, lat: Floats, lon: Floats) -> Floats:
        """Bilinear, in the shape of `lat`; NaN beyond the cells."""
        rows, columns = self.values.shape
        half_width = self.step[1] * (columns - 1) / 2
        from_middle = (lon - self.west - half_width + 180) % 360 - 180
        row = (lat - self.south) / self.step[0]
        column = (from_middle + half_width) / self.step[1]
        found = map_coordinates(self.values, [row, column], float, order=1, mode="nearest")
        is_inside = np.abs(row - (rows - 1) / 2) <= (rows - 1) / 2 + _BEYOND_EDGE
        is_inside &= np.abs(column - (columns - 1) / 2) <= (columns - 1) / 2 + _BEYOND_EDGE
        return np.where(is_inside, found, np.nan)

    def averaged_to(self, grid: Grid) -> Floats:
        """On (y, x): the mean over each gridpoint's cell."""
        cells = np.divide(grid.step_km, self.step_km)
        size = 2 * (cells // 2).astype(int) + 1
        means = uniform_filter(self.values, size, mode="nearest")
        return Raster(self.south, self.west, self.step, means).at(*grid.lat_lon)


@dataclass(frozen=True, eq=False)
class Terrain:
    """Elevations in m. The sea lies at zero."""

    on_grid: Floats  # on (y, x): the mean of each gridpoint's cell
    # The finest first. Each is finite throughout; together they cover the grid and its margin.
    rasters: tuple[Raster, ...]
    meaning: str  # for a field's comment, after "2 m above"

    def elevation_at(self, lat: Floats, lon: Floats) -> Floats:
        """From the finest raster that covers each place; NaN if none does."""
        elevation = np.full(np.shape(lat), np.nan)
        for raster in self.rasters:
            elevation = np.where(np.isnan(elevation), raster.at(lat, lon), elevation)
        return elevation
