"""Optimum interpolation over all volumes (TR-46 section 5).

The report checks and analyses volume after volume, each seeing the flags of those before it.
Here all volumes are checked first and analysed afterwards, so their order cannot matter.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from oi_core.base.components import partners
from oi_core.base.tasks import TaskMap
from oi_core.covariance.disturbances import Disturbance, Disturbed, disturbed
from oi_core.covariance.points import Covariance, Points, Sites
from oi_core.grid import Grid
from oi_core.grid.lattice import Cover, Lattice
from oi_core.settings import Settings
from oi_core.stages.interpolation.batch import Batch
from oi_core.stages.interpolation.disturbance_search import find_disturbances
from oi_core.stages.interpolation.oi_check import check_volumes
from oi_core.stages.interpolation.selection import METHODS
from oi_core.stages.interpolation.solver import Patch, analyse_volumes
from oi_core.stages.interpolation.volumes import Volumes, compact
from oi_core.values.data import PROBABLY_WRONG, SET_BY_OI_CHECK, exclude
from oi_core.values.fields import FirstGuess

_ELEMENTS_PER_BATCH = 300_000
_MOST_SEARCHES = 3  # for disturbances: a storm's core may show only once its flanks are known
DISAGREES = "OI check: disagrees with its neighbours"


@dataclass(frozen=True)
class Problem:
    """Data, and what their `increment` and `error_ratio` are relative to.

    The data may also have an `age` in hours, a `sensor` number with its `persistent_ratio`, and
    `probe`, which asks for the analysis at their place. Data with an age come first. A
    superobservation counts its `stations`.
    """

    data: pd.DataFrame
    background: FirstGuess
    model: Covariance
    lower_slab_model: Covariance
    cases: int = 1  # 2 adds the analysis of the earlier data alone: a forecast
    disturbances: tuple[Disturbance, ...] | None = None  # those known so far; None allows none

    def with_errors_scaled(self, factor: float) -> "Problem":
        """As if the background's errors were `factor` times as large (Gustafsson 5.1)."""
        powers = {"increment": -1, "error_ratio": -1, "persistent_ratio": -1, "unit": 1}
        data = self.data.assign(
            **{
                name: self.data[name] * factor**power
                for name, power in powers.items()
                if name in self.data
            }
        )
        background = replace(self.background, errors=factor * self.background.errors)
        return replace(self, data=data, background=background)


@dataclass(frozen=True)
class Tiles:
    """The results of a batch of volumes, to be averaged by the postanalysis."""

    cover: Cover
    level_weight: np.ndarray  # (volume, level)
    values: np.ndarray  # (volume, case, variable, level, row x column)

    @classmethod
    def whole(cls, lattice: Lattice, values: np.ndarray) -> "Tiles":
        """One volume that covers a lattice."""
        return cls(lattice.whole(), np.ones((1, values.shape[-2])), values)


@dataclass(frozen=True)
class Solution:
    """Normalised results. Where no tile lies, the background stands."""

    data: pd.DataFrame
    increments: list[Tiles]
    variances: list[Tiles]
    error_points: Lattice
    events: Counter[str]
    disturbances: tuple[Disturbance, ...] = ()  # the problem's, and those that the checks found


def interpolate_optimally(
    problem: Problem, grid: Grid, settings: Settings, run: TaskMap
) -> Solution:
    """Gives the data their verdicts, and the columns listed in `_ADDED`."""
    return _Interpolation(problem, grid, settings, run).solve()


_PROBED = ["probed", "probed_variance", "forecast", "forecast_variance"]
_VERDICT = ["usable", "flag", "reason", "where_set", "preliminary_flag"]
_OPTIONAL = {"age": 0.0, "persistent_ratio": 0.0, "probe": False, "stations": 1}
_ADDED = {"used": False, "final": False, "preliminary_flag": 0} | dict.fromkeys(
    ("residual", "surprise", *_PROBED), np.nan
)


def points_of(data: pd.DataFrame, grid: Grid) -> Points:
    sites = Sites.on(grid, *grid.to_grid(data.lat, data.lon))
    variable, level = data.variable.to_numpy(), data.level.to_numpy()
    return Points.of(sites, variable, level, len(grid.levels), data.age.to_numpy())


def batch_maker(data: pd.DataFrame, points: Points) -> Callable[..., Batch]:
    """Takes rows of the table on (volume, slot), where -1 is an empty slot."""
    empty = {"increment": 0, "error_ratio": 1, "flag": PROBABLY_WRONG, "persistent_ratio": 0}
    empty |= {"error_km": 0, "correlated_share": 0, "sensor": -1}
    columns = [np.append(data[name], value) for name, value in empty.items()]
    columns[2] = columns[2] < PROBABLY_WRONG
    return lambda slots, model: Batch(model, points[slots], *(column[slots] for column in columns))


class _Interpolation:
    def __init__(self, problem: Problem, grid: Grid, settings: Settings, run: TaskMap) -> None:
        absent = {name: value for name, value in _OPTIONAL.items() if name not in problem.data}
        sensor = problem.data.get("sensor", np.arange(len(problem.data)))
        self.data = problem.data.assign(**absent, **_ADDED, sensor=sensor)
        self.problem, self.grid, self.settings, self.run = problem, grid, settings, run
        self.selection = METHODS[settings.selection.method](grid, settings)
        self.points = points_of(self.data, grid)
        self.disturbances = problem.disturbances or ()

    def solve(self) -> Solution:
        data = self.data
        while data.usable.any():
            volumes = self.selection.select(data)
            unchecked = data[_VERDICT].copy()
            self._check(volumes)
            if self.problem.disturbances is not None:
                self._allow_for_disturbances(volumes, unchecked)
            if data.usable.equals(unchecked.usable):
                return self._analyse(volumes)
            if volumes.home is not None and data.usable.any():
                return self._analyse(volumes.keeping(data.usable.to_numpy()))
            # Rejected data leave room for others, which then need a check of their own.
        return Solution(data, [], [], self.selection.error_points, Counter(), self.disturbances)

    def _allow_for_disturbances(self, volumes: Volumes, unchecked: pd.DataFrame) -> None:
        """Where suspects bear each other out, widen the covariance and check again."""
        in_question = np.ones(len(self.data), dtype=bool)
        for _ in range(_MOST_SEARCHES):
            model = disturbed(self.problem.model, self.disturbances)
            # A rejected datum may be a witness.
            batch_of = batch_maker(self.data.assign(flag=unchecked.flag), self.points)
            found = find_disturbances(
                self.data, self.points, in_question, partial(batch_of, model=model), self.run
            )
            if not found:
                return
            self.disturbances += found
            in_question = Disturbed(None, found).variance(self.points) > 0
            self.data.loc[in_question, _VERDICT] = unchecked[in_question]
            self._check(volumes)

    def _batches(
        self, volumes: Volumes, wanted: np.ndarray
    ) -> Iterator[tuple[np.ndarray, np.ndarray, Batch]]:
        """Volumes of like size together: their numbers, their slots, and what a task needs."""
        count, batch_of = (volumes.data >= 0).sum(axis=1), batch_maker(self.data, self.points)
        for lower_slab, model in (
            (True, self.problem.lower_slab_model),
            (False, self.problem.model),
        ):
            members = np.flatnonzero(wanted & (count > 0) & (volumes.lower_slab == lower_slab))
            members = members[np.argsort(-count[members], kind="stable")]
            while members.size:
                width = count[members[0]]
                size = max(_ELEMENTS_PER_BATCH // max(width, 30) ** 2, 1)
                chosen, members = members[:size], members[size:]
                slots = volumes.data[chosen, :width]
                yield chosen, slots, batch_of(slots, disturbed(model, self.disturbances))

    def _check(self, volumes: Volumes) -> None:
        """Give each newly selected datum its flag."""
        data = self.data
        pending = (volumes.data >= 0) & (data.where_set != SET_BY_OI_CHECK).to_numpy()[volumes.data]
        if not pending.any():
            return
        volume, slot, datum, deciding = _deciding_slots(volumes, pending)

        batches = list(self._batches(volumes, np.isin(np.arange(len(pending)), volume[deciding])))
        calls = [
            (batch, pending[chosen, : slots.shape[1]], self.settings.checks)
            for chosen, slots, batch in batches
        ]
        flags, surprise = np.zeros(pending.shape, dtype=int), np.zeros(pending.shape)
        for (chosen, slots, _), found in zip(batches, self.run(check_volumes, calls), strict=True):
            flags[chosen, : slots.shape[1]], surprise[chosen, : slots.shape[1]] = found
        data.loc[datum[deciding], "surprise"] = surprise[volume, slot][deciding]

        verdict, worst = np.full(len(data), -1), data.preliminary_flag.to_numpy(copy=True)
        verdict[datum[deciding]] = flags[volume, slot][deciding]
        np.maximum.at(worst, np.delete(datum, deciding), np.delete(flags[volume, slot], deciding))
        partner = partners(data.variable)
        verdict = np.maximum(verdict, verdict[partner])
        data["preliminary_flag"] = np.maximum(worst, worst[partner])
        data.loc[datum[deciding], "final"] = volumes.eligible[volume, slot][deciding]
        checked, rejected = verdict >= 0, verdict >= PROBABLY_WRONG
        data.loc[checked, ["where_set", "reason"]] = (SET_BY_OI_CHECK, "")
        exclude(data, rejected, DISAGREES)
        data["flag"] = np.where(checked, verdict, data.flag)

    def _analyse(self, volumes: Volumes) -> Solution:
        data, grid, error_points = self.data, self.grid, self.selection.error_points
        data.loc[np.unique(volumes.data[volumes.data >= 0]), "used"] = True
        unselected = data.usable & ~data.used & (data.reason == "")
        data.loc[unselected, "reason"] = "selection: other data were preferred"

        every_point, cases = Lattice(*map(np.arange, grid.shape)), self.problem.cases
        jobs, calls, wanted = [], list[tuple[object, ...]](), np.flatnonzero(data.probe)
        if volumes.solve_as_one:
            model = disturbed(self.problem.model, self.disturbances)
            batch = batch_maker(data, self.points)(np.flatnonzero(data.used)[None], model)
            nowhere = self.points[wanted[None, :0]]
            calls.append((batch, grid, Patch(grid.y[None], grid.x[None]), None, nowhere, cases))
        for chosen, _, batch in self._batches(volumes, np.ones(len(volumes.centre), dtype=bool)):
            centres, probes = volumes.centre[chosen], _probes(volumes, chosen, wanted)
            cover = None if volumes.solve_as_one else volumes.layout.cover(centres, every_point)
            error_cover = volumes.layout.cover(centres, error_points)
            jobs.append((chosen, cover, error_cover, probes))
            patches = (
                cover and _patch(grid, every_point, cover),
                _patch(grid, error_points, error_cover),
            )
            calls.append((batch, grid, *patches, self.points[probes], cases))

        results, increments, variances = self.run(analyse_volumes, calls), [], []
        repairs = sum(int(result.repaired.sum()) for result in results)
        if volumes.solve_as_one:
            increments.append(Tiles.whole(every_point, results.pop(0).increments))
        residual, probed = np.zeros(volumes.data.shape), np.full((len(data) + 1, cases, 2), np.nan)
        for (chosen, cover, error_cover, probes), result in zip(jobs, results, strict=True):
            if cover:
                increments.append(Tiles(cover, volumes.level_weight[chosen], result.increments))
            variances.append(Tiles(error_cover, volumes.error_weight[chosen], result.variances))
            residual[chosen, : result.residual.shape[1]] = result.residual
            probed[probes] = result.probed
        volume, slot, datum, deciding = _deciding_slots(volumes, volumes.data >= 0)
        data.loc[datum[deciding], "residual"] = residual[volume, slot][deciding]
        data[_PROBED[: 2 * cases]] = probed[:-1].reshape(len(data), -1)
        self._judge_probes(unselected)
        events = {
            "volumes analysed": sum(len(job[0]) for job in jobs),
            "ill-conditioned matrices, diagonal raised": repairs,
            "volumes split into two slabs": int(volumes.lower_slab.sum()),
            "local disturbances found": sum(one.age == 0 for one in self.disturbances),
        }
        return Solution(
            data, increments, variances, error_points, +Counter(events), self.disturbances
        )

    def _judge_probes(self, unselected: pd.Series) -> None:
        """Data outside the grid that no volume took are independent of the analysis."""
        data, rules = self.data, self.settings.checks
        if (judged := unselected & data.probed.notna()).any():
            variance = data.probed_variance + data.error_ratio**2 + data.persistent_ratio**2
            score = (data.increment - data.probed).abs() / np.sqrt(variance + rules.method_variance)
            flag = np.searchsorted(rules.oi_limits, score.where(judged, 0))
            flag = np.maximum(flag, flag[partners(data.variable)])
            exclude(data, flag >= PROBABLY_WRONG, DISAGREES)
            data.loc[flag > 0, "flag"], data.loc[flag > 0, "where_set"] = (
                flag[flag > 0],
                SET_BY_OI_CHECK,
            )


def _patch(grid: Grid, lattice: Lattice, cover: Cover) -> Patch:
    return Patch(grid.y[lattice.rows[cover.rows]], grid.x[lattice.columns[cover.columns]])


def _probes(volumes: Volumes, chosen: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """On (volume, slot): the rows of the probes that a volume answers for, or -1."""
    if volumes.home is None or not (own := volumes.home[wanted] == chosen[:, None]).any():
        return np.zeros((len(chosen), 0), dtype=int)
    order = compact(own)
    return np.where(np.take_along_axis(own, order, axis=1), wanted[order], -1)


def _deciding_slots(volumes: Volumes, among: np.ndarray) -> tuple[np.ndarray, ...]:
    """Volume, slot and datum of the marked slots, and which of them speaks for its datum.

    That is the nearest eligible volume or, failing that, the nearest.
    """
    volume, slot = np.nonzero(among)
    datum = volumes.data[volume, slot]
    ranked = np.lexsort((volumes.distance[volume, slot], ~volumes.eligible[volume, slot], datum))
    return volume, slot, datum, ranked[np.diff(datum[ranked], prepend=-1) > 0]
