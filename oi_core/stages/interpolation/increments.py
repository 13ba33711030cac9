"""Hand out the analysis of the volumes as jobs, and gather their results (TR-46 5.5)."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from oi_core.base.arrays import Floats, Integers
from oi_core.covariance.points import Points
from oi_core.grid import Grid
from oi_core.grid.lattice import Cover, Lattice
from oi_core.stages.interpolation.batching import Placements, Stack, batch_of, stacks_of
from oi_core.stages.interpolation.solver import Request, Result
from oi_core.stages.interpolation.spreading import Patch
from oi_core.stages.interpolation.verdicts import with_outsiders_judged
from oi_core.stages.interpolation.volumes import Volumes, compact
from oi_core.values.context import CycleContext
from oi_core.values.fate import Fate
from oi_core.values.problem import ANALYSIS, FORECAST, AtData, Problem, Solution, Tiles


@dataclass(frozen=True)
class Covered:
    """Data within some volumes' cover, on (volume, slot). Empty slots have no weight."""

    rows: Integers
    weight: Floats  # the volume's, at the nearest gridpoint

    @classmethod
    def of(cls, problem: Problem, cover: Cover | None, volumes: int, grid: Grid) -> "Covered":
        """Those that lie on terrain."""
        if cover is None or not problem.terrain:
            return cls(np.zeros((volumes, 0), dtype=int), np.zeros((volumes, 0)))
        rows = np.flatnonzero(problem.is_on_terrain)
        data = problem.departures
        nearest = grid.nearest_gridpoint(data.grid_row[rows], data.grid_column[rows])
        weight = cover.weight_at(*nearest, grid.shape)
        order = compact(weight > 0)[:, : len(rows)]
        return cls(rows[order], np.take_along_axis(weight, order, axis=1))


@dataclass(frozen=True)
class Job:
    """What one task is asked for, and where its results belong."""

    stack: Stack  # without volumes in the job that solves for all data at once
    request: Request
    level_weight: Floats  # on (volume, level), like the next
    error_weight: Floats
    cover: Cover | None  # of the gridpoints, if increments are wanted
    error_cover: Cover | None  # of the error points
    outsiders: Integers  # on (volume, slot): rows of the data outside the grid, or -1
    on_terrain: Covered  # the data whose own places it analyses


def solution_of(
    problem: Problem,
    volumes: Volumes,
    done: list[tuple[Job, Result]],
    context: CycleContext,
) -> Solution:
    """All data in the volumes have been used."""
    is_used = np.isin(np.arange(len(problem.departures)), volumes.data)
    fate = np.where(is_used, Fate.USED, problem.departures.fate)
    departures = replace(problem.departures, fate=fate)

    increments = []
    variances = []
    for job, result in done:
        if job.cover:
            increments.append(Tiles(job.cover, job.level_weight, result.increments))
        if job.error_cover:
            variances.append(Tiles(job.error_cover, job.error_weight, result.variances))

    at_data = _at_data(problem, volumes, done)
    departures = with_outsiders_judged(departures, at_data, context)
    fate = np.where(departures.fate == Fate.PENDING, Fate.NOT_SELECTED, departures.fate)
    return Solution(
        departures=replace(departures, fate=fate),
        at_data=at_data,
        increments=increments,
        variances=variances,
        error_points=volumes.error_points,
        events=_events(problem, volumes, done),
        disturbances=problem.disturbances,
    )


def jobs_of(problem: Problem, points: Points, volumes: Volumes, context: CycleContext) -> list[Job]:
    """One for each stack of volumes."""
    grid = context.grid
    gridpoints = Lattice.of_all_points(grid.shape)
    outside_rows = np.flatnonzero(problem.departures.is_outside)
    every_volume = np.ones(len(volumes.centre), dtype=bool)
    error_layout = volumes.error_layout or volumes.layout
    jobs = []
    for stack in stacks_of(problem, points, volumes, every_volume):
        centres = volumes.centre[stack.volumes]
        cover = None if volumes.solve_as_one else volumes.layout.cover(centres, gridpoints)
        error_cover = None
        if not problem.terrain or grid.components > 1:  # else `own_places` has all errors
            error_cover = error_layout.cover(centres, volumes.error_points)
        on_terrain = Covered.of(problem, cover, len(centres), grid)
        outsiders = _outsiders_of(volumes, stack.volumes, outside_rows)
        request = Request(
            grid=grid,
            patch=_with_ground(_patch(grid, gridpoints, cover), cover, context),
            error_patch=_patch(grid, volumes.error_points, error_cover),
            probes=points[outsiders],
            solutions=problem.solutions,
            terrain=problem.terrain,
            places=points[on_terrain.rows],
        )
        job = Job(
            stack=stack,
            request=request,
            level_weight=volumes.level_weight[stack.volumes],
            error_weight=volumes.error_weight[stack.volumes],
            cover=cover,
            error_cover=error_cover,
            outsiders=outsiders,
            on_terrain=on_terrain,
        )
        jobs.append(job)
    return jobs


def job_for_all_data(
    problem: Problem, points: Points, volumes: Volumes, context: CycleContext
) -> Job:
    """The increments from one solve of the data of all volumes."""
    grid = context.grid
    slots = np.unique(volumes.data[volumes.data >= 0])[None]
    batch = batch_of(problem.departures, points, slots, problem.disturbed_covariance)
    nobody = np.zeros((1, 0), dtype=int)
    cover = Lattice.of_all_points(grid.shape).whole()
    on_terrain = Covered.of(problem, cover, 1, grid)
    request = Request(
        grid=grid,
        patch=_with_ground(Patch(grid.y[None], grid.x[None]), cover, context),
        error_patch=None,
        probes=points[nobody],
        solutions=problem.solutions,
        terrain=problem.terrain,
        places=points[on_terrain.rows],
    )
    every_level = np.ones((1, len(grid.levels)))
    return Job(
        stack=Stack(np.zeros(0, dtype=int), slots.size, batch),
        request=request,
        level_weight=every_level,
        error_weight=every_level,
        cover=cover,
        error_cover=None,
        outsiders=nobody,
        on_terrain=on_terrain,
    )


def _patch(grid: Grid, lattice: Lattice, cover: Cover | None) -> Patch | None:
    if cover is None:
        return None
    return Patch(grid.y[lattice.rows[cover.rows]], grid.x[lattice.columns[cover.columns]])


def _with_ground(patch: Patch | None, cover: Cover | None, context: CycleContext) -> Patch | None:
    """For a cover of the gridpoints."""
    if not (patch and cover and context.landscape):
        return patch
    ground = context.landscape.on_grid[cover.rows[:, :, None], cover.columns[:, None, :]]
    return replace(patch, ground=ground.reshape(len(ground), -1))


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


def _at_data(problem: Problem, volumes: Volumes, done: list[tuple[Job, Result]]) -> AtData:
    """Gather what the volumes found at the data's own places."""
    count = len(problem.departures)
    residual = np.zeros(volumes.data.shape)
    # On (row, solution, increment or variance). The extra row takes the empty slots.
    outside = np.full((count + 1, 2, 2), np.nan)
    on_terrain = np.zeros((count, problem.solutions))
    for job, result in done:
        covered = job.on_terrain
        np.add.at(on_terrain, covered.rows, covered.weight[..., None] * result.at_places)
        if job.stack.volumes.size:
            residual[job.stack.volumes, : result.residual.shape[1]] = result.residual
            outside[job.outsiders, : problem.solutions] = result.probed
    rows = np.flatnonzero(problem.is_on_terrain)
    outside[rows, : problem.solutions, 0] = on_terrain[rows]
    placements = Placements.of(volumes, volumes.data >= 0)
    return AtData(
        residual=placements.decided(residual, otherwise=np.full(count, np.nan)),
        increment=outside[:count, ANALYSIS, 0],
        variance=outside[:count, ANALYSIS, 1],
        forecast_increment=outside[:count, FORECAST, 0],
        forecast_variance=outside[:count, FORECAST, 1],
    )


def _events(problem: Problem, volumes: Volumes, done: list[tuple[Job, Result]]) -> Counter[str]:
    events = Counter[str]()
    events["volumes analysed"] = sum(len(job.stack.volumes) for job, _ in done)
    repairs = sum(int(result.repaired.sum()) for _, result in done)
    events["ill-conditioned matrices, diagonal raised"] = repairs
    events["volumes split into two slabs"] = int(volumes.lower_slab.sum())
    events["local disturbances found"] = sum(one.age == 0 for one in problem.disturbances)
    return +events
