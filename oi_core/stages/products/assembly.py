"""Put the outcomes of a cycle together: fields, feedback, and the state for the next cycle."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from oi_core.base.variables import HUMIDITY, PRESSURE, TEMPERATURE, Scalar
from oi_core.stages.products.bounds import check_bounds
from oi_core.stages.products.derived_feedback import dew_point_feedback, station_pressure_feedback
from oi_core.stages.products.feedback import feedback_table
from oi_core.stages.products.fields import (
    Fields,
    derived_fields,
    mass_and_wind_fields,
    product_dataset,
    scalar_fields,
)
from oi_core.stages.products.implied_air import UNKNOWN_AIR, ImpliedAir, implied_air
from oi_core.stages.products.sites import site_table
from oi_core.stages.products.time_bounds import with_time_bounds
from oi_core.values.analysis import Analysis
from oi_core.values.context import CycleContext
from oi_core.values.data import Data
from oi_core.values.outcome import Extracted, Ground, Outcome
from oi_core.values.state import Memory, State


def assemble(
    extracted: Extracted,
    mass_and_wind: Outcome | None,
    scalars: Mapping[Scalar, Outcome],
    previous: State | None,
    context: CycleContext,
) -> Analysis:
    """There is at least one outcome. Data that have none appear in the feedback alone."""
    fields: Fields = {}
    outcomes = list(scalars.values())
    if mass_and_wind:
        fields = mass_and_wind_fields(mass_and_wind, context)
        outcomes.insert(0, mass_and_wind)
    for scalar, outcome in scalars.items():
        fields |= scalar_fields(scalar, outcome, context.grid)
    dataset, faults = check_bounds(product_dataset(fields, context), context.grid.levels.isobaric)
    air = UNKNOWN_AIR
    if mass_and_wind:
        air = implied_air(mass_and_wind.data, extracted.reports, context.grid)
    # After the check, so that an error that it has raised is passed on.
    dataset = dataset.assign(derived_fields(dataset, _ground(scalars, context), air, context.grid))
    dataset = with_time_bounds(dataset, [context.settings.cycle.interval_minutes])

    events = extracted.events + Counter(context.external.events)
    for outcome in outcomes:
        events += outcome.events
    events.update({fault.event: fault.points for fault in faults})

    state = State(
        time=context.time,
        mass_and_wind=mass_and_wind.memory if mass_and_wind else None,
        scalars=_scalar_memories(extracted, scalars, previous, context),
    )
    feedback = _feedback(extracted, mass_and_wind, scalars, air, context)
    sites = context.external.sites
    at_sites = site_table(sites, mass_and_wind, scalars, air, context) if sites else None
    origin = outcomes[0].first_guess.origin
    return Analysis(dataset, feedback, state, origin, events, faults, at_sites)


def _ground(scalars: Mapping[Scalar, Outcome], context: CycleContext) -> Ground:
    """Surface pressure lies on the same ground as the temperature, which publishes that."""
    temperature = scalars.get(TEMPERATURE)
    terrain = context.external.terrain
    if temperature and temperature.ground:
        return temperature.ground
    if terrain:
        return Ground(terrain.on_grid, terrain.meaning)
    return Ground(np.zeros(context.grid.shape), "a plain at sea level")


def _feedback(
    extracted: Extracted,
    mass_and_wind: Outcome | None,
    scalars: Mapping[Scalar, Outcome],
    air: ImpliedAir,
    context: CycleContext,
) -> pd.DataFrame:
    """A row for every datum, also for those of a variable that was not analysed."""
    mass = _reported(mass_and_wind, extracted.mass_and_wind)
    by_scalar = {
        scalar: _reported(scalars.get(scalar), data) for scalar, data in extracted.scalars.items()
    }
    tables = [feedback_table(mass, PRESSURE, context)]
    tables += [feedback_table(data, scalar, context) for scalar, data in by_scalar.items()]

    reports = extracted.reports
    temperature = scalars.get(TEMPERATURE)
    if not context.grid.levels.isobaric:
        if reports.station_pressure_hpa.notna().any():
            tables.append(station_pressure_feedback(mass, reports, temperature, air, context))
        if HUMIDITY in by_scalar and reports.dewpoint_c.notna().any():
            tables.append(dew_point_feedback(by_scalar[HUMIDITY], reports, temperature, context))
    filled = [table for table in tables if len(table)]
    return pd.concat(filled, ignore_index=True) if filled else tables[0]


def _reported(outcome: Outcome | None, unanalysed: Data) -> Data:
    """The data without the user's sites."""
    data = outcome.data if outcome else unanalysed
    return data[~data.is_site] if data.is_site.any() else data


def _scalar_memories(
    extracted: Extracted,
    scalars: Mapping[Scalar, Outcome],
    previous: State | None,
    context: CycleContext,
) -> dict[str, Memory]:
    """What has been learnt of a scalar outlasts the hours without its reports."""
    memories = {}
    for scalar in extracted.scalars:
        if scalar in scalars:
            memories[scalar.name] = scalars[scalar].memory
        elif previous and scalar.name in previous.scalars:
            memories[scalar.name] = previous.scalars[scalar.name]
    # A scalar hands on no field that could grow stale: its readings have their own times.
    return {
        name: replace(memory, time=context.time, last_informed=context.time, fields=None)
        for name, memory in memories.items()
    }
