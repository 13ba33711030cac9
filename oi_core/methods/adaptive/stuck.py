"""Sensors that repeat one value while their neighbours change.

The OI check alone is slow to see them: their error grows gradually, and is learnt as noise.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from oi_core.base.arrays import Booleans, Floats
from oi_core.base.constants import EARTH_RADIUS_KM
from oi_core.grid import sphere
from oi_core.methods.adaptive.forecast import AdaptiveForecast, oldest_kept
from oi_core.values.context import CycleContext
from oi_core.values.data import Data
from oi_core.values.fate import Fate
from oi_core.values.state import LastValues

_NEIGHBOURS = 6
_FEWEST_NEIGHBOURS = 3
_WITHIN_KM = 200.0
_LEFT_BEHIND = 4.0  # times the tabulated observation error
_FAR_APART_KM = 1e4


def with_stuck_rejected(
    data: Data, forecast: AdaptiveForecast, repeats: int, time: pd.Timestamp
) -> tuple[Data, LastValues]:
    """The data, and a record of their sensors. A stuck one has repeated itself `repeats` times."""
    reported = np.where(np.isnan(data.unreduced_value), data.value, data.unreduced_value)
    record = LastValues(key=forecast.keys, value=reported, cycle=np.full(len(data), time, "M8[s]"))
    if forecast.last_values is None:
        return data, record[data.usable]

    before = forecast.last_values.as_frame().set_index("key").reindex(forecast.keys)
    change = np.where(data.usable, reported - before.value.to_numpy(), np.nan)
    is_same = (change == 0) & (change[data.partner] == 0)
    left_behind = before.left_behind.to_numpy() + _change_nearby(data, change, is_same)
    record = replace(
        record,
        repeats=np.where(is_same, before.repeats + 1, 0).astype(int),
        left_behind=np.where(is_same, left_behind, 0),
    )
    is_stuck = (record.repeats >= repeats) & (
        np.abs(record.left_behind) > _LEFT_BEHIND * data.error
    )
    return data.excluding(is_stuck | is_stuck[data.partner], Fate.STUCK), record[data.usable]


def remembered(new: LastValues, earlier: LastValues | None, context: CycleContext) -> LastValues:
    """The newest value of each sensor that has reported lately."""
    both = new if earlier is None else LastValues.joined([new, earlier])
    is_superseded = pd.Index(both.key).duplicated()
    return both[~is_superseded & (both.cycle >= oldest_kept(context))]


def _change_nearby(data: Data, change: Floats, wanted: Booleans) -> Floats:
    """The median change at the neighbours of the wanted data; zero where they are too few."""
    median = np.zeros(len(data))
    if not wanted.any():
        return median
    # A fourth and a fifth coordinate keep other components and levels out of reach.
    position_km = EARTH_RADIUS_KM * sphere.position(data.lat, data.lon)
    apart_km = _FAR_APART_KM * np.column_stack([data.component, data.observed_level])
    places = np.column_stack([position_km, apart_km])

    known = np.flatnonzero(np.isfinite(change))
    ranks = 2 + np.arange(_NEIGHBOURS)  # the nearest is the sensor itself
    _, nearest = KDTree(places[known]).query(places[wanted], ranks, distance_upper_bound=_WITHIN_KM)
    changes = np.append(change[known], np.nan)[nearest]
    changes[np.isfinite(changes).sum(axis=1) < _FEWEST_NEIGHBOURS] = 0
    median[wanted] = np.nanmedian(changes, axis=1)
    return median
