"""A gust is analysed as a factor on the analysed wind. This leads there and back.

The factor is kept as 100 times its logarithm, so that its errors read as per cent.
"""

from dataclasses import dataclass, replace

import numpy as np

from oi_core.base.arrays import Floats, Integers
from oi_core.base.components import U, V
from oi_core.base.variables import GUST
from oi_core.grid.interpolation import interpolate, unstagger
from oi_core.stages.exposure import to_actual_wind
from oi_core.values.context import CycleContext
from oi_core.values.data import Data
from oi_core.values.fate import Fate
from oi_core.values.fields import Gridded
from oi_core.values.outcome import Outcome

# What the method of the scalars is given to analyse. The usual factor is 1.5.
GUST_FACTOR = replace(GUST, usual=40.0, typical_error=9.0, limits=(-200.0, 400.0))

_PER_CENT = 100.0
_REPORT_ERROR = 8.0  # per cent
_CALM_MS = 3.0  # added in quadrature to wind and gust alike: a calm hour has gusts too
# Rough ground slows the mean wind far more than the gusts, which keep this power of its effect.
_EXPOSURE_POWER = 0.4
# Where the analysed wind is stronger, the gusts are so by this power only.
_SPEED_POWER = 0.85
_USUAL_WIND_MS = 10.0
_LEAST_FACTOR = 1.05
_OWN_WIND_ERROR = 0.8  # the share of the wind's error that the factor's does not hold already
# Per cent for each e-fold of the period: how much higher the maximum is, and how uncertain that.
_GAIN_WITH_PERIOD = 7.0
_ERROR_WITH_PERIOD = 7.0


@dataclass(frozen=True)
class _Wind:
    """At 10 m, in m/s, at some places."""

    potential: Floats
    error: Floats
    exposure: Floats  # the actual wind over the potential one

    @property
    def base(self) -> Floats:
        """What the factor multiplies."""
        speed = np.hypot(self.potential * self.exposure**_EXPOSURE_POWER, _CALM_MS)
        return _USUAL_WIND_MS * (speed / _USUAL_WIND_MS) ** _SPEED_POWER

    def gusts(self, factor: Floats, factor_error: Floats) -> tuple[Floats, Floats]:
        """In m/s, with their errors."""
        with_calm = self.base * np.exp(factor / _PER_CENT)
        gust = np.sqrt(np.maximum(with_calm**2 - _CALM_MS**2, 0))
        gust = np.maximum(gust, _LEAST_FACTOR * self.potential * self.exposure)
        of_wind = _OWN_WIND_ERROR * _SPEED_POWER * self.error / np.hypot(self.potential, _CALM_MS)
        return gust, with_calm * np.hypot(factor_error / _PER_CENT, of_wind)


@dataclass(frozen=True)
class _Winds:
    """Those of the analysis, or of its first guess."""

    on_grid: _Wind
    at_data: _Wind


@dataclass(frozen=True)
class OnWind:
    """What surrounds the method of the scalars, for the gusts that it was made from."""

    reported: Data
    analysis: _Winds
    first_guess: _Winds

    @classmethod
    def of(cls, gusts: Data, mass_and_wind: Outcome | None, context: CycleContext) -> "OnWind":
        """Without an analysed wind all is taken as calm, and the factor holds the whole gust."""
        if mass_and_wind is None:
            calm = _Winds(_calm(context.grid.shape), _calm((len(gusts),)))
            return cls(gusts, calm, calm)

        winds = mass_and_wind.data
        own_row = _row_of_own_wind(gusts, winds)
        has_wind = (own_row >= 0) | gusts.is_inside(context.grid)
        gusts = gusts.excluding(~has_wind, Fate.OUTSIDE_GRID)

        def winds_of(fields: Gridded, values: Floats, errors: Floats) -> _Winds:
            on_grid = _on_grid(fields, context)
            at_data = _from_grid(on_grid, gusts, context)
            own = own_row[own_row >= 0]
            # A station's or site's wind knows its own exposure, which the grid does not.
            at_data.potential[own_row >= 0] = np.hypot(values[own], values[own + 1])
            at_data.error[own_row >= 0] = errors[own]
            at_data.exposure[own_row >= 0] = 1 / winds.wind_gain[own]
            return _Winds(on_grid, at_data)

        return cls(
            gusts,
            winds_of(mass_and_wind.analysis, winds.analysis, winds.analysis_error),
            winds_of(mass_and_wind.first_guess, winds.first_guess, winds.first_guess_error),
        )

    def factors(self) -> Data:
        """The data in the terms of the analysis."""
        gusts = self.reported
        factor = _PER_CENT * np.log(np.hypot(gusts.value, _CALM_MS) / self.analysis.at_data.base)
        error = np.hypot(_REPORT_ERROR, _ERROR_WITH_PERIOD * _shortness(gusts))
        return replace(gusts, value=factor + _period_gain(gusts), error=error)

    def published(self, outcome: Outcome) -> Outcome:
        """In m/s again."""
        data = outcome.data
        analysis, error = self.analysis.at_data.gusts(data.analysis, data.analysis_error)
        guess, guess_error = self.first_guess.at_data.gusts(
            data.first_guess, data.first_guess_error
        )
        reported = self.reported.value
        data = replace(
            data,
            value=reported,
            error=np.hypot(reported, _CALM_MS) * data.error / _PER_CENT,
            bias=-reported * np.expm1((_period_gain(data) - data.bias) / _PER_CENT),
            analysis=analysis,
            analysis_error=error,
            first_guess=guess,
            first_guess_error=guess_error,
        )
        analysed = self.analysis.on_grid.gusts(outcome.analysis.values, outcome.analysis.errors)
        first_guess = outcome.first_guess
        values, errors = self.first_guess.on_grid.gusts(first_guess.values, first_guess.errors)
        first_guess = replace(first_guess, values=values, errors=errors)
        return replace(outcome, data=data, analysis=Gridded(*analysed), first_guess=first_guess)


def _shortness(gusts: Data) -> Floats:
    """By how many e-folds a report's period is shorter than the interval."""
    is_short = (gusts.covered > 0) & (gusts.covered < 1)
    return -np.log(np.where(is_short, gusts.covered, 1))


def _period_gain(gusts: Data) -> Floats:
    """In per cent. A METAR gives a gust only if it is marked, so that needs none."""
    return np.where(gusts.report_type == "metar", 0, _GAIN_WITH_PERIOD * _shortness(gusts))


def _calm(shape: tuple[int, ...]) -> _Wind:
    return _Wind(np.zeros(shape), np.zeros(shape), np.ones(shape))


def _on_grid(fields: Gridded, context: CycleContext) -> _Wind:
    values = unstagger(context.grid, fields.values)
    return _Wind(
        potential=np.hypot(values[U, 0], values[V, 0]),
        error=(fields.errors[U, 0] + fields.errors[V, 0]) / 2,
        exposure=to_actual_wind(context).gain[0],
    )


def _from_grid(wind: _Wind, data: Data, context: CycleContext) -> _Wind:
    def at_data(field: Floats) -> Floats:
        found = interpolate(context.grid, field[None], data.grid_row, data.grid_column)[0]
        return found.clip(field.min(), field.max())

    return _Wind(at_data(wind.potential), at_data(wind.error), at_data(wind.exposure))


def _row_of_own_wind(gusts: Data, winds: Data) -> Integers:
    """For each gust: the u row of the analysed surface wind in the same place, or -1."""
    is_at_surface = (winds.component == U) & (winds.level == 0) & (winds.offset == 0)
    is_known = np.isfinite(winds.analysis) & np.isfinite(winds.first_guess)
    rows = np.flatnonzero(is_at_surface & is_known & (winds.report_type != "mast"))
    place = ["station", "lat", "lon", "elev_m"]
    candidates = winds[rows].as_frame(*place).assign(row=rows).drop_duplicates(place)
    matched = gusts.as_frame(*place).merge(candidates, "left", place)
    return matched.row.fillna(-1).to_numpy(int)
