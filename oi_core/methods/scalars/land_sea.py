"""Kinds of surface, and how well the air over them is correlated (Gustafsson 4.2, table 2).

The analysis takes the kinds for levels; each gridpoint then gets the field of its own kind.
"""

from functools import lru_cache

import numpy as np

from oi_core.grid import Grid
from oi_core.grid.land import LAKE, land_fraction

INLAND, NEAR_COAST, COAST, INLAND_LAKE, SEA = range(5)
CORRELATION = np.array(
    [
        [1.00, 0.95, 0.88, 0.88, 0.80],
        [0.95, 1.00, 0.95, 0.95, 0.88],
        [0.88, 0.95, 1.00, 0.95, 0.95],
        [0.88, 0.95, 0.95, 1.00, 0.95],
        [0.80, 0.88, 0.95, 0.95, 1.00],
    ]
)
_COAST_KM, _NEAR_KM = 6.0, 25.0


def surface_kind(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    close, near = (land_fraction(lat, lon, radius) for radius in (_COAST_KM, _NEAR_KM))
    kind = np.select([close < 0.15, close < 0.85, near < 0.9], [SEA, COAST, NEAR_COAST], INLAND)
    if (water := kind == SEA).any():
        lake = land_fraction(lat[water], lon[water], _COAST_KM, LAKE)
        kind[water] = np.where(lake > 0.4, INLAND_LAKE, SEA)
    return kind.astype(np.int8)


@lru_cache(maxsize=2)
def grid_surface_kind(grid: Grid) -> np.ndarray:
    kind = surface_kind(*grid.lat_lon)
    kind.setflags(write=False)
    return kind
