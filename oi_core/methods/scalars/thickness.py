"""Temperature from analysed heights (TR-30 7.1)."""

import numpy as np

from oi_core.base.arrays import Floats
from oi_core.base.constants import DRY_AIR_GAS_CONSTANT, GRAVITY, LAPSE_RATE
from oi_core.grid import Levels
from oi_core.grid.levels import TROPOPAUSE_M, standard_height

_SEA_LEVEL_K = 288.15  # in the standard atmosphere
_LEVELS_FOR_PARABOLA = 3


def standard_temperature(pressure_hpa: tuple[float, ...]) -> Floats:
    """In K, at each pressure."""
    return _SEA_LEVEL_K - LAPSE_RATE * np.minimum(standard_height(pressure_hpa), TROPOPAUSE_M)


def temperature_from_heights(heights: Floats, levels: Levels) -> Floats:
    """In K, from heights in m. Both lie on (level, ...), with two levels or more.

    Where T is linear in ln p (eq. 42), height is quadratic in it: the parabola through three
    levels gives T. Two levels give the layer's mean, to which the standard atmosphere lends a
    profile.
    """
    temperature = _hydrostatic_temperature(heights, levels)
    if len(levels) >= _LEVELS_FOR_PARABOLA:
        return temperature
    standard_mean = _hydrostatic_temperature(standard_height(levels.values), levels)
    profile = standard_temperature(levels.values) - standard_mean
    other_axes = tuple(range(1, heights.ndim))
    return temperature + np.expand_dims(profile, other_axes)


def temperature_error(height_errors: Floats, correlation: Floats, levels: Levels) -> Floats:
    """The error of that temperature, from those of the heights on (level, y, x).

    `correlation` is that of the height errors, on (level, level).
    """
    # On (level of T, level of height): what a metre of height adds to the temperature.
    weights = _hydrostatic_temperature(np.eye(len(levels)), levels)
    quadratic_form = np.einsum("li,lj,ij->lij", weights, weights, correlation)
    variance = np.einsum("lij,iyx,jyx->lyx", quadratic_form, height_errors, height_errors)
    return np.sqrt(variance)


def _hydrostatic_temperature(heights: Floats, levels: Levels) -> Floats:
    """T = -(g / R) dz / d(ln p), along the first axis."""
    log_pressure = np.log(levels.values)
    has_parabola = len(levels) >= _LEVELS_FOR_PARABOLA
    slope = np.gradient(heights, log_pressure, axis=0, edge_order=2 if has_parabola else 1)
    return -GRAVITY / DRY_AIR_GAS_CONSTANT * slope
