"""What the first and the last stages make of mass and wind, or of one scalar."""

from collections import Counter
from dataclasses import dataclass

import pandas as pd

from oi_core.base.arrays import Floats
from oi_core.base.variables import Scalar
from oi_core.covariance.disturbances import Disturbance
from oi_core.values.data import Data
from oi_core.values.fields import FirstGuess, Gridded
from oi_core.values.state import Memory


@dataclass(frozen=True)
class Extracted:
    """The data of one cycle, as the extraction leaves them."""

    mass_and_wind: Data
    scalars: dict[Scalar, Data]
    events: Counter[str]
    reports: pd.DataFrame  # in the order that `report_row` counts


@dataclass(frozen=True)
class Forecast:
    """A first guess, with the data that are to be checked against it."""

    data: Data
    first_guess: FirstGuess


@dataclass(frozen=True)
class Ground:
    """The surface above which a field at 2 m lies."""

    elevation: Floats  # on (y, x), in m
    meaning: str  # for the field's comment


@dataclass(frozen=True)
class Outcome:
    """The result of the postanalysis."""

    data: Data  # with their verdicts
    first_guess: FirstGuess  # as it is published, like the analysis
    analysis: Gridded
    memory: Memory
    events: Counter[str]
    disturbances: tuple[Disturbance, ...] = ()
    ground: Ground | None = None
    # Of precipitation: the probability of `WET_MM` or more, on (y, x), from 0 to 1.
    chance: Floats | None = None
