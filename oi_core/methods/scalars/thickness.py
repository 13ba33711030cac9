"""Temperature from analysed heights (TR-30 7.1)."""

import numpy as np

from oi_core.base.constants import DRY_AIR_GAS_CONSTANT, GRAVITY, LAPSE_RATE
from oi_core.grid import Levels
from oi_core.grid.levels import standard_height


def standard_temperature(pressure_hpa: tuple[float, ...]) -> np.ndarray:
    return 288.15 - LAPSE_RATE * np.minimum(standard_height(pressure_hpa), 11000)


def temperature_from_heights(heights: np.ndarray, levels: Levels) -> np.ndarray:
    """On (level, ...), from two levels or more.

    Where T is linear in ln p (eq. 42), height is quadratic in it: the parabola through three
    levels gives T = -(g / R) dz / d(ln p). Two levels give the layer's mean, to which the standard
    atmosphere lends a profile.
    """
    log_pressure, order = np.log(levels.values), min(len(levels) - 1, 2)

    def from_slope(height: np.ndarray) -> np.ndarray:
        slope = np.gradient(height, log_pressure, axis=0, edge_order=2 if order == 2 else 1)
        return -GRAVITY / DRY_AIR_GAS_CONSTANT * slope

    if order == 2:
        return from_slope(heights)
    profile = standard_temperature(levels.values) - from_slope(standard_height(levels.values))
    return from_slope(heights) + profile.reshape(-1, *[1] * (heights.ndim - 1))


def temperature_error(
    height_errors: np.ndarray, correlation: np.ndarray, levels: Levels
) -> np.ndarray:
    """The error of that temperature, from those of the heights on (level, y, x).

    `correlation` is that of the height errors between the levels.
    """
    unit_heights = np.eye(len(levels))
    weights = temperature_from_heights(unit_heights, levels)
    weights -= temperature_from_heights(0 * unit_heights, levels)
    quadratic_form = np.einsum("li,lj,ij->lij", weights, weights, correlation)
    variance = np.einsum("lij,iyx,jyx->lyx", quadratic_form, height_errors, height_errors)
    return np.sqrt(variance)
