"""The temperature of the air under the ground, as the stations' own reductions imply it.

Surface pressure undoes those reductions. With the temperature at 2 m alone, a cold pool would put
it several hPa away from the very barometers that it came from.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from oi_core.base.arrays import Floats
from oi_core.base.constants import (
    DRY_AIR_GAS_CONSTANT,
    EARTH_RADIUS_KM,
    GRAVITY,
    LAPSE_RATE,
    PA_PER_HPA,
)
from oi_core.grid import Grid, sphere
from oi_core.grid.interpolation import interpolate, refine
from oi_core.grid.lattice import Lattice
from oi_core.values.data import Data, Located

_LOWEST_STATION_M = 100.0  # under a lower one there is too little air to tell its temperature
_POSSIBLE_K = (220.0, 330.0)
_NEIGHBOURS = 8
_MOST_POINTS_A_SIDE = 60
# One station's error: of its own, from the rounding of a thin column, and from its distance.
_OWN_ERROR_K = 2.0
_ERROR_K_TIMES_M = 750.0
_ERROR_K_PER_KM = 0.03


@dataclass(frozen=True)
class ImpliedAir:
    """On (y, x), or at some places."""

    sea_level_k: Floats
    weight: Floats  # one over the variance of its error; zero where no station tells

    def at(self, places: Located, grid: Grid) -> "ImpliedAir":
        if not self.weight.any():
            return UNKNOWN_AIR
        both = np.stack([self.sea_level_k, self.weight])
        kelvin, weight = interpolate(grid, both, places.grid_row, places.grid_column)
        return ImpliedAir(kelvin, np.where(places.is_inside(grid), weight.clip(0), 0))


UNKNOWN_AIR = ImpliedAir(np.array(0.0), np.array(0.0))


def implied_air(mass: Data, reports: pd.DataFrame, grid: Grid) -> ImpliedAir:
    """From the used sea-level pressures whose reports have a station pressure too."""
    data = mass[mass.used & (mass.quantity == "msl") & (mass.elev_m > _LOWEST_STATION_M)]
    station_pa = PA_PER_HPA * reports.station_pressure_hpa.to_numpy()[data.report_row]
    with np.errstate(all="ignore"):
        mean_k = GRAVITY * data.elev_m / (DRY_AIR_GAS_CONSTANT * np.log(data.value / station_pa))
    sea_level_k = mean_k + LAPSE_RATE * data.elev_m / 2
    is_possible = (sea_level_k > _POSSIBLE_K[0]) & (sea_level_k < _POSSIBLE_K[1])
    if not is_possible.any():
        return UNKNOWN_AIR
    return _spread(data[is_possible], sea_level_k[is_possible], grid)


def _spread(stations: Data, sea_level_k: Floats, grid: Grid) -> ImpliedAir:
    """A weighted mean of the nearest. It is smooth, so a coarse lattice serves."""
    lattice = Lattice.of_at_most(_MOST_POINTS_A_SIDE, grid.shape)
    places = sphere.position(grid.y[lattice.rows, None], grid.x[lattice.columns])
    tree = KDTree(sphere.position(*grid.to_grid(stations.lat, stations.lon)))
    chord, nearest = tree.query(places, 1 + np.arange(min(_NEIGHBOURS, len(stations))))

    of_thinness = _ERROR_K_TIMES_M / stations.elev_m[nearest]
    of_distance = _ERROR_K_PER_KM * EARTH_RADIUS_KM * chord
    weight = 1 / (_OWN_ERROR_K**2 + of_thinness**2 + of_distance**2)
    mean_k = np.average(sea_level_k[nearest], axis=-1, weights=weight)
    return ImpliedAir(
        sea_level_k=refine(mean_k, lattice.rows, lattice.columns),
        weight=refine(weight.sum(axis=-1), lattice.rows, lattice.columns),
    )
