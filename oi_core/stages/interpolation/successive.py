"""Successive corrections (Gustafsson 4.1), in the place of the OI's increments.

They have no check of their own, so the OI's comes first.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.sparse import diags_array
from scipy.sparse.linalg import cg
from scipy.spatial import KDTree

from oi_core.base.arrays import Floats
from oi_core.base.constants import EARTH_RADIUS_KM
from oi_core.base.errors import OicycleError
from oi_core.covariance.disturbances import disturbed
from oi_core.covariance.points import Covariance, Points, Sites
from oi_core.grid import Grid, sphere
from oi_core.grid.lattice import Lattice
from oi_core.settings.variants import SuccessiveSettings
from oi_core.stages.interpolation.batch import Batch
from oi_core.stages.interpolation.batching import batch_of, points_of
from oi_core.stages.interpolation.optimum import interpolate_optimally
from oi_core.stages.interpolation.spreading import Patch, spread_weights
from oi_core.values.context import CycleContext
from oi_core.values.problem import ANALYSIS, Departures, Problem, Solution, Tiles

Weights = Callable[[Floats, float], Floats]  # of squared distances and a length, in km

_MOST_DATA = 8000  # in one dense matrix
_PAIRS_PER_TASK = 4_000_000
_LEFT = 1e-6  # Bratseth's passes stop when the residuals are this share of the increments
_LOWEST_EXPONENT = -60  # denormal numbers would slow every product that follows
_FOURTH_NEIGHBOUR = 1.09  # in a random network, it lies so many mean spacings away
_LONE_SPACING_KM = 500.0  # for data that all have one place
NOT_CONVERGED = "Bratseth's corrections cut short by successive.iterations"


def cressman_weights(squared_km: Floats, radius_km: float) -> Floats:
    return np.maximum(radius_km**2 - squared_km, 0) / (radius_km**2 + squared_km)


def barnes_weights(squared_km: Floats, length_km: float) -> Floats:
    """Relative to the nearest datum's, so that they do not all vanish far from the data."""
    beyond_nearest = squared_km - squared_km.min(axis=1, keepdims=True)
    return np.exp(np.maximum(-beyond_nearest / length_km**2, _LOWEST_EXPONENT))


def bratseth_weights(
    covariance: Floats, increment: Floats, most_passes: int
) -> tuple[Floats, bool]:
    """The data's weights, and whether they have converged.

    Bratseth's pass corrects each weight by its datum's residual over the density of the data around
    it. Repeated as it stands, that needs some 100,000 passes where stations are close together.
    Conjugate gradients make the same passes, but keep each from undoing the earlier ones.
    """
    density = np.abs(covariance).sum(axis=1)
    one_pass = diags_array(1 / density)
    weights, unfinished = cg(covariance, increment, rtol=_LEFT, maxiter=most_passes, M=one_pass)
    return weights, not unfinished


def correct_like_bratseth(problem: Problem, context: CycleContext) -> Solution:
    """The error estimates are those of the OI, its limit."""
    grid = context.grid
    solution = interpolate_optimally(problem, context)
    used = solution.departures[solution.departures.used]
    if not len(used):
        return solution
    batch = _one_batch(used, _as_checked(problem, solution), context)
    anchor = batch.model.anchor(batch.points)
    covariance = batch.covariance(anchor)[0]

    weights = np.zeros((1, problem.solutions, len(used)))
    events = Counter(solution.events)
    for number in range(problem.solutions):
        rows = batch.trusted[0] if number == ANALYSIS else used.age > 0
        if not rows.any():
            continue
        most_passes = context.settings.successive.iterations
        own_covariance = covariance[np.ix_(rows, rows)]
        found, has_converged = bratseth_weights(own_covariance, used.increment[rows], most_passes)
        weights[0, number, rows] = found
        if not has_converged:
            events[NOT_CONVERGED] += 1
    increments = spread_weights(batch, anchor, weights, grid, Patch(grid.y[None], grid.x[None]))
    return _with_increments(replace(solution, events=events), grid, increments)


def correct_by_distance(weigh: Weights, problem: Problem, context: CycleContext) -> Solution:
    """Each component and level by itself; a level without data follows the nearest that has them.

    The errors are those of these very weights, given the problem's covariances.
    """
    grid = context.grid
    solution = interpolate_optimally(problem, context)
    used = solution.departures[solution.departures.used]
    if not len(used):
        return solution
    newest = used[used.age == used.age.min()]
    covariance = _as_checked(problem, solution)

    rows, columns = solution.error_points.points()
    sites = Sites.on(grid, grid.y[None, rows], grid.x[None, columns])
    planes = (1, problem.solutions, grid.components, len(grid.levels))
    increments = np.zeros((*planes, np.prod(grid.shape)))
    variances = np.zeros((*planes, len(rows)))
    for component, level in np.ndindex(grid.components, len(grid.levels)):
        each_site = np.ones((1, len(rows)), dtype=int)
        targets = Points.of(sites, component * each_site, level * each_site, len(grid.levels))
        variances[0, :, component, level] = covariance.variance(targets)
        own = newest[newest.observes(component)]
        if not len(own):
            continue
        nearest_level = own.level[np.abs(own.level - level).argmin()]
        batch = _one_batch(own[own.level == nearest_level], covariance, context)
        lengths = pass_lengths(batch.points.position[0], context.settings.successive)
        increments[0, ANALYSIS, component, level] = _increments(weigh, batch, lengths, context)
        variances[0, ANALYSIS, component, level] = _error_variance(weigh, batch, targets, lengths)

    solution = replace(solution, variances=[Tiles.whole(solution.error_points, variances)])
    return _with_increments(solution, grid, increments)


def _as_checked(problem: Problem, solution: Solution) -> Covariance:
    """With the disturbances for whose sake the check has let data pass."""
    return disturbed(problem.covariance, solution.disturbances)


def pass_lengths(stations: Floats, rules: SuccessiveSettings) -> list[float]:
    """In km: as configured, or as multiples of the spacing of some unit vectors."""
    if rules.lengths_km:
        return rules.lengths_km
    chords, _ = KDTree(stations).query(stations, k=[min(5, len(stations))])  # the first is itself
    spacing_km = EARTH_RADIUS_KM * chords.mean() / _FOURTH_NEIGHBOUR or _LONE_SPACING_KM
    return [spacing_km * multiple for multiple in rules.spacings]


def _increments(
    weigh: Weights, batch: Batch, lengths: list[float], context: CycleContext
) -> Floats:
    """At every gridpoint. Each pass spreads what the passes before it have left at the stations."""
    stations = batch.points.position[0]
    residuals = [batch.increment[0]]
    for length in lengths[:-1]:
        left = residuals[-1]
        residuals.append(left - _means(weigh, stations, stations, length) @ left)

    places = sphere.position(context.grid.y[:, None], context.grid.x).reshape(-1, 3)
    tasks = int(np.ceil(len(places) * len(stations) / _PAIRS_PER_TASK))
    pieces = [piece for piece in np.array_split(places, tasks) if len(piece)]
    calls = [(weigh, piece, stations, lengths, residuals) for piece in pieces]
    return np.concatenate(context.run_tasks(_corrections, calls))


def _means(weigh: Weights, places: Floats, stations: Floats, length_km: float) -> Floats:
    """The matrix that takes weighted means; a row is zero where no station is in reach."""
    squared_km = 2 * EARTH_RADIUS_KM**2 * (1 - places @ stations.T).clip(min=0)
    weights = weigh(squared_km, length_km)
    return weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)


def _corrections(
    weigh: Weights, places: Floats, stations: Floats, lengths: list[float], residuals: list[Floats]
) -> Floats:
    total = np.zeros(len(places))
    for length, left in zip(lengths, residuals, strict=True):
        total += _means(weigh, places, stations, length) @ left
    return total


def _error_variance(weigh: Weights, batch: Batch, targets: Points, lengths: list[float]) -> Floats:
    """TR-30 eq. 8, which holds for any weights."""
    places = targets.position[0]
    stations = batch.points.position[0]
    weights = np.zeros((len(places), len(stations)))
    for length in reversed(lengths):
        already_drawn = weights @ _means(weigh, stations, stations, length)
        weights += _means(weigh, places, stations, length) - already_drawn
    anchor = batch.model.anchor(batch.points)
    excess = weights @ batch.covariance(anchor)[0] - 2 * anchor.towards(targets)[0]
    return batch.model.variance(targets)[0] + np.vecdot(excess, weights)


def _one_batch(departures: Departures, covariance: Covariance, context: CycleContext) -> Batch:
    if len(departures) > _MOST_DATA:
        raise OicycleError(
            f'solver "{context.settings.solver}" takes {_MOST_DATA:,} data at once, and this '
            f'cycle has {len(departures):,}; take a smaller area, or preset "standard"'
        )
    slots = np.arange(len(departures))[None]
    return batch_of(departures, points_of(departures, context.grid), slots, covariance)


def _with_increments(solution: Solution, grid: Grid, increments: Floats) -> Solution:
    """What the OI found outside the grid is not this analysis."""
    at_data = solution.at_data.filled(increment=np.nan, variance=np.nan)
    tiles = Tiles.whole(Lattice.of_all_points(grid.shape), increments)
    return replace(solution, at_data=at_data, increments=[tiles])
