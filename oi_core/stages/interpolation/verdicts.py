"""The OI check of all volumes, gathered into one verdict for each datum (TR-46 5.4)."""

from dataclasses import replace

import numpy as np

from oi_core.base.arrays import Booleans, Integers
from oi_core.covariance.disturbances import Disturbed
from oi_core.covariance.points import Points
from oi_core.stages.interpolation.batching import Placements, Stack, stacks_of
from oi_core.stages.interpolation.disturbance_search import find_disturbances
from oi_core.stages.interpolation.oi_check import Flags, check_volumes
from oi_core.stages.interpolation.volumes import Volumes
from oi_core.values.context import CycleContext
from oi_core.values.fate import CORRECT, PROBABLY_WRONG, SET_BY_OI_CHECK, Fate
from oi_core.values.problem import AtData, Departures, Problem

_MOST_SEARCHES = 3  # for disturbances: a storm's core may show only once its flanks are known
_UNCHECKED = -1  # in the place of a flag


def checked(problem: Problem, points: Points, volumes: Volumes, context: CycleContext) -> Problem:
    """With a flag for each newly selected datum, and the disturbances that suspects bear out."""
    flagged = _with_flags(problem, points, volumes, context)
    return with_disturbances(flagged, problem.departures, points, volumes, context)


def with_disturbances(
    problem: Problem, unchecked: Departures, points: Points, volumes: Volumes, context: CycleContext
) -> Problem:
    """After the check. `unchecked` are the problem's departures as they were before it."""
    if not problem.may_have_disturbances:
        return problem

    in_question = np.ones(len(unchecked), dtype=bool)
    for _ in range(_MOST_SEARCHES):
        # A rejected datum may be a witness.
        witnesses = replace(problem.departures, flag=unchecked.flag)
        covariance = problem.disturbed_covariance
        found = find_disturbances(witnesses, points, in_question, covariance, context.run_tasks)
        if not found:
            break
        # Under the wider covariance, the data that it touches get a new trial.
        in_question = Disturbed(None, found).variance(points) > 0
        departures = problem.departures.with_rows(in_question, unchecked[in_question])
        problem = replace(problem, departures=departures, disturbances=problem.disturbances + found)
        problem = _with_flags(problem, points, volumes, context)
    return problem


def pending_slots(departures: Departures, volumes: Volumes) -> Booleans:
    """On (volume, slot): whether a datum has yet to be checked."""
    return (volumes.data >= 0) & (departures.where_set[volumes.data] != SET_BY_OI_CHECK)


def _with_flags(
    problem: Problem, points: Points, volumes: Volumes, context: CycleContext
) -> Problem:
    is_pending = pending_slots(problem.departures, volumes)
    if not is_pending.any():
        return problem
    placements = Placements.of(volumes, is_pending)
    is_needed = np.isin(np.arange(len(is_pending)), placements.volume[placements.is_deciding])

    stacks = stacks_of(problem, points, volumes, is_needed)
    rules = context.settings.checks
    calls = [(stack.batch, stack.part_of(is_pending), rules) for stack in stacks]
    return with_verdicts(problem, volumes, stacks, context.run_tasks(check_volumes, calls))


def with_verdicts(
    problem: Problem, volumes: Volumes, stacks: list[Stack], found: list[Flags]
) -> Problem:
    """From the flags that each stack has found for its pending slots."""
    departures = problem.departures
    placements = Placements.of(volumes, pending_slots(departures, volumes))
    flags = np.zeros(volumes.data.shape, dtype=int)
    surprise = np.zeros(volumes.data.shape)
    for stack, own in zip(stacks, found, strict=True):
        flags[stack.volumes, : stack.width] = own.flag
        surprise[stack.volumes, : stack.width] = own.surprise

    departures = replace(
        departures,
        surprise=placements.decided(surprise, otherwise=departures.surprise),
        is_final=placements.decided(volumes.eligible, otherwise=departures.is_final),
        preliminary_flag=_preliminary_flags(departures, placements, flags),
    )
    verdict = placements.decided(flags, otherwise=np.full(len(departures), _UNCHECKED))
    return replace(problem, departures=with_oi_flags(departures, verdict, verdict != _UNCHECKED))


def _preliminary_flags(departures: Departures, placements: Placements, flags: Integers) -> Integers:
    """Each datum's worst flag in the volumes that do not decide on it."""
    others = ~placements.is_deciding
    worst = departures.preliminary_flag.copy()
    their_flags = flags[placements.volume[others], placements.slot[others]]
    np.maximum.at(worst, placements.row[others], their_flags)
    return np.maximum(worst, worst[departures.partner])


def with_oi_flags(departures: Departures, flag: Integers, is_checked: Booleans) -> Departures:
    """The flags replace those of the first-guess check. A wind gets its worse one."""
    flag = np.maximum(flag, flag[departures.partner])
    is_checked = is_checked | is_checked[departures.partner]
    fate = np.where(flag >= PROBABLY_WRONG, Fate.DISAGREES, Fate.PENDING)
    return replace(
        departures,
        fate=np.where(is_checked, fate, departures.fate),
        flag=np.where(is_checked, flag, departures.flag),
        where_set=np.where(is_checked, SET_BY_OI_CHECK, departures.where_set),
    )


def with_outsiders_judged(
    departures: Departures, at_data: AtData, context: CycleContext
) -> Departures:
    """Data outside the grid that no volume took are independent of the analysis at their place."""
    rules = context.settings.checks
    is_judged = (departures.fate == Fate.PENDING) & np.isfinite(at_data.variance)
    observation_variance = departures.error_ratio**2 + departures.persistent_ratio**2
    variance = at_data.variance + observation_variance + rules.method_variance
    score = np.abs(departures.increment - at_data.increment) / np.sqrt(variance)
    flag = np.searchsorted(rules.oi_limits, np.where(is_judged, score, 0))
    return with_oi_flags(departures, flag, is_checked=flag > CORRECT)
