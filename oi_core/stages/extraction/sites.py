"""The user's sites as data that are never usable.

They take the way of a monitored station through every method, which gives them their analysis.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from oi_core.base.constants import PA_PER_HPA, STANDARD_PRESSURE
from oi_core.base.variables import Scalar, scalars
from oi_core.stages.extraction.error_tables import DEFAULT_TYPE
from oi_core.stages.extraction.mass import sea_level_data
from oi_core.stages.extraction.period_reports import reported_data
from oi_core.stages.extraction.scalars import scalar_data
from oi_core.stages.extraction.wind import wind_data, with_both_components
from oi_core.values.context import CycleContext
from oi_core.values.data import Data
from oi_core.values.fate import CORRECT, Fate
from oi_core.values.outcome import Extracted
from oi_core.values.reports import report_table
from oi_core.values.sites import SiteList

# Not the site's own name: it would share what is learnt of a station of that name.
_STATION = "(site)"


def with_sites(extracted: Extracted, sites: SiteList, context: CycleContext) -> Extracted:
    """Their rows follow those of the reports, in the variables that the cycle has anyway."""
    at_surface = _pretended_reports(sites, context)
    masts = at_surface.assign(type="mast", sensor_height_m=sites.height_m)
    all_winds = pd.concat([at_surface, masts[np.isfinite(sites.height_m)]], ignore_index=True)
    winds = with_both_components(wind_data(all_winds, context), all_winds, context.settings)
    mass_and_wind = Data.joined([sea_level_data(at_surface, context), winds])

    by_scalar = {
        scalar: _followed_by(data, _scalar_data(scalar, at_surface, context))
        for scalar, data in extracted.scalars.items()
    }
    mass_and_wind = _followed_by(extracted.mass_and_wind, mass_and_wind)
    return replace(extracted, mass_and_wind=mass_and_wind, scalars=by_scalar)


def _scalar_data(scalar: Scalar, reports: pd.DataFrame, context: CycleContext) -> Data:
    """A site's total or maximum is for the whole interval."""
    if scalar.period_column:
        return reported_data(scalar, reports, context).filled(covered=1.0)
    return scalar_data(scalar, reports, context)


def _pretended_reports(sites: SiteList, context: CycleContext) -> pd.DataFrame:
    """Only a report with values yields data, so these have ordinary ones."""
    ordinary = {scalar.column: scalar.usual - scalar.offset for scalar in scalars()}
    ordinary |= {"mslp_hpa": STANDARD_PRESSURE / PA_PER_HPA, "wind_speed_ms": 0.0}
    places = {"lat": sites.lat, "lon": sites.lon, "elev_m": sites.elev_m}
    common = {"station": _STATION, "time": context.time, "type": DEFAULT_TYPE, "line": 0}
    return report_table(places | common | ordinary).assign(report=np.arange(len(sites)))


def _followed_by(reported: Data, of_sites: Data) -> Data:
    """The sites lose their pretended values, and any verdict on those."""
    first_free_report = reported.report.max(initial=-1) + 1
    of_sites = replace(of_sites, report=first_free_report + of_sites.report)
    of_sites = of_sites.filled(is_site=True, value=np.nan, fate=Fate.MONITORED, flag=CORRECT)
    return Data.joined([reported, of_sites])
