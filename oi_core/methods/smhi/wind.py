"""The SMHI scheme's wind, against the one that balances the heights (TR-30 section 6)."""

from dataclasses import dataclass, replace

import numpy as np

from oi_core.base.arrays import Booleans, Floats
from oi_core.base.components import MASS, U, V
from oi_core.base.constants import GRAVITY
from oi_core.covariance.vertical import layer_correlations
from oi_core.grid.balance import Balance
from oi_core.grid.interpolation import stagger, unstagger
from oi_core.grid.wind_factor import WindFactor
from oi_core.methods.smhi.interpolation import Scheme
from oi_core.methods.smhi.levels import geopotential_per_unit, table_pressures
from oi_core.methods.smhi.pointwise import PointwiseMethod, PointwiseProblem, PointwiseSolution
from oi_core.settings.base import at_levels
from oi_core.values.data import Data
from oi_core.values.fields import Gridded
from oi_core.values.outcome import Forecast, Outcome

_PER_SQUARE_METRE = 1e-12  # the unit of the coefficients A


@dataclass(frozen=True)
class WindMethod(PointwiseMethod):
    """A `Method`. Its outcome holds the heights too."""

    heights: Outcome

    @property
    def scheme(self) -> Scheme:
        levels = self.context.grid.levels
        _, vertical = layer_correlations(levels, self.context.settings)
        return Scheme(self.rules, self.rules.wind, vertical, table_pressures(levels))

    def owns(self, data: Data) -> Booleans:
        return data.is_wind

    def forecast(self, data: Data) -> Forecast:
        """The wind that goes with the heights, and its error (6.1)."""
        grid = self.context.grid
        guess = self.heights.first_guess
        source = self.heights.analysis if self.rules.wind_guess_from == "analysis" else guess
        geopotential = geopotential_per_unit(grid.levels) * source.values[MASS]
        balance = self._balance()
        friction = self._friction()

        balanced_u, balanced_v = np.stack([balance.wind(level) for level in geopotential], axis=1)
        u, v = friction.applied(balanced_u, balanced_v)
        error = friction.gain * self._slope_error(source) / balance.coriolis
        first_guess = replace(
            guess,
            values=stagger(grid, np.stack([guess.values[MASS], u, v])),
            errors=np.stack([guess.errors[MASS], error, error]),
        )
        return Forecast(data, first_guess)

    def conclude(self, posed: PointwiseProblem, solution: PointwiseSolution) -> Outcome:
        """Join the winds to the heights; on pressure levels, the two may then be balanced."""
        data, winds = self.analysed(posed, solution)
        heights = self.heights.analysis
        analysis = Gridded(
            values=np.stack([heights.values[MASS], winds.values[U], winds.values[V]]),
            errors=np.stack([heights.errors[MASS], winds.errors[U], winds.errors[V]]),
        )
        # At 10 m friction upsets the balance, and forcing it would wreck the pressure.
        if self.rules.adjust and self.context.grid.levels.isobaric:
            analysis = self._adjusted(analysis)
        memory = replace(self.heights.memory, fields=analysis)
        events = self.heights.events + solution.events
        return Outcome(data, posed.forecast.first_guess, analysis, memory, events)

    def _balance(self) -> Balance:
        return Balance(
            self.context.grid,
            self.context.settings.covariance.full_coupling_latitude,
            self.rules.filter_km,
            with_curvature=self.rules.wind_guess == "gradient",
        )

    def _friction(self) -> WindFactor:
        """From the balanced wind to the analysed one: at 10 m, the inverse of eq. 32."""
        grid = self.context.grid
        if grid.levels.isobaric:
            return WindFactor(gain=np.ones(grid.shape), turn=np.zeros(grid.shape))
        rules = self.context.settings.extraction
        lat, _ = grid.lat_lon
        backing = np.radians(rules.friction_veer_deg) * np.sign(lat)
        return WindFactor(gain=np.full(grid.shape, 1 / rules.friction_gain), turn=backing)

    def _slope_error(self, heights: Gridded) -> Floats:
        """Of the geopotential, per metre, on (level, y, x): eq. 16 at zero distance (3.4.3)."""
        levels = self.context.grid.levels
        pressures = table_pressures(levels)
        coefficient = _PER_SQUARE_METRE * at_levels(self.rules.height.sparse, pressures)
        # However well the heights are known, the wind is not in balance with them.
        least = GRAVITY * at_levels(self.rules.forecast_height_m, pressures)[:, None, None]
        error = np.maximum(geopotential_per_unit(levels) * heights.errors[MASS], least)
        return error * np.sqrt(2 * coefficient)[:, None, None]

    def _adjusted(self, analysis: Gridded) -> Gridded:
        """Heights and winds in balance (6.4)."""
        grid = self.context.grid
        balance = self._balance()
        before = unstagger(grid, analysis.values)
        height_errors = analysis.errors[MASS] / np.sqrt(self.rules.adjustment_factor)
        wind_errors = np.sqrt((analysis.errors[U:] ** 2).mean(axis=0))
        after = np.zeros_like(before)
        for level in range(len(grid.levels)):
            geopotential, wind = balance.adjust(
                GRAVITY * before[MASS, level],
                before[U:, level],
                GRAVITY * height_errors[level],
                wind_errors[level],
            )
            after[MASS, level] = geopotential / GRAVITY
            after[U:, level] = wind
        change = after - before
        # The change moves a field away from the best fit to its own data, so it counts as error.
        return Gridded(analysis.values + stagger(grid, change), np.hypot(analysis.errors, change))
