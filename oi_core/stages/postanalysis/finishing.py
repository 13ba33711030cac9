"""The last steps of the postanalysis of mass and wind, whichever method has analysed them."""

from dataclasses import replace

import numpy as np

from oi_core.base.arrays import Floats
from oi_core.covariance.climate import climate_errors
from oi_core.covariance.multiscale import level_units
from oi_core.stages.forecast.model_fields import model_on_grid
from oi_core.stages.postanalysis.doubt import with_doubts
from oi_core.stages.postanalysis.extrapolation import extrapolation_error
from oi_core.stages.postanalysis.large_scales import merge_large_scales
from oi_core.stages.sampling import with_analysis
from oi_core.values.context import CycleContext
from oi_core.values.fields import Origin
from oi_core.values.outcome import Outcome


def finished(outcome: Outcome, context: CycleContext) -> Outcome:
    """With the coarse analysis's large scales, and errors that allow for extreme weather."""
    grid = context.grid
    outcome = _with_large_scales(outcome, context)
    if not grid.levels.isobaric:
        if outcome.first_guess.origin != Origin.MODEL:
            outcome = _with_extrapolation_error(outcome, context)
        outcome = with_doubts(outcome, level_units(grid.levels, context.settings), context)
    return replace(outcome, data=with_analysis(outcome.data, outcome.analysis, context))


def _with_extrapolation_error(outcome: Outcome, context: CycleContext) -> Outcome:
    """Beyond the stations the first guess knows no more than the analysis.

    This is for publication. The memory keeps the errors that it has.
    """
    least = extrapolation_error(outcome.data, context.grid) * _unknown_share(outcome, context)
    analysis_errors = np.maximum(outcome.analysis.errors, least)
    first_guess_errors = np.maximum(outcome.first_guess.errors, least)
    return replace(
        outcome,
        analysis=replace(outcome.analysis, errors=analysis_errors),
        first_guess=replace(outcome.first_guess, errors=first_guess_errors),
    )


def _unknown_share(outcome: Outcome, context: CycleContext) -> Floats | float:
    """An advected first guess still knows what stations that are silent now saw an hour ago."""
    if outcome.first_guess.origin != Origin.CYCLED or outcome.memory.adaptive:
        return 1.0
    climate = climate_errors(context.grid, context.settings)
    return np.minimum(outcome.first_guess.errors / climate, 1)


def _with_large_scales(outcome: Outcome, context: CycleContext) -> Outcome:
    rules = context.settings.large_scales
    coarse = context.external.coarse
    if not (rules and coarse):
        return outcome
    values = merge_large_scales(
        outcome.analysis.values, model_on_grid(coarse, context), context.grid, rules.wavelength_km
    )
    analysis = replace(outcome.analysis, values=values)
    return replace(outcome, analysis=analysis, memory=replace(outcome.memory, fields=analysis))
