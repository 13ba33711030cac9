"""Sensors that repeat one value while their neighbours change.

The OI check alone is slow to see them: their error grows gradually, and is learnt as noise.
"""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from oi_core.base.components import partners
from oi_core.base.constants import EARTH_RADIUS_KM
from oi_core.grid import sphere
from oi_core.values.data import WRONG, exclude

_NEIGHBOURS, _FEWEST_NEIGHBOURS, _WITHIN_KM = 6, 3, 200.0
_LEFT_BEHIND = 4.0  # times the tabulated observation error


def reject_stuck(data: pd.DataFrame, earlier: pd.DataFrame | None, repeats: int) -> pd.DataFrame:
    """Rejects them in `data`. Returns a record of each sensor, to be given back next time."""
    record = data[["key"]].assign(
        value=data.get("reported", data.value), repeats=0, left_behind=0.0
    )
    usable, partner = data.usable.to_numpy(copy=True), partners(data.variable)
    if earlier is not None:
        before = earlier.set_index("key").reindex(data.key).set_axis(data.index)
        change = (record.value - before.value).where(usable).to_numpy()
        same = (change == 0) & (change[partner] == 0)
        record["repeats"] = np.where(same, before.repeats + 1, 0).astype(int)
        record["left_behind"] = np.where(same, before.left_behind + _around(data, change, same), 0)
        stuck = record.left_behind.abs() > _LEFT_BEHIND * data.error
        stuck = (stuck & (record.repeats >= repeats)).to_numpy()
        exclude(data, stuck | stuck[partner], "stuck: unchanged while its neighbours change", WRONG)
    return record[usable].drop_duplicates("key")


def _around(data: pd.DataFrame, change: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The median change at the neighbours of the wanted data; zero where they are too few."""
    known, median = np.flatnonzero(np.isfinite(change)), np.zeros(len(data))
    if wanted.any():
        kind = data.variable * 10_000 + data.observed_level  # far apart, as a fourth coordinate
        places = np.column_stack(
            [sphere.position(data.lat, data.lon) * EARTH_RADIUS_KM, 1e4 * kind]
        )
        ranks = np.arange(2, _NEIGHBOURS + 2)  # the nearest is the sensor itself
        nearest = KDTree(places[known]).query(
            places[wanted], ranks, distance_upper_bound=_WITHIN_KM
        )
        changes = np.append(change[known], np.nan)[nearest[1]]
        changes[np.isfinite(changes).sum(axis=1) < _FEWEST_NEIGHBOURS] = 0
        median[wanted] = np.nanmedian(changes, axis=1)
    return median
