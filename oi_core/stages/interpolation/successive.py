"""Successive corrections (Gustafsson 4.1), in the place of the OI's increments.

They have no check of their own, so the OI's comes first.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.sparse import diags_array
from scipy.sparse.linalg import cg
from scipy.spatial import KDTree

from oi_core.base.constants import EARTH_RADIUS_KM
from oi_core.base.errors import OicycleError
from oi_core.base.tasks import TaskMap
from oi_core.covariance.disturbances import disturbed
from oi_core.covariance.points import Points, Sites
from oi_core.grid import Grid, sphere
from oi_core.grid.lattice import Lattice
from oi_core.settings import Settings
from oi_core.settings.variants import SuccessiveSettings
from oi_core.stages.interpolation.batch import Batch
from oi_core.stages.interpolation.optimum import (
    Problem,
    Solution,
    Tiles,
    batch_maker,
    interpolate_optimally,
    points_of,
)
from oi_core.stages.interpolation.solver import Patch, spread_weights

Weights = Callable[[np.ndarray, float], np.ndarray]  # of squared distances and a length, in km

_MOST_DATA = 8000  # in one dense matrix
_PAIRS_PER_TASK = 4_000_000
_LEFT = 1e-6  # Bratseth's passes stop when the residuals are this share of the increments
NOT_CONVERGED = "Bratseth's corrections cut short by successive.iterations"


def cressman_weights(squared: np.ndarray, radius: float) -> np.ndarray:
    return np.maximum(radius**2 - squared, 0) / (radius**2 + squared)


def barnes_weights(squared: np.ndarray, length: float) -> np.ndarray:
    """Relative to the nearest datum's, so that they do not all vanish far from the data."""
    return np.exp(np.maximum((squared.min(axis=1, keepdims=True) - squared) / length**2, -60))


def bratseth_weights(
    covariance: np.ndarray, increment: np.ndarray, most_passes: int
) -> tuple[np.ndarray, bool]:
    """The data's weights, and whether they have converged.

    Bratseth's pass corrects each weight by its datum's residual over the density of the data around
    it. Repeated as it stands, that needs some 100,000 passes where stations are close together.
    Conjugate gradients make the same passes, but keep each from undoing the earlier ones.
    """
    density = np.abs(covariance).sum(axis=1)
    one_pass = diags_array(1 / density)
    weights, unfinished = cg(covariance, increment, rtol=_LEFT, maxiter=most_passes, M=one_pass)
    return weights, not unfinished


def correct_like_bratseth(
    problem: Problem, grid: Grid, settings: Settings, run: TaskMap
) -> Solution:
    """The error estimates are those of the OI, its limit."""
    solution = interpolate_optimally(problem, grid, settings, run)
    problem = _as_checked(problem, solution)
    data = solution.data
    if not data.used.any():
        return solution
    batch = _batch(data[data.used], problem, grid, settings)
    anchor = batch.model.anchor(batch.points)
    covariance, weights = (
        batch.covariance(anchor)[0],
        np.zeros((1, problem.cases, batch.sensor.size)),
    )
    for case, rows in enumerate([batch.trusted[0], batch.points.age[0] > 0][: problem.cases]):
        if not rows.any():
            continue
        weights[0, case, rows], converged = bratseth_weights(
            covariance[np.ix_(rows, rows)], batch.increment[0, rows], settings.successive.iterations
        )
        if not converged:
            solution.events[NOT_CONVERGED] += 1
    values = spread_weights(batch, anchor, weights, grid, Patch(grid.y[None], grid.x[None]))
    return _with_fields(solution, grid, values, solution.variances)


def correct_by_distance(
    weigh: Weights, problem: Problem, grid: Grid, settings: Settings, run: TaskMap
) -> Solution:
    """Each variable and level by itself; a level without data follows the nearest that has them.

    The errors are those of these very weights, given the problem's covariances.
    """
    solution = interpolate_optimally(problem, grid, settings, run)
    problem = _as_checked(problem, solution)
    used, lattice = solution.data[solution.data.used], solution.error_points
    if used.empty:
        return solution
    used, levels = used[used.age == used.age.min()], len(grid.levels)
    places = sphere.position(grid.y[:, None], grid.x).reshape(-1, 3)
    rows, columns = lattice.points()
    sites = Sites.on(grid, grid.y[None, rows], grid.x[None, columns])
    values, variances = (
        np.zeros((1, problem.cases, grid.components, levels, n)) for n in (len(places), len(rows))
    )
    for variable, level in np.ndindex(grid.components, levels):
        alike = np.ones((1, len(rows)), dtype=int)
        targets = Points.of(sites, variable * alike, level * alike, levels)
        variances[0, :, variable, level] = problem.model.variance(targets)
        if (own := used[used.variable == variable]).empty:
            continue
        gap = (own.level - level).abs()
        batch = _batch(own[own.level == own.level[gap.idxmin()]], problem, grid, settings)
        stations = batch.points.position[0]
        lengths = pass_lengths(stations, settings.successive)
        residuals = [batch.increment[0]]
        for length in lengths[:-1]:
            residuals.append(
                residuals[-1] - _means(weigh, stations, stations, length) @ residuals[-1]
            )
        pieces = np.array_split(places, -(-len(places) * len(stations) // _PAIRS_PER_TASK))
        calls = [(weigh, piece, stations, lengths, residuals) for piece in pieces if len(piece)]
        values[0, 0, variable, level] = np.concatenate(run(_corrections, calls))
        variances[0, 0, variable, level] = _error_variance(weigh, batch, targets, lengths)
    return _with_fields(solution, grid, values, [Tiles.whole(lattice, variances)])


def _as_checked(problem: Problem, solution: Solution) -> Problem:
    """With the disturbances for whose sake the check has let data pass."""
    return replace(problem, model=disturbed(problem.model, solution.disturbances))


def pass_lengths(stations: np.ndarray, rules: SuccessiveSettings) -> list[float]:
    """In a random network, the fourth neighbour lies 1.09 mean spacings away."""
    if rules.lengths_km:
        return rules.lengths_km
    chord = KDTree(stations).query(stations, k=[min(5, len(stations))])[0].mean()
    spacing_km = EARTH_RADIUS_KM * chord / 1.09 or 500.0
    return [spacing_km * multiple for multiple in rules.spacings]


def _means(weigh: Weights, places: np.ndarray, stations: np.ndarray, length: float) -> np.ndarray:
    """The matrix that takes weighted means; a row is zero where no station is in reach."""
    weights = weigh(2 * EARTH_RADIUS_KM**2 * (1 - places @ stations.T).clip(0), length)
    return weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)


def _corrections(
    weigh: Weights,
    places: np.ndarray,
    stations: np.ndarray,
    lengths: list[float],
    residuals: list[np.ndarray],
) -> np.ndarray:
    passes = zip(lengths, residuals, strict=True)
    return np.sum(
        [_means(weigh, places, stations, length) @ left for length, left in passes], axis=0
    )


def _error_variance(
    weigh: Weights, batch: Batch, targets: Points, lengths: list[float]
) -> np.ndarray:
    """TR-30 eq. 8, which holds for any weights."""
    places, stations = targets.position[0], batch.points.position[0]
    weights = np.zeros((len(places), len(stations)))
    for length in reversed(lengths):
        weights += _means(weigh, places, stations, length) - weights @ _means(
            weigh, stations, stations, length
        )
    anchor = batch.model.anchor(batch.points)
    excess = weights @ batch.covariance(anchor)[0] - 2 * anchor.towards(targets)[0]
    return batch.model.variance(targets)[0] + np.vecdot(excess, weights)


def _batch(data: pd.DataFrame, problem: Problem, grid: Grid, settings: Settings) -> Batch:
    if len(data) > _MOST_DATA:
        raise OicycleError(
            f'solver "{settings.solver}" takes {_MOST_DATA:,} data at once, and this cycle has '
            f'{len(data):,}; take a smaller area, or preset "standard"'
        )
    return batch_maker(data, points_of(data, grid))(np.arange(len(data))[None], problem.model)


def _with_fields(
    solution: Solution, grid: Grid, values: np.ndarray, variances: list[Tiles]
) -> Solution:
    """What the OI found outside the grid is not this analysis."""
    data = solution.data.assign(probed=np.nan, probed_variance=np.nan)
    increments = [Tiles.whole(Lattice(*map(np.arange, grid.shape)), values)]
    return replace(solution, data=data, increments=increments, variances=variances)
