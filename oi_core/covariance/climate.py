"""Climatological errors E(C), with wind and mass in geostrophic proportion (TR-46 8.3)."""

import numpy as np

from oi_core.base.arrays import Floats
from oi_core.base.constants import EARTH_ROTATION, GRAVITY, METRES_PER_KM, PA_PER_HPA, SCALE_HEIGHT
from oi_core.grid import Grid, Levels
from oi_core.settings import Settings
from oi_core.settings.base import at_levels


def mass_errors(levels: Levels, settings: Settings) -> Floats:
    """Per level, in Pa or m."""
    if levels.isobaric:
        return at_levels(settings.error_growth.climate_height_m, levels.values)
    profile = settings.error_growth.climate_pressure_hpa
    errors = PA_PER_HPA * at_levels(profile, levels.values)
    if len(profile) > 1:
        return errors
    # One number for all levels falls off with height as pressure does.
    return errors * levels.mass_from_mslp(1.0)


def driving_geopotential(levels: Levels, settings: Settings) -> Floats:
    """Per level: the geopotential of a unit of mass, times the share that the wind follows."""
    growth = settings.error_growth
    if levels.isobaric:
        return GRAVITY * at_levels(growth.isobaric_wind_fraction, levels.values)
    density = levels.standard_mass() / (GRAVITY * SCALE_HEIGHT)
    return at_levels(growth.wind_fraction, levels.values) / density


def climate_errors(grid: Grid, settings: Settings) -> Floats:
    """On (component, level, y, x). This is the initial-error program of TR-46 8.3."""
    mass = mass_errors(grid.levels, settings)
    geopotential = mass * driving_geopotential(grid.levels, settings)

    # Where the coupling fades, f is held at its value at the edge of that belt.
    lat, _ = grid.lat_lon
    held_latitude = np.maximum(np.abs(lat), settings.covariance.full_coupling_latitude)
    coriolis = 2 * EARTH_ROTATION * np.sin(np.radians(held_latitude))

    length_m = METRES_PER_KM * settings.covariance.length_km
    wind = geopotential[:, None, None] / (coriolis * length_m)  # eq. 8.3.3
    return np.stack([np.broadcast_to(mass[:, None, None], wind.shape), wind, wind])
