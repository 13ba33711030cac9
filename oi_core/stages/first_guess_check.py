"""Normalise the data and check them against the first guess (TR-46 section 4)."""

import numpy as np
import pandas as pd

from oi_core.base.components import partners
from oi_core.grid import Grid
from oi_core.settings import Settings
from oi_core.stages.sampling import sample_fields
from oi_core.values.data import CORRECT, PROBABLY_WRONG, SET_BY_FIRST_GUESS, WRONG, exclude
from oi_core.values.fields import FirstGuess


def check_against_first_guess(
    data: pd.DataFrame, first_guess: FirstGuess, grid: Grid, settings: Settings
) -> pd.DataFrame:
    """Adds `first_guess`, `first_guess_error`, `increment` (sigma) and `error_ratio` (epsilon)."""
    expected, spread = sample_fields(grid, first_guess, data, settings)
    error = data.error * (1 + 4 * data.offset**2)
    data = data.assign(
        error=error,
        first_guess=expected,
        first_guess_error=spread,
        increment=(data.value - expected) / spread,  # eq. 4.2.1
        error_ratio=error / spread,  # eq. 4.2.2
    )
    partner, usable = partners(data.variable), data.usable.to_numpy(copy=True)
    departure = (data.increment.abs() / np.hypot(1, data.error_ratio)).to_numpy()
    flag = np.searchsorted(settings.checks.first_guess_limits, departure)  # table 4.3.1
    if first_guess.from_observations:
        flag[:] = CORRECT
    flag = np.maximum(flag, flag[partner])

    useless = (data.error_ratio > settings.checks.max_error_ratio).to_numpy()
    useless = useless | useless[partner]
    exclude(data, useless, "first guess: observation error too large to be of use", WRONG)
    exclude(data, flag == WRONG, "first guess: too far from it", WRONG)
    data["flag"] = np.where(data.usable, flag, data.flag)
    data.loc[data.usable & (flag == PROBABLY_WRONG), "reason"] = "first guess: far from it"
    data.loc[usable & (data.flag > CORRECT), "where_set"] = SET_BY_FIRST_GUESS
    return data.assign(first_guess_flag=np.where(usable, data.flag, CORRECT))
