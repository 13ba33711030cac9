"""Put the outcomes of a cycle together: fields, feedback, and the state for the next cycle."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from oi_core.base.variables import PRESSURE, Scalar
from oi_core.stages.products.bounds import check_bounds
from oi_core.stages.products.feedback import feedback_table
from oi_core.stages.products.fields import (
    Fields,
    mass_and_wind_fields,
    product_dataset,
    scalar_fields,
)
from oi_core.values.analysis import Analysis
from oi_core.values.context import CycleContext
from oi_core.values.outcome import Extracted, Outcome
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

    events = extracted.events + Counter(context.external.events)
    for outcome in outcomes:
        events += outcome.events
    events.update({fault.event: fault.points for fault in faults})

    state = State(
        time=context.time,
        mass_and_wind=mass_and_wind.memory if mass_and_wind else None,
        scalars=_scalar_memories(extracted, scalars, previous, context),
    )
    feedback = _feedback(extracted, mass_and_wind, scalars, context)
    return Analysis(dataset, feedback, state, outcomes[0].first_guess.origin, events, faults)


def _feedback(
    extracted: Extracted,
    mass_and_wind: Outcome | None,
    scalars: Mapping[Scalar, Outcome],
    context: CycleContext,
) -> pd.DataFrame:
    """A row for every datum, also for those of a variable that was not analysed."""
    data = mass_and_wind.data if mass_and_wind else extracted.mass_and_wind
    tables = [feedback_table(data, PRESSURE, context)]
    for scalar, unanalysed in extracted.scalars.items():
        data = scalars[scalar].data if scalar in scalars else unanalysed
        tables.append(feedback_table(data, scalar, context))
    filled = [table for table in tables if len(table)]
    return pd.concat(filled, ignore_index=True) if filled else tables[0]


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
