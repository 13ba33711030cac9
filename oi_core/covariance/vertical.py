"""Correlations between levels, and between the layers that thickness data span (TR-46 8.2)."""

import numpy as np

from oi_core.covariance.climate import mass_errors
from oi_core.grid import Levels
from oi_core.settings import Settings
from oi_core.settings.scheme import CovarianceSettings

# KNMI TR-30, appendix II, in hundredths: the triangles below the diagonal.
_PRESSURES = np.array([1000, 850, 700, 500, 400, 300, 250, 200, 150, 100])
_HEIGHT = (
    (74,),
    (57, 92),
    (40, 66, 82),
    (28, 51, 66, 93),
    (17, 35, 50, 77, 90),
    (9, 25, 39, 62, 71, 89),
    (4, 13, 24, 42, 45, 63, 88),
    (3, 8, 18, 32, 35, 51, 74, 94),
    (5, 14, 23, 36, 44, 54, 56, 58, 72),
)
_WIND = (
    (45,),
    (35, 82),
    (18, 36, 61),
    (10, 20, 43, 88),
    (7, 14, 29, 61, 81),
    (5, 10, 23, 45, 62, 88),
    (1, 2, 12, 25, 33, 54, 79),
    (0, -3, 3, 12, 19, 32, 50, 79),
    (0, -3, 4, 15, 18, 24, 28, 37, 45),
)


def level_correlations(
    levels: Levels, settings: CovarianceSettings
) -> tuple[np.ndarray, np.ndarray]:
    """For mass, and for the wind that is not coupled to it."""
    values = np.array(levels.values)
    if levels.isobaric:
        return _from_table(_HEIGHT, values), _from_table(_WIND, values)
    gap = np.abs(values[:, None] - values)
    depth = gap / settings.mass_depth_m
    # Mass must be differentiable in height, or thin layers would get unbounded temperatures.
    return (1 + depth) * np.exp(-depth), np.exp(-gap / settings.wind_depth_m)


def layer_correlations(levels: Levels, settings: Settings) -> tuple[np.ndarray, np.ndarray]:
    """The same with the thickness layers appended."""
    errors, (mass, wind) = (
        mass_errors(levels, settings),
        level_correlations(levels, settings.covariance),
    )
    return with_thickness_layers(mass, errors), with_thickness_layers(wind, errors)


def _from_table(triangle: tuple[tuple[int, ...], ...], pressures: np.ndarray) -> np.ndarray:
    """Between table levels, errors are interpolated in log pressure; above, they decorrelate."""
    table = np.zeros((len(_PRESSURES),) * 2)
    table[np.tril_indices(len(table), -1)] = np.concatenate(triangle) / 100
    table += table.T + np.eye(len(table))
    known, wanted = -np.log(_PRESSURES), -np.log(pressures)
    weights = np.stack([np.interp(wanted, known, unit) for unit in np.eye(len(table))], axis=1)
    above = np.maximum(wanted - known[-1], 0)
    return _normalise(weights @ table @ weights.T) * np.exp(-np.abs(above[:, None] - above))


def with_thickness_layers(correlation: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """Append a row and column for the difference of each two adjacent levels."""
    on_levels = np.diag(errors)
    operator = np.vstack([on_levels, np.diff(on_levels, axis=0)])
    return _normalise(operator @ correlation @ operator.T)


def _normalise(covariance: np.ndarray) -> np.ndarray:
    deviation = np.sqrt(np.diag(covariance))
    return covariance / np.outer(deviation, deviation)
