"""The SMHI scheme's analysis of height, or of sea-level pressure (TR-30 section 5)."""

from dataclasses import dataclass, replace

import numpy as np

from oi_core.base.arrays import Booleans, Floats
from oi_core.base.components import MASS
from oi_core.base.constants import GRAVITY
from oi_core.covariance.climate import climate_errors, mass_errors
from oi_core.covariance.vertical import layer_correlations
from oi_core.methods.smhi.first_guess import fill_levels, level_means, mix_with_climatology
from oi_core.methods.smhi.interpolation import Scheme
from oi_core.methods.smhi.levels import geopotential_per_unit, table_pressures
from oi_core.methods.smhi.pointwise import PointwiseMethod, PointwiseProblem, PointwiseSolution
from oi_core.settings.base import at_levels
from oi_core.stages.forecast.cold_start import last_informed
from oi_core.stages.forecast.cycled import cycled_guess
from oi_core.stages.postanalysis.voids import relax_voids
from oi_core.values.data import Data
from oi_core.values.fields import FirstGuess, Origin
from oi_core.values.outcome import Forecast, Outcome
from oi_core.values.state import Memory


@dataclass(frozen=True)
class HeightMethod(PointwiseMethod):
    """A `Method`. Only the mass in its fields means anything, until `WindMethod` has followed."""

    earlier: Memory | None

    @property
    def scheme(self) -> Scheme:
        levels = self.context.grid.levels
        vertical, _ = layer_correlations(levels, self.context.settings)
        return Scheme(self.rules, self.rules.height, vertical, table_pressures(levels))

    def owns(self, data: Data) -> Booleans:
        return ~data.is_wind

    def forecast(self, data: Data) -> Forecast | None:
        """From a model; else from the last analysis; else from climatology, or from the data."""
        external = self.context.external
        heights = None if external.forecast is None else external.forecast.mass_on_grid()
        if heights is not None:
            return Forecast(data, self._from_model(heights))
        first_guess = self._cycled(data)
        if first_guess is None:
            return None
        if first_guess.from_observations and external.climatology is not None:
            first_guess = self._as_guess(external.climatology, self._spread, Origin.CLIMATOLOGY)
        return Forecast(data, first_guess)

    def conclude(self, posed: PointwiseProblem, solution: PointwiseSolution) -> Outcome:
        time = self.context.time
        first_guess = posed.forecast.first_guess
        data, analysis = self.analysed(posed, solution)
        if first_guess.origin == Origin.CYCLED:
            analysis = relax_voids(analysis, data, self.context)
        memory = Memory(time, last_informed(data, self.earlier, time), fields=analysis)
        return Outcome(data, first_guess, analysis, memory, solution.events)

    @property
    def _spread(self) -> Floats:
        """Of the climate, on (level, 1, 1)."""
        return mass_errors(self.context.grid.levels, self.context.settings)[:, None, None]

    def _from_model(self, heights: Floats) -> FirstGuess:
        """Complete the levels that are NaN, and mix the others with climatology (5.1)."""
        levels = self.context.grid.levels
        climate = self.context.external.climatology
        error_m = at_levels(self.rules.forecast_height_m, table_pressures(levels))
        error = error_m * GRAVITY / geopotential_per_unit(levels)

        is_lacking = np.isnan(heights[:, :1, :1])
        if is_lacking.any():
            mean = level_means(heights, levels) if climate is None else climate
            heights, error = fill_levels(heights, error, mean, levels, self.context.settings)
        error = error[:, None, None]
        if climate is not None and self.rules.mix_climatology:
            mixed, mixed_error = mix_with_climatology(heights, error, climate, self._spread)
            heights = np.where(is_lacking, heights, mixed)
            error = np.where(is_lacking, error, mixed_error)
        return self._as_guess(heights, error, Origin.MODEL)

    def _cycled(self, data: Data) -> FirstGuess | None:
        """As in TR-46, but the heights' errors grow from their own alone: no wind is cycled."""
        earlier = self.earlier
        if earlier and earlier.fields:
            climate = climate_errors(self.context.grid, self.context.settings)
            errors = climate * earlier.fields.errors[MASS] / climate[MASS]
            earlier = replace(earlier, fields=replace(earlier.fields, errors=errors))
        return cycled_guess(data, earlier, self.context)

    def _as_guess(self, heights: Floats, error: Floats, origin: Origin) -> FirstGuess:
        grid = self.context.grid
        shape = (grid.components, len(grid.levels), *grid.shape)
        return FirstGuess(np.broadcast_to(heights, shape), np.broadcast_to(error, shape), origin)
