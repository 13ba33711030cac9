"""The OI of the gauges in overlapping boxes, which are the Dask tasks."""

from dataclasses import dataclass

import numpy as np

from oi_core.base.arrays import Booleans, Floats, Integers
from oi_core.base.components import SCALAR
from oi_core.grid import Grid
from oi_core.grid.lattice import Lattice
from oi_core.methods.rain.gauges import Gauges, Interpolation, Wetness
from oi_core.methods.rain.places import Places
from oi_core.methods.rain.statistics import RainStatistics
from oi_core.stages.interpolation.selection.boxes import BoxSelection
from oi_core.stages.interpolation.volumes import EMPTY, Layout
from oi_core.values.context import CycleContext
from oi_core.values.problem import Departures
from oi_core.values.rain_memory import ROOT_MM
from oi_core.values.table import Stage, Table, column

_ROOM = 320  # readings in a box


@dataclass(frozen=True, kw_only=True, eq=False)
class AtGauges(Table):
    """With a row for each reading. The figures are NaN for one that no box has taken."""

    # With the stand-ins for dry readings.
    wetness: Floats = column(ROOT_MM, Stage.INTERPOLATION)
    extra_variance: Floats = column("mm", Stage.INTERPOLATION)
    others_mean: Floats = column(ROOT_MM, Stage.INTERPOLATION)
    others_variance: Floats = column("mm", Stage.INTERPOLATION)

    @property
    def from_the_others(self) -> Wetness:
        """As if each reading's gauge had never reported."""
        return Wetness(mean=self.others_mean, variance=self.others_variance)


@dataclass(frozen=True)
class Boxes:
    """Each has the gauges within it, and a thinned sample of the rest."""

    gauges: Gauges
    rows: list[Integers]  # for each box, in rising order
    home: Integers  # for each reading: the box in which it lies
    layout: Layout
    context: CycleContext

    @classmethod
    def of(cls, gauges: Gauges, context: CycleContext) -> "Boxes":
        """There is at least one gauge."""
        settings = context.settings
        rules = settings.selection.boxes.model_copy(update={"max_data": _ROOM, "exact_data": _ROOM})
        selection = settings.selection.model_copy(update={"boxes": rules})
        settings = settings.model_copy(update={"selection": selection})
        volumes = BoxSelection(context.grid, settings).select(_located(gauges, context.grid))
        assert volumes.home is not None
        rows = [np.sort(slots[slots != EMPTY]) for slots in volumes.data]
        return cls(gauges, rows, volumes.home, volumes.layout, context)

    def is_news(self, box: int) -> Booleans:
        """For each reading of a box: whether it is of this cycle, and at home there."""
        rows = self.rows[box]
        return (self.home[rows] == box) & (self.gauges.age[rows] == 0)

    def at_gauges(self, statistics: RainStatistics) -> AtGauges:
        """Each reading's figures come from its own box, if that has taken it."""
        calls = [(self.gauges[rows], statistics) for rows in self.rows]
        found = AtGauges.joined(self.context.run_tasks(_at_gauges, calls))
        reading = np.concatenate(self.rows)
        box = np.repeat(np.arange(len(self.rows)), [len(rows) for rows in self.rows])
        at_home_first = np.argsort(self.home[reading] != box, kind="stable")
        taken, first = np.unique(reading[at_home_first], return_index=True)
        unknown = AtGauges(**dict.fromkeys(AtGauges.names(), np.full(len(self.gauges), np.nan)))
        return unknown.with_rows(taken, found[at_home_first[first]])

    def at(self, places: Places, statistics: RainStatistics) -> tuple[Wetness, Wetness]:
        """The analysis and the forecast, averaged over the boxes that cover each place."""
        shares = self._shares(places)
        calls = [
            (self.gauges[rows], statistics, places[covered])
            for rows, (covered, _) in zip(self.rows, shares, strict=True)
        ]
        results: list[Floats] = self.context.run_tasks(_at_places, calls)
        totals = np.zeros((4, len(places)))
        for (covered, weight), found in zip(shares, results, strict=True):
            totals[:, covered] += weight * found
        analysis = Wetness(mean=totals[0], variance=totals[1])
        return analysis, Wetness(mean=totals[2], variance=totals[3])

    def _shares(self, places: Places) -> list[tuple[Integers, Floats]]:
        """For each box the places that it covers, and its weights at their nearest gridpoints."""
        grid = self.context.grid
        in_grid = grid.locate(*grid.to_grid(places.lat, places.lon))
        rows, columns = grid.nearest_gridpoint(*in_grid)
        by_row = np.argsort(rows, kind="stable")
        first_in_row = np.searchsorted(rows[by_row], np.arange(grid.shape[0] + 1))
        lattice = Lattice.of_all_points(grid.shape)
        shares = []
        for box in range(len(self.rows)):
            cover = self.layout.cover(np.array([box]), lattice)
            near = by_row[first_in_row[cover.rows.min()] : first_in_row[cover.rows.max() + 1]]
            weight = cover.weight_at(rows[near], columns[near], grid.shape)[0]
            shares.append((near[weight > 0], weight[weight > 0]))
        return shares


def _located(gauges: Gauges, grid: Grid) -> Departures:
    """As the selection wants them. It looks at their places and ages alone."""
    grid_row, grid_column = grid.locate(*grid.to_grid(gauges.lat, gauges.lon))
    unknown = np.full(len(gauges), np.nan)
    return Departures.like(
        gauges,
        grid_row=grid_row,
        grid_column=grid_column,
        component=SCALAR,
        sensor=gauges.gauge,
        background=unknown,
        scale=unknown,
        increment=unknown,
        error_ratio=unknown,
    )


def _at_gauges(gauges: Gauges, statistics: RainStatistics) -> AtGauges:
    interpolation = Interpolation.of(gauges, statistics)
    others = interpolation.from_the_others()
    return AtGauges(
        wetness=interpolation.wetness,
        extra_variance=interpolation.extra_variance,
        others_mean=others.mean,
        others_variance=others.variance,
    )


def _at_places(gauges: Gauges, statistics: RainStatistics, places: Places) -> Floats:
    """On (figure, place)."""
    analysis, forecast = Interpolation.of(gauges, statistics).at(places)
    return np.stack([analysis.mean, analysis.variance, forecast.mean, forecast.variance])
