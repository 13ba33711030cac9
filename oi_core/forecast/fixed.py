"""The report's way of cycling: the advected analysis, with prescribed error statistics."""

from dataclasses import dataclass

import pandas as pd

from ..analysis.optimum import Problem, Solution
from ..analysis.postanalysis import postanalyse
from ..analysis.tasks import TaskMap
from ..covariance.climate import climate_errors
from ..covariance.single_scale import correlation_model
from ..fields import FirstGuess, State
from ..grid import Grid
from ..settings import Settings
from ..times import HOUR, to_utc
from .advection import advect
from .cold_start import from_corners, from_observations, last_mass_data, must_start_cold
from .error_growth import grow_errors
from .model_fields import ORIGIN, model_on_grid
from .models.library import Forecast


@dataclass(frozen=True)
class FixedMethod:
    time: pd.Timestamp
    previous: State | None
    grid: Grid
    settings: Settings
    run: TaskMap

    def first_guess(self, data: pd.DataFrame, forecast: Forecast | None) -> FirstGuess:
        grid, settings, previous = self.grid, self.settings, self.previous
        climate, corners = climate_errors(grid, settings), settings.first_guess.corners
        if forecast:
            errors = settings.first_guess.model_error_fraction * climate
            return FirstGuess(model_on_grid(forecast, grid, settings), errors, ORIGIN)
        if corners and to_utc(corners.time) == self.time:
            return from_corners(grid, corners, climate)
        if must_start_cold(self.time, previous, data, settings) or previous is None:
            return from_observations(grid, data, climate)
        elapsed = self.time - previous.time
        values = advect(grid, previous.values, elapsed.total_seconds(), settings.first_guess)
        share = elapsed / HOUR / settings.error_growth.memory_hours
        return FirstGuess(values, grow_errors(previous.errors, climate, share), "advection")

    def pose(self, data: pd.DataFrame, guess: FirstGuess) -> Problem:
        upper, lower = (
            correlation_model(self.grid.levels, self.settings, low) for low in (False, True)
        )
        return Problem(data, guess, upper, lower)

    def conclude(
        self, problem: Problem, solution: Solution, guess: FirstGuess
    ) -> tuple[pd.DataFrame, FirstGuess, State]:
        informed = last_mass_data(self.time, self.previous, solution.data)
        state = State(self.time, *postanalyse(problem, solution, self.grid), informed)
        return solution.data, guess, state
