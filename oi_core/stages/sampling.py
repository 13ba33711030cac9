"""Gridded fields at the data's places and levels (TR-46 4.2)."""

from dataclasses import replace

import numpy as np

from oi_core.base.arrays import Floats, Integers
from oi_core.base.components import THICKNESS, field_index
from oi_core.covariance.vertical import level_correlations
from oi_core.grid import Grid
from oi_core.grid.interpolation import interpolate
from oi_core.values.context import CycleContext
from oi_core.values.data import Data, Located
from oi_core.values.fields import Gridded


def values_at(data: Located, values: Floats, grid: Grid) -> Floats:
    """What each datum would read in fields on (component, level, y, x)."""
    return from_columns(_columns(data, values, grid, may_be_staggered=True), data)


def errors_at(data: Located, errors: Floats, context: CycleContext) -> Floats:
    """The errors of those values. That of a thickness comes from its base and its top."""
    grid = context.grid
    columns = _columns(data, errors, grid, may_be_staggered=False)
    columns = np.maximum(columns, errors.min())  # quadratic interpolation can undershoot
    here = _on_level(columns, data.level)
    above = _on_level(columns, data.level + 1)

    mass_correlation, _ = level_correlations(grid.levels, context.settings.covariance)
    with_next_level = np.append(np.diagonal(mass_correlation, 1), 0)[data.level]
    of_thickness = np.sqrt(here**2 + above**2 - 2 * with_next_level * here * above)
    return np.where(data.component == THICKNESS, of_thickness, here)


def from_columns(columns: Floats, data: Located) -> Floats:
    """From each datum's component on (datum, level) to what the datum observes."""
    here = _on_level(columns, data.level)
    beyond = _on_level(columns, data.level + np.where(data.offset < 0, -1, 1))
    between = here + np.abs(data.offset) * (beyond - here)
    return np.where(data.component == THICKNESS, beyond - here, between)


def analysis_at(data: Data, analysis: Gridded, context: CycleContext) -> tuple[Floats, Floats]:
    """Its values and errors at data in the grid, each on its own ground."""
    values = values_at(data, analysis.values, context.grid) + data.own_increment
    variances = errors_at(data, analysis.errors, context) ** 2 + data.own_variance
    return values, np.sqrt(variances.clip(min=0))


def with_analysis(data: Data, analysis: Gridded, context: CycleContext) -> Data:
    """Note the analysis at the data in the grid. Those outside keep what the solver gave them."""
    is_inside = data.is_inside(context.grid)
    values, errors = analysis_at(data, analysis, context)
    return replace(
        data,
        analysis=np.where(is_inside, values, data.analysis),
        analysis_error=np.where(is_inside, errors, data.analysis_error),
    )


def _columns(data: Located, fields: Floats, grid: Grid, may_be_staggered: bool) -> Floats:
    """On (datum, level): each datum's component at its place. A thickness takes mass."""
    columns = np.empty((len(data), len(grid.levels)))
    index_of_datum = field_index(data.component)
    for index, field in enumerate(fields):
        rows = index_of_datum == index
        placed_as = index if may_be_staggered else None
        found = interpolate(grid, field, data.grid_row[rows], data.grid_column[rows], placed_as)
        columns[rows] = found.T
    return columns


def _on_level(columns: Floats, level: Integers) -> Floats:
    """Beyond the lowest and the highest level, those serve."""
    return columns[np.arange(len(columns)), level.clip(0, columns.shape[1] - 1)]
