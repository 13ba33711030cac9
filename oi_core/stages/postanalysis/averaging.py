"""Average the volumes and return to physical units (TR-46 section 6)."""

import numpy as np

from oi_core.base.arrays import Floats
from oi_core.covariance.points import Covariance, Sites, by_variable, every_variable
from oi_core.grid import Grid
from oi_core.grid.interpolation import refine, stagger
from oi_core.grid.lattice import Lattice
from oi_core.values.fields import Gridded
from oi_core.values.problem import ANALYSIS, Problem, Solution, Tiles

_SMALLEST_VARIANCE = 1e-12


def averaged(problem: Problem, solution: Solution, grid: Grid, which: int = ANALYSIS) -> Gridded:
    """The analysis with its errors, or the FORECAST."""
    background = problem.background
    increment = _average(solution.increments, which, np.zeros(background.values.shape))
    increment *= background.errors
    values = background.values + stagger(grid, increment)

    lattice = solution.error_points
    prior = _prior_variance(problem.covariance, lattice, grid)
    variance = _average(solution.variances, which, prior).clip(min=_SMALLEST_VARIANCE)
    errors = np.sqrt(refine(variance, lattice.rows, lattice.columns))
    errors *= background.errors
    return Gridded(values, errors)


def _prior_variance(covariance: Covariance, lattice: Lattice, grid: Grid) -> Floats:
    """On (component, level, row, column) of a lattice."""
    levels = len(grid.levels)
    rows, columns = lattice.points()
    sites = Sites.on(grid, grid.y[None, rows], grid.x[None, columns])
    variance = covariance.variance(every_variable(sites, levels, grid.components))
    return by_variable(variance, levels, grid.components).reshape(-1, levels, *lattice.shape)


def _average(all_tiles: list[Tiles], which: int, without_data: Floats) -> Floats:
    """Eq. 5.2.1. The weights sum to one, counting the volumes that have no data, and so no tile."""
    components, levels, rows, columns = without_data.shape
    plane_start = rows * columns * np.arange(components * levels).reshape(components, levels, 1)
    start = without_data.ravel()
    total = start.copy()
    for tiles in all_tiles:
        cover = tiles.cover
        # These broadcast to (volume, component, level, point).
        point = cover.rows[:, :, None] * columns + cover.columns[:, None, :]
        point = point.reshape(len(point), 1, 1, -1)
        weight = cover.weight.reshape(point.shape) * tiles.level_weight[:, None, :, None]
        index = plane_start + point
        share = weight * (tiles.values[:, which] - start[index])
        np.add.at(total, index.ravel(), share.ravel())
    return total.reshape(without_data.shape)
