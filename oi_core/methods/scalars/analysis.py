"""One scalar's analysis: at 2 m, or level by level on pressure levels (TR-30 section 7)."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from oi_core.base.components import MASS
from oi_core.base.constants import SURFACE_WIND_HEIGHT
from oi_core.base.stage import as_plain_call
from oi_core.base.times import HOUR
from oi_core.covariance.vertical import level_correlations
from oi_core.grid import Grid, Levels
from oi_core.inputs.external import Guidance
from oi_core.methods.adaptive.method import AdaptiveMethod
from oi_core.methods.chain import run_stages
from oi_core.methods.scalars.memory import memory_of
from oi_core.methods.scalars.parameters import ScalarParameters
from oi_core.methods.scalars.screen import Screen
from oi_core.methods.scalars.thickness import (
    standard_temperature,
    temperature_error,
    temperature_from_heights,
)
from oi_core.methods.smhi.scheme import analyse_level_by_level
from oi_core.settings import Settings
from oi_core.stages.extraction.scalars import SCALARS
from oi_core.stages.forecast.model_fields import ORIGIN
from oi_core.stages.postanalysis.doubt import with_doubts
from oi_core.stages.products.feedback import feedback_table, unanalysed_feedback
from oi_core.stages.products.fields import Fields, as_variable, fields_of
from oi_core.stages.sampling import sample_values
from oi_core.values.context import Occasion, Outcome
from oi_core.values.data import exclude
from oi_core.values.fields import Guide, State

_THICKNESS = "thickness"  # as the origin of a first guess
_USUAL_HUMIDITY = 60.0  # TR-30 fig. 12
_STUCK_REPEATS = 23  # fog and sea air can hold a value for many hours


@dataclass(frozen=True)
class ScalarAnalysis:
    fields: Fields  # none if there was nothing to analyse
    feedback: pd.DataFrame
    memory: State | None
    origin: str
    events: Counter[str]


def analyse_scalar(
    name: str, occasion: Occasion, data: pd.DataFrame, guidance: Guidance, dynamics: Outcome | None
) -> ScalarAnalysis:
    grid = replace(occasion.grid, components=1, staggered=False)
    settings, memory = _own_settings(occasion.settings, name), memory_of(occasion.previous, name)
    occasion = replace(occasion, previous=memory, grid=grid, settings=settings, stage=as_plain_call)
    if not (data.usable.any() or _carries_reports(occasion)):
        feedback = unanalysed_feedback(data, occasion.time, grid, settings)
        return ScalarAnalysis({}, feedback, memory, "", Counter())
    if grid.levels.isobaric:
        return _aloft(name, occasion, data, guidance, dynamics)
    return _at_screen_height(name, occasion, data, guidance)


def _own_settings(settings: Settings, name: str) -> Settings:
    """The adaptive method needs boxes, and checks that suit it, whatever the preset."""
    variance = getattr(settings, name).method_variance
    checks = {"neighbours": 8, "rank_by_likelihood": True, "method_variance": variance}
    changes = {
        "selection": settings.selection.model_copy(update={"method": "boxes"}),
        "covariance": settings.covariance.model_copy(update={"tilt": (0, 0)}),
        "checks": settings.checks.model_copy(update=checks),
        "adaptation": settings.adaptation.model_copy(update={"stuck_repeats": _STUCK_REPEATS}),
    }
    return settings.model_copy(update=changes)


def _carries_reports(occasion: Occasion) -> bool:
    oldest = occasion.time - occasion.settings.error_growth.memory_hours * HOUR
    carried = occasion.previous.tables.get("carried") if occasion.previous else None
    return carried is not None and bool((carried.cycle >= oldest).any())


def _analyse(
    name: str, occasion: Occasion, data: pd.DataFrame, guide: Guide | None, vertical: np.ndarray
) -> Outcome:
    levels, settings = occasion.grid.levels, occasion.settings
    usual = np.full((1, len(levels)), _USUAL_HUMIDITY)
    if name == "temperature":
        usual[0] = standard_temperature(levels.values if levels.isobaric else (1013.25,))
    if settings.method == "smhi" and levels.isobaric:
        return analyse_level_by_level(name, occasion, data, guide, usual)
    parameters = ScalarParameters(
        getattr(settings, name), SCALARS[name].unit, usual, vertical, settings
    )
    return run_stages(AdaptiveMethod(occasion, parameters), occasion, data, guide)


def _aloft(
    name: str, occasion: Occasion, data: pd.DataFrame, guidance: Guidance, dynamics: Outcome | None
) -> ScalarAnalysis:
    grid, exported = occasion.grid, SCALARS[name].names[1]
    has_heights = dynamics and dynamics.state.last_mass_data and len(grid.levels) > 1
    if name == "temperature" and dynamics and has_heights:
        values = temperature_from_heights(dynamics.state.values[MASS], grid.levels)[None]
        data, inside = data.copy(), grid.contains(data.row, data.column)
        exclude(data, ~inside, "area: outside the grid")
        at_data = np.where(inside, sample_values(grid, values, data), np.nan)
        guide: Guide | None = Guide(values, at_data, _THICKNESS)
    else:
        guide = _model_guide(name, guidance, data, grid)
    outcome = _analyse(name, occasion, data, guide, np.eye(len(grid.levels)))
    if dynamics and guide and guide.origin == _THICKNESS:
        outcome = _with_thickness_error(outcome, dynamics.state.errors[MASS], occasion)
    arrays = [a[0] for f in (outcome.state, outcome.guess) for a in (f.values, f.errors)]
    feedback = feedback_table(outcome.data, outcome.state, grid, occasion.settings)
    return _bounded(name, exported, arrays, feedback, outcome, grid)


def _with_thickness_error(
    outcome: Outcome, height_errors: np.ndarray, occasion: Occasion
) -> Outcome:
    """The statistics come from the ascents, and between those the thickness is less certain."""
    grid = occasion.grid
    correlation = level_correlations(grid.levels, occasion.settings.covariance)[0]
    added = temperature_error(height_errors, correlation, grid.levels)[None]
    at_data = sample_values(grid, added, outcome.data)
    return replace(
        outcome,
        data=outcome.data.assign(
            first_guess_error=np.hypot(outcome.data.first_guess_error, at_data)
        ),
        guess=replace(outcome.guess, errors=np.hypot(outcome.guess.errors, added)),
        state=replace(outcome.state, errors=np.hypot(outcome.state.errors, added)),
    )


def _at_screen_height(
    name: str, occasion: Occasion, data: pd.DataFrame, guidance: Guidance
) -> ScalarAnalysis:
    grid, settings, exported = occasion.grid, occasion.settings, SCALARS[name].names[0]
    screen = Screen(data, occasion.time, occasion.previous, grid, getattr(settings, name), guidance)
    kinds = Levels(False, tuple(SURFACE_WIND_HEIGHT + np.arange(len(screen.correlation))), ())
    layered = replace(grid, levels=kinds)
    guide = _model_guide(name, guidance, data, layered, screen.lapse_rate)
    outcome = _analyse(
        name, replace(occasion, grid=layered), screen.data, guide, screen.correlation
    )

    outcome = with_doubts(outcome, np.full((1, len(kinds)), SCALARS[name].unit), layered, settings)

    state, guess = outcome.state, outcome.guess
    screen.earlier_lapse_rate = screen.lapse_rate if guide else screen.earlier_lapse_rate
    arrays = [
        screen.on_ground(state.values[0], screen.lapse_rate),
        screen.on_ground(state.errors[0]),
        screen.on_ground(guess.values[0], screen.earlier_lapse_rate),
        screen.on_ground(guess.errors[0]),
    ]
    feedback = screen.as_reported(feedback_table(outcome.data, state, layered, settings))
    feedback["analysis_level"] = feedback.analysis_level.clip(upper=SURFACE_WIND_HEIGHT)
    state = replace(
        state,
        learnt=state.learnt | {"lapse_rate": screen.lapse_rate},
        tables=state.tables | {"sites": screen.sites.reset_index(drop=True)},
    )
    result = _bounded(name, exported, arrays, feedback, replace(outcome, state=state), grid)
    if name == "temperature":
        attrs = {"units": "m", "long_name": f"elevation of the ground under {exported}"}
        result.fields[f"{exported}_elevation"] = as_variable(screen.ground, attrs, grid)
        result.fields[exported].attrs["comment"] = f"2 m above {screen.meaning}"
    return result


def _model_guide(
    name: str, guidance: Guidance, data: pd.DataFrame, grid: Grid, lapse_rate: float = 0.0
) -> Guide | None:
    forecast = guidance.forecast
    on_grid = forecast.scalar(name, *grid.lat_lon, lapse_rate) if forecast is not None else None
    if forecast is None or on_grid is None:
        return None
    columns = forecast.scalar(name, data.lat.to_numpy(float), data.lon.to_numpy(float), lapse_rate)
    assert columns is not None
    at_data = columns[data.level.to_numpy() * grid.levels.isobaric, np.arange(len(data))]
    return Guide(np.broadcast_to(on_grid, (1, len(grid.levels), *grid.shape)), at_data, ORIGIN)


def _bounded(
    name: str,
    exported: str,
    arrays: list[np.ndarray],
    feedback: pd.DataFrame,
    outcome: Outcome,
    grid: Grid,
) -> ScalarAnalysis:
    bounds = SCALARS[name].bounds
    arrays[::2] = [values.clip(*bounds) for values in arrays[::2]]
    feedback = feedback.assign(
        **{key: feedback[key].clip(*bounds) for key in ("analysis", "first_guess")}
    )
    memory = replace(outcome.state, values=np.zeros(0), errors=np.zeros(0))
    fields = fields_of(exported, arrays, grid)
    return ScalarAnalysis(fields, feedback, memory, outcome.guess.origin, outcome.events)
