"""The SMHI scheme's temperature and humidity, level by level (TR-30 section 7)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from oi_core.base.arrays import Booleans, Floats
from oi_core.base.variables import HUMIDITY, TEMPERATURE, Scalar
from oi_core.methods.smhi.interpolation import Scheme
from oi_core.methods.smhi.pointwise import PointwiseMethod, PointwiseProblem, PointwiseSolution
from oi_core.settings import Settings
from oi_core.settings.base import at_levels
from oi_core.values.data import Data
from oi_core.values.fate import Fate
from oi_core.values.fields import FirstGuess, Origin, OutsideGuess
from oi_core.values.outcome import Forecast, Outcome
from oi_core.values.state import Memory

_CLIMATE_PER_GUESS_ERROR = 5  # about the spread of the climate's temperature


def has_smhi_rules(scalar: Scalar, settings: Settings) -> bool:
    """The report knows these two alone."""
    return settings.method == "smhi" and scalar in (TEMPERATURE, HUMIDITY)


@dataclass(frozen=True)
class LevelByLevelMethod(PointwiseMethod):
    """A `Method`. It carries nothing from cycle to cycle."""

    scalar: Scalar
    usual: Floats  # on (1, level): the first guess, if none comes from outside
    outside_guess: Callable[[Data], OutsideGuess | None]

    @property
    def scheme(self) -> Scheme:
        own = self.rules.humidity if self.scalar == HUMIDITY else self.rules.temperature
        return Scheme(self.rules, own, None, self.context.grid.levels.values)

    def owns(self, data: Data) -> Booleans:
        return np.ones(len(data), dtype=bool)

    def forecast(self, data: Data) -> Forecast:
        """The guess from outside, or the usual values; and only the data that 7.3 allows."""
        grid = self.context.grid
        data = data.excluding(data.report_type != "temp", Fate.NOT_A_RADIOSONDE)
        if self.scalar == HUMIDITY:
            is_too_high = data.observed_level < self.rules.humidity_top_hpa
            data = data.excluding(is_too_high, Fate.TOO_HIGH_FOR_HUMIDITY)

        shape = (1, len(grid.levels), *grid.shape)
        outside = self.outside_guess(data)
        errors = np.broadcast_to(self._guess_error(outside is not None)[:, None, None], shape)
        if outside:
            return Forecast(data, FirstGuess(outside.values, errors, outside.origin))
        values = np.broadcast_to(self.usual[..., None, None], shape)
        return Forecast(data, FirstGuess(values, errors, Origin.COLD_START))

    def conclude(self, posed: PointwiseProblem, solution: PointwiseSolution) -> Outcome:
        data, analysis = self.analysed(posed, solution)
        memory = Memory(self.context.time, last_informed=None)
        return Outcome(data, posed.forecast.first_guess, analysis, memory, solution.events)

    def _guess_error(self, is_from_outside: bool) -> Floats:
        """Per level."""
        pressures = self.context.grid.levels.values
        if self.scalar == HUMIDITY:
            return np.full(len(pressures), self.rules.humidity_pct)
        error = at_levels(self.rules.temperature_k, pressures)
        return error if is_from_outside else _CLIMATE_PER_GUESS_ERROR * error
