"""The analysis of a stack of volumes (TR-46 5.5). Everything is normalised."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.chebyshev import chebpts2, chebvander

from oi_core.base.constants import KM_PER_DEGREE
from oi_core.covariance.points import Anchor, Points, Sites, by_variable, every_variable
from oi_core.grid import Grid
from oi_core.stages.interpolation.batch import Batch
from oi_core.stages.interpolation.inversion import Factors

_ELEMENTS_AT_ONCE = 600_000
# Chebyshev nodes along a side: so many per shortest length of the model, and some more.
_NODES_PER_LENGTH, _EXTRA_NODES = 1.5, 7
_WIDEST_DEGREES = 45.0  # of longitude, for one length
_LONGEST_KM = 200.0  # the coupling of wind to mass changes with latitude, however long the scale


@dataclass(frozen=True)
class Result:
    """Case 0 is the analysis. Case 1, if asked for, is that of the earlier data alone."""

    increments: np.ndarray  # on (volume, case, variable, level, point), like the variances
    variances: np.ndarray
    repaired: np.ndarray
    residual: np.ndarray  # per slot: the datum less the analysis
    probed: np.ndarray  # (volume, probe, case, 2): increment and variance


@dataclass(frozen=True)
class Patch:
    """The grid coordinates of the rows and columns that each volume covers."""

    y: np.ndarray
    x: np.ndarray


def analyse_volumes(
    batch: Batch,
    grid: Grid,
    patch: Patch | None,
    error_patch: Patch | None,
    probes: Points,
    cases: int,
) -> Result:
    """`probes` are further places at which the analysis is wanted.

    Earlier data take the first slots, so the factor's leading block is their own factor.
    """
    anchor = batch.model.anchor(batch.points)
    factors = Factors(batch.covariance(anchor), batch.trusted)
    counted = np.stack([batch.trusted, batch.points.age > 0], axis=1)[:, :cases].astype(float)
    white = factors.whiten(batch.increment[:, None]) * counted
    weights = factors.whiten(white, transposed=True)

    def at(targets: Points) -> np.ndarray:
        links = factors.whiten(anchor.towards(targets))
        variance = batch.model.variance(targets)[..., None] - links**2 @ counted.mT
        return np.stack([links @ white.mT, variance.clip(1e-12)], axis=-1)

    increments = variances = np.zeros(0)
    if patch:
        increments = spread_weights(batch, anchor, weights, grid, patch)
    if error_patch:
        pieces = _in_pieces(
            grid, error_patch, batch.sensor.size * len(grid.levels) * grid.components
        )
        found = [
            at(every_variable(sites, len(grid.levels), grid.components))[..., 1] for sites in pieces
        ]
        variances = by_variable(np.concatenate(found, axis=1).mT, len(grid.levels), grid.components)
    (volume, row, column), errors = batch.error_pairs()
    residual = np.zeros(batch.sensor.shape)
    np.add.at(residual, (volume, row), errors * weights[volume, 0, column])
    probed = at(probes) if probes.age.size else np.zeros((len(weights), 0, cases, 2))
    return Result(increments, variances, factors.repaired, residual, probed)


def spread_weights(
    batch: Batch, anchor: Anchor, weights: np.ndarray, grid: Grid, patch: Patch
) -> np.ndarray:
    """The increments for weights on (volume, case, slot)."""
    parts, nodes = [(anchor, batch.model.shortest_km)], _node_counts(patch, batch.model.shortest_km)
    if batch.sensor.size * np.prod(nodes) > 3 * _ELEMENTS_AT_ONCE:
        # It pays to evaluate each scale no finer than it needs.
        parts = [(m.anchor(batch.points), m.shortest_km) for m in batch.model.by_scale()]
    return np.sum([_increments(*part, weights, grid, patch) for part in parts], axis=0)


def _node_counts(patch: Patch, length_km: float) -> list[int]:
    """Along the rows and columns; all of them, if interpolation would save little."""
    degrees = min(length_km, _LONGEST_KM) / KM_PER_DEGREE
    # Near a pole, u and v change with longitude however short the way is.
    shrink = max(np.cos(np.radians(patch.y)).max(), degrees / _WIDEST_DEGREES)
    spans = np.ptp(patch.y, axis=1), np.ptp(patch.x, axis=1) * shrink
    counts = (int(_NODES_PER_LENGTH * span.max() / degrees) + _EXTRA_NODES for span in spans)
    sizes = patch.y.shape[1], patch.x.shape[1]
    return [n if n < 0.8 * size else size for n, size in zip(counts, sizes, strict=True)]


def _increments(
    anchor: Anchor, length_km: float, weights: np.ndarray, grid: Grid, patch: Patch
) -> np.ndarray:
    """A grid much finer than the model is filled in from a few nodes, by matrix products."""
    (y, to_rows), (x, to_columns) = map(_nodes, (patch.y, patch.x), _node_counts(patch, length_km))
    pieces = _in_pieces(grid, Patch(y, x), weights[:, 0].size // 4 + 1)
    values = anchor.spread(weights, pieces, len(grid.levels))[..., : grid.components, :, :]
    values = values.reshape(*values.shape[:-1], y.shape[1], x.shape[1])
    if to_rows is not None:
        values = to_rows[:, None, None, None] @ values
    if to_columns is not None:
        # No less exact than the interpolation, and half as much to send back.
        values = (values @ to_columns[:, None, None, None].mT).astype(np.float32)
    return values.reshape(*values.shape[:-2], -1)


def _nodes(wanted: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray | None]:
    """Where to evaluate along an axis, and the matrices that lead from there to what is wanted."""
    start, span = wanted.min(axis=1, keepdims=True), np.ptp(wanted, axis=1, keepdims=True)
    if count == wanted.shape[1]:
        return wanted, None
    nodes = chebpts2(count)
    basis = chebvander(2 * (wanted - start) / np.maximum(span, 1e-9) - 1, count - 1)
    return start + span * (nodes + 1) / 2, basis @ np.linalg.inv(chebvander(nodes, count - 1))


def _in_pieces(grid: Grid, patch: Patch, elements_per_site: int) -> Iterator[Sites]:
    """A patch's points, in pieces small enough to keep the matrices in bounds."""
    y = np.repeat(patch.y, patch.x.shape[1], axis=1)
    x = np.tile(patch.x, patch.y.shape[1])
    size = max(_ELEMENTS_AT_ONCE // elements_per_site, 1)
    for start in range(0, y.shape[1], size):
        yield Sites.on(grid, y[:, start : start + size], x[:, start : start + size])
