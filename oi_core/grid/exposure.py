"""Potential wind: what would blow over open terrain (TR-46 3.2.2)."""

from functools import lru_cache

import numpy as np

from oi_core.base.arrays import Floats
from oi_core.base.constants import SURFACE_WIND_HEIGHT
from oi_core.grid import Grid
from oi_core.grid.land import land_fraction
from oi_core.grid.wind_factor import WindFactor
from oi_core.settings.scheme import ExposureSettings


def mask_roughness(lat: Floats, lon: Floats, settings: ExposureSettings) -> Floats:
    """Roughness length in m between that of sea and of land, by the land fraction nearby."""
    land = land_fraction(lat, lon, settings.footprint_km)
    return settings.land_roughness_m**land * settings.sea_roughness_m ** (1 - land)


def log_profile(height: Floats | float, roughness: Floats | float) -> Floats:
    """Neutral wind speed, in units of friction velocity over von Karman's constant."""
    return np.log(np.asarray(height) / roughness)


def potential_gain(roughness: Floats, settings: ExposureSettings) -> Floats:
    """Potential over actual wind at 10 m: up to the blending height, and down over open land."""
    if settings.method == "none":
        return np.ones(np.shape(roughness))
    if settings.method == "constant":
        return np.full(np.shape(roughness), settings.constant_gain)

    def shear(length: Floats | float) -> Floats:
        aloft = log_profile(settings.blending_height_m, length)
        return aloft / log_profile(SURFACE_WIND_HEIGHT, length)

    return shear(roughness) / shear(settings.open_roughness_m)


def to_analysed_wind(
    grid: Grid, lat: Floats, lon: Floats, settings: ExposureSettings
) -> WindFactor:
    """On (level, ...): what takes the actual, true wind to the potential wind along the grid."""
    gain = np.ones((len(grid.levels), *np.shape(lat)))
    if not grid.levels.isobaric:
        gain[0] = potential_gain(mask_roughness(lat, lon, settings), settings)
    return WindFactor(gain, grid.wind_factor(lat, lon).turn)


@lru_cache(maxsize=2)
def gridpoints_to_analysed_wind(grid: Grid, settings: ExposureSettings) -> WindFactor:
    """The same at every gridpoint."""
    factor = to_analysed_wind(grid, *grid.lat_lon, settings)
    factor.gain.setflags(write=False)
    factor.turn.setflags(write=False)
    return factor
