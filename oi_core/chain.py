"""The chain of one cycle. Prefect and direct runs differ only in how a stage is called."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

import pandas as pd
import xarray as xr

from .analysis.feedback import feedback_table
from .analysis.first_guess_check import check_against_first_guess
from .analysis.optimum import Solution, interpolate_optimally
from .analysis.postanalysis import postanalyse
from .analysis.tasks import TaskMap, in_sequence
from .fields import FirstGuess, State
from .forecast.first_guess import make_first_guess
from .grid import Grid
from .observations.extraction import extract
from .products import product_dataset
from .settings import Settings

T = TypeVar("T")


class Stage(Protocol):
    def __call__(self, name: str, function: Callable[..., T], /, *arguments: Any) -> T: ...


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
) -> Analysis:
    grid = Grid.from_settings(settings.grid)
    data, events = stage("extraction", extract, reports, time, grid, settings)
    guess = stage("first guess", make_first_guess, time, previous, data, grid, settings)
    data = stage("first-guess check", check_against_first_guess, data, guess, grid, settings)
    solution = stage("optimum interpolation", interpolate_optimally, data, grid, settings, run)

    def finish(solution: Solution, guess: FirstGuess) -> Analysis:
        state = postanalyse(time, solution, guess, previous, grid)
        fields = product_dataset(state, guess, grid, settings)
        feedback = feedback_table(solution.data, state, grid)
        return Analysis(fields, feedback, state, guess.origin, events + solution.events)

    return stage("postanalysis", finish, solution, guess)
