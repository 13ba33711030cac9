"""Correlations between levels, and between the layers that thickness data span (TR-46 8.2)."""

import numpy as np

from oi_core.base.arrays import Floats
from oi_core.covariance.climate import mass_errors
from oi_core.grid import Levels
from oi_core.settings import Settings
from oi_core.settings.scheme import CovarianceSettings

_Triangle = tuple[tuple[int, ...], ...]

# KNMI TR-30, appendix II, in hundredths: the triangles below the diagonal.
_TABLE_PRESSURES_HPA = np.array([1000, 850, 700, 500, 400, 300, 250, 200, 150, 100])
_HEIGHT_TABLE = (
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
_WIND_TABLE = (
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


def level_correlations(levels: Levels, settings: CovarianceSettings) -> tuple[Floats, Floats]:
    """On (level, level): for mass, and for the wind that is not coupled to it."""
    values = np.array(levels.values)
    if levels.isobaric:
        return _from_table(_HEIGHT_TABLE, values), _from_table(_WIND_TABLE, values)
    gap_m = np.abs(values[:, None] - values)
    # Mass must be differentiable in height, or thin layers would get unbounded temperatures.
    scaled_gap = gap_m / settings.mass_depth_m
    mass = (1 + scaled_gap) * np.exp(-scaled_gap)
    wind = np.exp(-gap_m / settings.wind_depth_m)
    return mass, wind


def layer_correlations(levels: Levels, settings: Settings) -> tuple[Floats, Floats]:
    """On (layer, layer): `level_correlations` with the thickness layers appended."""
    errors = mass_errors(levels, settings)
    mass, wind = level_correlations(levels, settings.covariance)
    return with_thickness_layers(mass, errors), with_thickness_layers(wind, errors)


def with_thickness_layers(correlation: Floats, errors: Floats) -> Floats:
    """Append a row and column for the difference of each two adjacent levels.

    `errors` has the standard deviation on each level.
    """
    to_levels = np.diag(errors)
    to_thicknesses = np.diff(to_levels, axis=0)
    to_layers = np.vstack([to_levels, to_thicknesses])
    return _as_correlation(to_layers @ correlation @ to_layers.T)


def _from_table(triangle: _Triangle, pressures_hpa: Floats) -> Floats:
    """Between table levels, errors are interpolated in log pressure; above, they decorrelate."""
    table = _full_matrix(triangle)
    # Like heights, these rise upwards.
    known = -np.log(_TABLE_PRESSURES_HPA)
    wanted = -np.log(pressures_hpa)

    # On (wanted level, table level).
    weights = np.stack([np.interp(wanted, known, unit) for unit in np.eye(len(table))], axis=1)
    within_table = _as_correlation(weights @ table @ weights.T)

    above_table = np.maximum(wanted - known[-1], 0)
    return within_table * np.exp(-np.abs(above_table[:, None] - above_table))


def _full_matrix(triangle: _Triangle) -> Floats:
    size = len(triangle) + 1
    below_diagonal = np.zeros((size, size))
    below_diagonal[np.tril_indices(size, -1)] = np.concatenate(triangle) / 100
    return below_diagonal + below_diagonal.T + np.eye(size)


def _as_correlation(covariance: Floats) -> Floats:
    deviation = np.sqrt(np.diag(covariance))
    return covariance / np.outer(deviation, deviation)
