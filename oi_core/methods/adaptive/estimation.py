"""Error statistics by maximum likelihood (Gustafsson 5.1), a scoring step per cycle.

Each cycle adds a quadratic approximation of its log-likelihood to a sum that forgets
exponentially. With the prior, that sum's maximum is the estimate.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from oi_core.base.tasks import TaskMap
from oi_core.grid import Grid
from oi_core.methods.adaptive.parameters import Parameters
from oi_core.methods.adaptive.table import with_errors
from oi_core.settings import Settings
from oi_core.stages.interpolation.batch import Batch
from oi_core.stages.interpolation.inversion import Factors
from oi_core.stages.interpolation.oi_check import check_volumes
from oi_core.stages.interpolation.optimum import batch_maker, points_of
from oi_core.values.data import PROBABLY_WRONG

_BLOCK_DATA, _MOST_BLOCKS = 420, 3
_LONGEST_STEP = 1.5  # in prior standard deviations, like the next two
_FURTHEST = 6.0
_DIFFERENCE_STEP = 0.02


@dataclass(frozen=True)
class Estimate:
    """In units of the prior's standard deviations."""

    vector: np.ndarray
    curvature: np.ndarray
    pull: np.ndarray

    @classmethod
    def restore(cls, stored: dict[str, Any], size: int) -> "Estimate":
        if not stored:
            return cls(np.zeros(size), np.zeros((size, size)), np.zeros(size))
        return cls(*(np.array(stored[name]) for name in ("vector", "curvature", "pull")))

    def as_plain(self) -> dict[str, Any]:
        return {name: array.tolist() for name, array in vars(self).items()}


def update(
    earlier: Estimate,
    parameters: Parameters,
    table: pd.DataFrame,
    time: pd.Timestamp,
    kept: float,
    steps: int,
    grid: Grid,
    settings: Settings,
    run: TaskMap,
) -> Estimate:
    """`kept` is the share of the earlier evidence that still counts."""
    blocks = _blocks(table[table.usable & (table.flag < PROBABLY_WRONG)], grid, time)
    estimate = earlier
    for _ in range(steps):
        calls = [(block, parameters, estimate.vector, grid, settings) for block in blocks]
        gradient, information = (
            np.sum(part, axis=0) for part in zip(*run(_score, calls), strict=True)
        )
        # Far from the maximum the information understates the curvature; this shortens the step.
        information += np.diag(np.abs(gradient) * 0.7)
        curvature = kept * earlier.curvature + information
        pull = kept * earlier.pull + information @ estimate.vector + gradient
        step = np.linalg.solve(curvature + np.eye(len(pull)), pull) - estimate.vector
        vector = np.clip(
            estimate.vector + step.clip(-_LONGEST_STEP, _LONGEST_STEP), -_FURTHEST, _FURTHEST
        )
        estimate = Estimate(vector, curvature, pull)
    return estimate


def _blocks(table: pd.DataFrame, grid: Grid, time: pd.Timestamp) -> list[pd.DataFrame]:
    """All data if they are few; else a wide sample, and compact regions that change each cycle."""
    if len(table) <= _BLOCK_DATA:
        return [table]
    places, station = np.unique(points_of(table, grid).position, axis=0, return_inverse=True)
    sizes = np.bincount(station)
    rng = np.random.default_rng(int(time.timestamp()) % 2**32)
    orders = [rng.permutation(len(places))]
    inside = np.unique(station[grid.contains(table.row, table.column)])
    for _ in range(min(len(table) // _BLOCK_DATA, _MOST_BLOCKS - 1)):
        centre = places[rng.choice(inside if len(inside) else len(places))]
        orders.append(np.argsort(-places @ centre, kind="stable"))
    return [
        table[np.isin(station, order[: max((np.cumsum(sizes[order]) <= _BLOCK_DATA).sum(), 1)])]
        for order in orders
    ]


def _score(
    block: pd.DataFrame, parameters: Parameters, vector: np.ndarray, grid: Grid, settings: Settings
) -> tuple[np.ndarray, np.ndarray]:
    """The gradient of a block's log-likelihood, and its average information matrix."""
    spread = parameters.spread
    model = parameters.model(vector * spread)
    block = with_errors(block, parameters.error_shares(vector * spread))
    batch_of, slots = batch_maker(block, points_of(block, grid)), np.arange(len(block))[None]
    flags = check_volumes(batch_of(slots, model), slots >= 0, settings.checks)[0]
    batch = batch_of(slots[flags < PROBABLY_WRONG][None], model)
    if not batch.increment.size:
        return np.zeros(len(vector)), np.zeros((len(vector),) * 2)
    points = batch.points[0]

    terms = model.anchor(points).by_term()
    signal, errors = terms.sum(axis=0), _error_terms(batch, with_wind=grid.components > 1)
    inverse = Factors((signal + sum(errors))[None], batch.trusted).inverse()[0]
    weights = inverse @ batch.increment[0]
    # How the covariance changes with each parameter, times the weights; and its trace term.
    moved, traces = np.zeros((len(vector), len(weights))), np.zeros(len(vector))
    for number, term in enumerate([*terms, *errors]):
        factor = 2 * spread[number]
        moved[number], traces[number] = factor * term @ weights, factor * np.vdot(inverse, term)
    for number in range(len(terms) + len(errors), len(vector)):
        shifted = vector + _DIFFERENCE_STEP * (np.arange(len(vector)) == number)
        change = (
            parameters.model(shifted * spread).between(points, points) - signal
        ) / _DIFFERENCE_STEP
        moved[number], traces[number] = change @ weights, np.vdot(inverse, change)
    # A report takes part twice: now, and when it is carried.
    share = max((points.age == 0).mean(), 0.3)
    return share / 2 * (moved @ weights - traces), share / 2 * moved @ inverse @ moved.T


def _error_terms(batch: Batch, with_wind: bool) -> list[np.ndarray]:
    """Noise of mass and of wind, then their persistent errors: the order of the parameters."""
    sensor, persistent = batch.sensor[0], batch.persistent_ratio[0]
    shared = (sensor[:, None] == sensor) * np.outer(persistent, persistent)
    noise, is_mass = np.diag(batch.error_ratio[0] ** 2), batch.points.is_mass[0]
    kinds = (is_mass, ~is_mass) if with_wind else (is_mass,)
    return [part * kind for part in (noise, shared) for kind in kinds]
