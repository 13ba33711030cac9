"""Tell the user when the periods of the rain reports do not suit the cycle."""

import pandas as pd

from oi_core.base.variables import PRECIPITATION
from oi_core.stages.extraction.extraction import extract
from oi_core.stages.products.feedback import feedback_table
from oi_core.values.context import CycleContext
from oi_core.values.fate import Check, Fate

_PERIOD_REASONS = [fate.text for fate in Fate if fate.check is Check.PERIOD]


def why_gauges_are_lost(feedback: pd.DataFrame) -> str | None:
    """The commonest reason, if most gauges in the grid have only reports of unusable periods.

    Gauges are counted, not reports: one that sends running totals loses nothing by the others.
    """
    rows = feedback[feedback.variable.isin(PRECIPITATION.quantity_names) & feedback.inside]
    if rows.empty:
        return None
    gauge = [rows.station, rows.lat, rows.lon]
    is_lost = rows.reason.isin(_PERIOD_REASONS).groupby(gauge).transform("all")
    lost = rows[is_lost]
    if 2 * _count_gauges(lost) <= _count_gauges(rows):
        return None
    return str(lost.reason.mode().iloc[0])


def why_no_gauge_was_analysed(reports: pd.DataFrame, context: CycleContext) -> str | None:
    """The same for a cycle that found nothing to analyse, and so has no feedback."""
    if reports[PRECIPITATION.column].isna().all():
        return None
    data = extract(reports, None, context).scalars.get(PRECIPITATION)
    if data is None:
        return None
    return why_gauges_are_lost(feedback_table(data[~data.is_site], PRECIPITATION, context))


def _count_gauges(feedback: pd.DataFrame) -> int:
    return len(feedback.drop_duplicates(["station", "lat", "lon"]))
