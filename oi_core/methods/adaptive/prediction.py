"""The first guess at the new data, and how far its error has grown since the last cycle.

It is the OI of the nearest carried readings, with the last cycle's statistics. The covariances
move and fade with a reading's age, so they do the work of advection and of error growth (TR-46 7).
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from oi_core.base.arrays import Floats, Integers
from oi_core.covariance.points import Covariance, Points
from oi_core.stages.interpolation.batch import Batch
from oi_core.stages.interpolation.batching import batch_of, points_of
from oi_core.stages.interpolation.system import System
from oi_core.values.context import CycleContext
from oi_core.values.data import Located
from oi_core.values.problem import Departures

_NEIGHBOURS = 8
_DATA_PER_TASK = 1000
_OTHER_KIND = 10.0  # further than any two places on the unit sphere


@dataclass(frozen=True)
class Prediction:
    """For each datum, in its own units."""

    value: Floats
    error: Floats
    scale: Floats  # what the datum is normalised by


def predict(
    new: Departures, carried: Departures, covariance: Covariance, context: CycleContext
) -> Prediction:
    """Of the new data, only the places and the background count.

    An unusable datum gets NaN: the grid may lack its level or layer.
    """
    increment = np.full(len(new), np.nan)
    variance = np.full(len(new), np.nan)
    usable = new.usable
    increment[usable], variance[usable] = _from_nearest(new[usable], carried, covariance, context)

    error = context.settings.covariance.error_scale * new.scale * np.sqrt(variance)
    return Prediction(new.background + new.scale * increment, error, new.scale)


def _from_nearest(
    new: Departures, carried: Departures, covariance: Covariance, context: CycleContext
) -> tuple[Floats, Floats]:
    """The normalised increment at each new datum, and its error variance."""
    targets = points_of(new, context.grid)
    variance = covariance.variance(targets)
    if not len(carried) or not len(new):
        return np.zeros(len(new)), variance

    sources = points_of(carried, context.grid)
    tree = KDTree(_places(carried, sources), balanced_tree=False)
    ranks = 1 + np.arange(_NEIGHBOURS)
    _, nearest = tree.query(_places(new, targets), ranks, distance_upper_bound=_OTHER_KIND)
    slots: Integers = np.where(nearest < len(carried), nearest, -1)
    calls = []
    for start in range(0, len(new), _DATA_PER_TASK):
        rows = slice(start, start + _DATA_PER_TASK)
        calls.append((batch_of(carried, sources, slots[rows], covariance), targets[rows, None]))
    increment, explained = np.concatenate(context.run_tasks(_interpolated, calls), axis=1)
    return increment, np.maximum(variance - explained, 0)


def _places(table: Located, points: Points) -> Floats:
    """Unit vectors, with two more coordinates that keep other components and levels away."""
    apart = 2 * _OTHER_KIND * np.column_stack([table.component, table.level])
    return np.column_stack([points.position, apart])


def _interpolated(batch: Batch, targets: Points) -> Floats:
    """For one target in each volume: the increments, and the variances that the data explain."""
    system = System.of(batch, batch.trusted)
    white_covariances = system.factors.whiten(system.anchor.towards(targets))[:, 0]
    increment = np.vecdot(white_covariances, system.white_increments()[:, 0])
    return np.stack([increment, np.vecdot(white_covariances, white_covariances)])
