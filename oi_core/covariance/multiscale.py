"""Covariances as a sum of moving scales (Gustafsson 2.1 and 5.3), with friction near the ground."""

from functools import partial

import numpy as np

from oi_core.base.constants import (
    EARTH_ROTATION,
    GRAVITY,
    PA_PER_HPA,
    SCALE_HEIGHT,
    STANDARD_PRESSURE,
    SURFACE_WIND_HEIGHT,
)
from oi_core.covariance.climate import mass_errors
from oi_core.covariance.gaussian import GaussianSum
from oi_core.covariance.single_scale import hemisphere
from oi_core.covariance.terms import Shares, Term, scalar_shares
from oi_core.covariance.vertical import layer_correlations
from oi_core.grid import Levels
from oi_core.settings import Settings
from oi_core.settings.adaptive import StatisticsSettings

WIND_UNIT_MS = 2.5  # at the surface; about as large an error as 1 hPa
_LARGEST_SINGLE_HPA = 3.0  # up to here, single precision is far below the noise
_FRICTION_DEPTH_M = 600.0
_BALANCE_LENGTH_KM = 50.0  # above the friction, this scale is half geostrophic
_FLATTEST_LATITUDE = 15.0  # nearer the equator, heights vary no less than here

WindShares = list[tuple[np.ndarray | float, np.ndarray | complex]]


def level_units(levels: Levels, settings: Settings) -> np.ndarray:
    """On (variable, level): what data are normalised by. Aloft, amplitudes grow with these."""
    mass = mass_errors(levels, settings)
    if levels.isobaric:
        growth = mass / min(value for _, value in settings.error_growth.climate_height_m)
        mass, wind = growth * SCALE_HEIGHT / 1000, 2 * growth
    else:
        mass, wind = (
            PA_PER_HPA * mass / mass[0],
            (np.array(levels.values) / SURFACE_WIND_HEIGHT) ** 0.14,
        )
    return np.stack([mass, WIND_UNIT_MS * wind, WIND_UNIT_MS * wind])


def _mass_shares(
    amplitude: float,
    balance: np.ndarray,
    full_latitude: float,
    latitude: np.ndarray,
    layer: np.ndarray,
) -> WindShares:
    if not balance.any():
        return [(amplitude, 0.0)]
    sign, coriolis = np.sign(latitude), np.abs(latitude)
    if coriolis.min(initial=90) < full_latitude:
        sign, coriolis = hemisphere(latitude, full_latitude), np.maximum(coriolis, full_latitude)
    scale = amplitude / (2 * EARTH_ROTATION) * sign / np.sin(np.radians(coriolis))
    share = balance.take(layer, mode="wrap")
    # Friction turns the wind towards low pressure in both hemispheres.
    return [(amplitude, scale * share.real + 1j * (scale * sign * share.imag))]


def _growing_polewards(shares: Shares, latitude: np.ndarray, layer: np.ndarray) -> WindShares:
    """Aloft, winds vary about as much at every latitude, so heights vary in proportion to f."""
    held = np.maximum(np.abs(latitude), _FLATTEST_LATITUDE)
    growth = np.sin(np.radians(held)) / np.sin(np.radians(45))
    return [(growth * mass, growth * wind) for mass, wind in shares(latitude, layer)]


def _wind_shares(amplitude: float, divergent: float, *_: np.ndarray) -> WindShares:
    return [(0.0, amplitude * np.sqrt(1 - divergent)), (0.0, 1j * amplitude * np.sqrt(divergent))]


def smooth_decay(hours: float, gap: np.ndarray) -> np.ndarray:
    """Differentiable at zero, so that a pressure tendency carries on."""
    return (1 + np.sqrt(3) * gap / hours) * np.exp(-np.sqrt(3) * gap / hours)


def _decay(hours: float, gap: np.ndarray) -> np.ndarray:
    return np.exp(-gap / hours)


def multiscale_model(chosen: StatisticsSettings, levels: Levels, settings: Settings) -> GaussianSum:
    """In `level_units`. Terms alternate between mass and wind; the anchored one comes last."""
    mass_vertical, wind_vertical = layer_correlations(levels, settings)
    mass_unit, wind_unit, _ = level_units(levels, settings)
    if levels.isobaric:
        geopotential, friction = GRAVITY * mass_unit, np.zeros(len(levels))
    else:
        geopotential = GRAVITY * SCALE_HEIGHT * mass_unit / levels.mass_from_mslp(STANDARD_PRESSURE)
        friction = np.exp((SURFACE_WIND_HEIGHT - np.array(levels.values)) / _FRICTION_DEPTH_M)
    turn = np.exp(1j * np.radians(chosen.turning_deg) * friction)
    full_latitude = settings.covariance.full_coupling_latitude

    terms = []
    for k, length in enumerate(chosen.lengths_km):
        aloft = length / (length + _BALANCE_LENGTH_KM)
        fraction = friction * chosen.geostrophic_fraction[k] + (1 - friction) * aloft
        balance = fraction * turn * geopotential / (1000 * length * wind_unit)
        mass: Shares = partial(_mass_shares, chosen.pressure_hpa[k], balance, full_latitude)
        if levels.isobaric:
            mass = partial(_growing_polewards, mass)
        wind = partial(_wind_shares, chosen.wind_ms[k] / WIND_UNIT_MS, chosen.divergent_fraction)
        wind_length = chosen.free_wind_lengths_km[k]
        dtype = np.float64 if chosen.pressure_hpa[k] > _LARGEST_SINGLE_HPA else np.float32
        mass_memory = partial(smooth_decay, chosen.pressure_hours[k])
        wind_memory = partial(_decay, chosen.wind_hours[k])
        terms += [
            Term(length, mass_vertical, mass, mass_memory, chosen.motion_ms, dtype),
            Term(wind_length, wind_vertical, wind, wind_memory, chosen.motion_ms, np.float32),
        ]
    # Coasts, hills and the reduction to sea level make a pattern that stays, and drives no wind.
    anchored = partial(scalar_shares, chosen.anchored_hpa)
    memory = partial(smooth_decay, chosen.anchored_hours)
    terms.append(Term(chosen.anchored_km, mass_vertical, anchored, memory, dtype=np.float32))
    return GaussianSum(tuple(terms))
