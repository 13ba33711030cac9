"""Check the data against the first guess (TR-46 section 4)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from oi_core.base.arrays import Integers
from oi_core.stages.sampling import errors_at, values_at
from oi_core.values.context import CycleContext
from oi_core.values.data import Data
from oi_core.values.fate import CORRECT, PROBABLY_WRONG, SET_BY_FIRST_GUESS, WRONG, Fate
from oi_core.values.fields import FirstGuess


def check_against_first_guess(
    data: Data, first_guess: FirstGuess, limits: Sequence[float], context: CycleContext
) -> Data:
    """A datum's flag is the number of `limits`, in standard deviations, that it exceeds."""
    data = with_first_guess(data, first_guess, context)
    if first_guess.from_observations:
        return data
    departure = np.abs(data.value - data.first_guess) / np.hypot(data.first_guess_error, data.error)
    return with_first_guess_flags(data, np.searchsorted(limits, departure))  # table 4.3.1


def with_first_guess(data: Data, first_guess: FirstGuess, context: CycleContext) -> Data:
    """Note it at the data, and reject those whose own errors are too large to add to it."""
    data = replace(
        data,
        error=data.error * (1 + 4 * data.offset**2),  # it grows away from the analysis level
        first_guess=values_at(data, first_guess.values, context.grid),
        first_guess_error=errors_at(data, first_guess.errors, context),
    )
    error_ratio = data.error / data.first_guess_error  # eq. 4.2.2
    is_useless = error_ratio > context.settings.checks.max_error_ratio
    return with_first_guess_flags(data, np.where(is_useless, WRONG, CORRECT), Fate.ERROR_TOO_LARGE)


def with_first_guess_flags(
    data: Data, flag: Integers, if_wrong: Fate = Fate.FAR_FROM_FIRST_GUESS
) -> Data:
    """Give the usable data their flags, and the fates that follow. A wind gets its worse one."""
    flag = np.maximum(flag, flag[data.partner])
    is_flagged = data.usable & (flag > CORRECT)
    fate = np.select([flag == WRONG, flag == PROBABLY_WRONG], [if_wrong, Fate.DOUBTED], data.fate)
    return replace(
        data,
        fate=np.where(is_flagged, fate, data.fate),
        flag=np.where(is_flagged, flag, data.flag),
        where_set=np.where(is_flagged, SET_BY_FIRST_GUESS, data.where_set),
        first_guess_flag=np.where(is_flagged, flag, data.first_guess_flag),
    )
