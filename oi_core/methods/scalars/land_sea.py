"""Kinds of surface, and how well the air over them is correlated (Gustafsson 4.2, table 2).

The analysis takes the kinds for levels; each gridpoint then gets the field of its own kind.
"""

from functools import lru_cache

import numpy as np

from oi_core.base.arrays import Floats, Integers
from oi_core.grid import Grid
from oi_core.grid.land import LAKE, land_fraction

# The kinds, in the order of the table's rows and columns.
INLAND = 0
NEAR_COAST = 1
COAST = 2
INLAND_LAKE = 3
SEA = 4

CORRELATION = np.array(
    [
        [1.00, 0.95, 0.88, 0.88, 0.80],
        [0.95, 1.00, 0.95, 0.95, 0.88],
        [0.88, 0.95, 1.00, 0.95, 0.95],
        [0.88, 0.95, 0.95, 1.00, 0.95],
        [0.80, 0.88, 0.95, 0.95, 1.00],
    ]
)

# A place's kind follows from the shares of land and lake in two discs around it.
_CLOSE_KM = 6.0
_WIDE_KM = 25.0
_WATER_BELOW = 0.15  # of land in the close disc
_COAST_BELOW = 0.85  # likewise
_NEAR_COAST_BELOW = 0.9  # of land in the wide disc
_LAKE_ABOVE = 0.4  # of lake in the close disc


def surface_kind(lat: Floats, lon: Floats) -> Integers:
    """The kind at each place. The two arrays are in degrees, and have the same shape."""
    land_close_by = land_fraction(lat, lon, _CLOSE_KM)
    land_further_off = land_fraction(lat, lon, _WIDE_KM)
    is_water = land_close_by < _WATER_BELOW
    is_coast = land_close_by < _COAST_BELOW
    is_near_coast = land_further_off < _NEAR_COAST_BELOW
    kind = np.select([is_water, is_coast, is_near_coast], [SEA, COAST, NEAR_COAST], INLAND)
    if is_water.any():  # the mask of lakes is read only if it is needed
        lake_close_by = land_fraction(lat[is_water], lon[is_water], _CLOSE_KM, LAKE)
        kind[is_water] = np.where(lake_close_by > _LAKE_ABOVE, INLAND_LAKE, SEA)
    return kind.astype(np.int8)


@lru_cache(maxsize=2)
def grid_surface_kind(grid: Grid) -> Integers:
    """On (y, x). It is read-only, since all cycles share it."""
    kind = surface_kind(*grid.lat_lon)
    kind.setflags(write=False)
    return kind
