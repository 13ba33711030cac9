"""What every step of a cycle is given, and what an analysis of some variables returns."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

import numpy as np
import pandas as pd

from .analysis.tasks import TaskMap, in_sequence
from .covariance.disturbances import Disturbance
from .fields import FirstGuess, State
from .grid import Grid
from .settings import Settings

T = TypeVar("T")


class Stage(Protocol):
    def __call__(self, name: str, function: Callable[..., T], /, *arguments: Any) -> T: ...


def call_directly(name: str, function: Callable[..., T], /, *arguments: Any) -> T:
    return function(*arguments)


@dataclass(frozen=True)
class Occasion:
    time: pd.Timestamp
    previous: State | None
    grid: Grid
    settings: Settings
    run: TaskMap = in_sequence
    stage: Stage = call_directly
    flow: np.ndarray | None = None  # the newest mass field, on (level, y, x)


@dataclass(frozen=True)
class Outcome:
    data: pd.DataFrame  # with their verdicts
    guess: FirstGuess
    state: State
    events: Counter[str]
    disturbances: tuple[Disturbance, ...] = ()
