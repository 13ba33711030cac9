"""Potential wind: what would blow over open terrain (TR-46 3.2.2)."""

from functools import lru_cache

import numpy as np

from oi_core.base.constants import SURFACE_WIND_HEIGHT
from oi_core.grid import Grid
from oi_core.grid.land import land_fraction
from oi_core.settings.scheme import ExposureSettings


def mask_roughness(lat: np.ndarray, lon: np.ndarray, settings: ExposureSettings) -> np.ndarray:
    """Roughness length between that of sea and of land, by the land fraction nearby."""
    land = land_fraction(lat, lon, settings.footprint_km)
    return settings.land_roughness_m**land * settings.sea_roughness_m ** (1 - land)


def log_profile(height: np.ndarray | float, roughness: np.ndarray | float) -> np.ndarray:
    """Neutral wind speed, in units of friction velocity over von Karman's constant."""
    return np.log(np.asarray(height) / roughness)


def potential_gain(roughness: np.ndarray, settings: ExposureSettings) -> np.ndarray:
    """Potential over actual wind at 10 m: up to the blending height, and down over open land."""
    if settings.method != "roughness":
        gain = settings.constant_gain if settings.method == "constant" else 1.0
        return np.full(np.shape(roughness), gain)

    def shear(length: np.ndarray | float) -> np.ndarray:
        aloft = log_profile(settings.blending_height_m, length)
        return aloft / log_profile(SURFACE_WIND_HEIGHT, length)

    return shear(roughness) / shear(settings.open_roughness_m)


def wind_factor(
    grid: Grid, lat: np.ndarray, lon: np.ndarray, settings: ExposureSettings
) -> np.ndarray:
    """On (level, ...): what takes the actual, true wind u + iv to the analysed wind."""
    factor = np.repeat(grid.wind_turn(lat, lon)[None], len(grid.levels), axis=0)
    if not grid.levels.isobaric:
        factor[0] *= potential_gain(mask_roughness(lat, lon, settings), settings)
    return factor


@lru_cache(maxsize=2)
def grid_wind_factor(grid: Grid, settings: ExposureSettings) -> np.ndarray:
    factor = wind_factor(grid, *grid.lat_lon, settings)
    factor.setflags(write=False)
    return factor
