"""Tell extreme weather from blunders.

The OI check finds a hurricane's core as unlikely as a wrong barometer. But blunders are
independent, and weather is not. Where neighbouring stations are suspect, two explanations are
weighed: each is wrong by itself, or a local disturbance has passed. The two stations that depart
most have no say in this. So it takes a third, and no pair of blunders can vouch for itself.
"""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from oi_core.base.tasks import TaskMap
from oi_core.covariance.disturbances import (
    Disturbance,
    distance_km,
)
from oi_core.covariance.points import Covariance, Points
from oi_core.stages.interpolation.batch import Batch
from oi_core.stages.interpolation.batching import batch_of
from oi_core.stages.interpolation.inversion import Factors
from oi_core.values.problem import Departures

_SUSPECT = 2.7  # standard deviations from the analysis of the other data
_VOUCHING = 4.0  # likewise, for a station's barometer and anemometer to bear each other out
_USUAL_SURPRISE = 0.5  # the median of real reports; a normal law has 0.67
_CALMEST = 0.4
_NEIGHBOURS = 12  # suspects among so many nearest stations form a cluster
_SURROUNDINGS = 36  # so many nearest stations judge it
_MOST_CLUSTERS = 60  # in one search; the most surprising go first
_WITNESSES = 3  # so many suspect stations can prove a disturbance by themselves

# Logarithms of odds: against any one report being a blunder, and what a disturbance has to gain.
_BLUNDER_COST = 6.0
_COMPONENT_COST = 4.5  # a wrong wind may spoil one component or both
_LEAST_GAIN = 4.0
_LINE_COST = 2.0  # for a direction that is taken from the data

_SMALLEST_RADIUS_KM = 5.0
_LARGEST_RADIUS_KM = 300.0
_RADII = 3
_STRETCHES = (1.0, 6.0)  # a cell, and a line of the same area
_ON_THE_LINE = 5  # so many stations give its direction
_LENGTHS = (0.7, 2.0)  # in radii
_AMPLITUDES = (0.2, 0.5, 1.2)  # in the largest departure that is heard


@dataclass(frozen=True)
class _Cluster:
    """Suspect stations of one kind, with the data around them."""

    is_wind: bool
    centre: np.ndarray
    witnesses: int
    calmness: float
    earlier_rows: np.ndarray  # in the table
    present_rows: np.ndarray
    is_neighbour: np.ndarray  # for each present row: whether it is among the nearest


@dataclass(frozen=True)
class _Fit:
    disturbance: Disturbance
    gain: float  # in log-likelihood, over the explanation by blunders


def find_disturbances(
    data: Departures,
    points: Points,
    among: np.ndarray,
    covariance: Covariance,
    run: TaskMap,
) -> tuple[Disturbance, ...]:
    """The disturbances that the suspects `among` the checked data bear out."""
    clusters = [
        cluster for is_wind in (False, True) for cluster in _clusters(data, points, among, is_wind)
    ]
    if not clusters:
        return ()
    stations = data.stations
    is_vouched_for = (stations > 1) | _is_suspect_in_both_kinds(data, points)

    def proven(chosen: list[_Cluster], witnesses: int) -> list[_Fit]:
        calls = []
        for cluster in chosen:
            present = cluster.present_rows
            batch = batch_of(
                data, points, np.append(cluster.earlier_rows, present)[None], covariance
            )
            calls.append((cluster, batch, stations[present], is_vouched_for[present], witnesses))
        fits = run(_best_fit, calls) if calls else []
        return [fit for fit in fits if fit]

    fits = proven([one for one in clusters if one.witnesses >= _WITNESSES], _WITNESSES)
    # One witness fewer will do where the wind bears out the pressure, or the reverse.
    fits += proven([one for one in clusters if _is_borne_out(one, fits)], _WITNESSES - 1)
    return _without_overlaps(fits)


def _is_borne_out(cluster: _Cluster, fits: list[_Fit]) -> bool:
    """Whether it lies in a disturbance of the other kind, and in none of its own."""
    kinds = {
        fit.disturbance.is_wind for fit in fits if _lies_within(cluster.centre, fit.disturbance)
    }
    return kinds == {not cluster.is_wind}


def _lies_within(place: np.ndarray, disturbance: Disturbance) -> bool:
    return disturbance.from_centre_km(place[None]).item() < disturbance.radius_km


def _is_suspect_in_both_kinds(data: Departures, points: Points) -> np.ndarray:
    """For each datum, whether both the barometer and the anemometer at its place are suspect."""
    place = np.unique(points.position, axis=0, return_inverse=True)[1]
    is_suspect = data.surprise > _VOUCHING
    in_mass = np.isin(place, place[is_suspect & points.is_mass])
    in_wind = np.isin(place, place[is_suspect & ~points.is_mass])
    return in_mass & in_wind


def _clusters(data: Departures, points: Points, among: np.ndarray, is_wind: bool) -> list[_Cluster]:
    """Each suspect station with the suspects next to it, unless it has joined an earlier one."""
    is_own_kind = points.is_mass != is_wind
    rows = np.flatnonzero(is_own_kind & (points.age == 0) & np.isfinite(data.surprise))
    if not rows.size:
        return []
    limit = _SUSPECT * _calmness(data.surprise[rows])
    if not (among[rows] & (data.surprise[rows] > limit)).any():
        return []
    places, place_of = np.unique(points.position[rows], axis=0, return_inverse=True)
    by_place = (
        data[rows].as_frame("surprise", "stations").assign(among=among[rows]).groupby(place_of)
    )
    surprise = by_place.surprise.max().to_numpy()
    stations = by_place.stations.max().to_numpy()
    is_suspect = surprise > limit

    seeds = np.flatnonzero(is_suspect & by_place.among.any().to_numpy())
    seeds = seeds[np.argsort(-surprise[seeds], kind="stable")]
    ranks = 1 + np.arange(min(_SURROUNDINGS, len(places)))
    nearest = KDTree(places).query(places[seeds], ranks)[1]
    is_member = is_suspect[nearest[:, :_NEIGHBOURS]]
    witnesses = (is_member * stations[nearest[:, :_NEIGHBOURS]]).sum(axis=1)

    clusters: list[_Cluster] = []
    has_joined = np.zeros(len(places), dtype=bool)
    for number in np.flatnonzero(witnesses > 1):
        if has_joined[seeds[number]]:
            continue
        members = nearest[number, :_NEIGHBOURS][is_member[number]]
        has_joined[members] |= witnesses[number] >= _WITNESSES
        # The nearest few make the centre, lest a chance suspect further off drag it away.
        centre = surprise[members[:_WITNESSES]] @ places[members[:_WITNESSES]]
        is_near = np.isin(place_of, nearest[number])
        is_same_sensor = np.isin(data.sensor, data.sensor[rows[is_near]])
        cluster = _Cluster(
            is_wind=is_wind,
            centre=centre / np.linalg.norm(centre),
            witnesses=int(witnesses[number]),
            calmness=limit / _SUSPECT,
            earlier_rows=np.flatnonzero(is_same_sensor & (points.age > 0)),
            present_rows=rows[is_near],
            is_neighbour=np.isin(place_of[is_near], nearest[number, :_NEIGHBOURS]),
        )
        clusters.append(cluster)
        if len(clusters) == _MOST_CLUSTERS:
            break
    return clusters


def _calmness(surprise: np.ndarray) -> float:
    """The usual surprise over the expected one.

    The estimated statistics spread a storm's variance over the whole area. That hides the storm,
    but it shows in how quiet all the other stations seem.
    """
    return float(np.clip(np.median(surprise) / _USUAL_SURPRISE, _CALMEST, 1))


def _best_fit(
    cluster: _Cluster,
    batch: Batch,
    stations: np.ndarray,
    is_vouched_for: np.ndarray,
    witnesses: int,
) -> _Fit | None:
    """The likeliest disturbance, if one is proven. `stations` counts those in each datum."""
    earlier = len(cluster.earlier_rows)
    departure, covariance = _given_earlier_data(batch, earlier)
    points = batch.points[0, earlier:]
    size, rank = _testimony(cluster, departure, points)
    heard = is_vouched_for | (rank >= witnesses - 1)
    if not size[heard].any():
        return None

    axis = _line_through(points.position, size * (rank < _ON_THE_LINE))
    candidates = _candidates(cluster, points, size[heard].max(), axis)
    usual = cluster.calmness**2 * covariance
    explanations = usual + _covariances(candidates, points)
    line_costs = np.array([_LINE_COST * (one.stretch > 1) for one in candidates])
    cost = _COMPONENT_COST if cluster.is_wind else _BLUNDER_COST
    costs = cost * np.minimum(stations, _WITNESSES)

    def likelihood(covariances: np.ndarray, rows: np.ndarray) -> np.ndarray:
        among_rows = covariances[:, rows][:, :, rows]
        return likelihood_with_blunders(among_rows, departure[rows], costs[rows])

    by_disturbance = likelihood(explanations, heard) - line_costs
    gain = by_disturbance.max() - likelihood(usual[None], heard).item()
    if gain <= _LEAST_GAIN:
        return None
    # Now that it is proven, all stations have a say in its shape.
    by_all = likelihood(explanations, np.ones_like(heard)) - line_costs
    return _Fit(candidates[by_all.argmax()], gain)


def _testimony(
    cluster: _Cluster, departure: np.ndarray, points: Points
) -> tuple[np.ndarray, np.ndarray]:
    """For each datum: how far its station departs, and the station's rank in that, from zero.

    Only those of the cluster's neighbours count that depart the same way as the first.
    """
    place = np.unique(points.position, axis=0, return_inverse=True)[1]
    axes = points.direction if cluster.is_wind else np.ones((len(departure), 1))
    vectors = pd.DataFrame(departure[:, None] * axes).groupby(place).mean().to_numpy()
    vectors = vectors * (1 + cluster.is_wind)  # a wind is the sum of its two components
    vectors = vectors - np.median(vectors, axis=0)
    is_neighbour = np.isin(np.arange(len(vectors)), place[cluster.is_neighbour])
    size = np.linalg.norm(vectors, axis=1) * is_neighbour
    size *= vectors @ vectors[size.argmax()] > 0
    rank = np.argsort(np.argsort(-size, kind="stable"))
    return size[place], rank[place]


def _line_through(places: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The direction in which weighted places spread most."""
    offsets = places - np.average(places, axis=0, weights=weights)
    return np.linalg.eigh(offsets.T * weights @ offsets)[1][:, -1]


def _candidates(
    cluster: _Cluster, points: Points, largest: float, axis: np.ndarray
) -> list[Disturbance]:
    """Of all sizes from that of the cluster's core to that of its surroundings."""
    from_centre = distance_km(points.position, cluster.centre[None])[:, 0]
    narrowest = max(0.7 * np.unique(from_centre)[:_WITNESSES].max(), _SMALLEST_RADIUS_KM)
    widest = max(0.7 * from_centre.max(), 4 * narrowest)
    radii = np.geomspace(narrowest, widest, _RADII).clip(max=_LARGEST_RADIUS_KM)
    return [
        Disturbance(
            centre=cluster.centre,
            radius_km=radius / np.sqrt(stretch),
            length_km=length * radius / np.sqrt(stretch),
            amplitude=amplitude * largest,
            is_wind=cluster.is_wind,
            stretch=stretch,
            axis=axis,
        )
        for radius, stretch, length, amplitude in product(radii, _STRETCHES, _LENGTHS, _AMPLITUDES)
    ]


def _covariances(candidates: list[Disturbance], points: Points) -> np.ndarray:
    """On (candidate, datum, datum). Each shape is worked out once, for all its amplitudes."""
    shapes: dict[tuple[float, ...], np.ndarray] = {}
    covariances = []
    for one in candidates:
        shape = (one.radius_km, one.length_km, one.stretch)
        if shape not in shapes:
            shapes[shape] = replace(one, amplitude=1).between(points, points)
        covariances.append(one.amplitude**2 * shapes[shape])
    return np.stack(covariances)


def _given_earlier_data(batch: Batch, earlier: int) -> tuple[np.ndarray, np.ndarray]:
    """The present data less what the first `earlier` slots predict, and the covariance of that."""
    covariance = batch.covariance(batch.model.anchor(batch.points))
    departure = batch.increment[0, earlier:]
    own = covariance[0, earlier:, earlier:]
    if not earlier:
        return departure, own
    factors = Factors(covariance[:, :earlier, :earlier], batch.trusted[:, :earlier])
    links = factors.whiten(covariance[:, earlier:, :earlier])[0]
    known = factors.whiten(batch.increment[:, None, :earlier])[0, 0]
    return departure - links @ known, own - links @ links.T


def likelihood_with_blunders(
    covariances: np.ndarray, departure: np.ndarray, cost: np.ndarray
) -> np.ndarray:
    """The log-likelihood under each covariance, if any datum may be called a blunder at a cost.

    A blunder gets just the variance that explains it. They are chosen one by one, worst first.
    """
    stack = np.arange(len(covariances))
    factors = Factors(covariances, np.ones(covariances.shape[:2], dtype=bool))
    inverse = factors.inverse()
    likelihood = -0.5 * (factors.log_determinant() + inverse @ departure @ departure)
    while True:
        precision = np.diagonal(inverse, axis1=1, axis2=2)
        squared_score = np.maximum((inverse @ departure) ** 2 / precision, 1)
        gain = 0.5 * (squared_score - 1 - np.log(squared_score)) - cost
        worst = gain.argmax(axis=1)
        is_blunder = gain[stack, worst] > 0
        if not is_blunder.any():
            return likelihood
        likelihood += is_blunder * gain[stack, worst]
        # Sherman and Morrison's formula, for a variance that grows by the factor `squared_score`.
        shrink = is_blunder * (1 - 1 / squared_score[stack, worst]) / precision[stack, worst]
        column = inverse[stack, worst]
        inverse = inverse - shrink[:, None, None] * column[:, :, None] * column[:, None, :]


def _without_overlaps(fits: list[_Fit]) -> tuple[Disturbance, ...]:
    """Each was fitted alone, so two in one place would count the same weather twice."""
    kept: list[Disturbance] = []
    for fit in sorted(fits, key=lambda fit: -fit.gain):
        new = fit.disturbance
        if not any(old.is_wind == new.is_wind and _lies_within(new.centre, old) for old in kept):
            kept.append(new)
    return tuple(kept)
