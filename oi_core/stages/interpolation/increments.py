"""The analysis of all volumes, once their data have been checked (TR-46 5.5)."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from oi_core.base.arrays import Floats, Integers
from oi_core.covariance.points import Points
from oi_core.grid import Grid
from oi_core.grid.lattice import Cover, Lattice
from oi_core.stages.interpolation.batch import Batch
from oi_core.stages.interpolation.batching import Placements, batch_of, stacks_of
from oi_core.stages.interpolation.solver import Patch, Result, analyse_volumes
from oi_core.stages.interpolation.verdicts import with_outsiders_judged
from oi_core.stages.interpolation.volumes import Volumes, compact
from oi_core.values.context import CycleContext
from oi_core.values.fate import Fate
from oi_core.values.problem import ANALYSIS, FORECAST, AtData, Problem, Solution, Tiles


@dataclass(frozen=True)
class _Job:
    """What one task is asked for. Where a cover is None, that field is not wanted."""

    batch: Batch
    volumes: Integers  # their numbers; none for the job that solves for all data at once
    level_weight: Floats  # on (volume, level), like the next
    error_weight: Floats
    cover: Cover | None  # of the gridpoints, for the increments
    error_cover: Cover | None  # of the error points
    outsiders: Integers  # on (volume, slot): rows of the data outside the grid, or -1


def solve_volumes(
    problem: Problem, points: Points, volumes: Volumes, context: CycleContext
) -> Solution:
    """All data in the volumes are used."""
    grid = context.grid
    is_used = np.isin(np.arange(len(problem.departures)), volumes.data)
    fate = np.where(is_used, Fate.USED, problem.departures.fate)
    departures = replace(problem.departures, fate=fate)

    gridpoints = Lattice.of_all_points(grid.shape)
    jobs = _jobs(replace(problem, departures=departures), points, volumes, gridpoints)
    calls = []
    for job in jobs:
        patch = _patch(grid, gridpoints, job.cover)
        error_patch = _patch(grid, volumes.error_points, job.error_cover)
        calls.append(
            (job.batch, grid, patch, error_patch, points[job.outsiders], problem.solutions)
        )
    results: list[Result] = context.run_tasks(analyse_volumes, calls)

    increments = []
    variances = []
    for job, result in zip(jobs, results, strict=True):
        if job.cover:
            increments.append(Tiles(job.cover, job.level_weight, result.increments))
        if job.error_cover:
            variances.append(Tiles(job.error_cover, job.error_weight, result.variances))

    at_data = _at_data(problem, volumes, jobs, results)
    departures = with_outsiders_judged(departures, at_data, context)
    fate = np.where(departures.fate == Fate.PENDING, Fate.NOT_SELECTED, departures.fate)
    return Solution(
        departures=replace(departures, fate=fate),
        at_data=at_data,
        increments=increments,
        variances=variances,
        error_points=volumes.error_points,
        events=_events(problem, volumes, jobs, results),
        disturbances=problem.disturbances,
    )


def _jobs(problem: Problem, points: Points, volumes: Volumes, gridpoints: Lattice) -> list[_Job]:
    """One for each stack of volumes; and first one for all data, if they are solved as one."""
    jobs = []
    if volumes.solve_as_one:
        jobs.append(_job_for_all_data(problem, points, volumes, gridpoints))
    outside_rows = np.flatnonzero(problem.departures.is_outside)
    every_volume = np.ones(len(volumes.centre), dtype=bool)
    for stack in stacks_of(problem, points, volumes, every_volume):
        centres = volumes.centre[stack.volumes]
        job = _Job(
            batch=stack.batch,
            volumes=stack.volumes,
            level_weight=volumes.level_weight[stack.volumes],
            error_weight=volumes.error_weight[stack.volumes],
            cover=None if volumes.solve_as_one else volumes.layout.cover(centres, gridpoints),
            error_cover=volumes.layout.cover(centres, volumes.error_points),
            outsiders=_outsiders_of(volumes, stack.volumes, outside_rows),
        )
        jobs.append(job)
    return jobs


def _job_for_all_data(
    problem: Problem, points: Points, volumes: Volumes, gridpoints: Lattice
) -> _Job:
    """It gives the increments at every gridpoint, and no errors."""
    slots = np.flatnonzero(problem.departures.used)[None]
    every_level = np.ones((1, volumes.level_weight.shape[1]))
    return _Job(
        batch=batch_of(problem.departures, points, slots, problem.disturbed_covariance),
        volumes=np.zeros(0, dtype=int),
        level_weight=every_level,
        error_weight=every_level,
        cover=gridpoints.whole(),
        error_cover=None,
        outsiders=np.zeros((1, 0), dtype=int),
    )


def _patch(grid: Grid, lattice: Lattice, cover: Cover | None) -> Patch | None:
    if cover is None:
        return None
    return Patch(grid.y[lattice.rows[cover.rows]], grid.x[lattice.columns[cover.columns]])


def _outsiders_of(volumes: Volumes, chosen: Integers, outside_rows: Integers) -> Integers:
    """On (volume, slot): the rows outside the grid that each chosen volume answers for, or -1."""
    nobody = np.zeros((len(chosen), 0), dtype=int)
    if volumes.home is None:
        return nobody
    is_own = volumes.home[outside_rows] == chosen[:, None]
    if not is_own.any():
        return nobody
    order = compact(is_own)
    return np.where(np.take_along_axis(is_own, order, axis=1), outside_rows[order], -1)


def _at_data(problem: Problem, volumes: Volumes, jobs: list[_Job], results: list[Result]) -> AtData:
    """Gather what the volumes found at the data's own places."""
    count = len(problem.departures)
    residual = np.zeros(volumes.data.shape)
    # On (row, solution, increment or variance). The extra row takes the empty slots.
    outside = np.full((count + 1, 2, 2), np.nan)
    for job, result in zip(jobs, results, strict=True):
        if job.volumes.size:
            residual[job.volumes, : result.residual.shape[1]] = result.residual
            outside[job.outsiders, : problem.solutions] = result.probed
    placements = Placements.of(volumes, volumes.data >= 0)
    return AtData(
        residual=placements.decided(residual, otherwise=np.full(count, np.nan)),
        increment=outside[:count, ANALYSIS, 0],
        variance=outside[:count, ANALYSIS, 1],
        forecast_increment=outside[:count, FORECAST, 0],
        forecast_variance=outside[:count, FORECAST, 1],
    )


def _events(
    problem: Problem, volumes: Volumes, jobs: list[_Job], results: list[Result]
) -> Counter[str]:
    events = Counter[str]()
    events["volumes analysed"] = sum(len(job.volumes) for job in jobs)
    repairs = sum(int(result.repaired.sum()) for result in results)
    events["ill-conditioned matrices, diagonal raised"] = repairs
    events["volumes split into two slabs"] = int(volumes.lower_slab.sum())
    events["local disturbances found"] = sum(one.age == 0 for one in problem.disturbances)
    return +events
