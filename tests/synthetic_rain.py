"""Synthetic gauges, and an analysis of them whose numbers owe nothing to any method."""

from collections import Counter

import numpy as np
import pandas as pd

from helpers import HOUR, NOON, make_reports
from oi_core.base.variables import GUST, PRECIPITATION
from oi_core.cycle import run_chain
from oi_core.inputs.external import ExternalLibrary
from oi_core.inputs.observations.sources import Window
from oi_core.methods.choice import mass_and_wind_method
from oi_core.stages.extraction.extraction import extract
from oi_core.stages.products.assembly import assemble
from oi_core.store.writer import writing
from oi_core.values.context import CycleContext
from oi_core.values.fate import Fate
from oi_core.values.fields import FirstGuess, Gridded, Origin
from oi_core.values.outcome import Outcome
from oi_core.values.state import Memory


def rain_at(lon):
    """Dry up to 4 degrees east, then 8 mm more with each degree."""
    return np.maximum(8 * (lon - 4), 0)


def gust_at(lon):
    return 3 + 3 * lon


def chance_at(lon):
    return lon / 12


def gauges(hour=0, **columns):
    lon = np.array([1.0, 4.5, 6.0, 11.0])
    values = {"precip_mm": rain_at(lon), "gust_ms": gust_at(lon)} | columns
    return make_reports(time=NOON + hour * HOUR, lon=lon, **values)


def _outcome(data, context, value_at):
    field = value_at(context.grid.lat_lon[1])[None, None]
    data = data.filled(first_guess=1.0, first_guess_error=2.0, analysis_error=0.5)
    data = data.filled(
        analysis=value_at(data.lon),
        chance=chance_at(data.lon),
        fate=np.where(data.usable, Fate.USED, data.fate),
    )
    return Outcome(
        data=data,
        first_guess=FirstGuess(np.ones_like(field), np.full_like(field, 2), Origin.COLD_START),
        analysis=Gridded(field, np.full_like(field, 0.5)),
        memory=Memory(time=context.time, last_informed=context.time),
        events=Counter(),
        chance=chance_at(context.grid.lat_lon[1]),
    )


def publish(settings, *tables):
    """One cycle, at the time of the first table. Only mass and wind are really analysed."""
    reports = pd.concat(tables, ignore_index=True)
    time = reports.time[0]
    context = CycleContext.of(time, settings, ExternalLibrary(settings).at(time))
    extracted = extract(reports, None, context)
    data = extracted.mass_and_wind
    mass_and_wind = run_chain(mass_and_wind_method(data, None, context), data)
    outcomes = {
        scalar: _outcome(extracted.scalars[scalar], context, value_at)
        for scalar, value_at in ((PRECIPITATION, rain_at), (GUST, gust_at))
        if scalar in extracted.scalars
    }
    analysis = assemble(extracted, mass_and_wind, outcomes, None, context)
    with writing(settings) as writer:
        writer.publish(analysis, Window(reports, {}))
