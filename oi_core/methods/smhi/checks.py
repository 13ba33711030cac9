"""The check against the neighbours (TR-30 section 4, 5.3 and 6.3)."""

from dataclasses import replace

import numpy as np

from oi_core.base.arrays import Floats, Integers
from oi_core.covariance.points import Sites
from oi_core.grid import Grid
from oi_core.methods.smhi.interpolation import NormalEquations, Scheme, choose, of_component
from oi_core.methods.smhi.observed import Observed
from oi_core.methods.smhi.selection import A
from oi_core.stages.interpolation.verdicts import with_oi_flags
from oi_core.values.fate import CORRECT, PROBABLY_CORRECT, PROBABLY_WRONG, WRONG
from oi_core.values.problem import Departures


def checked_in_space(departures: Departures, grid: Grid, scheme: Scheme) -> Departures:
    """A suspect is used, unless the first-guess check suspected it too."""
    observed = Observed.of(departures, grid)
    score = np.zeros(len(departures))
    for level in np.unique(observed.candidates.level):
        checked = observed.candidates[observed.candidates.level == level]
        y, x = grid.to_grid(departures.lat[checked.row], departures.lon[checked.row])
        methods = np.full(len(checked), A)  # however dense the data are (4.3)
        slots = choose(observed, Sites.on(grid, y, x), level, scheme, methods, checked.report)
        score[checked.row] = _least_score(observed, checked.row, slots, level, scheme)
    # A wind's score has been found at its u, and holds for its v too.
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
    observed: Observed, rows: Integers, slots: Integers, level: int, scheme: Scheme
) -> Floats:
    """Each datum's distance from the analysis of its neighbours, in standard deviations.

    It is the least of several trials: with all neighbours, and with each left out in turn (eq. 24).
    A wind is judged as a vector (eq. 34).
    """
    model = scheme.model(level, dense=False)
    squared_miss = np.zeros((len(rows), slots.shape[1] + 1))
    expected = np.zeros(squared_miss.shape)
    for index in range(len(observed.components)):
        own = rows + index
        targets = observed.points[own]
        equations = NormalEquations.of(observed, targets, of_component(slots, index), model)
        estimate, variance = _trials(equations)
        squared_miss += (observed.increment[own, None] - estimate) ** 2
        expected += variance + observed.error_ratio[own, None] ** 2
    return np.sqrt(squared_miss / expected).min(axis=1)


def _trials(equations: NormalEquations) -> tuple[Floats, Floats]:
    """Estimates and their variances on (datum, trial): without each neighbour, and last with all.

    One inverse serves all trials, since it tells what each neighbour adds to the others.
    """
    inverse = np.linalg.inv(equations.matrices)
    weights = np.matvec(inverse, equations.links)
    estimate = np.vecdot(weights, equations.increments)[:, None]
    variance = 1 - np.vecdot(weights, equations.links)[:, None]

    # The other neighbours predict each one with this variance, and miss it by so much.
    unpredicted_variance = 1 / np.diagonal(inverse, axis1=1, axis2=2)
    unpredicted = np.matvec(inverse, equations.increments) * unpredicted_variance
    estimate_without = estimate - weights * unpredicted
    variance_without = variance + weights**2 * unpredicted_variance
    return np.hstack([estimate_without, estimate]), np.hstack([variance_without, variance])
