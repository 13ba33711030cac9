"""The work of one Dask task: check or analyse a stack of volumes (TR-46 5.4 and 5.5).

Everything is normalised by the first-guess error. Arrays start with a volume axis.
"""

from dataclasses import dataclass

import numpy as np

from ..covariance.points import Correlation, Points, Sites
from ..fields import GRIDDED
from ..grid import Grid
from ..settings.scheme import CheckSettings
from .inversion import invert, without

_ELEMENTS_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class Batch:
    model: Correlation
    points: Points
    increment: np.ndarray
    error_ratio: np.ndarray
    trusted: np.ndarray  # false for empty slots and for data flagged 2


@dataclass(frozen=True)
class Patch:
    """The grid coordinates of the rows and columns that each volume covers."""

    y: np.ndarray
    x: np.ndarray


def covariance_and_inverse(batch: Batch) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The covariance of the increments, its inverse over the trusted data, and the repairs."""
    covariance = batch.model.between(batch.points, batch.points)
    slots = np.arange(covariance.shape[-1])
    covariance[:, slots, slots] += batch.error_ratio**2
    both = batch.trusted[:, :, None] & batch.trusted[:, None, :]
    inverse, repaired = invert(np.where(both, covariance, np.eye(len(slots))))
    return covariance, inverse * both, repaired


def leave_one_out(
    covariance: np.ndarray, inverse: np.ndarray, increment: np.ndarray, trusted: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each datum less its analysis from the other trusted data, and the variance of that."""
    weights = np.matvec(inverse, increment)
    variance = 1 / np.where(trusted, np.diagonal(inverse, axis1=1, axis2=2), 1)
    residual = weights * variance
    # Data outside the inverse are predicted in the ordinary way.
    outside = np.flatnonzero(~trusted.all(axis=0))
    rows, keep = covariance[:, outside], trusted[:, outside]
    unexplained = covariance[:, outside, outside] - np.vecdot(rows @ inverse, rows)
    departure = increment[:, outside] - np.matvec(rows, weights)
    variance[:, outside] = np.where(keep, variance[:, outside], np.maximum(unexplained, 1e-12))
    residual[:, outside] = np.where(keep, residual[:, outside], departure)
    return residual, variance


def check_volumes(batch: Batch, unchecked: np.ndarray, rules: CheckSettings) -> np.ndarray:
    """Flags for the unchecked slots. The worst datum goes first, then other suspects are redone."""
    covariance, inverse, _ = covariance_and_inverse(batch)
    trusted, suspect = batch.trusted.copy(), unchecked.copy()
    flags = np.zeros(unchecked.shape, dtype=int)
    while (busy := np.flatnonzero(suspect.any(axis=1))).size:
        residual, variance = leave_one_out(
            covariance[busy], inverse[busy], batch.increment[busy], trusted[busy]
        )
        score = np.abs(residual) / np.sqrt(variance + rules.method_variance)  # q of eq. 5.4.1
        score[~suspect[busy]] = 0
        flags[busy] = np.where(suspect[busy], np.searchsorted(rules.oi_limits, score), flags[busy])
        suspect[busy] = score > rules.oi_limits[1]
        rejecting = suspect[busy].any(axis=1)
        volume, worst = busy[rejecting], score[rejecting].argmax(axis=1)
        suspect[volume, worst] = False
        was_trusted = trusted[volume, worst]
        volume, worst = volume[was_trusted], worst[was_trusted]
        inverse[volume] = without(inverse[volume], worst)
        trusted[volume, worst] = False
    return flags


def analyse_volumes(
    batch: Batch, grid: Grid, patch: Patch, error_patch: Patch
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Increments and error variances on (volume, variable, level, point), and the repairs."""
    _, inverse, repaired = covariance_and_inverse(batch)
    weights, levels = np.matvec(inverse, batch.increment), len(grid.levels)
    increments = [
        batch.model.spread(batch.points, weights, sites, levels)
        for sites in _in_pieces(grid, patch, weights.size)
    ]
    variances = [
        _error_variance(batch, inverse, sites, levels)
        for sites in _in_pieces(grid, error_patch, weights.size * 3 * levels)
    ]
    return np.concatenate(increments, axis=-1), np.concatenate(variances, axis=-1), repaired


def _in_pieces(grid: Grid, patch: Patch, elements_per_site: int) -> list[Sites]:
    """A patch's points, in pieces small enough to keep the matrices in bounds."""
    y = np.repeat(patch.y, patch.x.shape[1], axis=1)
    x = np.tile(patch.x, patch.y.shape[1])
    size = max(_ELEMENTS_AT_ONCE // elements_per_site, 1)
    pieces = (slice(start, start + size) for start in range(0, y.shape[1], size))
    return [Sites.on(grid, y[:, piece], x[:, piece]) for piece in pieces]


def _error_variance(batch: Batch, inverse: np.ndarray, sites: Sites, levels: int) -> np.ndarray:
    volumes, count = sites.latitude.shape
    variable, level, site = np.indices((len(GRIDDED), levels, count)).reshape(3, -1)
    repeated = Sites(*(array[:, site] for array in vars(sites).values()))
    targets = Points.of(repeated, variable, np.tile(level, (volumes, 1)), levels)
    correlation = batch.model.between(targets, batch.points)
    explained = np.vecdot(correlation @ inverse, correlation)
    return np.clip(1 - explained, 1e-12, 1).reshape(volumes, len(GRIDDED), levels, count)
