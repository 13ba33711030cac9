"""Descriptors of the ground: how a place lies among its surroundings.

A place's `Ground` is a record with its `elevation_km` and a field for each descriptor.
"""

from dataclasses import dataclass, field, replace
from enum import Enum
from functools import cached_property, lru_cache

import numpy as np
from scipy import ndimage

from oi_core.base.arrays import Floats, Records
from oi_core.base.constants import METRES_PER_KM
from oi_core.grid import Grid
from oi_core.grid.land import land_fraction
from oi_core.grid.terrain import Raster, Terrain

ELEVATION = "elevation_km"
WATER = "water"  # the share of sea and lakes around a place

_LOWEST_STATION_M = -450.0
_HIGHEST_STATION_M = 8900.0
_WATER_KM = 8.0
_WIDEST_GAUSSIAN = 4.0  # cells; beyond that, two passes of a box are far quicker
_CELLS_TO_AVERAGE = 1.5  # of the terrain, along the side of a gridpoint's cell
# A place so near a gridpoint, in grid steps and in m, stands for that gridpoint's cell.
_ON_A_GRIDPOINT = 0.02
_AT_ITS_ELEVATION_M = 25.0


class Reference(Enum):
    """The ground around a place, which its own elevation is compared with."""

    LOWEST = "lowest"
    MEAN = "mean"
    # These two are no elevations, but how much the mean gains over the radius.
    RISE_EASTWARD = "rise eastward"
    RISE_NORTHWARD = "rise northward"


@dataclass(frozen=True)
class Descriptor:
    """A place's height above its surroundings, between -1 and 1."""

    name: str
    reference: Reference
    radius_km: float
    scale_m: float  # this height gives 0.76; far more makes little further difference
    least_m: float = 0.0  # a smaller height or depth counts as none
    of_surroundings: bool = False  # if so, it is their height above the sea instead

    def of(self, elev_m: Floats, around_m: Floats) -> Floats:
        """Zero where the surroundings are unknown."""
        height_m = np.nan_to_num(around_m if self.of_surroundings else elev_m - around_m)
        beyond_least = height_m - np.clip(height_m, -self.least_m, self.least_m)
        return np.tanh(beyond_least / self.scale_m)


# Cold air pools on the lowest ground: in a hollow, on a valley's floor, or in a whole basin.
ABOVE_HOLLOW = Descriptor("above_hollow", Reference.LOWEST, 2, 100)
ABOVE_FLOOR = Descriptor("above_floor", Reference.LOWEST, 5, 200)
ABOVE_BASIN = Descriptor("above_basin", Reference.LOWEST, 15, 500)
# These are positive on a crest, and negative in a valley.
ON_KNOLL = Descriptor("on_knoll", Reference.MEAN, 3, 200)
ON_RIDGE = Descriptor("on_ridge", Reference.MEAN, 15, 500)
# These are zero on gentle, low ground.
PROMINENCE = Descriptor("prominence", Reference.MEAN, 30, 600, least_m=50)
ABOVE_LOWLAND = Descriptor("above_lowland", Reference.LOWEST, 30, 1500, least_m=100)
UPLAND = Descriptor("upland", Reference.MEAN, 30, 3000, least_m=200, of_surroundings=True)
# Rain grows with height, and on the slopes that face the wind.
ABOVE_REGION = Descriptor("above_region", Reference.MEAN, 150, 1000)
RISE_EASTWARD = Descriptor("rise_eastward", Reference.RISE_EASTWARD, 15, 450, of_surroundings=True)
RISE_NORTHWARD = Descriptor(
    "rise_northward", Reference.RISE_NORTHWARD, 15, 450, of_surroundings=True
)


@dataclass(frozen=True, eq=False)
class Landscape:
    """Some descriptors of a terrain, on a grid and at any other place."""

    terrain: Terrain
    grid: Grid
    descriptors: tuple[Descriptor, ...]
    with_water: bool
    _references: dict[tuple[Raster, Descriptor], Raster] = field(default_factory=dict)

    @cached_property
    def on_grid(self) -> Records:
        """On (y, x). A gridpoint stands for its cell, so finer terrain is averaged."""
        lat, lon = self.grid.lat_lon
        ground = self._without_descriptors(lat, lon, self.terrain.on_grid)
        for descriptor in self.descriptors:
            values = self._cell_means(descriptor)
            if values is None:
                values = self._at_places(descriptor, lat, lon, self.terrain.on_grid)
            ground[descriptor.name] = values
        return ground

    def at(self, lat: Floats, lon: Floats, elev_m: Floats) -> Records:
        """Where an elevation is NaN, the terrain's serves."""
        elev_m = elevations(self.terrain, lat, lon, elev_m)
        ground = self._without_descriptors(lat, lon, elev_m)
        row, column = self.grid.locate(*self.grid.to_grid(lat, lon))
        nearest = self.grid.nearest_gridpoint(row, column)
        steps_off = np.hypot(row - nearest[0], column - nearest[1])
        metres_off = elev_m - self.terrain.on_grid[nearest]
        likeness = np.exp(-((metres_off / _AT_ITS_ELEVATION_M) ** 2))
        as_gridpoint = np.where(steps_off < _ON_A_GRIDPOINT, likeness, 0.0)
        for descriptor in self.descriptors:
            own = self._at_places(descriptor, lat, lon, elev_m)
            of_cell = self.on_grid[descriptor.name][nearest]
            ground[descriptor.name] = own + as_gridpoint * (of_cell - own)
        return ground

    def _without_descriptors(self, lat: Floats, lon: Floats, elev_m: Floats) -> Records:
        names = [ELEVATION, *(descriptor.name for descriptor in self.descriptors)]
        if self.with_water:
            names.append(WATER)
        ground = np.zeros(lat.shape, [(name, np.float32) for name in names])
        ground[ELEVATION] = elev_m / METRES_PER_KM
        if self.with_water:
            ground[WATER] = 1 - land_fraction(lat, lon, _WATER_KM)
        return ground

    def _at_places(
        self, descriptor: Descriptor, lat: Floats, lon: Floats, elev_m: Floats
    ) -> Floats:
        """From the finest raster that covers each. Beyond them all, the ground is level."""
        around = np.full(lat.shape, np.nan)
        for raster in self.terrain.rasters:
            is_unknown = np.isnan(around)
            if is_unknown.any():
                reference = self._reference(raster, descriptor)
                around[is_unknown] = reference.at(lat[is_unknown], lon[is_unknown])
        return descriptor.of(elev_m, around)

    def _cell_means(self, descriptor: Descriptor) -> Floats | None:
        """None if the terrain is hardly finer than the grid."""
        if not self.terrain.rasters:
            return None
        finest = self.terrain.rasters[0]
        if np.divide(self.grid.step_km, finest.step_km).max() < _CELLS_TO_AVERAGE:
            return None
        values = descriptor.of(finest.values, self._reference(finest, descriptor).values)
        return np.nan_to_num(replace(finest, values=values).averaged_to(self.grid))

    def _reference(self, raster: Raster, descriptor: Descriptor) -> Raster:
        if (raster, descriptor) not in self._references:
            radius_cells = descriptor.radius_km / np.array(raster.step_km)
            radius_cells = np.minimum(radius_cells, raster.values.shape)  # beside a pole
            values = _around(raster.values, radius_cells, descriptor.reference)
            self._references[raster, descriptor] = replace(raster, values=values)
        return self._references[raster, descriptor]


def landscape_of(
    terrain: Terrain, grid: Grid, descriptors: tuple[Descriptor, ...], with_water: bool = False
) -> Landscape:
    """The same one for all cycles, and for all variables that want these descriptors."""
    return _kept_landscape(terrain, grid.horizontal, descriptors, with_water)


_kept_landscape = lru_cache(maxsize=6)(Landscape)


def elevations(terrain: Terrain, lat: Floats, lon: Floats, reported_m: Floats) -> Floats:
    """As reported, if that is possible; else the terrain's."""
    is_possible = (reported_m >= _LOWEST_STATION_M) & (reported_m <= _HIGHEST_STATION_M)
    elev_m = reported_m.astype(float)
    elev_m[~is_possible] = terrain.elevation_at(lat[~is_possible], lon[~is_possible])
    return np.nan_to_num(elev_m)


def _around(values: Floats, radius_cells: Floats, reference: Reference) -> Floats:
    match reference:
        case Reference.LOWEST:
            return _lowest_around(values, radius_cells)
        case Reference.MEAN:
            return _mean_around(values, radius_cells)
        case Reference.RISE_NORTHWARD:
            return _rise(values, radius_cells, axis=0)
        case Reference.RISE_EASTWARD:
            return _rise(values, radius_cells, axis=1)


def _rise(values: Floats, radius_cells: Floats, axis: int) -> Floats:
    mean = _mean_around(values, radius_cells)
    per_cell = ndimage.correlate1d(mean, [-0.5, 0, 0.5], axis, mode="nearest")
    return per_cell * float(radius_cells[axis])


def _lowest_around(values: Floats, radius_cells: Floats) -> Floats:
    return ndimage.minimum_filter(values, _odd(2 * radius_cells + 1), mode="nearest")


def _mean_around(values: Floats, radius_cells: Floats) -> Floats:
    """With weights that spread as far as those of a disc."""
    deviation = radius_cells / 2
    if deviation.max() <= _WIDEST_GAUSSIAN:
        return ndimage.gaussian_filter(values, deviation, mode="nearest")
    width = _odd(np.sqrt(6 * deviation**2 + 1))  # a box's variance is (width squared - 1) / 12
    once = ndimage.uniform_filter(values, width, mode="nearest")
    return ndimage.uniform_filter(once, width, mode="nearest")


def _odd(cells: Floats) -> list[int]:
    """The nearest odd numbers, so that a window is centred on its cell."""
    return [2 * int(count // 2) + 1 for count in cells]
