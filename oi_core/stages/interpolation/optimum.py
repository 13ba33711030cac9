"""Optimum interpolation over all volumes (TR-46 section 5).

The report checks and analyses volume after volume, each seeing the flags of those before it.
Here all volumes are analysed with the same, final flags, so their order cannot matter.
"""

import operator
from collections import Counter
from collections.abc import Callable
from functools import partial

import numpy as np

from oi_core.covariance.disturbances import Disturbed
from oi_core.covariance.points import Points
from oi_core.stages.interpolation.batching import batch_of, points_of
from oi_core.stages.interpolation.increments import Job, job_for_all_data, jobs_of, solution_of
from oi_core.stages.interpolation.selection import METHODS
from oi_core.stages.interpolation.solver import (
    Draft,
    Result,
    analyse_checked,
    analyse_volumes,
    check_and_analyse,
)
from oi_core.stages.interpolation.verdicts import (
    checked,
    pending_slots,
    with_disturbances,
    with_verdicts,
)
from oi_core.stages.interpolation.volumes import Volumes
from oi_core.values.context import CycleContext
from oi_core.values.problem import AtData, Problem, Solution

_MOST_ELEMENTS_WAITING = 8_000_000  # of factors: 64 MB


def interpolate_optimally(problem: Problem, context: CycleContext) -> Solution:
    """Select each volume's data, check them against each other, and analyse those that pass."""
    selection = METHODS[context.settings.selection.method](context.grid, context.settings)
    points = points_of(problem.departures, context.grid)

    while problem.departures.usable.any():
        was_usable = problem.departures.usable
        volumes = selection.select(problem.departures)
        if volumes.home is not None:
            return _in_one_pass(problem, points, volumes, context)
        problem = checked(problem, points, volumes, context)
        if np.array_equal(problem.departures.usable, was_usable):
            jobs = jobs_of(problem, points, volumes, context)
            calls = [(job.stack.batch, job.request) for job in jobs]
            results = context.run_tasks(analyse_volumes, calls)
            return solution_of(problem, volumes, list(zip(jobs, results, strict=True)), context)
        # Rejected data leave room for others, which then need a check of their own.

    return Solution(
        departures=problem.departures,
        at_data=AtData.unknown(len(problem.departures)),
        increments=[],
        variances=[],
        error_points=selection.error_points,
        events=Counter(),
        disturbances=problem.disturbances,
    )


def _in_one_pass(
    problem: Problem, points: Points, volumes: Volumes, context: CycleContext
) -> Solution:
    """Each volume's check and analysis share one factorisation.

    The factors of a few volumes wait for the final verdicts. Those of many would fill the memory,
    so each analyses at once by its own verdicts, and again only if the final ones differ.
    """
    unchecked = problem.departures
    jobs = jobs_of(problem, points, volumes, context)
    is_pending = pending_slots(unchecked, volumes)
    rules = context.settings.checks
    may_wait = volumes.data.size * volumes.data.shape[1] <= _MOST_ELEMENTS_WAITING
    checks = [
        (job.stack.batch, job.stack.part_of(is_pending), rules, None if may_wait else job.request)
        for job in jobs
    ]
    drafts: list[Draft] = context.run_tasks(check_and_analyse, checks)

    known_before = len(problem.disturbances)
    stacks = [job.stack for job in jobs]
    problem = with_verdicts(problem, volumes, stacks, [draft.flags for draft in drafts])
    problem = with_disturbances(problem, unchecked, points, volumes, context)
    is_disturbed = Disturbed(None, problem.disturbances[known_before:]).variance(points) > 0
    volumes = volumes.keeping(problem.departures.usable)

    done: list[tuple[Job, Result]] = []
    to_do: list[tuple[Job, Callable[[], Result]]] = []
    if volumes.solve_as_one and (volumes.data >= 0).any():
        job = job_for_all_data(problem, points, volumes, context)
        to_do.append((job, partial(analyse_volumes, job.stack.batch, job.request)))
    for job, draft in zip(jobs, drafts, strict=True):
        slots = job.stack.part_of(volumes.data)
        kept = slots >= 0
        has_same_covariance = not is_disturbed[slots[kept]].any()
        if has_same_covariance and draft.result and np.array_equal(draft.used, kept):
            done.append((job, draft.result))
        elif has_same_covariance and draft.system:
            to_do.append((job, partial(analyse_checked, draft.system, kept, job.request)))
        else:
            batch = batch_of(problem.departures, points, slots, problem.disturbed_covariance)
            to_do.append((job, partial(analyse_volumes, batch, job.request)))

    results = context.run_tasks(operator.call, [(task,) for _, task in to_do])
    done += [(job, result) for (job, _), result in zip(to_do, results, strict=True)]
    return solution_of(problem, volumes, done, context)
