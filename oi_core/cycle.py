"""The chain of one cycle. Prefect and direct runs differ only in how a stage is called."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from oi_core.base.components import MASS
from oi_core.base.errors import NothingToAnalyseError
from oi_core.base.stage import AsStage, as_plain_call
from oi_core.base.tasks import TaskMap, in_sequence
from oi_core.base.times import iso
from oi_core.covariance.multiscale import level_units
from oi_core.grid import Grid
from oi_core.grid.size_limits import refuse_if_too_large
from oi_core.inputs.external import Guidance
from oi_core.methods.adaptive.method import AdaptiveMethod
from oi_core.methods.chain import Method, run_stages
from oi_core.methods.fixed import FixedMethod
from oi_core.methods.scalars.analysis import analyse_scalar
from oi_core.methods.scalars.memory import with_memories
from oi_core.methods.smhi.scheme import analyse_in_sequence
from oi_core.settings import Settings
from oi_core.stages.extraction.extraction import extract
from oi_core.stages.forecast.model_fields import model_guide
from oi_core.stages.postanalysis.doubt import with_doubts, with_extrapolation_error
from oi_core.stages.postanalysis.large_scales import merge_large_scales
from oi_core.stages.products.bounds import check_bounds
from oi_core.stages.products.feedback import feedback_table, unanalysed_feedback
from oi_core.stages.products.fields import mass_and_wind_fields, product_dataset
from oi_core.values.analysis import Analysis
from oi_core.values.context import Occasion, Outcome
from oi_core.values.fields import State

Scheme = Callable[[Occasion, pd.DataFrame, Guidance], Outcome]


def _in_one_pass(make: Callable[[Occasion], Method]) -> Scheme:
    def scheme(occasion: Occasion, data: pd.DataFrame, guidance: Guidance) -> Outcome:
        guide = model_guide(guidance.forecast, data, occasion.grid, occasion.settings)
        return run_stages(make(occasion), occasion, data, guide)

    return scheme


METHODS: dict[str, Scheme] = {
    "fixed": _in_one_pass(FixedMethod),
    "adaptive": _in_one_pass(AdaptiveMethod),
    "smhi": analyse_in_sequence,
}


def window_around(time: pd.Timestamp, settings: Settings) -> tuple[pd.Timestamp, pd.Timestamp]:
    half = pd.Timedelta(seconds=round(60 * settings.cycle.window_minutes))
    return time - half, time + half


def analyse_cycle(
    time: pd.Timestamp,
    reports: pd.DataFrame,
    previous: State | None,
    settings: Settings,
    run: TaskMap = in_sequence,
    stage: AsStage = as_plain_call,
    guidance: Guidance | None = None,
) -> Analysis:
    refuse_if_too_large(settings, len(reports))
    grid, guidance = Grid.from_settings(settings.grid), guidance or Guidance()
    occasion = Occasion(time, previous, grid, settings, run, stage)
    learnt = previous.learnt if previous else {}
    data, scalar_data, events = stage("extraction", extract)(reports, time, grid, settings, learnt)
    events.update(guidance.events)
    dynamics = _mass_and_wind(occasion, data, guidance)
    occasion = replace(occasion, flow=dynamics.state.values[MASS] if dynamics else None)
    scalars = {
        name: stage(name, analyse_scalar)(name, occasion, rows, guidance, dynamics)
        for name, rows in scalar_data.items()
    }
    origins = [scalar.origin for scalar in scalars.values() if scalar.fields]
    if not (dynamics or origins):
        raise NothingToAnalyseError(f"{iso(time)} has no usable observations and no first guess")

    if dynamics:
        state, origin, events = dynamics.state, dynamics.guess.origin, events + dynamics.events
        published = _as_published(dynamics, grid, settings)
        fields = mass_and_wind_fields(published.state, published.guess, grid, settings)
        tables = [feedback_table(published.data, published.state, grid, settings)]
    else:
        nothing = np.zeros((0, len(grid.levels), *grid.shape))
        state, origin = State(time, nothing, nothing, None), origins[0]
        fields, tables = {}, [unanalysed_feedback(data, time, grid, settings)] if len(data) else []
    for scalar in scalars.values():
        fields, events = fields | scalar.fields, events + scalar.events
        tables.append(scalar.feedback)
    feedback = pd.concat([table for table in tables if len(table)] or tables[:1], ignore_index=True)
    state = with_memories(state, {name: scalar.memory for name, scalar in scalars.items()})
    product = product_dataset(fields, time, grid, settings)
    product, faults = check_bounds(product, grid.levels.isobaric)
    events.update({fault.event: fault.points for fault in faults})
    return Analysis(product, feedback, state, origin, events, faults)


def _as_published(dynamics: Outcome, grid: Grid, settings: Settings) -> Outcome:
    """With errors that allow for extreme weather near the ground."""
    if grid.levels.isobaric:
        return dynamics
    dynamics = with_extrapolation_error(dynamics, grid)
    return with_doubts(dynamics, level_units(grid.levels, settings), grid, settings)


def _mass_and_wind(occasion: Occasion, data: pd.DataFrame, guidance: Guidance) -> Outcome | None:
    """None if there is neither a usable datum nor a first guess."""
    previous, grid, settings = occasion.previous, occasion.grid, occasion.settings
    previous = previous if previous and previous.values.size else None
    occasion = replace(
        occasion, previous=previous, flow=previous.values[MASS] if previous else None
    )
    try:
        outcome = METHODS[settings.method](occasion, data, guidance)
    except NothingToAnalyseError:
        return None
    if settings.large_scales and (coarse := model_guide(guidance.coarse, data[:0], grid, settings)):
        fields = outcome.state.values, coarse.values, grid, settings.large_scales.wavelength_km
        state = replace(
            outcome.state, values=occasion.stage("large scales", merge_large_scales)(*fields)
        )
        outcome = replace(outcome, state=state)
    return outcome
