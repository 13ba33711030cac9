"""Horizontal interpolation and staggering (TR-46 4.2 and 6).

Beyond an edge, a field is extended by repeating its boundary values.
"""

import numpy as np

from oi_core.base.components import U, V
from oi_core.grid.geometry import Grid


def _stencil(
    index: np.ndarray, size: int, staggered: bool, period: int | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Neighbours along one axis and their weights: quadratic, or linear when staggered."""
    if staggered:
        first = np.floor(index - 0.5)
        t = index - 0.5 - first
        weights = np.stack([1 - t, t])
    else:
        first = np.floor(index + 0.5) - 1
        t = index - first - 1
        weights = np.stack([t * (t - 1) / 2, 1 - t**2, t * (t + 1) / 2])
    points = np.stack([first + offset for offset in range(len(weights))]).astype(int)
    return (points % period if period else points.clip(0, size - 1)), weights


def interpolate(
    grid: Grid, field: np.ndarray, row: np.ndarray, column: np.ndarray, variable: int | None = None
) -> np.ndarray:
    """Values of `field[..., y, x]` at fractional indices. `variable` tells its staggering."""
    rows, row_weights = _stencil(row, grid.shape[0], grid.staggered and variable == V)
    columns, column_weights = _stencil(
        column, grid.shape[1], grid.staggered and variable == U, grid.period
    )
    return np.asarray(
        sum(
            row_weight * column_weight * field[..., j, i]
            for j, row_weight in zip(rows, row_weights, strict=True)
            for i, column_weight in zip(columns, column_weights, strict=True)
        )
    )


def stagger(grid: Grid, fields: np.ndarray) -> np.ndarray:
    """Move u half a step east and v half a step north, if the grid is staggered."""
    return _average_with_neighbour(grid, fields, 1)


def unstagger(grid: Grid, fields: np.ndarray) -> np.ndarray:
    return _average_with_neighbour(grid, fields, -1)


def _average_with_neighbour(grid: Grid, fields: np.ndarray, offset: int) -> np.ndarray:
    if not grid.staggered:
        return fields
    rows, columns = (np.arange(size) + offset for size in grid.shape)
    moved = fields.copy()
    moved[U] += fields[U].take(columns % grid.period if grid.period else columns, -1, mode="clip")
    moved[V] += fields[V].take(rows, axis=-2, mode="clip")
    moved[[U, V]] /= 2
    return moved


def refine(field: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Fill in, linearly, a field known at some rows and columns, the edges among them."""
    for axis, known in ((-2, rows), (-1, columns)):
        place = np.interp(np.arange(known[-1] + 1), known, np.arange(len(known)))
        below = place.astype(int).clip(max=len(known) - 2)
        t = (place - below).reshape((-1,) + (1,) * (-1 - axis))
        field = (1 - t) * field.take(below, axis) + t * field.take(below + 1, axis)
    return field
