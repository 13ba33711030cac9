"""Horizontal interpolation and staggering (TR-46 4.2 and 6).

Beyond an edge, a field is extended by repeating its boundary values.
"""

import numpy as np

from oi_core.base.arrays import Floats, Integers
from oi_core.base.components import U, V
from oi_core.grid.geometry import Grid


def interpolate(
    grid: Grid, field: Floats, row: Floats, column: Floats, component: int | None = None
) -> Floats:
    """Values of `field[..., y, x]` at fractional indices. `component` tells its staggering."""
    rows, row_weights = _stencil(row, is_staggered=grid.staggered and component == V)
    columns, column_weights = _stencil(column, is_staggered=grid.staggered and component == U)
    rows = _rows_within(grid, rows)
    columns = _columns_within(grid, columns)
    contributions = (
        row_weight * column_weight * field[..., one_row, one_column]
        for one_row, row_weight in zip(rows, row_weights, strict=True)
        for one_column, column_weight in zip(columns, column_weights, strict=True)
    )
    return np.asarray(sum(contributions))


def _stencil(index: Floats, is_staggered: bool) -> tuple[Integers, Floats]:
    """Neighbours along one axis and their weights, each on (neighbour, place).

    The interpolation is quadratic; or linear, along the axis in which the field is staggered.
    """
    if is_staggered:
        before = np.floor(index - 0.5)
        beyond = index - 0.5 - before
        neighbours = [before, before + 1]
        weights = [1 - beyond, beyond]
    else:
        first = np.floor(index + 0.5) - 1
        beyond = index - first - 1  # from the middle neighbour, which is the nearest
        neighbours = [first, first + 1, first + 2]
        weights = [beyond * (beyond - 1) / 2, 1 - beyond**2, beyond * (beyond + 1) / 2]
    return np.stack(neighbours).astype(int), np.stack(weights)


def _rows_within(grid: Grid, rows: Integers) -> Integers:
    return rows.clip(0, grid.shape[0] - 1)


def _columns_within(grid: Grid, columns: Integers) -> Integers:
    """A grid that closes on itself has no edge in the west and east."""
    if grid.period:
        return columns % grid.period
    return columns.clip(0, grid.shape[1] - 1)


def stagger(grid: Grid, fields: Floats) -> Floats:
    """Move u half a step east and v half a step north, if the grid is staggered.

    The fields lie on (component, level, y, x).
    """
    return _average_with_neighbour(grid, fields, offset=1)


def unstagger(grid: Grid, fields: Floats) -> Floats:
    """Move u and v back to the gridpoints, if the grid is staggered."""
    return _average_with_neighbour(grid, fields, offset=-1)


def _average_with_neighbour(grid: Grid, fields: Floats, offset: int) -> Floats:
    if not grid.staggered:
        return fields
    rows = _rows_within(grid, np.arange(grid.shape[0]) + offset)
    columns = _columns_within(grid, np.arange(grid.shape[1]) + offset)
    moved = fields.copy()
    moved[U] = (fields[U] + fields[U].take(columns, axis=-1)) / 2
    moved[V] = (fields[V] + fields[V].take(rows, axis=-2)) / 2
    return moved


def refine(field: Floats, rows: Integers, columns: Integers) -> Floats:
    """Fill in, linearly, a field on (..., y, x) that is known at some rows and columns.

    The edges must be among them.
    """
    return _linear_weights(rows) @ field @ _linear_weights(columns).T


def _linear_weights(known: Integers) -> Floats:
    """On (every index of an axis, known index)."""
    number = np.arange(len(known))
    place = np.interp(np.arange(known[-1] + 1), known, number)
    return np.maximum(1 - np.abs(place[:, None] - number), 0)
