"""The postanalysis of precipitation: the fields in mm, each datum's figures, and the memory."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from oi_core.base.arrays import Floats
from oi_core.base.variables import PRECIPITATION
from oi_core.methods.rain.amounts import Amounts, with_misses
from oi_core.methods.rain.boxes import AtGauges
from oi_core.methods.rain.gauges import Wetness
from oi_core.methods.rain.statistics import DRY_BELOW, RainStatistics
from oi_core.methods.rain.steps import RainForecast, RainProblem, RainSolution
from oi_core.values.context import CycleContext
from oi_core.values.data import Data
from oi_core.values.fate import Fate
from oi_core.values.fields import FirstGuess, Gridded, Origin
from oi_core.values.outcome import Outcome
from oi_core.values.rain_memory import GaugeReadings, Misses
from oi_core.values.state import Memory, RainMemory


def conclude(posed: RainProblem, solution: RainSolution, context: CycleContext) -> Outcome:
    """The first guess that is published is the analysis of the carried readings alone."""
    forecast = posed.forecast
    data = forecast.data
    memory = RainMemory(
        context.time, posed.estimate, forecast.misses, forecast.carried, forecast.history
    )
    if solution.at_gauges is not None:
        present = solution.at_gauges[len(forecast.carried) :]
        data = _with_fates(data, present)
        taken = present[np.isfinite(present.wetness)]
        estimated = Amounts.of(taken.from_the_others)
        memory = replace(
            memory,
            misses=with_misses(forecast.misses, data.value[data.used], estimated),
            carried=_to_carry(forecast, data, taken, context.time),
        )

    # A dry reading that is carried has an extra variance.
    was_wet = bool((forecast.carried.extra_variance == 0).any())
    is_wet = was_wet
    if data.used.any():
        is_wet = bool((np.sqrt(data.value[data.used]) >= DRY_BELOW).any())
    first_guess = _in_mm(solution.first_guess, solution, forecast.misses, was_wet)
    analysis = _in_mm(solution.analysis, solution, memory.misses, is_wet)

    def on_grid(values: Floats) -> Floats:
        return values[len(data) :].reshape(1, 1, *context.grid.shape)

    noise = RainStatistics.at(posed.estimate.vector).noise
    return Outcome(
        data=_with_figures(data, analysis, first_guess, noise),
        first_guess=FirstGuess(
            on_grid(first_guess.mean_mm), on_grid(first_guess.error_mm), _origin(forecast, context)
        ),
        analysis=Gridded(on_grid(analysis.mean_mm), on_grid(analysis.error_mm)),
        memory=Memory(context.time, last_informed=context.time, rain=memory),
        events=Counter(),
        chance=on_grid(analysis.chance)[0, 0],
    )


def _in_mm(
    wetness: Wetness, solution: RainSolution, misses: Misses, has_wet_gauge: bool
) -> Amounts:
    """Without any sign of rain, none is drawn."""
    amounts = Amounts.of(wetness).beyond_the_network(solution.remoteness).corrected(misses)
    return amounts if has_wet_gauge or solution.is_guessed_wet else amounts.as_dry()


def _with_fates(data: Data, present: AtGauges) -> Data:
    """`present` has a row for each usable datum."""
    fate = data.fate.copy()
    fate[data.usable] = np.where(np.isfinite(present.wetness), Fate.USED, Fate.NOT_SELECTED)
    return replace(data, fate=fate)


def _with_figures(data: Data, analysis: Amounts, first_guess: Amounts, noise: float) -> Data:
    """The amounts begin with those at the data."""
    rows = slice(len(data))
    amount_mm = np.clip(data.value, DRY_BELOW**2, PRECIPITATION.limits[1])
    return replace(
        data,
        error=2 * noise * np.sqrt(amount_mm),  # of the square of the wetness
        first_guess=first_guess.mean_mm[rows],
        first_guess_error=first_guess.error_mm[rows],
        analysis=analysis.mean_mm[rows],
        analysis_error=analysis.error_mm[rows],
        chance=analysis.chance[rows],
    )


def _to_carry(
    forecast: RainForecast, data: Data, taken: AtGauges, time: pd.Timestamp
) -> GaugeReadings:
    """Each gauge's newest reading. `taken` has a row for each datum that was used."""
    used = GaugeReadings.like(
        forecast.places[data.used],
        key=forecast.keys[data.used],
        cycle=np.asarray(time.to_datetime64()),
        elev_m=data.elev_m[data.used],
        wetness=taken.wetness,
        extra_variance=taken.extra_variance,
    )
    readings = GaugeReadings.joined([forecast.carried, used])
    return readings[~pd.Index(readings.key).duplicated(keep="last")]


def _origin(forecast: RainForecast, context: CycleContext) -> Origin:
    if context.external.rain:
        return context.external.rain[0].origin
    return Origin.CYCLED if len(forecast.carried) else Origin.COLD_START
