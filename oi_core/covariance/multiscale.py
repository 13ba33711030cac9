"""Covariances as a sum of moving scales (Gustafsson 2.1 and 5.3), with friction near the ground.

Each scale has two terms: mass with the wind that follows it, and wind that is free of the mass.
One last term is the mass that stays with the ground.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from oi_core.base.arrays import Floats, Integers
from oi_core.base.constants import (
    EARTH_ROTATION,
    GRAVITY,
    METRES_PER_KM,
    PA_PER_HPA,
    SCALE_HEIGHT,
    SURFACE_WIND_HEIGHT,
)
from oi_core.covariance.climate import mass_errors
from oi_core.covariance.memories import exponential_decay, smooth_decay
from oi_core.covariance.term_sum import TermSum
from oi_core.covariance.terms import Share, Shares, Term, scalar_shares
from oi_core.covariance.vertical import layer_correlations
from oi_core.grid import Levels
from oi_core.grid.sphere import hemisphere
from oi_core.settings import Settings
from oi_core.settings.adaptive import StatisticsSettings

WIND_UNIT_MS = 2.5  # at the surface; about as large an error as 1 hPa
_REFERENCE_HPA = 1000  # the unit of height is what 1 hPa is worth at this pressure
_FREE_ATMOSPHERE_WIND_GAIN = 2  # of the wind's unit, from the surface to a pressure level
_WIND_PROFILE_EXPONENT = 0.14  # of the power law, on height levels
_FRICTION_DEPTH_M = 600.0
_BALANCE_LENGTH_KM = 50.0  # above the friction, this scale is half geostrophic
_FLATTEST_LATITUDE = 15.0  # nearer the equator, heights vary no less than here
_AMPLITUDE_LATITUDE = 45.0  # on pressure levels, the amplitudes of mass hold here


def level_units(levels: Levels, settings: Settings) -> Floats:
    """On (component, level): what data are normalised by, in Pa or m, and in m/s.

    Aloft, amplitudes grow with these.
    """
    climate = mass_errors(levels, settings)
    if levels.isobaric:
        smallest = min(error for _, error in settings.error_growth.climate_height_m)
        growth = climate / smallest
        mass = growth * SCALE_HEIGHT / _REFERENCE_HPA
        wind = WIND_UNIT_MS * _FREE_ATMOSPHERE_WIND_GAIN * growth
    else:
        relative_height = np.array(levels.values) / SURFACE_WIND_HEIGHT
        mass = PA_PER_HPA * climate / climate[0]
        wind = WIND_UNIT_MS * relative_height**_WIND_PROFILE_EXPONENT
    return np.stack([mass, wind, wind])


def multiscale_model(chosen: StatisticsSettings, levels: Levels, settings: Settings) -> TermSum:
    """In `level_units`. Terms alternate between mass and wind; the anchored one comes last."""
    mass_vertical, wind_vertical = layer_correlations(levels, settings)
    mass_unit, wind_unit, _ = level_units(levels, settings)
    full_latitude = settings.covariance.full_coupling_latitude

    terms = []
    for scale in range(len(chosen.lengths_km)):
        balance = _balanced_wind(chosen, scale, levels, mass_unit, wind_unit)
        shares: Shares = partial(_mass_shares, chosen.pressure_hpa[scale], balance, full_latitude)
        if levels.isobaric:
            shares = partial(_growing_polewards, shares)
        terms.append(_mass_term(chosen, scale, mass_vertical, shares))
        terms.append(_free_wind_term(chosen, scale, wind_vertical))
    terms.append(_anchored_term(chosen, mass_vertical))
    return TermSum(tuple(terms))


def _mass_term(chosen: StatisticsSettings, scale: int, vertical: Floats, shares: Shares) -> Term:
    return Term(
        length_km=chosen.lengths_km[scale],
        vertical=vertical,
        shares=shares,
        memory=partial(smooth_decay, chosen.pressure_hours[scale]),
        motion_ms=chosen.motion_ms,
    )


def _free_wind_term(chosen: StatisticsSettings, scale: int, vertical: Floats) -> Term:
    amplitude = chosen.wind_ms[scale] / WIND_UNIT_MS
    return Term(
        length_km=chosen.free_wind_lengths_km[scale],
        vertical=vertical,
        shares=partial(_free_wind_shares, amplitude, chosen.divergent_fraction),
        memory=partial(exponential_decay, chosen.wind_hours[scale]),
        motion_ms=chosen.motion_ms,
    )


def _anchored_term(chosen: StatisticsSettings, vertical: Floats) -> Term:
    """Coasts, hills and the reduction to sea level make a pattern that stays. It drives no wind."""
    return Term(
        length_km=chosen.anchored_km,
        vertical=vertical,
        shares=partial(scalar_shares, chosen.anchored_hpa),
        memory=partial(smooth_decay, chosen.anchored_hours),
    )


@dataclass(frozen=True)
class _BalancedWind:
    """Per level: the wind that a unit of mass drives, in wind units, times the Coriolis f."""

    along_contours: Floats
    towards_low: Floats


def _balanced_wind(
    chosen: StatisticsSettings, scale: int, levels: Levels, mass_unit: Floats, wind_unit: Floats
) -> _BalancedWind:
    """The geostrophic wind of one scale, weakened and turned as far as friction reaches."""
    if levels.isobaric:
        geopotential = GRAVITY * mass_unit
        friction = np.zeros(len(levels))
    else:
        geopotential = GRAVITY * SCALE_HEIGHT * mass_unit / levels.standard_mass()
        friction = np.exp((SURFACE_WIND_HEIGHT - np.array(levels.values)) / _FRICTION_DEPTH_M)

    length_km = chosen.lengths_km[scale]
    fraction_aloft = length_km / (length_km + _BALANCE_LENGTH_KM)
    fraction = friction * chosen.geostrophic_fraction[scale] + (1 - friction) * fraction_aloft
    per_geopotential = 1 / (METRES_PER_KM * length_km * wind_unit)
    turn = np.radians(chosen.turning_deg) * friction
    return _BalancedWind(
        along_contours=fraction * np.cos(turn) * geopotential * per_geopotential,
        towards_low=fraction * np.sin(turn) * geopotential * per_geopotential,
    )


def _mass_shares(
    amplitude: float,
    balance: _BalancedWind,
    full_latitude: float,
    latitude: Floats,
    layer: Integers,
) -> list[Share]:
    """One field: the mass, and the wind that follows it."""
    if not (balance.along_contours.any() or balance.towards_low.any()):
        return [Share(mass=amplitude)]

    sign = np.sign(latitude)
    held_latitude = np.abs(latitude)
    if held_latitude.min(initial=90) < full_latitude:
        # Near the equator the coupling fades, and f is held at its value at the edge of that belt.
        sign = hemisphere(latitude, full_latitude)
        held_latitude = np.maximum(held_latitude, full_latitude)
    over_coriolis = amplitude / (2 * EARTH_ROTATION) * sign / np.sin(np.radians(held_latitude))

    # Thickness layers are numbered beyond the levels. They are no winds, so any value serves.
    along_contours = over_coriolis * balance.along_contours.take(layer, mode="wrap")
    # Friction turns the wind towards low pressure in both hemispheres.
    towards_low = over_coriolis * sign * balance.towards_low.take(layer, mode="wrap")
    return [Share(amplitude, along_contours, towards_low)]


def _growing_polewards(shares: Shares, latitude: Floats, layer: Integers) -> list[Share]:
    """Aloft, winds vary about as much at every latitude, so heights vary in proportion to f."""
    held_latitude = np.maximum(np.abs(latitude), _FLATTEST_LATITUDE)
    growth = np.sin(np.radians(held_latitude)) / np.sin(np.radians(_AMPLITUDE_LATITUDE))
    return [
        Share(growth * share.mass, growth * share.along_contours, growth * share.towards_low)
        for share in shares(latitude, layer)
    ]


def _free_wind_shares(
    amplitude: float, divergent_fraction: float, _latitude: Floats, _layer: Integers
) -> list[Share]:
    """Two fields with no share in the mass: a streamfunction and a velocity potential."""
    rotational = amplitude * np.sqrt(1 - divergent_fraction)
    divergent = amplitude * np.sqrt(divergent_fraction)
    return [Share(along_contours=rotational), Share(towards_low=divergent)]
