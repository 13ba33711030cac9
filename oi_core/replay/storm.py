"""An analytic storm that stands in for the truth of 12 May 1983. It is synthetic.

A small low and its trough cross a southwesterly flow, with a jet on their southern flank. Track,
size and wind maxima follow TR-46 section 9. The other constants are a least-squares fit to that
day's lowest pressures and strongest hourly winds at five KNMI stations.
"""

import numpy as np
from numpy.typing import ArrayLike

from oi_core.base.constants import KM_PER_DEGREE

_LEVEL_HPA, _SLOPE_EAST, _SLOPE_NORTH = 994.5, 0.0180, -0.0065  # at 52 N 4 E; hPa per km
_TROUGH_HPA, _CORE_HPA = 7.4, 3.3
_JET_MS, _JET_EAST_KM, _JET_NORTH_KM, _JET_WIDTH_KM = 15.3, 31.0, -89.0, 37.0
_RIPPLE_HPA, _RIPPLE_WAVES = 0.4, 9  # their standard deviation is a choice, not a fit
_SURFACE_FRACTION = 0.48  # of the geostrophic speed
_DENSITY_TIMES_CORIOLIS = 1.22 * 1.15e-4


def centre(hour: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Latitude and longitude of the low. Its track curves to the left."""
    since_six = np.asarray(hour) - 6.0
    lat = 49.2 + 0.50 * since_six + 0.008 * since_six**2
    return lat, -1.5 + 0.90 * since_six - 0.02 * since_six**2


def _from_centre(hour: np.ndarray, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    """Kilometres east + i north."""
    centre_lat, centre_lon = centre(hour)
    return KM_PER_DEGREE * ((lon - centre_lon) * np.cos(np.radians(lat)) + 1j * (lat - centre_lat))


def _bump(offset: np.ndarray, length: ArrayLike, width: ArrayLike, angle: ArrayLike) -> np.ndarray:
    along = offset * np.exp(-1j * np.radians(angle))
    return np.exp(-0.5 * ((along.real / length) ** 2 + (along.imag / width) ** 2))


def _ripples(hour: np.ndarray, east: np.ndarray, north: np.ndarray) -> np.ndarray:
    """Mesoscale waves in hPa, each going its own way. Advection cannot forecast them."""
    number = np.arange(_RIPPLE_WAVES)
    heading, wavelength_km, period_hours = 2.4 * number, 300 + 40 * number, 5 + number % 4
    ahead = east[..., None] * np.cos(heading) + north[..., None] * np.sin(heading)
    phase = 2 * np.pi * (ahead / wavelength_km - hour[..., None] / period_hours) + number**2
    return _RIPPLE_HPA * np.sqrt(2 / _RIPPLE_WAVES) * np.cos(phase).sum(axis=-1)


def _pressure(hour: np.ndarray, lat: np.ndarray, lon: np.ndarray, core_share: float) -> np.ndarray:
    east, north = KM_PER_DEGREE * 0.616 * (lon - 4), KM_PER_DEGREE * (lat - 52)
    offset, maturity = _from_centre(hour, lat, lon), np.exp(-0.5 * ((hour - 11.5) / 6) ** 2)
    trough = _TROUGH_HPA * _bump(offset, 260, 150, 100 + 3 * hour)
    core = _CORE_HPA * maturity * _bump(offset, 45 + 2 * hour, 50, 72 - 6 * hour)
    background = _LEVEL_HPA + _SLOPE_EAST * east + _SLOPE_NORTH * north
    return background + _ripples(hour, east, north) - trough - core_share * core


def sea_level_pressure(hour: ArrayLike, lat: ArrayLike, lon: ArrayLike) -> np.ndarray:
    """In hPa, at an hour of the day (UTC)."""
    return _pressure(np.asarray(hour), np.asarray(lat), np.asarray(lon), 1.0)


def wind(hour: ArrayLike, lat: ArrayLike, lon: ArrayLike, height: ArrayLike = 10.0) -> np.ndarray:
    """u + iv over open terrain, in m/s. At 10 m this is the potential wind."""
    hour, lat, lon, height = map(np.asarray, (hour, lat, lon, height))
    dlat = 1 / KM_PER_DEGREE
    dlon = dlat / np.cos(np.radians(lat))
    # In so tight a low, the centrifugal force takes most of the pressure gradient.
    east, west, north, south = (
        _pressure(hour, lat + j * dlat, lon + i * dlon, core_share=0.4)
        for j, i in ((0, 1), (0, -1), (1, 0), (-1, 0))
    )
    geostrophic = 1j * (east - west + 1j * (north - south)) * 0.05 / _DENSITY_TIMES_CORIOLIS
    beside_jet = _from_centre(hour, lat, lon) - complex(_JET_EAST_KM, _JET_NORTH_KM)
    strength = _JET_MS * (0.45 + 0.55 * np.exp(-0.5 * ((hour - 10) / 2) ** 2))
    jet = strength * _bump(beside_jet, 70, _JET_WIDTH_KM, 40) * np.exp(1j * np.radians(40))
    surface = _SURFACE_FRACTION * geostrophic * np.exp(1j * np.radians(25)) + jet
    veer = np.exp(-1j * np.radians(12 * (height - 10) / 190))
    return surface * np.log(height / 0.03) / np.log(10 / 0.03) * veer
