"""The postanalysis on terrain: each gridpoint and each datum gets the error of its own place.

A scalar's error is found there as a whole. The wind keeps the error of its smooth scales, and that
of the terrain's terms is added.
"""

from dataclasses import replace

import numpy as np

from oi_core.base.arrays import Floats, Integers
from oi_core.base.components import MASS, U
from oi_core.covariance.points import Covariance, Points, Sites
from oi_core.covariance.term_sum import TermSum
from oi_core.methods.adaptive.problem import AdaptiveProblem
from oi_core.stages.interpolation.batching import points_of
from oi_core.stages.interpolation.own_places import local_variances
from oi_core.stages.sampling import errors_at, values_at
from oi_core.values.context import CycleContext
from oi_core.values.data import Data
from oi_core.values.fields import Gridded
from oi_core.values.problem import ANALYSIS, FORECAST, Problem, Solution

_GRIDPOINTS_AT_ONCE = 500_000


def on_terrain(
    data: Data,
    analysis: Gridded,
    forecast: Gridded,
    posed: AdaptiveProblem,
    solution: Solution,
    context: CycleContext,
) -> tuple[Data, Gridded, Gridded]:
    """The first three, with those errors. The data have the solver's values already."""
    problem = posed.problem
    on_grid, at_departures = _variances(problem, solution, context)
    is_on_terrain = problem.is_on_terrain[posed.row_of_datum]
    at_data = (problem.departures.scale**2 * at_departures)[:, posed.row_of_datum]

    def errors(smooth: Gridded, which: int) -> tuple[Gridded, Floats]:
        """The fields with their new errors, and the errors at the data."""
        local = problem.background.errors**2 * on_grid[which]
        if context.grid.components == 1:
            return replace(smooth, errors=np.sqrt(local)), np.sqrt(at_data[which])
        total = smooth.errors.copy()
        total[U:] = np.sqrt(smooth.errors[U:] ** 2 + local[U:])
        own = np.sqrt(errors_at(data, smooth.errors, context) ** 2 + at_data[which])
        return replace(smooth, errors=total), own

    analysis, own_error = errors(analysis, ANALYSIS)
    forecast, own_forecast_error = errors(forecast, FORECAST)
    own_increment = np.nan_to_num(data.analysis - values_at(data, analysis.values, context.grid))
    own_variance = own_error**2 - errors_at(data, analysis.errors, context) ** 2
    data = replace(
        data,
        own_increment=np.where(is_on_terrain, own_increment, 0.0),
        own_variance=np.where(is_on_terrain, own_variance, 0.0),
        first_guess_error=np.where(is_on_terrain, own_forecast_error, data.first_guess_error),
    )
    return data, analysis, forecast


def _variances(
    problem: Problem, solution: Solution, context: CycleContext
) -> tuple[Floats, Floats]:
    """Normalised, on (solution, y, x) and on (solution, departure)."""
    assert problem.terrain and context.landscape
    grid = context.grid
    departures = solution.departures
    used = departures[departures.used]
    covariance: Covariance = problem.covariance
    if problem.terrain.of_wind:
        covariance = TermSum((), problem.terrain)
        used = used[used.component == U]  # v has the same errors

    rows = np.flatnonzero(problem.is_on_terrain)
    data_places = points_of(departures[rows], grid)
    if problem.terrain.of_wind:
        data_places = replace(data_places, component=np.full(len(rows), U))

    on_grid = np.zeros((problem.solutions, np.prod(grid.shape)), np.float32)
    at_departures = np.zeros((problem.solutions, len(departures)))
    felt = np.flatnonzero(problem.terrain.is_felt(context.landscape.on_grid))
    for number, piece in enumerate(np.array_split(felt, 1 + len(felt) // _GRIDPOINTS_AT_ONCE)):
        places = _gridpoints(piece, U if problem.terrain.of_wind else MASS, context)
        if number == 0:  # the data go along, to share the factorisations
            places = places.joined(data_places)
        found = local_variances(used, covariance, places, problem.solutions, context)
        on_grid[:, piece] = found[:, : len(piece)]
        if number == 0:
            at_departures[:, rows] = found[:, len(piece) :]
    return on_grid.reshape(-1, *grid.shape), at_departures


def _gridpoints(numbers: Integers, component: int, context: CycleContext) -> Points:
    """They are numbered row after row."""
    assert context.landscape
    grid = context.grid
    row, column = np.divmod(numbers, grid.shape[1])
    level = np.zeros(len(numbers), dtype=int)
    if context.level_of_gridpoint is not None:
        level = context.level_of_gridpoint[row, column]
    return Points.of(
        sites=Sites.on(grid, grid.y[row], grid.x[column]),
        component=np.full(len(numbers), component),
        level=level,
        levels=len(grid.levels),
        ground=context.landscape.on_grid[row, column],
    )
