"""The stages from a table of data to its analysis, for any method and solver."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Protocol

import numpy as np
import pandas as pd

from oi_core.base.components import MASS
from oi_core.base.tasks import TaskMap
from oi_core.covariance.reshaped import reshape
from oi_core.grid import Grid
from oi_core.settings import Settings
from oi_core.stages.first_guess_check import check_against_first_guess
from oi_core.stages.interpolation.optimum import Problem, Solution, interpolate_optimally
from oi_core.stages.interpolation.successive import (
    barnes_weights,
    correct_by_distance,
    correct_like_bratseth,
    cressman_weights,
)
from oi_core.values.context import Occasion, Outcome
from oi_core.values.fields import FirstGuess, Guide, State

Solver = Callable[[Problem, Grid, Settings, TaskMap], Solution]
SOLVERS: dict[str, Solver] = {
    "oi": interpolate_optimally,
    "cressman": partial(correct_by_distance, cressman_weights),
    "barnes": partial(correct_by_distance, barnes_weights),
    "bratseth": correct_like_bratseth,
}


class Method(Protocol):
    """Where one cycle's first guess and error statistics come from, and what it hands on."""

    def first_guess(self, data: pd.DataFrame, guide: Guide | None) -> FirstGuess: ...

    def pose(self, data: pd.DataFrame, guess: FirstGuess) -> Problem: ...

    def conclude(
        self, problem: Problem, solution: Solution, guess: FirstGuess
    ) -> tuple[pd.DataFrame, FirstGuess, State]:
        """The cycle's own data with their verdicts, the first guess to publish, and the state."""


def run_stages(
    method: Method, occasion: Occasion, data: pd.DataFrame, guide: Guide | None
) -> Outcome:
    grid, settings, stage = occasion.grid, occasion.settings, occasion.stage
    guess = stage("first guess", method.first_guess)(data, guide)
    data = stage("first-guess check", check_against_first_guess)(data, guess, grid, settings)
    problem = stage("error statistics", lambda: _with_options(method.pose(data, guess), occasion))()
    solver = SOLVERS[settings.solver]
    solution = stage("optimum interpolation", solver)(problem, grid, settings, occasion.run)
    judged, published, state = stage("postanalysis", method.conclude)(problem, solution, guess)
    return Outcome(judged, published, state, solution.events, solution.disturbances)


def _with_options(problem: Problem, occasion: Occasion) -> Problem:
    chosen, grid = occasion.settings.covariance, occasion.grid
    if chosen.error_scale != 1:
        problem = problem.with_errors_scaled(chosen.error_scale)
    if not chosen.is_reshaped:
        return problem
    mass = problem.background.values[MASS]
    shows_flow = grid.components > 1 and np.ptp(mass[0]) > 0
    upper, lower = (
        reshape(model, chosen, grid, mass if shows_flow else occasion.flow)
        for model in (problem.model, problem.lower_slab_model)
    )
    return replace(problem, model=upper, lower_slab_model=lower)
