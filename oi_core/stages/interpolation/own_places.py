"""The analysis errors on terrain, where they change from each gridpoint to the next.

Each place takes only the stations around it and a few distant ones. That is quick, and fewer data
can only overstate an error.
"""

import numpy as np
from scipy.spatial import KDTree

from oi_core.base.arrays import Floats, Integers
from oi_core.covariance.points import Covariance, Points
from oi_core.grid import sphere
from oi_core.stages.interpolation.batch import Batch
from oi_core.stages.interpolation.batching import batch_of, points_of
from oi_core.stages.interpolation.solver import variances_at
from oi_core.values.context import CycleContext
from oi_core.values.problem import Departures

_STATIONS_PER_CENTRE = 12
_NEAREST_STATIONS = 48
_DISTANT_STATIONS = 12  # the nearest other centres
_PLACES_PER_TASK = 30_000


def local_variances(
    used: Departures, covariance: Covariance, places: Points, solutions: int, context: CycleContext
) -> Floats:
    """On (solution, place). A place's variance does not depend on which others are asked for."""
    variances = np.tile(covariance.variance(places), (solutions, 1))
    wanted = np.flatnonzero(variances[0])
    if not (len(used) and wanted.size):
        return variances

    points = points_of(used, context.grid)
    stations, station_of_datum = sphere.distinct_places(points.position)
    centres = _centres(stations)
    _, centre_of_place = KDTree(stations[centres]).query(places.position[wanted])
    members = _grouped(wanted, centre_of_place, len(centres))
    data_of_station = _grouped(np.arange(len(used)), station_of_datum, len(stations))

    calls: list[tuple[Batch, Points, int]] = []
    pieces = []
    for own_places, around in zip(members, _stations_around(stations, centres), strict=True):
        if not own_places.size:
            continue
        # In the order of the table, which has the earlier data first.
        slots = np.unique(np.concatenate([data_of_station[station] for station in around]))
        batch = batch_of(used, points, slots[None], covariance)
        for start in range(0, len(own_places), _PLACES_PER_TASK):
            piece = own_places[start : start + _PLACES_PER_TASK]
            calls.append((batch, places[piece[None]], solutions))
            pieces.append(piece)
    for piece, found in zip(pieces, context.run_tasks(variances_at, calls), strict=True):
        variances[:, piece] = found[0].T
    return variances


def _centres(stations: Floats) -> Integers:
    """Some of the stations, as dense as those are. Each lies in the middle of its own few."""
    if len(stations) <= _NEAREST_STATIONS + _DISTANT_STATIONS:
        return np.zeros(1, dtype=int)
    leaves = [KDTree(stations, leafsize=_STATIONS_PER_CENTRE * 4 // 3).tree]
    centres = []
    while leaves:
        node = leaves.pop()
        if isinstance(node, KDTree.innernode):
            leaves += [node.less, node.greater]
        else:
            own = stations[node.idx]
            centres.append(node.idx[np.argmax(own @ own.mean(axis=0))])
    return np.array(centres)


def _stations_around(stations: Floats, centres: Integers) -> Integers:
    """On (centre, station), with repeats."""
    if len(centres) == 1:
        return np.arange(len(stations))[None]
    _, nearest = KDTree(stations).query(stations[centres], _NEAREST_STATIONS)
    # The nearest few centres are among those stations already.
    count = min(_DISTANT_STATIONS + _NEAREST_STATIONS // _STATIONS_PER_CENTRE, len(centres))
    _, other_centres = KDTree(stations[centres]).query(stations[centres], count)
    return np.hstack([nearest, centres[other_centres]])


def _grouped(items: Integers, group: Integers, groups: int) -> list[Integers]:
    """The items of each group."""
    ends = np.cumsum(np.bincount(group, minlength=groups))
    return np.split(items[np.argsort(group, kind="stable")], ends[:-1])
