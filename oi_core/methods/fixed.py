"""The report's way of cycling: the advected analysis, with prescribed error statistics."""

import pandas as pd

from oi_core.base.times import HOUR, to_utc
from oi_core.covariance.climate import climate_errors
from oi_core.covariance.single_scale import correlation_model
from oi_core.methods.ascents import with_shared_height_errors
from oi_core.stages.forecast.advection import advect
from oi_core.stages.forecast.cold_start import (
    from_corners,
    from_observations,
    last_mass_data,
    must_start_cold,
)
from oi_core.stages.forecast.error_growth import grow_errors
from oi_core.stages.interpolation.optimum import Problem, Solution
from oi_core.stages.postanalysis.averaging import postanalyse
from oi_core.stages.postanalysis.voids import relax_voids
from oi_core.values.context import Occasion
from oi_core.values.fields import FirstGuess, Guide, State

CYCLED = "advection"  # the origin of a first guess that comes from the last analysis


class FixedMethod:
    def __init__(self, occasion: Occasion) -> None:
        self.time, self.previous = occasion.time, occasion.previous
        self.grid, self.settings = occasion.grid, occasion.settings

    def first_guess(self, data: pd.DataFrame, guide: Guide | None) -> FirstGuess:
        grid, settings, previous = self.grid, self.settings, self.previous
        climate, corners = climate_errors(grid, settings), settings.first_guess.corners
        if guide:
            errors = settings.first_guess.model_error_fraction * climate
            return FirstGuess(guide.values, errors, guide.origin)
        if corners and to_utc(corners.time) == self.time:
            return from_corners(grid, corners, climate)
        if must_start_cold(self.time, previous, data, settings) or previous is None:
            return from_observations(grid, data, climate, settings)
        elapsed = self.time - previous.time
        values = advect(grid, previous.values, elapsed.total_seconds(), settings.first_guess)
        share = elapsed / HOUR / settings.error_growth.memory_hours
        return FirstGuess(values, grow_errors(previous.errors, climate, share), CYCLED)

    def pose(self, data: pd.DataFrame, guess: FirstGuess) -> Problem:
        upper, lower = (
            correlation_model(self.grid.levels, self.settings, low) for low in (False, True)
        )
        return Problem(with_shared_height_errors(data, self.settings), guess, upper, lower)

    def conclude(
        self, problem: Problem, solution: Solution, guess: FirstGuess
    ) -> tuple[pd.DataFrame, FirstGuess, State]:
        informed = last_mass_data(self.time, self.previous, solution.data)
        values, errors = postanalyse(problem, solution, self.grid)
        if guess.origin == CYCLED:
            values, errors = relax_voids(values, errors, solution.data, self.grid, self.settings)
        state = State(self.time, values, errors, informed)
        return solution.data, problem.background, state
