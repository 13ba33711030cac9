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
        """The same choice in each row of a table."""
        values = pd.Series(np.nan, rows)
        minutes = pd.Series(np.nan, rows)
        best_ranks = pd.Series(np.inf, rows)
        for candidate in candidates:
            periods = pd.Series(candidate.minutes, rows, dtype=float).fillna(UNKNOWN_PERIOD)
            ranks = periods.map({period: _rank(period) for period in periods.unique()})
            is_better = candidate.value.notna() & (ranks < best_ranks)
            values = values.mask(is_better, candidate.value)
            minutes = minutes.mask(is_better, periods)
            best_ranks = best_ranks.mask(is_better, ranks)
        return {self.value: values, self.minutes: minutes}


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
