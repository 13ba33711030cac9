"""One variable against a given first guess: the checks, then every gridpoint (TR-30 section 5)."""

from collections import Counter

import numpy as np
import pandas as pd

from oi_core.base.components import THICKNESS, partners
from oi_core.covariance.points import Sites
from oi_core.grid.interpolation import stagger
from oi_core.methods.smhi.checks import check_in_space
from oi_core.methods.smhi.interpolation import Observed, Scheme, interpolate
from oi_core.stages.first_guess_check import check_against_first_guess
from oi_core.values.context import Occasion, Outcome
from oi_core.values.fields import FirstGuess, State

_POINTS_PER_TASK = 2000
_UNSET = {"used": False, "final": False, "preliminary_flag": 0} | dict.fromkeys(
    ("probed", "probed_variance"), np.nan
)


def analyse_pointwise(
    occasion: Occasion, data: pd.DataFrame, guess: FirstGuess, scheme: Scheme
) -> Outcome:
    """The variables that `data` lack keep their first guess."""
    grid, settings, data = occasion.grid, occasion.settings, data.reset_index(drop=True)
    # Eq. 23 only ever suspects.
    limits = {"first_guess_limits": (scheme.own.tolerance, np.inf, np.inf)}
    settings = settings.model_copy(update={"checks": settings.checks.model_copy(update=limits)})
    data = check_against_first_guess(data, guess, grid, settings).assign(**_UNSET)
    increments, variances = np.zeros(guess.values.shape), np.ones(guess.values.shape)
    events = Counter[str]()
    if data.usable.any():
        check_in_space(data, grid, scheme)
    if data.usable.any():
        observed = Observed.of(data, grid)
        y, x = (axis.ravel() for axis in np.meshgrid(grid.y, grid.x, indexing="ij"))
        pieces = np.array_split(np.arange(y.size), -(-y.size // _POINTS_PER_TASK))
        for level in range(len(grid.levels)):
            calls = [(observed, Sites.on(grid, y[at], x[at]), level, scheme) for at in pieces]
            found, used, methods = (
                np.concatenate(part, axis=-1)
                for part in zip(*occasion.run(interpolate, calls), strict=True)
            )
            planes = (list(observed.components), level)
            increments[planes], variances[planes] = found.reshape(2, -1, *grid.shape)
            data.loc[np.union1d(used, partners(data.variable)[used]), "used"] = True
            for letter, count in zip("ABCD", np.bincount(methods, minlength=4), strict=True):
                events[f"gridpoints analysed by method {letter}"] += int(count)
    data.loc[data.usable & ~data.used, "reason"] = "selection: other data were preferred"
    known = np.minimum(guess.errors, _largest_error_at_data(data, guess))
    values = guess.values + stagger(grid, increments * known)
    errors = np.sqrt(variances.clip(1e-12) * known**2 + (guess.errors**2 - known**2))
    return Outcome(data, guess, State(occasion.time, values, errors, None), +events)


def _largest_error_at_data(data: pd.DataFrame, guess: FirstGuess) -> np.ndarray:
    """On (variable, level, 1, 1): the most first-guess error that the data can say anything about.

    Increments are spread in units of that error. Where it is far larger than at any station, they
    would be magnified; the excess is better left uncorrected, and stated.
    """
    largest = np.full((*guess.errors.shape[:2], 1, 1), np.inf)
    used = data[data.used & (data.variable != THICKNESS)]
    for place, error in used.groupby(["variable", "level"]).first_guess_error.max().items():
        largest[place] = error
    return largest
