"""The postanalysis on terrain: each gridpoint and each datum gets the error of its own place.

A scalar's error is found there as a whole. Pressure and wind keep the errors of their smooth
scales, and those of the terrain's terms are added.
"""

from dataclasses import dataclass, replace

import numpy as np

from oi_core.base.arrays import Floats, Integers, Records
from oi_core.covariance.points import Covariance, Points, Sites
from oi_core.covariance.term_sum import TermSum
from oi_core.covariance.terrain import TerrainTerms
from oi_core.grid.landscape import ELEVATION
from oi_core.methods.adaptive.problem import AdaptiveProblem
from oi_core.stages.interpolation.batching import points_of
from oi_core.stages.interpolation.own_places import local_variances
from oi_core.stages.sampling import errors_at, values_at
from oi_core.values.context import CycleContext
from oi_core.values.data import Data
from oi_core.values.fields import Gridded
from oi_core.values.problem import ANALYSIS, FORECAST, Departures, Problem, Solution

_GRIDPOINTS_AT_ONCE = 500_000
_ERROR_PER_UNSEEN_KM = 1.0  # of height; in a scalar's `typical_error`


@dataclass(frozen=True)
class _Variances:
    """Normalised, of the components that feel one part of the terrain's terms."""

    components: list[int]
    on_grid: Floats  # on (solution, y, x)
    at_departures: Floats  # on (solution, row); zero for other components


def on_terrain(
    data: Data,
    analysis: Gridded,
    forecast: Gridded,
    posed: AdaptiveProblem,
    solution: Solution,
    context: CycleContext,
) -> tuple[Data, Gridded, Gridded]:
    """The first three, with those errors. The data have the solver's values already."""
    parts = [_variances(part, posed.problem, solution, context) for part in posed.problem.terrain]
    analysis, own_error = _with_errors(analysis, ANALYSIS, parts, data, posed, context)
    forecast, own_forecast_error = _with_errors(forecast, FORECAST, parts, data, posed, context)

    is_on_terrain = posed.problem.is_on_terrain[posed.row_of_datum]
    own_increment = np.nan_to_num(data.analysis - values_at(data, analysis.values, context.grid))
    own_variance = own_error**2 - errors_at(data, analysis.errors, context) ** 2
    data = replace(
        data,
        own_increment=np.where(is_on_terrain, own_increment, 0.0),
        own_variance=np.where(is_on_terrain, own_variance, 0.0),
        first_guess_error=np.where(is_on_terrain, own_forecast_error, data.first_guess_error),
    )
    return data, analysis, forecast


def _with_errors(
    fields: Gridded,
    which: int,
    parts: list[_Variances],
    data: Data,
    posed: AdaptiveProblem,
    context: CycleContext,
) -> tuple[Gridded, Floats]:
    """The fields with their new errors, and the errors at the data."""
    problem = posed.problem
    is_scalar = context.grid.components == 1
    errors = np.zeros(fields.errors.shape) if is_scalar else fields.errors.copy()
    variance_at_data = errors_at(data, errors, context) ** 2
    for part in parts:
        at_departures = problem.departures.scale**2 * part.at_departures[which]
        variance_at_data += at_departures[posed.row_of_datum]
        for component in part.components:
            added = problem.background.errors[component] ** 2 * part.on_grid[which]
            errors[component] = np.sqrt(errors[component] ** 2 + added)
    return replace(fields, errors=errors), np.sqrt(variance_at_data)


def _variances(
    part: TerrainTerms, problem: Problem, solution: Solution, context: CycleContext
) -> _Variances:
    assert context.landscape
    grid = context.grid
    departures = solution.departures
    covariance: Covariance = problem.covariance if grid.components == 1 else TermSum((), (part,))
    component = part.components[0]  # v has the same errors as u
    used = departures[departures.used & departures.observes(component)]

    rows = np.flatnonzero(problem.is_on_terrain & (departures.is_wind == part.of_wind))
    at_data = replace(points_of(departures[rows], grid), component=np.full(len(rows), component))

    on_grid = np.zeros((problem.solutions, np.prod(grid.shape)), np.float32)
    at_departures = np.zeros((problem.solutions, len(departures)))
    felt = np.flatnonzero(part.is_felt(context.landscape.on_grid))
    first, *others = np.array_split(felt, 1 + len(felt) // _GRIDPOINTS_AT_ONCE)

    # The data go along with the first gridpoints, and so share their factorisations.
    places = _gridpoints(first, component, context).joined(at_data)
    found = local_variances(used, covariance, places, problem.solutions, context)
    on_grid[:, first], at_departures[:, rows] = np.split(found, [len(first)], axis=1)
    for piece in others:
        places = _gridpoints(piece, component, context)
        on_grid[:, piece] = local_variances(used, covariance, places, problem.solutions, context)
    if grid.components == 1:
        on_grid += _beyond_stations(context.landscape.on_grid.ravel(), used)
        at_departures[:, rows] += _beyond_stations(at_data.ground, used)
    return _Variances(part.components, on_grid.reshape(-1, *grid.shape), at_departures)


def _beyond_stations(ground: Records, used: Departures) -> Floats:
    """A further variance above the highest station, and below the lowest.

    However simple the profile is between them, it may bend there.
    """
    if not len(used):
        return np.zeros(ground.shape)
    seen_km = used.ground[ELEVATION]
    beyond_km = ground[ELEVATION] - ground[ELEVATION].clip(seen_km.min(), seen_km.max())
    return (_ERROR_PER_UNSEEN_KM * beyond_km) ** 2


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
