"""Gridded fields at the data's places and levels (TR-46 4.2)."""

import numpy as np
import pandas as pd

from oi_core.base.components import MASS, THICKNESS
from oi_core.covariance.vertical import level_correlations
from oi_core.grid import Grid
from oi_core.grid.interpolation import interpolate
from oi_core.settings import Settings
from oi_core.values.fields import FirstGuess, State


def _columns(grid: Grid, fields: np.ndarray, data: pd.DataFrame, staggered: bool) -> np.ndarray:
    """On (datum, level): the datum's variable at its place. Thickness takes mass."""
    variable = data.variable.replace(THICKNESS, MASS).to_numpy()
    row, column = data.row.to_numpy(), data.column.to_numpy()
    columns = np.empty((len(data), len(grid.levels)))
    for index in range(grid.components):
        rows = variable == index
        placed_as = index if staggered else None
        columns[rows] = interpolate(grid, fields[index], row[rows], column[rows], placed_as).T
    return columns


def _on_level(columns: np.ndarray, level: np.ndarray) -> np.ndarray:
    return columns[np.arange(len(columns)), level.clip(0, columns.shape[1] - 1)]


def sample_values(grid: Grid, fields: np.ndarray, data: pd.DataFrame) -> np.ndarray:
    return from_columns(_columns(grid, fields, data, staggered=True), data)


def from_columns(columns: np.ndarray, data: pd.DataFrame) -> np.ndarray:
    """From each datum's variable on every level to what the datum observes."""
    level, offset = data.level.to_numpy(), data.offset.to_numpy()
    here = _on_level(columns, level)
    beyond = _on_level(columns, level + np.where(offset < 0, -1, 1))
    between = here + np.abs(offset) * (beyond - here)
    return np.where(data.variable == THICKNESS, beyond - here, between)


def sample_fields(
    grid: Grid, fields: FirstGuess | State, data: pd.DataFrame, settings: Settings
) -> tuple[np.ndarray, np.ndarray]:
    """Their values and their errors."""
    vertical = level_correlations(grid.levels, settings.covariance)[0]
    return sample_values(grid, fields.values, data), sample_errors(
        grid, fields.errors, data, vertical
    )


def sample_errors(
    grid: Grid, errors: np.ndarray, data: pd.DataFrame, mass_correlation: np.ndarray
) -> np.ndarray:
    # Quadratic interpolation can undershoot.
    columns = np.maximum(_columns(grid, errors, data, staggered=False), errors.min())
    level = data.level.to_numpy()
    here, above = _on_level(columns, level), _on_level(columns, level + 1)
    adjacent = np.append(np.diagonal(mass_correlation, 1), 0)[level]
    thickness = np.sqrt(here**2 + above**2 - 2 * adjacent * here * above)
    return np.where(data.variable == THICKNESS, thickness, here)
