"""Clusters of stations that the OI check finds surprising, where a disturbance may have passed.

A place is where one or more data lie: a station, or a superobservation of several.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from oi_core.base.arrays import Booleans, Floats, Integers
from oi_core.covariance.points import Points
from oi_core.grid import sphere
from oi_core.values.problem import Departures

WITNESSES = 3  # so many suspect stations can prove a disturbance by themselves

_SUSPECT = 2.7  # standard deviations from the analysis of the other data
_VOUCHING = 4.0  # likewise, for a station's barometer and anemometer to bear each other out
_USUAL_SURPRISE = 0.5  # the median of real reports; a normal law has 0.67
_CALMEST = 0.4
_NEIGHBOURS = 12  # suspects among so many nearest stations form a cluster
_SURROUNDINGS = 36  # so many nearest stations judge it
_MOST_CLUSTERS = 60  # in one search; the most surprising go first


@dataclass(frozen=True)
class Cluster:
    """Suspect stations of one kind, with the data around them."""

    is_wind: bool
    centre: Floats  # a unit vector
    witnesses: int  # the number of suspect stations
    calmness: float  # the usual surprise in the whole area, over the expected one
    earlier_rows: Integers  # in the table
    present_rows: Integers
    is_neighbour: Booleans  # for each present row: whether it is among the nearest


@dataclass(frozen=True)
class _Places:
    """The places of some data, each with the most that any of its data has."""

    position: Floats  # unit vectors
    surprise: Floats
    stations: Integers
    is_in_question: Booleans
    of_datum: Integers  # for each datum, the number of its place

    @classmethod
    def of(cls, data: Departures, position: Floats, is_in_question: Booleans) -> "_Places":
        distinct, of_datum = sphere.distinct_places(position)
        frame = data.as_frame("surprise", "stations").assign(is_in_question=is_in_question)
        most = frame.groupby(pd.Series(of_datum)).max()
        return cls(
            position=distinct,
            surprise=most.surprise.to_numpy(),
            stations=most.stations.to_numpy(),
            is_in_question=most.is_in_question.to_numpy(),
            of_datum=of_datum,
        )

    def nearest_to(self, places: Integers) -> Integers:
        """On (place, rank): the surroundings of some places, beginning with each itself."""
        ranks = 1 + np.arange(min(_SURROUNDINGS, len(self.position)))
        _, nearest = KDTree(self.position).query(self.position[places], ranks)
        return nearest

    def centre_of(self, places: Integers) -> Floats:
        """A unit vector, weighted by surprise."""
        total = self.surprise[places] @ self.position[places]
        return total / np.linalg.norm(total)


def find_clusters(
    data: Departures, points: Points, among: Booleans, is_wind: bool
) -> list[Cluster]:
    """Each suspect station with the suspects next to it, unless it has joined an earlier one.

    Only the data marked in `among` can start a cluster.
    """
    is_own_kind = points.is_mass != is_wind
    rows = np.flatnonzero(is_own_kind & (points.age == 0) & np.isfinite(data.surprise))
    if not rows.size:
        return []
    calmness = _calmness(data.surprise[rows])
    limit = _SUSPECT * calmness
    if not (among[rows] & (data.surprise[rows] > limit)).any():
        return []

    places = _Places.of(data[rows], points.position[rows], among[rows])
    is_suspect = places.surprise > limit
    seeds = np.flatnonzero(is_suspect & places.is_in_question)
    seeds = seeds[np.argsort(-places.surprise[seeds], kind="stable")]
    surroundings = places.nearest_to(seeds)
    neighbours = surroundings[:, :_NEIGHBOURS]
    witnesses = (is_suspect[neighbours] * places.stations[neighbours]).sum(axis=1)

    clusters: list[Cluster] = []
    has_joined = np.zeros(len(places.position), dtype=bool)
    for seed in np.flatnonzero(witnesses > 1):
        if has_joined[seeds[seed]]:
            continue
        members = neighbours[seed][is_suspect[neighbours[seed]]]
        if witnesses[seed] >= WITNESSES:
            has_joined[members] = True
        is_around = np.isin(places.of_datum, surroundings[seed])
        is_same_sensor = np.isin(data.sensor, data.sensor[rows[is_around]])
        cluster = Cluster(
            is_wind=is_wind,
            # The nearest few make the centre, lest a chance suspect further off drag it away.
            centre=places.centre_of(members[:WITNESSES]),
            witnesses=int(witnesses[seed]),
            calmness=calmness,
            earlier_rows=np.flatnonzero(is_same_sensor & (points.age > 0)),
            present_rows=rows[is_around],
            is_neighbour=np.isin(places.of_datum[is_around], neighbours[seed]),
        )
        clusters.append(cluster)
        if len(clusters) == _MOST_CLUSTERS:
            break
    return clusters


def is_suspect_in_both_kinds(data: Departures, points: Points) -> Booleans:
    """For each datum, whether both the barometer and the anemometer at its place are suspect."""
    _, place = sphere.distinct_places(points.position)
    is_suspect = data.surprise > _VOUCHING
    in_mass = np.isin(place, place[is_suspect & points.is_mass])
    in_wind = np.isin(place, place[is_suspect & ~points.is_mass])
    return in_mass & in_wind


def _calmness(surprise: Floats) -> float:
    """The usual surprise over the expected one.

    The estimated statistics spread a storm's variance over the whole area. That hides the storm,
    but it shows in how quiet all the other stations seem.
    """
    return float(np.clip(np.median(surprise) / _USUAL_SURPRISE, _CALMEST, 1))
