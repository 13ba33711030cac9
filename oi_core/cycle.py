"""The chain of one cycle. Prefect and direct runs differ only in how a stage is called."""

import pandas as pd

from oi_core.base.errors import NothingToAnalyseError
from oi_core.base.stage import AsStage, as_plain_call, with_prefix
from oi_core.base.times import iso
from oi_core.grid.size_limits import refuse_if_too_large
from oi_core.methods.choice import height_method, mass_and_wind_method, wind_method
from oi_core.methods.interface import Forecasted, Method, Posed, Solved
from oi_core.methods.scalars.choice import scalar_method
from oi_core.stages.extraction.extraction import extract
from oi_core.stages.products.assembly import assemble
from oi_core.values.analysis import Analysis
from oi_core.values.context import CycleContext
from oi_core.values.data import Data
from oi_core.values.outcome import Outcome
from oi_core.values.periods import counted_reports
from oi_core.values.state import State


def analyse_cycle(
    reports: pd.DataFrame,
    previous: State | None,
    context: CycleContext,
    stage: AsStage = as_plain_call,
) -> Analysis:
    """From the reports of one time window, and the last cycle's state, to what is published."""
    refuse_if_too_large(context.settings, counted_reports(reports, context.time, context.settings))
    extracted = stage("extraction", extract)(reports, previous, context)

    mass_and_wind = _mass_and_wind(extracted.mass_and_wind, previous, context, stage)
    scalars = {}
    for scalar, data in extracted.scalars.items():
        method = scalar_method(scalar, data, previous, mass_and_wind, context)
        outcome = run_chain(method, data, with_prefix(scalar.name, stage)) if method else None
        if outcome:
            scalars[scalar] = outcome

    if not (mass_and_wind or scalars):
        time = iso(context.time)
        raise NothingToAnalyseError(f"{time} has no usable observations and no first guess")
    return stage("products", assemble)(extracted, mass_and_wind, scalars, previous, context)


def run_chain(
    method: Method[Forecasted, Posed, Solved], data: Data, stage: AsStage = as_plain_call
) -> Outcome | None:
    """The stages of TR-46, for any method. None if there is nothing to start from."""
    forecast = stage("forecast", method.forecast)(data)
    if forecast is None:
        return None
    checked = stage("first-guess check", method.check)(forecast)
    posed = stage("error statistics", method.pose)(checked)
    solution = stage("optimum interpolation", method.solve)(posed)
    return stage("postanalysis", method.conclude)(posed, solution)


def _mass_and_wind(
    data: Data, previous: State | None, context: CycleContext, stage: AsStage
) -> Outcome | None:
    """Together; or, in the SMHI scheme, the heights and then the wind (TR-30 section 2)."""
    earlier = previous.mass_and_wind if previous else None
    if context.settings.method != "smhi":
        return run_chain(mass_and_wind_method(data, earlier, context), data, stage)
    heights = run_chain(height_method(earlier, context), data, with_prefix("height", stage))
    if heights is None:
        return None
    return run_chain(wind_method(heights, context), heights.data, with_prefix("wind", stage))
