"""The report's way of cycling: the advected analysis, with prescribed error statistics."""

from dataclasses import dataclass, replace

from oi_core.covariance.climate import climate_errors
from oi_core.covariance.single_scale import correlation_model
from oi_core.methods.ascents import with_shared_height_errors
from oi_core.stages.first_guess_check import check_against_first_guess
from oi_core.stages.forecast.cold_start import last_informed
from oi_core.stages.forecast.cycled import cycled_guess
from oi_core.stages.forecast.model_fields import model_guess
from oi_core.stages.interpolation.solvers import solve, with_options
from oi_core.stages.postanalysis.averaging import averaged
from oi_core.stages.postanalysis.voids import relax_voids
from oi_core.values.context import CycleContext
from oi_core.values.data import Data
from oi_core.values.fields import FirstGuess, Origin
from oi_core.values.outcome import Forecast, Outcome
from oi_core.values.problem import Departures, Problem, Solution
from oi_core.values.state import Memory


@dataclass(frozen=True)
class FixedProblem:
    """The problem has a departure for each row of the data."""

    data: Data
    problem: Problem


@dataclass(frozen=True)
class FixedMethod:
    """A `Method`."""

    earlier: Memory | None
    context: CycleContext

    def forecast(self, data: Data) -> Forecast | None:
        """A model's forecast goes before the cycle's own."""
        settings = self.context.settings
        model = model_guess(data, self.context)
        if model:
            climate = climate_errors(self.context.grid, settings)
            errors = settings.first_guess.model_error_fraction * climate
            return Forecast(data, FirstGuess(model.values, errors, model.origin))
        first_guess = cycled_guess(data, self.earlier, self.context)
        return Forecast(data, first_guess) if first_guess else None

    def check(self, forecast: Forecast) -> Forecast:
        limits = self.context.settings.checks.first_guess_limits
        data = check_against_first_guess(forecast.data, forecast.first_guess, limits, self.context)
        return replace(forecast, data=data)

    def pose(self, forecast: Forecast) -> FixedProblem:
        levels = self.context.grid.levels
        settings = self.context.settings
        departures = Departures.from_first_guess(forecast.data)
        problem = Problem(
            departures=with_shared_height_errors(departures, forecast.data, settings),
            background=forecast.first_guess,
            covariance=correlation_model(levels, settings),
            lower_slab_covariance=correlation_model(levels, settings, lower_slab=True),
        )
        known_mass = self.earlier.mass if self.earlier else None
        return FixedProblem(forecast.data, with_options(problem, known_mass, self.context))

    def solve(self, posed: FixedProblem) -> Solution:
        return solve(posed.problem, self.context)

    def conclude(self, posed: FixedProblem, solution: Solution) -> Outcome:
        time = self.context.time
        first_guess = posed.problem.background
        data = posed.data.with_verdicts_of(solution.departures)
        data = replace(data, first_guess_error=solution.departures.scale)  # with `error_scale`

        analysis = averaged(posed.problem, solution, self.context.grid)
        if first_guess.origin == Origin.CYCLED:
            analysis = relax_voids(analysis, data, self.context)
        memory = Memory(time, last_informed(data, self.earlier, time), fields=analysis)
        return Outcome(data, first_guess, analysis, memory, solution.events)
