"""Disturbances from cycle to cycle. Without theirs, carried reports of a storm make no sense."""

import numpy as np
import pandas as pd

from ..analysis.optimum import points_of
from ..covariance.disturbances import FADING_HOURS, Disturbance, Disturbed, distance_km
from ..covariance.points import Points
from ..grid import Grid, sphere
from ..times import HOUR

_SEEN_WITHIN = 1.5  # radii; a station so near would show the disturbance anew
_CALM = 0.3  # a normalised deviation that is lost in the noise of a report


def as_table(disturbances: tuple[Disturbance, ...], time: pd.Timestamp) -> pd.DataFrame:
    """For the state. `y` and `x` are the centre's grid coordinates."""
    y, x = sphere.coordinates(np.array([one.centre for one in disturbances]))
    columns = {
        name: [getattr(one, name) for one in disturbances]
        for name in ("radius_km", "length_km", "amplitude", "is_wind")
    }
    cycles = [time - one.age * HOUR for one in disturbances]
    return pd.DataFrame({"cycle": cycles, "y": y, "x": x, **columns})


def recalled(
    stored: pd.DataFrame, time: pd.Timestamp, table: pd.DataFrame, grid: Grid
) -> tuple[Disturbance, ...]:
    """The earlier disturbances that still matter, given the carried and present data in `table`."""
    points = points_of(table[table.usable], grid)
    present = points[points.age == 0]
    kept = []
    for row in stored.itertuples():
        centre = sphere.position(row.y, row.x)
        age = (time - row.cycle) / HOUR
        is_seen = _nearest_km(centre, present, row.is_wind) < _SEEN_WITHIN * row.radius_km
        lingering = 0.0 if is_seen else np.exp(-age / FADING_HOURS)
        disturbance = Disturbance(
            centre, row.radius_km, row.length_km, row.amplitude, row.is_wind, age, lingering
        )
        has_data = (disturbance.deviation(points) > _CALM).any()
        if age <= FADING_HOURS or has_data or not is_seen:
            kept.append(disturbance)
    return tuple(kept)


def _nearest_km(centre: np.ndarray, points: Points, is_wind: bool) -> float:
    places = points.position[points.is_mass != is_wind]
    return float(distance_km(places, centre[None]).min(initial=np.inf))


def undisturbed(
    table: pd.DataFrame, disturbances: tuple[Disturbance, ...] | None, grid: Grid
) -> pd.DataFrame:
    """Without the earlier data of a disturbance, which say nothing of the usual statistics."""
    if not disturbances:
        return table
    variance = Disturbed(None, disturbances).variance(points_of(table, grid))
    return table[(table.age == 0) | (variance < _CALM**2)]
