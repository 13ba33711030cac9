"""The height of the ground: on the grid, and in finer detail."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import map_coordinates

from oi_core.base.arrays import Booleans, Floats
from oi_core.base.constants import KM_PER_DEGREE
from oi_core.grid import Grid
from oi_core.grid.overlaps import longitude_shares, shares, weighted_sums

_BEYOND_EDGE = 0.5 + 1e-6  # cells from the outermost centres
_CLOSING_CELLS = 0.01  # by so much may the columns miss a full circle
_MOST_SAMPLES = 12  # along each side of a rotated grid's cell
_SAMPLES_AT_ONCE = 500_000
_LEAST_AREA = 1e-6  # of a cell centred on a pole, relative to one at the equator


@dataclass(frozen=True, eq=False)
class Raster:
    """Values on cells of true latitude and longitude, from south to north and west to east."""

    south: float  # the centre of the first cell, like `west`
    west: float
    step: tuple[float, float]  # degrees between rows, and between columns
    values: Floats  # on (row, column); NaN where they are unknown

    @property
    def lat(self) -> Floats:
        """Of each row."""
        return self.south + self.step[0] * np.arange(self.values.shape[0])

    @property
    def lon(self) -> Floats:
        """Of each column. It goes on rising beyond 180."""
        return self.west + self.step[1] * np.arange(self.values.shape[1])

    @property
    def step_km(self) -> tuple[float, float]:
        """Between rows, and between columns in the middle row."""
        middle = self.south + self.step[0] * (len(self.values) - 1) / 2
        shrink = float(np.cos(np.radians(middle)))
        return KM_PER_DEGREE * self.step[0], KM_PER_DEGREE * self.step[1] * shrink

    @property
    def is_closed(self) -> bool:
        """Whether one more column would be the first again."""
        return abs(360 / self.step[1] - self.values.shape[1]) < _CLOSING_CELLS

    def at(self, lat: Floats, lon: Floats) -> Floats:
        """Bilinear, in the shape of `lat`; NaN beyond the cells."""
        rows, columns = self.values.shape
        row = self._row_of(np.ravel(lat))
        column = self._column_of(np.ravel(lon))
        is_inside = _is_within(row, rows) & _is_within(column, columns)
        index = [row.clip(0, rows - 1), column]
        beyond_edge = "grid-wrap" if self.is_closed else "nearest"
        found = map_coordinates(self.values, index, float, order=1, mode=beyond_edge)
        return np.where(is_inside, found, np.nan).reshape(np.shape(lat))

    def averaged_to(self, grid: Grid) -> Floats:
        """On (y, x): the mean over each gridpoint's cell, or over the part where it is known.

        Where the raster is coarser than the grid, this is the bilinear value at the gridpoint.
        Gridpoints beyond the raster get NaN.
        """
        if grid.pole is not None:
            return self._averaged_to_rotated(grid)
        rows, columns = self.values.shape
        means = self.means_around(grid.y, grid.x, grid.step)
        means[~_is_within(self._row_of(grid.y), rows)] = np.nan
        means[:, ~_is_within(self._column_of(grid.x), columns)] = np.nan
        return means

    def means_around(self, lat: Floats, lon: Floats, size: tuple[float, float]) -> Floats:
        """On (lat, lon): over cells of this size in degrees, weighted by area."""
        row_shares = shares(self.lat, lat, size[0])
        if size[0] > self.step[0]:
            row_shares = row_shares.multiply(_relative_area(self.lat)).tocsr()
        column_shares = longitude_shares(self.lon, lon, size[1])

        is_known = np.isfinite(self.values)
        if is_known.all():
            sums = weighted_sums(self.values, row_shares, column_shares)
            weights = np.outer(row_shares.sum(axis=1), column_shares.sum(axis=1))
        else:
            sums = weighted_sums(np.where(is_known, self.values, 0), row_shares, column_shares)
            weights = weighted_sums(is_known, row_shares, column_shares)
        return _ratio(sums, weights)

    def _row_of(self, lat: Floats) -> Floats:
        return (lat - self.south) / self.step[0]

    def _column_of(self, lon: Floats) -> Floats:
        half_width = self.step[1] * (self.values.shape[1] - 1) / 2
        from_middle = (lon - self.west - half_width + 180) % 360 - 180
        return (from_middle + half_width) / self.step[1]

    def _averaged_to_rotated(self, grid: Grid) -> Floats:
        """Its cells lie askew, so each is sampled about as finely as the raster resolves it."""
        cell_km = grid.step_km
        source = self._no_finer_than(min(cell_km) / _MOST_SAMPLES)
        counts = np.divide(cell_km, min(source.step_km)).round().clip(1, _MOST_SAMPLES).astype(int)
        at_gridpoints = source.at(*grid.lat_lon)
        if counts.max() == 1:
            return at_gridpoints

        y = _spread(grid.y, grid.step[0], counts[0]).clip(-90, 90)
        x = _spread(grid.x, grid.step[1], counts[1])
        bands = min(len(y), 1 + y.size * x.size // _SAMPLES_AT_ONCE)
        means = [source._sampled_means(grid, band, x) for band in np.array_split(y, bands)]
        return np.where(np.isnan(at_gridpoints), np.nan, np.concatenate(means))

    def _sampled_means(self, grid: Grid, y: Floats, x: Floats) -> Floats:
        """On (row, column), from grid coordinates on (row, sample) and on (column, sample)."""
        every_y = y[:, :, None, None]
        samples = self.at(*grid.to_true(every_y, x))
        weights = np.isfinite(samples) * _relative_area(every_y)
        sums = np.nansum(samples * weights, axis=1).sum(axis=-1)
        return _ratio(sums, weights.sum(axis=1).sum(axis=-1))

    def _no_finer_than(self, km: float) -> "Raster":
        """Averaged onto fewer cells that span the same area."""
        shape = np.array(self.values.shape)
        fewer = np.ceil(shape * self.step_km / km).clip(2, shape)
        if (fewer == shape).all():
            return self
        row_step, column_step = self.step * shape / fewer
        lat = self.south - self.step[0] / 2 + row_step * (np.arange(fewer[0]) + 0.5)
        lon = self.west - self.step[1] / 2 + column_step * (np.arange(fewer[1]) + 0.5)
        step = (row_step, column_step)
        return Raster(lat[0], lon[0], step, self.means_around(lat, lon, step))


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


def _is_within(index: Floats, count: int) -> Booleans:
    middle = (count - 1) / 2
    return np.abs(index - middle) <= middle + _BEYOND_EDGE


def _relative_area(lat: Floats) -> Floats:
    return np.cos(np.radians(lat)).clip(_LEAST_AREA)


def _spread(centres: Floats, step: float, count: int) -> Floats:
    """On (cell, sample): places spread evenly over each cell."""
    return centres[:, None] + step * ((np.arange(count) + 0.5) / count - 0.5)


def _ratio(sums: Floats, weights: Floats) -> Floats:
    return np.divide(sums, weights, out=np.full(sums.shape, np.nan), where=weights > 0)
