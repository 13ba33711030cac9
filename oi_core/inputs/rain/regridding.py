"""From the pixels of a radar or a model to the gridpoints, and to any other place."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import map_coordinates

from oi_core.base.arrays import Floats, Integers
from oi_core.base.constants import KM_PER_DEGREE
from oi_core.grid import Grid
from oi_core.inputs.rain.layouts import Layout
from oi_core.inputs.rain.windows import Window
from oi_core.inputs.terrain.box import Box

_LEAST_KNOWN = 0.5  # the share of a cell's pixels, or of a place's weights, that must have a value
_PIXELS_FOR_A_MEAN = 3.0  # in a grid cell; with fewer, interpolation is nearer to the cell's mean


@dataclass(frozen=True)
class Cutout:
    """The amounts in a window. It needs no file, so it can travel to a worker."""

    window: Window
    values: Floats

    def at(self, lat: Floats, lon: Floats) -> Floats:
        """In the shape of `lat`; NaN where it is unknown."""
        index = self.window.locate(np.ravel(lat), np.ravel(lon))
        return _interpolated(self.values, index).reshape(np.shape(lat))


@dataclass(frozen=True)
class Regridder:
    """What depends on the pixels' places alone, and so serves every cycle."""

    layout: Layout
    grid: Grid
    window: Window  # the grid and its margin

    @classmethod
    def of(cls, layout: Layout, grid: Grid, margin_km: float) -> "Regridder | None":
        """None if the pixels lie elsewhere."""
        window = Window.around(_around_cells(grid).widened(margin_km), layout)
        return None if window is None else cls(layout, grid, window)

    def on_grid(self, values: Floats) -> Floats:
        """From the window's pixels to (y, x): each cell's mean, if they are fine enough."""
        result = _interpolated(values, self._gridpoints)
        pixels_in_cell = np.prod(self.grid.step_km) / np.prod(self.window.pixel_km)
        if pixels_in_cell < _PIXELS_FOR_A_MEAN:
            return result.reshape(self.grid.shape)

        pixels, cells = self._pixels_and_cells
        amounts = values.ravel()[pixels]
        is_known = ~np.isnan(amounts)
        count = np.bincount(cells, minlength=result.size)
        known = np.bincount(cells[is_known], minlength=result.size)
        total = np.bincount(cells[is_known], amounts[is_known], minlength=result.size)
        means = np.where(known >= _LEAST_KNOWN * count, total / np.maximum(known, 1), np.nan)
        # A gridpoint beyond the last pixel has less than half of its cell covered.
        has_mean = (count > 0) & ~np.isnan(self._gridpoints[0])
        on_grid = np.where(has_mean, means, result).reshape(self.grid.shape)
        return on_grid[:, self._distinct_column]

    @property
    def _distinct_column(self) -> Integers:
        """Of each column. The last of a grid round the earth may be its first again."""
        columns = self.grid.shape[1]
        return np.arange(columns) % (self.grid.period or columns)

    @cached_property
    def _gridpoints(self) -> Floats:
        """Their rows and columns in the window."""
        lat, lon = self.grid.lat_lon
        return self.window.locate(lat.ravel(), lon.ravel())

    @cached_property
    def _pixels_and_cells(self) -> tuple[Integers, Integers]:
        """The flat index in the window of each pixel inside the grid, and that of its cell."""
        rows, columns = self._near_grid()
        lat, lon = self.layout.places(self.window.rows[rows], self.window.columns[columns])
        grid_row, grid_column = self.grid.locate(*self.grid.to_grid(lat, lon))
        is_inside = self.grid.contains(grid_row, grid_column)
        row, column = self.grid.nearest_gridpoint(grid_row[is_inside], grid_column[is_inside])
        cells = np.ravel_multi_index((row, self._distinct_column[column]), self.grid.shape)
        pixels = rows[:, None] * len(self.window.columns) + columns
        return pixels[is_inside], cells

    def _near_grid(self) -> tuple[Integers, Integers]:
        """The window's rows and columns without the margin, which may hold most of its pixels."""
        inner = Window.around(_around_cells(self.grid), self.layout) or self.window
        width = self.layout.shape[1]
        is_near_row = np.isin(self.window.rows, inner.rows)
        is_near_column = np.isin(self.window.columns % width, inner.columns % width)
        return np.flatnonzero(is_near_row), np.flatnonzero(is_near_column[:width])


def _around_cells(grid: Grid) -> Box:
    return Box.around_grid(grid).widened(KM_PER_DEGREE * max(grid.step))


def _interpolated(values: Floats, index: Floats) -> Floats:
    """Linear, for a spline would make rain negative beside a shower. Holes do not spread."""
    is_inside = ~np.isnan(index[0])
    places = index[:, is_inside]
    total = map_coordinates(np.nan_to_num(values), places, float, order=1, mode="nearest")
    weight = map_coordinates(~np.isnan(values), places, float, order=1, mode="nearest")
    result = np.full(index.shape[1], np.nan)
    result[is_inside] = total / np.where(weight >= _LEAST_KNOWN, weight, np.nan)
    return result
