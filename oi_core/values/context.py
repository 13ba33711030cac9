"""What every step of a cycle is given, and what an analysis of some variables returns."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from oi_core.base.stage import AsStage, as_plain_call
from oi_core.base.tasks import TaskMap, in_sequence
from oi_core.covariance.disturbances import Disturbance
from oi_core.grid import Grid
from oi_core.settings import Settings
from oi_core.values.fields import FirstGuess, State


@dataclass(frozen=True)
class Occasion:
    time: pd.Timestamp
    previous: State | None
    grid: Grid
    settings: Settings
    run: TaskMap = in_sequence
    stage: AsStage = as_plain_call
    flow: np.ndarray | None = None  # the newest mass field, on (level, y, x)


@dataclass(frozen=True)
class Outcome:
    data: pd.DataFrame  # with their verdicts
    guess: FirstGuess
    state: State
    events: Counter[str]
    disturbances: tuple[Disturbance, ...] = ()
