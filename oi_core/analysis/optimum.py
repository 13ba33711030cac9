"""Optimum interpolation over all volumes (TR-46 section 5).

The report checks and analyses volume after volume, each seeing the flags of those before it.
Here all volumes are checked first and analysed afterwards, so their order cannot matter.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..covariance.models import correlation_model
from ..covariance.points import Points, Sites
from ..grid import Grid
from ..observations.data import PROBABLY_WRONG, SET_BY_OI_CHECK, exclude, partners
from ..settings import Settings
from .selection import METHODS
from .solver import Batch, Patch, analyse_volumes, check_volumes
from .tasks import TaskMap
from .volumes import Lattice, Volumes, footprints

_ELEMENTS_PER_BATCH = 300_000


@dataclass(frozen=True)
class Tiles:
    """The results of a batch of volumes, to be averaged by the postanalysis."""

    point: np.ndarray  # (volume, slot): number of the point in its lattice
    weight: np.ndarray  # (volume, level, slot)
    values: np.ndarray  # (volume, variable, level, slot)


@dataclass(frozen=True)
class Solution:
    """Normalised results. Where no tile lies, the increment is 0 and the variance 1."""

    data: pd.DataFrame
    increments: list[Tiles]
    variances: list[Tiles]
    error_points: Lattice
    events: Counter[str]


def interpolate_optimally(
    data: pd.DataFrame, grid: Grid, settings: Settings, run: TaskMap
) -> Solution:
    """Adds the columns `used`, `final` and `preliminary_flag` to the data."""
    return _Interpolation(data, grid, settings, run).solve()


class _Interpolation:
    def __init__(self, data: pd.DataFrame, grid: Grid, settings: Settings, run: TaskMap) -> None:
        self.data = data.assign(used=False, final=False, preliminary_flag=0)
        self.grid, self.settings, self.run = grid, settings, run
        self.selection = METHODS[settings.selection.method](grid, settings)
        sites = Sites.on(grid, *grid.to_grid(data.lat, data.lon))
        variable, level = data.variable.to_numpy(), data.level.to_numpy()
        self.points = Points.of(sites, variable, level, len(grid.levels))

    def solve(self) -> Solution:
        data = self.data
        # Rejected data leave room for others, which then need a check of their own.
        while data.usable.any():
            volumes = self.selection.select(data)
            if not self._check(volumes):
                return self._analyse(volumes)
        return Solution(data, [], [], self.selection.error_points, Counter())

    def _batches(
        self, volumes: Volumes, wanted: np.ndarray
    ) -> Iterator[tuple[np.ndarray, np.ndarray, Batch]]:
        """Volumes of like size together: their numbers, their slots, and what a task needs."""
        count = (volumes.data >= 0).sum(axis=1)
        increment = self.data.increment.to_numpy()
        error_ratio = self.data.error_ratio.to_numpy()
        trusted = (self.data.flag < PROBABLY_WRONG).to_numpy()
        for lower_slab in (True, False):
            model = correlation_model(self.grid.levels, self.settings, lower_slab)
            members = np.flatnonzero(wanted & (count > 0) & (volumes.lower_slab == lower_slab))
            members = members[np.argsort(-count[members], kind="stable")]
            while members.size:
                width = count[members[0]]
                size = max(_ELEMENTS_PER_BATCH // max(width, 30) ** 2, 1)
                chosen, members = members[:size], members[size:]
                slots = volumes.data[chosen, :width]
                filled = slots >= 0
                batch = Batch(
                    model,
                    self.points[slots],
                    np.where(filled, increment[slots], 0),
                    np.where(filled, error_ratio[slots], 1),
                    filled & trusted[slots],
                )
                yield chosen, slots, batch

    def _check(self, volumes: Volumes) -> bool:
        """Give each newly selected datum its flag. Returns whether any was rejected."""
        data = self.data
        pending = (volumes.data >= 0) & (data.where_set != SET_BY_OI_CHECK).to_numpy()[volumes.data]
        volume, slot = np.nonzero(pending)
        datum = volumes.data[volume, slot]
        # The verdict comes from the nearest volume that is eligible; failing that, the nearest.
        ranked = np.lexsort(
            (volumes.distance[volume, slot], ~volumes.eligible[volume, slot], datum)
        )
        deciding = ranked[np.diff(datum[ranked], prepend=-1) > 0]

        batches = list(self._batches(volumes, np.isin(np.arange(len(pending)), volume[deciding])))
        calls = [
            (batch, pending[chosen, : slots.shape[1]], self.settings.checks)
            for chosen, slots, batch in batches
        ]
        flags = np.zeros(pending.shape, dtype=int)
        for (chosen, slots, _), found in zip(batches, self.run(check_volumes, calls), strict=True):
            flags[chosen, : slots.shape[1]] = found

        verdict, worst = np.full(len(data), -1), data.preliminary_flag.to_numpy(copy=True)
        verdict[datum[deciding]] = flags[volume, slot][deciding]
        np.maximum.at(worst, np.delete(datum, deciding), np.delete(flags[volume, slot], deciding))
        partner = partners(data.variable)
        verdict = np.maximum(verdict, verdict[partner])
        data["preliminary_flag"] = np.maximum(worst, worst[partner])
        data.loc[datum[deciding], "final"] = volumes.eligible[volume, slot][deciding]
        checked, rejected = verdict >= 0, verdict >= PROBABLY_WRONG
        data.loc[checked, ["where_set", "reason"]] = (SET_BY_OI_CHECK, "")
        exclude(data, rejected, "OI check: disagrees with its neighbours")
        data["flag"] = np.where(checked, verdict, data.flag)
        return bool(rejected.any())

    def _analyse(self, volumes: Volumes) -> Solution:
        data, selection = self.data, self.selection
        data.loc[np.unique(volumes.data[volumes.data >= 0]), "used"] = True
        unselected = data.usable & ~data.used & (data.reason == "")
        data.loc[unselected, "reason"] = "selection: other data were preferred"

        every_point = Lattice(*(np.arange(size) for size in self.grid.shape))
        coverage = [
            _Coverage(self.grid, selection.centres, lattice)
            for lattice in (every_point, selection.error_points)
        ]
        batches = list(self._batches(volumes, np.ones(len(volumes.centre), dtype=bool)))
        calls = [
            (batch, self.grid, *(cover.patch(volumes.centre[chosen]) for cover in coverage))
            for chosen, _, batch in batches
        ]
        increments, variances, events = [], [], Counter[str]()
        for (chosen, _, _), result in zip(batches, self.run(analyse_volumes, calls), strict=True):
            centre = volumes.centre[chosen]
            increments.append(coverage[0].tiles(centre, volumes.level_weight[chosen], result[0]))
            variances.append(coverage[1].tiles(centre, volumes.error_weight[chosen], result[1]))
            events["volumes analysed"] += len(chosen)
            events["ill-conditioned matrices, diagonal raised"] += int(result[2].sum())
        events["volumes split into two slabs"] = int(volumes.lower_slab.sum())
        return Solution(data, increments, variances, selection.error_points, +events)


class _Coverage:
    """Which points of a lattice each volume covers."""

    def __init__(self, grid: Grid, centres: Lattice, lattice: Lattice) -> None:
        self._y, self._x = grid.y[lattice.rows], grid.x[lattice.columns]
        self._rows, self._row_weights = footprints(centres.rows, lattice.rows)
        self._columns, self._column_weights = footprints(centres.columns, lattice.columns)

    def patch(self, centre: np.ndarray) -> Patch:
        j, i = np.divmod(centre, len(self._columns))
        return Patch(self._y[self._rows[j]], self._x[self._columns[i]])

    def tiles(self, centre: np.ndarray, level_weight: np.ndarray, values: np.ndarray) -> Tiles:
        j, i = np.divmod(centre, len(self._columns))
        point = self._rows[j, :, None] * len(self._x) + self._columns[i, None, :]
        weight = self._row_weights[j, :, None] * self._column_weights[i, None, :]
        weight = weight.reshape(len(centre), 1, -1) * level_weight[:, :, None]
        return Tiles(point.reshape(len(centre), -1), weight, values)
