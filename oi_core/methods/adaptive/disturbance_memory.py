"""Disturbances from cycle to cycle. Without theirs, carried reports of a storm make no sense."""

from dataclasses import replace

import numpy as np
import pandas as pd

from oi_core.base.times import HOUR
from oi_core.covariance.disturbances import FADING_HOURS, Disturbance, Disturbed
from oi_core.grid import Grid
from oi_core.stages.interpolation.batching import points_of
from oi_core.values.context import CycleContext
from oi_core.values.problem import Departures
from oi_core.values.state import DatedDisturbance

_SEEN_WITHIN = 1.5  # radii; a station so near would show the disturbance anew
_CALM = 0.3  # a normalised deviation that is lost in the noise of a report


def are_looked_for(context: CycleContext) -> bool:
    """Radiosondes are too far apart to show any."""
    return context.settings.adaptation.disturbances and not context.grid.levels.isobaric


def dated(
    disturbances: tuple[Disturbance, ...], time: pd.Timestamp
) -> tuple[DatedDisturbance, ...]:
    """For the memory of the cycle at `time`."""
    return tuple(DatedDisturbance(time - one.age * HOUR, one) for one in disturbances)


def recalled(
    earlier: tuple[DatedDisturbance, ...], departures: Departures, context: CycleContext
) -> tuple[Disturbance, ...]:
    """The earlier disturbances that still matter, given the carried and the present data."""
    if not (earlier and are_looked_for(context)):
        return ()
    points = points_of(departures[departures.usable], context.grid)
    present = points[points.age == 0]
    kept = []
    for one in earlier:
        age = (context.time - one.found) / HOUR
        disturbance = one.disturbance
        stations = present.position[present.is_mass != disturbance.is_wind]
        from_centre_km = disturbance.from_centre_km(stations)
        is_seen = (from_centre_km < _SEEN_WITHIN * disturbance.radius_km).any()
        lingering = 0.0 if is_seen else np.exp(-age / FADING_HOURS)
        disturbance = replace(disturbance, age=age, lingering=lingering)
        has_data = (disturbance.deviation(points) > _CALM).any()
        if age <= FADING_HOURS or has_data or not is_seen:
            kept.append(disturbance)
    return tuple(kept)


def undisturbed(
    departures: Departures, disturbances: tuple[Disturbance, ...], grid: Grid
) -> Departures:
    """Without the earlier data of a disturbance, which say nothing of the usual statistics."""
    if not disturbances:
        return departures
    variance = Disturbed(None, disturbances).variance(points_of(departures, grid))
    return departures[(departures.age == 0) | (variance < _CALM**2)]
