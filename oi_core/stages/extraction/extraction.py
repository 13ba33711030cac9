"""From the reports of a time window to the tables of data (TR-46 section 3)."""

from collections import Counter

import pandas as pd

from oi_core.base.variables import PRECIPITATION, Scalar, scalars
from oi_core.stages.extraction.bogus_winds import bogus_winds
from oi_core.stages.extraction.hydrostatic import count_failing_layers
from oi_core.stages.extraction.intervals import interval_data
from oi_core.stages.extraction.mass import height_data, sea_level_data, thickness_data
from oi_core.stages.extraction.preparation import followed_by, prepared
from oi_core.stages.extraction.repeats import without_repeats
from oi_core.stages.extraction.scalars import scalar_data
from oi_core.stages.extraction.sites import with_sites
from oi_core.stages.extraction.wind import wind_data, with_both_components
from oi_core.values.context import CycleContext
from oi_core.values.data import Data
from oi_core.values.fate import Fate
from oi_core.values.fields import Origin
from oi_core.values.outcome import Extracted
from oi_core.values.periods import analysed_over_periods, serves_periods_only
from oi_core.values.state import State


def extract(reports: pd.DataFrame, previous: State | None, context: CycleContext) -> Extracted:
    """The data, each on its analysis level. No order depends on that of the reports."""
    for_periods_only = serves_periods_only(reports, context.time, context.settings)
    period_reports = reports[for_periods_only]
    reports = prepared(reports[~for_periods_only], context)
    all_reports = followed_by(reports, period_reports)

    winds = _admitted(wind_data(reports, context), reports, context)
    winds = with_both_components(winds, reports, context.settings)
    bogus = bogus_winds(winds, reports, context)
    parts = [winds, bogus]
    for mass_data in (sea_level_data, height_data, thickness_data):
        parts.append(_admitted(mass_data(reports, context), reports, context))
    mass_and_wind = Data.joined(parts).in_order()

    by_scalar = {}
    for scalar in scalars():
        if not _is_wanted(scalar, all_reports, previous, context):
            continue
        if scalar.period_column:
            data = interval_data(scalar, all_reports, context)
            by_scalar[scalar] = _admitted(data, all_reports, context)
        else:
            by_scalar[scalar] = _admitted(scalar_data(scalar, reports, context), reports, context)

    events = _unknown_types(reports, context)
    events["bogus winds made"] = len(bogus) // 2
    if context.grid.levels.isobaric:
        events["layers that fail the hydrostatic check"] = count_failing_layers(reports)
    extracted = Extracted(mass_and_wind, by_scalar, +events, all_reports)
    sites = context.external.sites
    return with_sites(extracted, sites, context) if sites else extracted


def _is_wanted(
    scalar: Scalar, reports: pd.DataFrame, previous: State | None, context: CycleContext
) -> bool:
    """A scalar without reports goes on from what earlier cycles remember, or from a radar."""
    if scalar.period_column and scalar not in analysed_over_periods(context.settings):
        return False
    has_radar = any(guess.origin == Origin.RADAR for guess in context.external.rain)
    if scalar == PRECIPITATION and has_radar:
        return True
    is_remembered = previous is not None and scalar.name in previous.scalars
    is_reported = bool(reports[scalar.column].notna().any())
    return context.settings.analyses(scalar) and (is_remembered or is_reported)


def _admitted(data: Data, reports: pd.DataFrame, context: CycleContext) -> Data:
    """Set aside the repeats, and the data of other places or of unwanted stations."""
    if not len(data):
        return data
    data = without_repeats(data, reports, context.time)
    distance_km = context.grid.distance_outside_km(data.grid_row, data.grid_column)
    data = data.excluding(distance_km > context.settings.extraction.margin_km, Fate.OUTSIDE_GRID)

    listed = context.settings.stations
    if not (listed.blacklist or listed.monitor or listed.monitor_types):
        return data
    names = data.as_frame("station", "report_type")
    data = data.excluding(names.station.isin(listed.blacklist), Fate.BLACKLISTED)
    data = data.excluding(names.station.isin(listed.monitor), Fate.MONITORED)
    return data.excluding(names.report_type.isin(listed.monitor_types), Fate.MONITORED)


def _unknown_types(reports: pd.DataFrame, context: CycleContext) -> Counter[str]:
    unknown = reports["type"][~reports["type"].isin(list(context.settings.errors))]
    return Counter(f"reports of unknown type {kind!r}, given synop errors" for kind in unknown)
