"""Average the volumes and return to physical units (TR-46 section 6)."""

import numpy as np

from oi_core.covariance.points import Sites, by_variable, every_variable
from oi_core.grid import Grid
from oi_core.grid.interpolation import refine, stagger
from oi_core.stages.interpolation.optimum import Problem, Solution, Tiles


def postanalyse(
    problem: Problem, solution: Solution, grid: Grid, case: int = 0
) -> tuple[np.ndarray, np.ndarray]:
    """The analysis and its errors."""
    background, lattice, levels = problem.background, solution.error_points, len(grid.levels)
    rows, columns = lattice.points()
    sites = Sites.on(grid, grid.y[None, rows], grid.x[None, columns])
    prior = problem.model.variance(every_variable(sites, levels, grid.components))
    prior = by_variable(prior, levels, grid.components).reshape(-1, levels, *lattice.shape)
    variance = refine(
        _average(solution.variances, case, prior).clip(1e-12), lattice.rows, lattice.columns
    )
    increment = _average(solution.increments, case, np.zeros(background.values.shape))
    values = background.values + stagger(grid, increment * background.errors)
    return values, np.sqrt(variance) * background.errors


def _average(tiles: list[Tiles], case: int, background: np.ndarray) -> np.ndarray:
    """Eq. 5.2.1. Weights sum to one, counting the volumes that have no data."""
    total, shape = background.copy(), background.shape
    plane_start = np.arange(shape[0] * shape[1]).reshape(*shape[:2], 1) * shape[2] * shape[3]
    for tile in tiles:
        rows, columns = tile.cover.rows, tile.cover.columns
        point = (rows[:, :, None] * shape[3] + columns[:, None, :]).reshape(len(rows), 1, 1, -1)
        weight = tile.cover.weight.reshape(point.shape) * tile.level_weight[:, None, :, None]
        index = plane_start + point
        share = weight * (tile.values[:, case] - background.reshape(-1)[index])
        np.add.at(total.reshape(-1), index.ravel(), share.ravel())
    return total
