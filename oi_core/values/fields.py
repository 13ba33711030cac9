"""The gridded values that pass between stages, as arrays on (variable, level, y, x)."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class FirstGuess:
    values: np.ndarray
    errors: np.ndarray
    origin: str
    from_observations: bool = False  # then the observations cannot be checked against it


@dataclass(frozen=True)
class Guide:
    """A first guess from outside the cycling, such as a model's forecast."""

    values: np.ndarray
    at_data: np.ndarray  # also outside the grid; NaN where it is unknown
    origin: str


@dataclass(frozen=True)
class State:
    """All that the next cycle needs. Winds are potential, grid-relative and perhaps staggered."""

    time: datetime
    values: np.ndarray  # of mass and wind; empty if only scalars were analysed
    errors: np.ndarray
    last_mass_data: datetime | None  # the newest cycle in which mass data were used
    learnt: dict[str, Any] = field(default_factory=dict)  # plain values, as JSON holds them
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
