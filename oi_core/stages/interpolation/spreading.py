"""From the weights of a volume's data to its increments on the grid."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.chebyshev import chebpts2

from oi_core.base.arrays import Floats, Records
from oi_core.base.constants import KM_PER_DEGREE
from oi_core.covariance.points import Anchor, Points, Sites
from oi_core.covariance.terrain import TerrainTerms
from oi_core.grid import Grid
from oi_core.stages.interpolation.batch import Batch

_ELEMENTS_AT_ONCE = 600_000
_ELEMENTS_WORTH_SPLITTING = 3 * _ELEMENTS_AT_ONCE
_POINTS_ON_TERRAIN_AT_ONCE = 50_000
_SLOTS_PER_ELEMENT = 4  # spreading needs so much less memory than a matrix of sites and slots

# Chebyshev nodes along a side: so many per shortest length of the model, and some more.
_NODES_PER_LENGTH = 1.5
_EXTRA_NODES = 7
_MOST_NODES_PER_POINT = 0.8  # with more, interpolation would save little
_WIDEST_DEGREES = 45.0  # of longitude, for one length
_LONGEST_KM = 200.0  # the coupling of wind to mass changes with latitude, however long the scale
_NARROWEST_SPAN = 1e-9  # degrees; stands in for zero


@dataclass(frozen=True)
class Patch:
    """The grid coordinates of the rows and columns that each volume covers.

    Its points are numbered row after row.
    """

    y: Floats  # on (volume, row)
    x: Floats  # on (volume, column)
    ground: Records | None = None  # on (volume, point), if the terrain counts


def spread_weights(
    batch: Batch, anchor: Anchor, weights: Floats, grid: Grid, patch: Patch
) -> Floats:
    """The increments on (volume, solution, component, level, point).

    The weights lie on (volume, solution, slot). `anchor` is that of the batch's model and points.
    """
    model = anchor.model
    row_nodes, column_nodes = _node_counts(patch, model.shortest_km)
    if batch.increment.size * row_nodes * column_nodes <= _ELEMENTS_WORTH_SPLITTING:
        return _increments(anchor, weights, grid, patch)
    # It pays to evaluate each scale no finer than it needs.
    first, *others = model.by_scale()
    total = _increments(first.anchor(batch.points), weights, grid, patch)
    for scale in others:
        total = total + _increments(scale.anchor(batch.points), weights, grid, patch)
    return total


def spread_over_terrain(
    terrain: TerrainTerms, data: Points, weights: Floats, grid: Grid, patch: Patch
) -> Floats:
    """What it adds to those increments, on (volume, solution, its component, 1, point)."""
    assert patch.ground is not None
    volumes, solutions, _ = weights.shape
    components = terrain.components
    total = np.zeros((volumes, solutions, len(components), 1, patch.ground.shape[1]), np.float32)
    anchor = terrain.anchor(data)
    felt = np.flatnonzero(terrain.is_felt(patch.ground).any(axis=0))
    for start in range(0, len(felt), _POINTS_ON_TERRAIN_AT_ONCE):
        piece = felt[start : start + _POINTS_ON_TERRAIN_AT_ONCE]
        row, column = np.divmod(piece, patch.x.shape[1])
        sites = Sites.on(grid, patch.y[:, row], patch.x[:, column])
        component = np.full(sites.latitude.shape, components[0])
        targets = Points.of(sites, component, 0 * component, 1, ground=patch.ground[:, piece])
        total[:, :, :, 0, piece] = anchor.spread(weights, targets)[:, :, components]
    return total


def _increments(anchor: Anchor, weights: Floats, grid: Grid, patch: Patch) -> Floats:
    """A grid much finer than the model is filled in from a few nodes, by matrix products."""
    row_nodes, column_nodes = _node_counts(patch, anchor.model.shortest_km)
    y, to_rows = _nodes(patch.y, row_nodes)
    x, to_columns = _nodes(patch.x, column_nodes)

    volumes, _, slots = weights.shape
    pieces = in_pieces(grid, Patch(y, x), volumes * slots // _SLOTS_PER_ELEMENT + 1)
    values = anchor.spread(weights, pieces, len(grid.levels))[:, :, : grid.components]

    # On (volume, solution, component, level, row, column).
    values = values.reshape(*values.shape[:-1], row_nodes, column_nodes)
    if to_rows is not None:
        values = to_rows[:, None, None, None] @ values
    if to_columns is not None:
        values = values @ to_columns[:, None, None, None].mT
        # No less exact than the interpolation, and half as much to send back.
        values = values.astype(np.float32)
    return values.reshape(*values.shape[:-2], -1)


def _node_counts(patch: Patch, length_km: float) -> tuple[int, int]:
    """In how many rows and columns a model with this shortest length must be evaluated."""
    length_degrees = min(length_km, _LONGEST_KM) / KM_PER_DEGREE
    # Near a pole, u and v change with longitude however short the way is.
    shrink = max(np.cos(np.radians(patch.y)).max(), length_degrees / _WIDEST_DEGREES)
    height_degrees = np.ptp(patch.y, axis=1).max()
    width_degrees = np.ptp(patch.x, axis=1).max() * shrink
    rows = _node_count(height_degrees, length_degrees, points=patch.y.shape[1])
    columns = _node_count(width_degrees, length_degrees, points=patch.x.shape[1])
    return rows, columns


def _node_count(span: float, length: float, points: int) -> int:
    nodes = int(_NODES_PER_LENGTH * span / length) + _EXTRA_NODES
    return nodes if nodes < _MOST_NODES_PER_POINT * points else points


def _nodes(wanted: Floats, count: int) -> tuple[Floats, Floats | None]:
    """Where to evaluate along an axis, and how to get from there to the wanted coordinates.

    The first lies on (volume, node). The second is a matrix on (volume, wanted, node), or None if
    the nodes are the wanted coordinates themselves.
    """
    if count == wanted.shape[1]:
        return wanted, None
    start = wanted.min(axis=1, keepdims=True)
    span = np.ptp(wanted, axis=1, keepdims=True)
    # Chebyshev's polynomials live between -1 and 1.
    scaled_nodes = chebpts2(count)
    scaled_wanted = 2 * (wanted - start) / np.maximum(span, _NARROWEST_SPAN) - 1
    to_wanted = _chebyshev(scaled_wanted, count) @ np.linalg.inv(_chebyshev(scaled_nodes, count))
    return start + span * (scaled_nodes + 1) / 2, to_wanted


def _chebyshev(x: Floats, count: int) -> Floats:
    """The first so many of Chebyshev's polynomials, along a new last axis."""
    return np.cos(np.arccos(x.clip(-1, 1))[..., None] * np.arange(count))


def in_pieces(grid: Grid, patch: Patch, elements_per_site: int) -> Iterator[Sites]:
    """A patch's points on (volume, site), in pieces small enough to keep the matrices in bounds."""
    y = np.repeat(patch.y, patch.x.shape[1], axis=1)
    x = np.tile(patch.x, patch.y.shape[1])
    size = max(_ELEMENTS_AT_ONCE // elements_per_site, 1)
    for start in range(0, y.shape[1], size):
        piece = slice(start, start + size)
        yield Sites.on(grid, y[:, piece], x[:, piece])
