"""The check against the neighbours (TR-30 section 4, 5.3 and 6.3)."""

from dataclasses import replace

import numpy as np

from oi_core.covariance.points import Sites
from oi_core.grid import Grid
from oi_core.methods.smhi.interpolation import Observed, Scheme, choose, normal_equations
from oi_core.stages.interpolation.verdicts import with_oi_flags
from oi_core.values.fate import CORRECT, PROBABLY_CORRECT, PROBABLY_WRONG, WRONG
from oi_core.values.problem import Departures


def checked_in_space(departures: Departures, grid: Grid, scheme: Scheme) -> Departures:
    """A suspect is used, unless the first-guess check suspected it too."""
    observed = Observed.of(departures, grid)
    score = np.zeros(len(departures))
    for level, heads in observed.heads.groupby("level"):
        rows = heads.index.to_numpy()
        sites = Sites.on(grid, *grid.to_grid(departures.lat[rows], departures.lon[rows]))
        _, slots = choose(observed, sites, level, scheme, heads.report.to_numpy())
        score[rows] = _least_score(observed, rows, slots, level, scheme)
    score = np.maximum(score, score[departures.partner])

    suspect_above, wrong_above = scheme.own.limits
    is_suspect = score > suspect_above
    was_suspect = departures.flag > CORRECT
    flag = np.select(
        [score > wrong_above, is_suspect & was_suspect, is_suspect],
        [WRONG, PROBABLY_WRONG, PROBABLY_CORRECT],
        CORRECT,
    )
    is_checked = departures.usable
    return replace(with_oi_flags(departures, flag, is_checked), is_final=is_checked)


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
