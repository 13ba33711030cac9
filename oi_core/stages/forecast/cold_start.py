"""A first guess when there is no earlier analysis."""

from datetime import datetime

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from oi_core.base.components import MASS, U, V
from oi_core.base.constants import PA_PER_HPA
from oi_core.base.errors import NothingToAnalyseError
from oi_core.base.times import HOUR
from oi_core.covariance.climate import driving_geopotential
from oi_core.grid import Grid, sphere
from oi_core.grid.balance import Balance
from oi_core.grid.interpolation import stagger
from oi_core.settings import Settings
from oi_core.settings.scheme import CornerSettings
from oi_core.stages.forecast.plane import FEWEST_VALUES, Plane
from oi_core.values.fields import FirstGuess, State

RANDOM_STATE = np.sqrt(2)  # its error over that of the climate (TR-46 8.3)


def must_start_cold(
    time: pd.Timestamp, previous: State | None, data: pd.DataFrame, settings: Settings
) -> bool:
    if previous is None:
        if not data.usable.any():
            raise NothingToAnalyseError
        return True
    # After T_R without data, the old fields would only get good data rejected.
    memory = settings.error_growth.memory_hours * HOUR
    forgotten = previous.last_mass_data is None or time - previous.last_mass_data > memory
    return forgotten and bool((data.usable & (data.variable == MASS)).any())


def last_mass_data(
    time: pd.Timestamp, previous: State | None, data: pd.DataFrame
) -> datetime | None:
    if (data.used & (data.variable == MASS)).any():
        return time
    return previous.last_mass_data if previous else None


def from_observations(
    grid: Grid, data: pd.DataFrame, climate: np.ndarray, settings: Settings
) -> FirstGuess:
    """Mass on a fitted plane and an even wind, with errors wide enough for the data's extremes."""
    data = data[data.usable]
    mass, error_scale = _mass_on_planes(grid, data[data.variable == MASS], climate[MASS])
    values = np.zeros_like(climate)
    values[MASS] = mass
    if grid.is_polar:
        values[U:] = 0  # one u and v for all gridpoints would be a vortex around the pole
    elif (data.variable == U).any():
        for component in (U, V):
            medians = data[data.variable == component].groupby("level").value.median()
            profile = np.interp(np.arange(len(grid.levels)), medians.index, medians)
            values[component] = profile[:, None, None]
    else:
        # The analysis adds the wind that goes with its increments, but not that of the plane.
        wind = _coupled_wind(grid, mass, settings)
        values[U] = wind.real
        values[V] = wind.imag
        values = stagger(grid, values)
    return FirstGuess(values, error_scale * climate, "cold start", from_observations=True)


def _mass_on_planes(
    grid: Grid, data: pd.DataFrame, climate: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The mass on (level, y, x), and its error on (y, x) as a multiple of the climate's."""
    standard = grid.levels.standard_mass()
    # Aloft, the climate's spread is that around mean heights, for which a fitted plane can stand.
    fewest = data.level.value_counts().reindex(range(len(standard)), fill_value=0).min()
    error_scale = 1.0 if grid.levels.isobaric and fewest >= FEWEST_VALUES else RANDOM_STATE
    doubt = np.zeros(grid.shape)
    anomalies = {}
    for level, rows in data.groupby("level"):
        lat = rows.lat.to_numpy()
        lon = rows.lon.to_numpy()
        plane = Plane.fitted(lat, lon, rows.value.to_numpy())
        anomalies[level] = plane.at(*grid.lat_lon) - standard[level]
        spread = climate[level].mean()
        extreme = _confirmed_extreme(lat, lon, rows.value.to_numpy() - plane.at(lat, lon))
        error_scale = max(error_scale, extreme / (2 * spread))
        doubt = np.maximum(doubt, plane.doubt(*grid.lat_lon) / spread)

    if not anomalies:
        mass = standard[:, None, None] + np.zeros(grid.shape)
    elif grid.levels.isobaric:
        mass = standard[:, None, None] + _on_every_level(anomalies, len(standard))
    else:
        mass = grid.levels.mass_from_mslp(standard[0] + anomalies[0])
    return mass, np.hypot(error_scale, doubt)


def _on_every_level(fields: dict[int, np.ndarray], count: int) -> np.ndarray:
    """Interpolate between the levels that have a field, and repeat the outermost beyond them."""
    weights = [np.interp(np.arange(count), list(fields), unit) for unit in np.eye(len(fields))]
    return np.tensordot(np.transpose(weights), list(fields.values()), axes=1)


def _confirmed_extreme(lat: np.ndarray, lon: np.ndarray, departure: np.ndarray) -> float:
    """The largest departure that a neighbour shares: a deep low counts, a lone blunder not."""
    places = sphere.position(lat, lon)
    nearest = KDTree(places).query(places, k=[1, 2, 3][: len(places)])[1]
    return float(np.abs(np.median(departure[nearest], axis=1)).max())


def _coupled_wind(grid: Grid, mass: np.ndarray, settings: Settings) -> np.ndarray:
    """The share of the geostrophic wind that TR-46 8.2 and 8.3 tie to mass, as u + iv."""
    rules = settings.covariance
    balance = Balance(grid, rules.full_coupling_latitude, filter_km=0, with_curvature=False)
    geopotential = mass * driving_geopotential(grid.levels, settings)[:, None, None]
    return rules.coupling * np.stack([balance.geostrophic(field) for field in geopotential])


def from_corners(grid: Grid, corners: CornerSettings, climate: np.ndarray) -> FirstGuess:
    """Bilinear fields, with the same wind on every level (TR-46 9.3)."""
    north, east = np.linspace(0, 1, grid.shape[0])[:, None], np.linspace(0, 1, grid.shape[1])
    weights = np.stack(
        [north * (1 - east), north * east, (1 - north) * (1 - east), (1 - north) * east]
    )
    mslp, u, v = np.tensordot([corners.mslp_hpa, corners.u_ms, corners.v_ms], weights, axes=1)
    wind = (u + 1j * v) * grid.wind_turn(*grid.lat_lon)
    mass = grid.levels.mass_from_mslp(PA_PER_HPA * mslp)
    values = np.stack(np.broadcast_arrays(mass, wind.real, wind.imag))
    return FirstGuess(stagger(grid, values), corners.error_fraction * climate, "four corners")
