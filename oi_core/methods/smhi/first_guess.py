"""The first guess of height: a forecast, completed and mixed with climatology (TR-30 5.1)."""

import numpy as np

from oi_core.covariance.climate import mass_errors
from oi_core.covariance.vertical import level_correlations
from oi_core.grid import Levels
from oi_core.settings import Settings

_LEVELS_EACH_SIDE = 2


def mix_with_climatology(
    forecast: np.ndarray, error: np.ndarray, climate: np.ndarray, spread: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Eq. 25, and the error of the mixture."""
    weight = spread**2 / (spread**2 + error**2)
    return climate + weight * (forecast - climate), error * np.sqrt(weight)


def fill_levels(
    forecast: np.ndarray, error: np.ndarray, climate: np.ndarray, levels: Levels, settings: Settings
) -> tuple[np.ndarray, np.ndarray]:
    """Eq. 26, for the levels that are NaN. `error` is per level."""
    assert settings.smhi
    known = np.flatnonzero(np.isfinite(forecast[:, 0, 0]))
    spread, log_pressure = mass_errors(levels, settings), np.log(levels.values)
    gap = np.abs(log_pressure[:, None] - log_pressure)
    anomalies = np.outer(spread, spread) * settings.smhi.climate_correlation ** ((gap / 2) ** 2)
    errors = np.outer(error, error) * level_correlations(levels, settings.covariance)[0]
    forecast, error = forecast.copy(), error.copy()
    for level in np.setdiff1d(np.arange(len(levels)), known):
        below, above = known[known < level], known[known > level]
        used = np.append(below[-_LEVELS_EACH_SIDE:], above[:_LEVELS_EACH_SIDE])
        weights = np.linalg.solve((anomalies + errors)[np.ix_(used, used)], anomalies[used, level])
        forecast[level] = climate[level] + np.tensordot(weights, (forecast - climate)[used], 1)
        error[level] = np.sqrt(anomalies[level, level] - weights @ anomalies[used, level])
    return forecast, error


def level_means(heights: np.ndarray, levels: Levels) -> np.ndarray:
    """For want of a climatology: the standard atmosphere, moved to the forecast's means."""
    standard = levels.standard_mass()
    upwards = -np.log(levels.values)
    anomaly = heights.mean(axis=(1, 2)) - standard
    is_known = np.isfinite(anomaly)
    return (standard + np.interp(upwards, upwards[is_known], anomaly[is_known]))[:, None, None]
