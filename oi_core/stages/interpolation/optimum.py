"""Optimum interpolation over all volumes (TR-46 section 5).

The report checks and analyses volume after volume, each seeing the flags of those before it.
Here all volumes are checked first and analysed afterwards, so their order cannot matter.
"""

from collections import Counter

import numpy as np

from oi_core.stages.interpolation.batching import points_of
from oi_core.stages.interpolation.increments import solve_volumes
from oi_core.stages.interpolation.selection import METHODS
from oi_core.stages.interpolation.verdicts import checked
from oi_core.values.context import CycleContext
from oi_core.values.problem import AtData, Problem, Solution


def interpolate_optimally(problem: Problem, context: CycleContext) -> Solution:
    """Select each volume's data, check them against each other, and analyse those that pass."""
    selection = METHODS[context.settings.selection.method](context.grid, context.settings)
    points = points_of(problem.departures, context.grid)

    while problem.departures.usable.any():
        was_usable = problem.departures.usable
        volumes = selection.select(problem.departures)
        problem = checked(problem, points, volumes, context)
        usable = problem.departures.usable
        if np.array_equal(usable, was_usable):
            return solve_volumes(problem, points, volumes, context)
        if volumes.home is not None and usable.any():
            return solve_volumes(problem, points, volumes.keeping(usable), context)
        # Rejected data leave room for others, which then need a check of their own.

    return Solution(
        departures=problem.departures,
        at_data=AtData.unknown(len(problem.departures)),
        increments=[],
        variances=[],
        error_points=selection.error_points,
        events=Counter(),
        disturbances=problem.disturbances,
    )
