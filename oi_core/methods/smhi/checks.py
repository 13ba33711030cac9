"""The checks against the first guess and the neighbours (TR-30 section 4, 5.3 and 6.3)."""

import numpy as np
import pandas as pd

from oi_core.base.components import partners
from oi_core.covariance.points import Sites
from oi_core.grid import Grid
from oi_core.methods.smhi.interpolation import Observed, Scheme, choose, normal_equations
from oi_core.stages.interpolation.optimum import DISAGREES
from oi_core.values.data import (
    CORRECT,
    PROBABLY_CORRECT,
    PROBABLY_WRONG,
    SET_BY_OI_CHECK,
    WRONG,
    exclude,
)


def check_in_space(data: pd.DataFrame, grid: Grid, scheme: Scheme) -> None:
    """Sets the flags. A suspect is used, unless the first-guess check suspected it too."""
    observed, score = Observed.of(data, grid), np.zeros(len(data))
    for level, heads in observed.heads.groupby("level"):
        rows = data.loc[heads.index]
        sites = Sites.on(grid, *grid.to_grid(rows.lat.to_numpy(), rows.lon.to_numpy()))
        slots = choose(observed, sites, level, scheme, heads.report.to_numpy())[1]
        score[heads.index] = _least_score(observed, heads.index.to_numpy(), slots, level, scheme)
    score = np.maximum(score, score[partners(data.variable)])
    suspect, wrong = (score > limit for limit in scheme.own.limits)
    twice = suspect & (data.first_guess_flag > CORRECT).to_numpy()
    flag = np.select([wrong, twice, suspect], [WRONG, PROBABLY_WRONG, PROBABLY_CORRECT], CORRECT)
    checked = data.usable.to_numpy(copy=True)
    data.loc[checked, ["where_set", "final"]] = (SET_BY_OI_CHECK, True)
    exclude(data, flag >= PROBABLY_WRONG, DISAGREES)
    data["flag"] = np.where(checked, flag, data.flag)


def _least_score(
    observed: Observed, rows: np.ndarray, slots: np.ndarray, level: int, scheme: Scheme
) -> np.ndarray:
    """Eqs. 24 and 34: the best of all neighbours together, and of each left out in turn."""
    squares = variances = np.zeros((len(rows), slots.shape[1] + 1))
    for number in range(len(observed.components)):
        own, others = rows + number, np.where(slots >= 0, slots + number, -1)
        matrices, links, increments = normal_equations(
            observed, observed.points[own], others, scheme.model(level, dense=False)
        )
        inverse = np.linalg.inv(matrices)
        weights, pivot = np.matvec(inverse, links), np.diagonal(inverse, axis1=1, axis2=2)
        # What each neighbour adds to the estimate and takes off its variance; last, none.
        gain, certainty = (
            np.pad(weights * part / pivot, ((0, 0), (0, 1)))
            for part in (np.matvec(inverse, increments), weights)
        )
        miss = observed.increment[own] - np.vecdot(weights, increments)
        variance = 1 - np.vecdot(weights, links) + observed.error_ratio[own] ** 2
        squares = squares + (miss[:, None] + gain) ** 2
        variances = variances + variance[:, None] + certainty
    return np.sqrt(squares / variances).min(axis=1)
