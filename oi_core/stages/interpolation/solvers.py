"""The solvers that the setting `solver` chooses from, and the options that apply to them all."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from oi_core.base.arrays import Floats
from oi_core.base.components import MASS
from oi_core.covariance.reshaped import reshape
from oi_core.stages.interpolation.optimum import interpolate_optimally
from oi_core.stages.interpolation.successive import (
    barnes_weights,
    correct_by_distance,
    correct_like_bratseth,
    cressman_weights,
)
from oi_core.values.context import CycleContext
from oi_core.values.problem import Problem, Solution

Solver = Callable[[Problem, CycleContext], Solution]

_SOLVERS: dict[str, Solver] = {
    "oi": interpolate_optimally,
    "cressman": partial(correct_by_distance, cressman_weights),
    "barnes": partial(correct_by_distance, barnes_weights),
    "bratseth": correct_like_bratseth,
}


def solve(problem: Problem, context: CycleContext) -> Solution:
    """By the configured solver."""
    return _SOLVERS[context.settings.solver](problem, context)


def with_options(problem: Problem, known_mass: Floats | None, context: CycleContext) -> Problem:
    """With the configured `error_scale`, shape, stretch and tilt.

    `known_mass`, on (level, y, x), shows the flow if the problem's own background does not.
    """
    chosen = context.settings.covariance
    grid = context.grid
    if chosen.error_scale != 1:
        problem = problem.with_errors_scaled(chosen.error_scale)
    if not chosen.is_reshaped:
        return problem
    own_mass = problem.background.values[MASS]
    shows_flow = grid.components > 1 and np.ptp(own_mass[0]) > 0
    mass = own_mass if shows_flow else known_mass
    return replace(
        problem,
        covariance=reshape(problem.covariance, chosen, grid, mass),
        lower_slab_covariance=reshape(problem.lower_slab_covariance, chosen, grid, mass),
    )
