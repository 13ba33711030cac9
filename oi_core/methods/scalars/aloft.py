"""A scalar on pressure levels. Temperature starts from the analysed heights (TR-30 7.1)."""

from dataclasses import dataclass, replace

import numpy as np

from oi_core.base.arrays import Floats
from oi_core.base.components import MASS
from oi_core.base.variables import TEMPERATURE, Scalar
from oi_core.covariance.vertical import level_correlations
from oi_core.methods.scalars.thickness import (
    standard_temperature,
    temperature_error,
    temperature_from_heights,
)
from oi_core.stages.forecast.model_fields import scalar_model_guess
from oi_core.stages.sampling import values_at, with_analysis
from oi_core.values.context import CycleContext
from oi_core.values.data import Data
from oi_core.values.fate import Fate
from oi_core.values.fields import Gridded, Origin, OutsideGuess
from oi_core.values.outcome import Outcome


@dataclass(frozen=True)
class Aloft:
    """What surrounds a method there. `Screen` does the same at 2 m."""

    scalar: Scalar
    mass_and_wind: Outcome | None
    context: CycleContext

    @property
    def usual(self) -> Floats:
        """On (1, level)."""
        pressures = self.context.grid.levels.values
        if self.scalar == TEMPERATURE:
            return standard_temperature(pressures)[None]
        return np.full((1, len(pressures)), self.scalar.usual)

    @property
    def correlation(self) -> Floats:
        """Each level is analysed by itself."""
        return np.eye(len(self.context.grid.levels))

    def prepared(self, data: Data) -> Data:
        if self._heights is None:
            return data
        return data.excluding(~data.is_inside(self.context.grid), Fate.OUTSIDE_GRID)

    def outside_guess(self, data: Data) -> OutsideGuess | None:
        grid = self.context.grid
        if self._heights is None:
            return scalar_model_guess(self.scalar, 0.0, data, self.context)
        values = temperature_from_heights(self._heights.values, grid.levels)[None]
        at_data = np.where(data.is_inside(grid), values_at(data, values, grid), np.nan)
        return OutsideGuess(values, at_data, Origin.THICKNESS)

    def published(self, outcome: Outcome) -> Outcome:
        if self._heights is not None:
            outcome = self._with_thickness_error(outcome, self._heights.errors)
        return replace(outcome, data=with_analysis(outcome.data, outcome.analysis, self.context))

    @property
    def _heights(self) -> Gridded | None:
        """On (level, y, x), if they give this scalar its first guess."""
        has_layers = len(self.context.grid.levels) > 1
        if not (self.scalar == TEMPERATURE and has_layers and self.mass_and_wind):
            return None
        if self.mass_and_wind.memory.last_informed is None:
            return None
        analysis = self.mass_and_wind.analysis
        return Gridded(analysis.values[MASS], analysis.errors[MASS])

    def _with_thickness_error(self, outcome: Outcome, height_errors: Floats) -> Outcome:
        """The statistics come from the ascents, and between those the thickness is less certain."""
        grid = self.context.grid
        correlation, _ = level_correlations(grid.levels, self.context.settings.covariance)
        added = temperature_error(height_errors, correlation, grid.levels)[None]
        data = outcome.data
        at_data = np.hypot(data.first_guess_error, values_at(data, added, grid))
        first_guess = outcome.first_guess
        return replace(
            outcome,
            data=replace(data, first_guess_error=at_data),
            first_guess=replace(first_guess, errors=np.hypot(first_guess.errors, added)),
            analysis=replace(outcome.analysis, errors=np.hypot(outcome.analysis.errors, added)),
        )
