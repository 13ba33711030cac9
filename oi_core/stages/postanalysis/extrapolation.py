"""The errors beyond the stations, where a storm's gradient and wind may go on or stop."""

import numpy as np
from scipy.spatial import KDTree

from oi_core.base.arrays import Floats
from oi_core.base.components import MASS, U
from oi_core.base.constants import EARTH_RADIUS_KM
from oi_core.grid import Grid, sphere
from oi_core.grid.interpolation import refine
from oi_core.grid.lattice import Lattice
from oi_core.stages.forecast.plane import Plane
from oi_core.values.data import Data

_STORM_KM = 250.0  # over this distance, gradient and wind change by about their own size
_LONGEST_SLOPE_KM = 700.0
_MOST_POINTS_A_SIDE = 150


def extrapolation_error(data: Data, grid: Grid) -> Floats:
    """On (component, 1, y, x): the least error that the used data allow, in Pa and m/s."""
    error = np.zeros((grid.components, 1, *grid.shape))

    pressures = data[data.used & (data.component == MASS)]
    if len(pressures):
        plane = Plane.fitted(pressures.lat, pressures.lon, pressures.value)
        nearest_km = _km_to_nearest(pressures, grid)
        unknown_km = nearest_km * _unknown_share(nearest_km)
        error[MASS] = np.linalg.norm(plane.slope) * np.minimum(unknown_km, _LONGEST_SLOPE_KM)

    winds = data[data.used & data.is_wind]
    if len(winds):
        unknown_share = _unknown_share(_km_to_nearest(winds[winds.component == U], grid))
        error[U:] = unknown_share * np.sqrt(np.mean(winds.value**2))
    return error


def _unknown_share(nearest_km: Floats) -> Floats:
    """Of the gradient or the wind. Between the stations of a network it is next to nothing."""
    return -np.expm1(-((nearest_km / _STORM_KM) ** 2))


def _km_to_nearest(data: Data, grid: Grid) -> Floats:
    """From each gridpoint. On a large grid it is interpolated."""
    lattice = Lattice.of_at_most(_MOST_POINTS_A_SIDE, grid.shape)
    places = sphere.position(grid.y[lattice.rows, None], grid.x[lattice.columns])
    stations = sphere.position(*grid.to_grid(data.lat, data.lon))
    chord, _ = KDTree(stations).query(places)
    return refine(EARTH_RADIUS_KM * chord, lattice.rows, lattice.columns)
