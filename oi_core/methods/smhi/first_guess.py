"""The first guess of height: a forecast, completed and mixed with climatology (TR-30 5.1)."""

import numpy as np

from oi_core.base.arrays import Floats
from oi_core.covariance.climate import mass_errors
from oi_core.covariance.vertical import level_correlations
from oi_core.grid import Levels
from oi_core.settings import Settings

_LEVELS_EACH_SIDE = 2  # 5.1.2
_CLIMATE_CORRELATION_GAP = 2  # in ln p: the distance at which `climate_correlation` holds


def mix_with_climatology(
    forecast: Floats, error: Floats, climate: Floats, spread: Floats
) -> tuple[Floats, Floats]:
    """The mixture of eq. 25, and its error. `spread` is the climate's standard deviation."""
    weight = spread**2 / (spread**2 + error**2)
    mixture = climate + weight * (forecast - climate)
    return mixture, error * np.sqrt(weight)


def fill_levels(
    forecast: Floats, error: Floats, climate: Floats, levels: Levels, settings: Settings
) -> tuple[Floats, Floats]:
    """The forecast on (level, y, x) and its error per level, with the NaN levels filled in.

    Their anomalies are interpolated statistically from the levels around them (eq. 26).
    """
    is_known = np.isfinite(forecast[:, 0, 0])
    known = np.flatnonzero(is_known)
    anomaly = forecast - climate
    anomaly_covariance = _climate_covariance(levels, settings)
    error_correlation, _ = level_correlations(levels, settings.covariance)
    forecast_covariance = anomaly_covariance + np.outer(error, error) * error_correlation

    filled = forecast.copy()
    filled_error = error.copy()
    for level in np.flatnonzero(~is_known):
        below = known[known < level]
        above = known[known > level]
        used = np.append(below[-_LEVELS_EACH_SIDE:], above[:_LEVELS_EACH_SIDE])
        links = anomaly_covariance[used, level]
        weights = np.linalg.solve(forecast_covariance[np.ix_(used, used)], links)
        filled[level] = climate[level] + np.tensordot(weights, anomaly[used], axes=1)
        filled_error[level] = np.sqrt(anomaly_covariance[level, level] - weights @ links)
    return filled, filled_error


def level_means(heights: Floats, levels: Levels) -> Floats:
    """For want of a climatology: the standard atmosphere, moved to the forecast's means.

    From heights on (level, y, x), which may have NaN levels, to (level, 1, 1).
    """
    standard = levels.standard_mass()
    upwards = -np.log(levels.values)
    anomaly = heights.mean(axis=(1, 2)) - standard
    is_known = np.isfinite(anomaly)
    means = standard + np.interp(upwards, upwards[is_known], anomaly[is_known])
    return means[:, None, None]


def _climate_covariance(levels: Levels, settings: Settings) -> Floats:
    """Of the true heights' anomalies, on (level, level). Its correlation is a Gaussian in ln p."""
    assert settings.smhi
    spread = mass_errors(levels, settings)
    log_pressure = np.log(levels.values)
    gap = (log_pressure[:, None] - log_pressure) / _CLIMATE_CORRELATION_GAP
    correlation = settings.smhi.climate_correlation ** (gap**2)
    return np.outer(spread, spread) * correlation
