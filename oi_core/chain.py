"""The chain of one cycle. Prefect and direct runs differ only in how a stage is called."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

import pandas as pd
import xarray as xr

from .adaptive.method import AdaptiveMethod
from .analysis.feedback import feedback_table
from .analysis.first_guess_check import check_against_first_guess
from .analysis.optimum import Problem, Solution, interpolate_optimally
from .analysis.tasks import TaskMap, in_sequence
from .fields import FirstGuess, State
from .forecast.fixed import FixedMethod
from .forecast.models.library import Forecast
from .grid import Grid
from .limits import refuse_if_too_large
from .observations.extraction import extract
from .products import product_dataset
from .settings import Settings

T = TypeVar("T")


class Stage(Protocol):
    def __call__(self, name: str, function: Callable[..., T], /, *arguments: Any) -> T: ...


class Method(Protocol):
    """Where one cycle's first guess and error statistics come from, and what it hands on."""

    def first_guess(self, data: pd.DataFrame, forecast: Forecast | None) -> FirstGuess: ...

    def pose(self, data: pd.DataFrame, guess: FirstGuess) -> Problem: ...

    def conclude(
        self, problem: Problem, solution: Solution, guess: FirstGuess
    ) -> tuple[pd.DataFrame, FirstGuess, State]:
        """The cycle's own data with their verdicts, the first guess to publish, and the state."""


METHODS: dict[str, Callable[[pd.Timestamp, State | None, Grid, Settings, TaskMap], Method]] = {
    "fixed": FixedMethod,
    "adaptive": AdaptiveMethod,
}


def call_directly(name: str, function: Callable[..., T], /, *arguments: Any) -> T:
    return function(*arguments)


@dataclass(frozen=True)
class Analysis:
    fields: xr.Dataset
    feedback: pd.DataFrame
    state: State
    origin: str  # of the first guess
    events: Counter[str]


def window_around(time: pd.Timestamp, settings: Settings) -> tuple[pd.Timestamp, pd.Timestamp]:
    half = pd.Timedelta(seconds=round(60 * settings.cycle.window_minutes))
    return time - half, time + half


def analyse_cycle(
    time: pd.Timestamp,
    reports: pd.DataFrame,
    previous: State | None,
    settings: Settings,
    run: TaskMap = in_sequence,
    stage: Stage = call_directly,
    forecast: Forecast | None = None,
) -> Analysis:
    refuse_if_too_large(settings, len(reports))
    grid = Grid.from_settings(settings.grid)
    data, events = stage("extraction", extract, reports, time, grid, settings)
    method = METHODS[settings.method](time, previous, grid, settings, run)
    guess = stage("first guess", method.first_guess, data, forecast)
    events.update(() if forecast is None else forecast.events)
    data = stage("first-guess check", check_against_first_guess, data, guess, grid, settings)
    problem = stage("error statistics", method.pose, data, guess)
    solution = stage("optimum interpolation", interpolate_optimally, problem, grid, settings, run)

    def finish() -> Analysis:
        judged, published, state = method.conclude(problem, solution, guess)
        fields = product_dataset(state, published, grid, settings)
        feedback = feedback_table(judged, state, grid, settings)
        return Analysis(fields, feedback, state, guess.origin, events + solution.events)

    return stage("postanalysis", finish)
