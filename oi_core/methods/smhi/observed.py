"""The data of one variable, in the form in which the SMHI scheme chooses among them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from oi_core.base.arrays import Booleans, Floats, Integers
from oi_core.base.components import MASS, THICKNESS, U, V
from oi_core.covariance.points import Points
from oi_core.grid import Grid
from oi_core.stages.interpolation.batching import points_of
from oi_core.stages.interpolation.selection.slots import candidate_rows
from oi_core.values.problem import Departures
from oi_core.values.table import Table

# The kinds of datum. Each has a sum of its own in the interpolation (TR-30 5.2, eq. 33).
ASCENT = 0
SINGLE_LEVEL = 1
LAYER = 2

# A layer lies just above its middle, so that of two layers a level takes the one below it.
_LAYER_ABOVE_BASE = 0.51  # levels


@dataclass(frozen=True, kw_only=True, eq=False)
class Candidates(Table):
    """Usable data, in the order of their table. A wind goes as its u; its v is in the next row."""

    row: Integers  # in that table
    report: Integers
    kind: Integers
    level: Integers
    height: Floats  # counted in levels

    def nearest_to(self, level: int) -> "Candidates":
        """Of each report, the datum of each kind that is nearest to a level (5.2)."""
        nearest_first = np.argsort(np.abs(self.height - level), kind="stable")
        is_repeat = self[nearest_first].as_frame("report", "kind").duplicated().to_numpy()
        return self[np.sort(nearest_first[~is_repeat])]

    def is_on(self, level: int) -> Booleans:
        return (self.level == level) & (self.kind != LAYER)

    def index_of(self, reports: Integers) -> Integers:
        """Where each report's datum is, or -1 if it has none. No report may have two here."""
        return pd.Index(self.report).get_indexer(reports)


@dataclass(frozen=True)
class Observed:
    """The arrays have a row for each departure, and are normalised."""

    points: Points
    increment: Floats
    error_ratio: Floats
    candidates: Candidates
    components: tuple[int, ...]  # those of the field that these data are analysed into

    @classmethod
    def of(cls, departures: Departures, grid: Grid) -> "Observed":
        """From departures that are all winds, or none."""
        rows = candidate_rows(departures)
        usable = departures[rows]
        is_layer = usable.component == THICKNESS
        is_ascent = np.isin(usable.report_type, ["temp", "pilot"])
        candidates = Candidates(
            row=rows,
            report=usable.report,
            kind=np.select([is_layer, is_ascent], [LAYER, ASCENT], default=SINGLE_LEVEL),
            level=usable.level,
            height=usable.level + usable.offset + np.where(is_layer, _LAYER_ABOVE_BASE, 0),
        )
        return cls(
            points=points_of(departures, grid),
            increment=departures.increment,
            error_ratio=departures.error_ratio,
            candidates=candidates,
            components=(U, V) if departures.is_wind.any() else (MASS,),
        )
