"""The period of a total or a maximum, and the choice among several in one report.

A period is in minutes, and ends at the report's time.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from math import isnan
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from oi_core.base.variables import GUST, PRECIPITATION, Scalar
from oi_core.inputs.observations.readers.rows import Row

HOUR_MINUTES = 60
UNKNOWN_PERIOD = 0
GUST_MINUTES = 10  # of a gust that is reported with the mean wind

_BEYOND_ANY_PERIOD = 1e9


class OverPeriod(NamedTuple):
    """A total or a maximum, and its period. Each is a number or a whole column."""

    value: Any
    minutes: Any


@dataclass(frozen=True)
class PeriodColumns:
    """The two columns of a variable that belongs to a period."""

    value: str
    minutes: str

    @classmethod
    def of(cls, variable: Scalar) -> "PeriodColumns":
        """As the registry names them."""
        assert variable.period_column is not None
        return cls(variable.column, variable.period_column)

    def of_report(self, candidates: Iterable[OverPeriod]) -> Row:
        """The most useful of one report's values; nothing if all are missing."""
        present = [candidate for candidate in candidates if not isnan(candidate.value)]
        if not present:
            return {}
        best = min(present, key=lambda candidate: _rank(candidate.minutes))
        minutes = UNKNOWN_PERIOD if isnan(best.minutes) else best.minutes
        return {self.value: best.value, self.minutes: minutes}

    def of_table(self, candidates: Iterable[OverPeriod], rows: pd.Index) -> dict[str, pd.Series]:
        """The same choice in each row of a table. The candidates' columns have these `rows`."""
        values = np.full(len(rows), np.nan)
        minutes = np.full(len(rows), np.nan)
        best_ranks = np.full(len(rows), np.inf)
        for candidate in candidates:
            offered = candidate.value.to_numpy(float)
            periods = np.broadcast_to(np.asarray(candidate.minutes, float), len(rows))
            periods = np.nan_to_num(periods, nan=UNKNOWN_PERIOD)
            positions, distinct_periods = pd.factorize(periods)
            ranks = np.array([_rank(period) for period in distinct_periods])[positions]
            is_better = ~np.isnan(offered) & (ranks < best_ranks)
            values[is_better] = offered[is_better]
            minutes[is_better] = periods[is_better]
            best_ranks[is_better] = ranks[is_better]
        return {self.value: pd.Series(values, rows), self.minutes: pd.Series(minutes, rows)}


RAIN_COLUMNS = PeriodColumns.of(PRECIPITATION)
GUST_COLUMNS = PeriodColumns.of(GUST)


def _rank(minutes: float) -> float:
    """The lowest is the most useful to an hourly analysis.

    First comes the hour, then its whole fractions from the longest down, then any other period
    from the shortest up, and last an unknown one.
    """
    if isnan(minutes) or minutes == UNKNOWN_PERIOD:
        return _BEYOND_ANY_PERIOD
    if HOUR_MINUTES % minutes == 0:
        return -minutes
    return minutes
