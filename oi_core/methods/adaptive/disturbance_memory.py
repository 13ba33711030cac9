"""Disturbances from cycle to cycle. Without theirs, carried reports of a storm make no sense."""

from dataclasses import replace

import numpy as np
import pandas as pd

from oi_core.base.times import HOUR
from oi_core.covariance.disturbances import FADING_HOURS, Disturbance, Disturbed
from oi_core.grid import Grid
from oi_core.stages.interpolation.optimum import points_of

_SCALARS = ["radius_km", "length_km", "amplitude", "is_wind", "stretch"]
_CENTRE = ["centre_x", "centre_y", "centre_z"]
_AXIS = ["axis_x", "axis_y", "axis_z"]
_SEEN_WITHIN = 1.5  # radii; a station so near would show the disturbance anew
_CALM = 0.3  # a normalised deviation that is lost in the noise of a report


def as_table(disturbances: tuple[Disturbance, ...], time: pd.Timestamp) -> pd.DataFrame:
    """For the state."""
    table = pd.DataFrame({name: [getattr(one, name) for one in disturbances] for name in _SCALARS})
    table["cycle"] = [time - one.age * HOUR for one in disturbances]
    table[_CENTRE] = [one.centre for one in disturbances]
    table[_AXIS] = [one.axis for one in disturbances]
    return table


def recalled(
    stored: pd.DataFrame, time: pd.Timestamp, table: pd.DataFrame, grid: Grid
) -> tuple[Disturbance, ...]:
    """The earlier disturbances that still matter, given the carried and present data in `table`."""
    points = points_of(table[table.usable], grid)
    present = points[points.age == 0]
    kept = []
    for _, row in stored.iterrows():
        age = (time - row.cycle) / HOUR
        disturbance = Disturbance(
            centre=row[_CENTRE].to_numpy(float),
            axis=row[_AXIS].to_numpy(float),
            age=age,
            **row[_SCALARS],
        )
        stations = present.position[present.is_mass != disturbance.is_wind]
        is_seen = (disturbance.from_centre_km(stations) < _SEEN_WITHIN * row.radius_km).any()
        lingering = 0.0 if is_seen else np.exp(-age / FADING_HOURS)
        disturbance = replace(disturbance, lingering=lingering)
        has_data = (disturbance.deviation(points) > _CALM).any()
        if age <= FADING_HOURS or has_data or not is_seen:
            kept.append(disturbance)
    return tuple(kept)


def undisturbed(
    table: pd.DataFrame, disturbances: tuple[Disturbance, ...] | None, grid: Grid
) -> pd.DataFrame:
    """Without the earlier data of a disturbance, which say nothing of the usual statistics."""
    if not disturbances:
        return table
    variance = Disturbed(None, disturbances).variance(points_of(table, grid))
    return table[(table.age == 0) | (variance < _CALM**2)]
