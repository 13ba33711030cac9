"""A first guess when there is no earlier analysis."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from oi_core.base.arrays import Floats
from oi_core.base.components import MASS, U, V
from oi_core.base.constants import PA_PER_HPA
from oi_core.base.times import HOUR
from oi_core.covariance.climate import driving_geopotential
from oi_core.grid import Grid, sphere
from oi_core.grid.balance import Balance
from oi_core.grid.interpolation import stagger
from oi_core.settings.scheme import CornerSettings
from oi_core.stages.forecast.plane import FEWEST_VALUES, Plane
from oi_core.values.context import CycleContext
from oi_core.values.data import Data
from oi_core.values.fields import FirstGuess, Origin
from oi_core.values.state import Memory

RANDOM_STATE = np.sqrt(2)  # its error over that of the climate (TR-46 8.3)


def must_start_cold(data: Data, earlier: Memory | None, context: CycleContext) -> bool:
    """After T_R without data, the old fields would only get good data rejected."""
    if earlier is None:
        return True
    memory = context.settings.error_growth.memory_hours * HOUR
    is_forgotten = earlier.last_informed is None or context.time - earlier.last_informed > memory
    return is_forgotten and bool((data.usable & data.is_mass_or_scalar).any())


def last_informed(data: Data, earlier: Memory | None, time: pd.Timestamp) -> pd.Timestamp | None:
    """The newest cycle that has used data of mass, now that this one's data have their fates."""
    if (data.used & data.is_mass_or_scalar).any():
        return time
    return earlier.last_informed if earlier else None


def from_observations(data: Data, climate: Floats, context: CycleContext) -> FirstGuess:
    """Mass on a fitted plane and an even wind, with errors wide enough for the data's extremes."""
    grid = context.grid
    data = data[data.usable]
    mass, error_scale = _mass_on_planes(grid, data[data.component == MASS], climate[MASS])
    values = np.zeros_like(climate)
    values[MASS] = mass
    if grid.is_polar:
        values[U:] = 0  # one u and v for all gridpoints would be a vortex around the pole
    elif data.is_wind.any():
        for component in (U, V):
            profile = _median_profile(data[data.component == component], len(grid.levels))
            values[component] = profile[:, None, None]
    else:
        # The analysis adds the wind that goes with its increments, but not that of the plane.
        values[U:] = _coupled_wind(mass, context)
        values = stagger(grid, values)
    return FirstGuess(values, error_scale * climate, Origin.COLD_START, from_observations=True)


def _median_profile(data: Data, levels: int) -> Floats:
    """Interpolated to the levels without data."""
    medians = data.as_frame("level", "value").groupby("level").value.median()
    return np.interp(np.arange(levels), medians.index, medians)


def _mass_on_planes(grid: Grid, data: Data, climate: Floats) -> tuple[Floats, Floats]:
    """The mass on (level, y, x), and its error on (y, x) as a multiple of the climate's."""
    standard = grid.levels.standard_mass()
    # Aloft, the climate's spread is that around mean heights, for which a fitted plane can stand.
    fewest = np.bincount(data.level, minlength=len(standard)).min()
    error_scale = 1.0 if grid.levels.isobaric and fewest >= FEWEST_VALUES else RANDOM_STATE
    doubt = np.zeros(grid.shape)
    anomalies = {}
    for level in np.unique(data.level):
        own = data[data.level == level]
        plane = Plane.fitted(own.lat, own.lon, own.value)
        anomalies[level] = plane.at(*grid.lat_lon) - standard[level]
        spread = climate[level].mean()
        extreme = _confirmed_extreme(own.lat, own.lon, own.value - plane.at(own.lat, own.lon))
        error_scale = max(error_scale, extreme / (2 * spread))
        doubt = np.maximum(doubt, plane.doubt(*grid.lat_lon) / spread)

    if not anomalies:
        mass = standard[:, None, None] + np.zeros(grid.shape)
    elif grid.levels.isobaric:
        mass = standard[:, None, None] + _on_every_level(anomalies, len(standard))
    else:
        mass = grid.levels.mass_from_mslp(standard[0] + anomalies[0])
    return mass, np.hypot(error_scale, doubt)


def _on_every_level(fields: dict[int, Floats], count: int) -> Floats:
    """Interpolate between the levels that have a field, and repeat the outermost beyond them."""
    weights = [np.interp(np.arange(count), list(fields), unit) for unit in np.eye(len(fields))]
    return np.tensordot(np.transpose(weights), list(fields.values()), axes=1)


def _confirmed_extreme(lat: Floats, lon: Floats, departure: Floats) -> float:
    """The largest departure that a neighbour shares: a deep low counts, a lone blunder not."""
    places = sphere.position(lat, lon)
    _, nearest = KDTree(places).query(places, k=[1, 2, 3][: len(places)])
    return float(np.abs(np.median(departure[nearest], axis=1)).max())


def _coupled_wind(mass: Floats, context: CycleContext) -> Floats:
    """On (u or v, level, y, x): the share of the geostrophic wind that TR-46 8.2 ties to mass."""
    grid = context.grid
    rules = context.settings.covariance
    balance = Balance(grid, rules.full_coupling_latitude, filter_km=0, with_curvature=False)
    geopotential = mass * driving_geopotential(grid.levels, context.settings)[:, None, None]
    geostrophic = np.stack([balance.geostrophic(field) for field in geopotential], axis=1)
    return rules.coupling * geostrophic


def from_corners(grid: Grid, corners: CornerSettings, climate: Floats) -> FirstGuess:
    """Bilinear fields, with the same wind on every level (TR-46 9.3)."""
    north = np.linspace(0, 1, grid.shape[0])[:, None]
    east = np.linspace(0, 1, grid.shape[1])
    south = 1 - north
    west = 1 - east
    weights = np.stack([north * west, north * east, south * west, south * east])
    mslp_hpa, u, v = np.tensordot([corners.mslp_hpa, corners.u_ms, corners.v_ms], weights, axes=1)

    mass = grid.levels.mass_from_mslp(PA_PER_HPA * mslp_hpa)
    u, v = grid.wind_factor(*grid.lat_lon).applied(u, v)
    values = stagger(grid, np.stack(np.broadcast_arrays(mass, u, v)))
    return FirstGuess(values, corners.error_fraction * climate, Origin.CORNERS)
