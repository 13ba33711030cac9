"""The wind profile over land from routine reports, by Monin-Obukhov similarity."""

import numpy as np
import pandas as pd

from oi_core.base.constants import GRAVITY, SURFACE_WIND_HEIGHT, ZERO_CELSIUS

_KARMAN = 0.4
_HEAT_CAPACITY = 1.2 * 1005  # of air, J/m3/K
_STEFAN_BOLTZMANN = 5.67e-8
_NIGHT_TEMPERATURE, _DAY_TEMPERATURE = 280.0, 288.0  # when none is reported (TR-46 3.2.2)
_SHORTEST_OBUKHOV_LENGTH = 20.0


def solar_elevation_sine(time: pd.Series, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    """Good to about four degrees: the equation of time is left out."""
    season = 2 * np.pi * (time.dt.day_of_year.to_numpy() + 10) / 365.25
    declination = -np.radians(23.44) * np.cos(season)
    hour_angle = np.radians(15 * (time.dt.hour + time.dt.minute / 60 - 12).to_numpy() + lon)
    phi = np.radians(lat)
    return np.sin(phi) * np.sin(declination) + np.cos(phi) * np.cos(declination) * np.cos(
        hour_angle
    )


def sensible_heat_flux(sun: np.ndarray, cloud: np.ndarray, temperature: np.ndarray) -> np.ndarray:
    """Daytime flux over moist grass in W/m2, from the surface energy balance."""
    shortwave = np.maximum(990 * sun - 30, 0) * (1 - 0.75 * cloud**3.4)
    longwave = 5.31e-13 * temperature**6 + 60 * cloud - _STEFAN_BOLTZMANN * temperature**4
    net = (0.77 * shortwave + longwave) / 1.12
    bowen = np.exp(-0.055 * (temperature - 279))  # psychrometric constant over saturation slope
    return bowen / (1 + bowen) * 0.9 * net - 20


def stability_correction(zeta: np.ndarray) -> np.ndarray:
    """The integrated stability function for momentum, of height over Obukhov length."""
    x = (1 - 16 * np.minimum(zeta, 0)) ** 0.25
    unstable = 2 * np.log((1 + x) / 2) + np.log((1 + x**2) / 2) - 2 * np.arctan(x) + np.pi / 2
    return unstable - 17 * (1 - np.exp(-0.29 * np.maximum(zeta, 0)))


def speed_ratio(
    height: float,
    speed: np.ndarray,
    roughness: np.ndarray,
    sun: np.ndarray,
    cloud: np.ndarray,
    temp_c: np.ndarray,
) -> np.ndarray:
    """Wind speed at `height` over that at 10 m. `cloud` is the covered fraction of the sky."""
    usual = np.where(sun > 0, _DAY_TEMPERATURE, _NIGHT_TEMPERATURE)
    temperature = np.where(np.abs(temp_c) < 70, temp_c + ZERO_CELSIUS, usual)
    flux = sensible_heat_flux(sun, cloud, temperature)
    inverse_length = np.zeros_like(speed)

    def profile(z: float) -> np.ndarray:
        at_ground = stability_correction(roughness * inverse_length)
        return np.log(z / roughness) - stability_correction(z * inverse_length) + at_ground

    for _ in range(20):
        friction_velocity = _KARMAN * speed / profile(SURFACE_WIND_HEIGHT)
        by_day = -flux / (_HEAT_CAPACITY * friction_velocity)
        temperature_scale = np.minimum(by_day, 0.09 * (1 - 0.5 * cloud**2))
        inverse_length = _KARMAN * GRAVITY * temperature_scale / temperature / friction_velocity**2
        inverse_length = np.minimum(inverse_length, 1 / _SHORTEST_OBUKHOV_LENGTH)
    return profile(height) / profile(SURFACE_WIND_HEIGHT)
