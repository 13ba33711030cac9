"""The analysis of a stack of volumes (TR-46 5.5). Everything is normalised.

Let d be the data's increments, C their covariance, and b the covariances between the first-guess
errors at the data and at a target. The analysis increment there is b' inverse(C) d, and the data
lower its variance by b' inverse(C) b. With C = L L', both are plain products of the "white"
vectors inverse(L) b and inverse(L) d.

Solution 0 is the analysis. Solution 1, if asked for, is the forecast from the earlier data alone.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.chebyshev import chebpts2, chebvander

from oi_core.base.arrays import Booleans, Floats
from oi_core.base.constants import KM_PER_DEGREE
from oi_core.covariance.points import Anchor, Points, Sites, by_variable, every_variable
from oi_core.grid import Grid
from oi_core.stages.interpolation.batch import Batch
from oi_core.stages.interpolation.inversion import Factors

_ANALYSIS = 0  # among the solutions
_SMALLEST_VARIANCE = 1e-12
_ELEMENTS_AT_ONCE = 600_000
_ELEMENTS_WORTH_SPLITTING = 3 * _ELEMENTS_AT_ONCE
_SLOTS_PER_ELEMENT = 4  # spreading needs so much less memory than a matrix of sites and slots

# Chebyshev nodes along a side: so many per shortest length of the model, and some more.
_NODES_PER_LENGTH = 1.5
_EXTRA_NODES = 7
_MOST_NODES_PER_POINT = 0.8  # with more, interpolation would save little
_WIDEST_DEGREES = 45.0  # of longitude, for one length
_LONGEST_KM = 200.0  # the coupling of wind to mass changes with latitude, however long the scale
_NARROWEST_SPAN = 1e-9  # degrees; stands in for zero


@dataclass(frozen=True)
class Result:
    """What the analysis of a batch gives. Fields that were not asked for are empty."""

    increments: Floats  # on (volume, solution, component, level, point)
    variances: Floats  # likewise, at the points of the error patch
    repaired: Booleans  # per volume: whether its matrix needed a larger diagonal
    residual: Floats  # on (volume, slot): the datum less the analysis
    probed: Floats  # on (volume, probe, solution, 2): increment and variance


@dataclass(frozen=True)
class Patch:
    """The grid coordinates of the rows and columns that each volume covers.

    Its points are numbered row after row.
    """

    y: Floats  # on (volume, row)
    x: Floats  # on (volume, column)


def analyse_volumes(
    batch: Batch,
    grid: Grid,
    patch: Patch | None,
    error_patch: Patch | None,
    probes: Points,
    solutions: int,
) -> Result:
    """Increments on `patch`, error variances on `error_patch`, and both at the `probes`.

    The probes lie on (volume, probe). `solutions` is 1, or 2 to add the forecast.
    """
    system = _System(batch, solutions)
    increments = np.zeros(0)
    if patch is not None:
        increments = spread_weights(batch, system.anchor, system.weights, grid, patch)
    variances = np.zeros(0)
    if error_patch is not None:
        variances = system.variances_on(grid, error_patch)
    return Result(
        increments=increments,
        variances=variances,
        repaired=system.factors.repaired,
        residual=system.residual(),
        probed=system.probe(probes),
    )


class _System:
    """The equations of a batch, solved for the weights inverse(C) d."""

    def __init__(self, batch: Batch, solutions: int) -> None:
        self._batch = batch
        self.anchor = batch.model.anchor(batch.points)
        self.factors = Factors(batch.covariance(self.anchor), batch.trusted)

        # These lie on (volume, solution, slot). Earlier data take the first slots, so the leading
        # block of L is their own factor, and the forecast merely leaves out the other slots.
        is_earlier = batch.points.age > 0
        is_counted = np.stack([batch.trusted, is_earlier], axis=1)[:, :solutions]
        self._counted = is_counted.astype(float)
        self._white_increments = self.factors.whiten(batch.increment[:, None]) * self._counted
        self.weights = self.factors.whiten(self._white_increments, transposed=True)

    def variances_on(self, grid: Grid, patch: Patch) -> Floats:
        """On (volume, solution, component, level, point)."""
        levels = len(grid.levels)
        elements_per_site = self._batch.increment.size * levels * grid.components
        variances = []
        for sites in _in_pieces(grid, patch, elements_per_site):
            targets = every_variable(sites, levels, grid.components)
            variances.append(self._variances(targets, self._white_covariances(targets)))
        return by_variable(np.concatenate(variances, axis=1).mT, levels, grid.components)

    def probe(self, targets: Points) -> Floats:
        """On (volume, target, solution, 2): the increment and the variance."""
        if targets.age.size == 0:
            volumes, solutions, _ = self.weights.shape
            return np.zeros((volumes, 0, solutions, 2))
        white_covariances = self._white_covariances(targets)
        increments = white_covariances @ self._white_increments.mT
        return np.stack([increments, self._variances(targets, white_covariances)], axis=-1)

    def residual(self) -> Floats:
        """Each datum less the analysis: the observation errors' covariance times the weights."""
        (volume, row, column), covariances = self._batch.error_pairs()
        residual = np.zeros(self._batch.increment.shape)
        np.add.at(residual, (volume, row), covariances * self.weights[volume, _ANALYSIS, column])
        return residual

    def _white_covariances(self, targets: Points) -> Floats:
        """On (volume, target, slot)."""
        return self.factors.whiten(self.anchor.towards(targets))

    def _variances(self, targets: Points, white_covariances: Floats) -> Floats:
        """On (volume, target, solution)."""
        of_first_guess = self._batch.model.variance(targets)[..., None]
        explained = white_covariances**2 @ self._counted.mT
        return (of_first_guess - explained).clip(min=_SMALLEST_VARIANCE)


def spread_weights(
    batch: Batch, anchor: Anchor, weights: Floats, grid: Grid, patch: Patch
) -> Floats:
    """The increments on (volume, solution, component, level, point).

    The weights lie on (volume, solution, slot). `anchor` is that of the batch's model and points.
    """
    row_nodes, column_nodes = _node_counts(patch, batch.model.shortest_km)
    if batch.increment.size * row_nodes * column_nodes <= _ELEMENTS_WORTH_SPLITTING:
        return _increments(anchor, batch.model.shortest_km, weights, grid, patch)
    # It pays to evaluate each scale no finer than it needs.
    by_scale = [
        _increments(scale.anchor(batch.points), scale.shortest_km, weights, grid, patch)
        for scale in batch.model.by_scale()
    ]
    return np.sum(by_scale, axis=0)


def _increments(
    anchor: Anchor, length_km: float, weights: Floats, grid: Grid, patch: Patch
) -> Floats:
    """A grid much finer than the model is filled in from a few nodes, by matrix products."""
    row_nodes, column_nodes = _node_counts(patch, length_km)
    y, to_rows = _nodes(patch.y, row_nodes)
    x, to_columns = _nodes(patch.x, column_nodes)

    volumes, _, slots = weights.shape
    pieces = _in_pieces(grid, Patch(y, x), volumes * slots // _SLOTS_PER_ELEMENT + 1)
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
    to_coefficients = np.linalg.inv(chebvander(scaled_nodes, count - 1))
    to_wanted = chebvander(scaled_wanted, count - 1) @ to_coefficients
    return start + span * (scaled_nodes + 1) / 2, to_wanted


def _in_pieces(grid: Grid, patch: Patch, elements_per_site: int) -> Iterator[Sites]:
    """A patch's points on (volume, site), in pieces small enough to keep the matrices in bounds."""
    y = np.repeat(patch.y, patch.x.shape[1], axis=1)
    x = np.tile(patch.x, patch.y.shape[1])
    size = max(_ELEMENTS_AT_ONCE // elements_per_site, 1)
    for start in range(0, y.shape[1], size):
        piece = slice(start, start + size)
        yield Sites.on(grid, y[:, piece], x[:, piece])
