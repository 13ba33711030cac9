"""Tell extreme weather from blunders.

The OI check finds a hurricane's core as unlikely as a wrong barometer. But blunders are
independent, and weather is not. Where neighbouring stations are suspect, two explanations are
weighed: each is wrong by itself, or a local disturbance has passed. The two stations that depart
most have no say in this. So it takes a third, and no pair of blunders can vouch for itself.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from oi_core.base.arrays import Booleans, Floats, Integers
from oi_core.base.tasks import TaskMap
from oi_core.covariance.disturbances import Disturbance
from oi_core.covariance.points import Covariance, Points
from oi_core.grid import sphere
from oi_core.stages.interpolation.batch import Batch
from oi_core.stages.interpolation.batching import batch_of
from oi_core.stages.interpolation.disturbance_shapes import (
    candidate_disturbances,
    covariances_of,
    line_through,
)
from oi_core.stages.interpolation.inversion import Factors
from oi_core.stages.interpolation.suspects import (
    WITNESSES,
    Cluster,
    find_clusters,
    is_suspect_in_both_kinds,
)
from oi_core.values.problem import Departures

# Logarithms of odds: against any one report being a blunder, and what a disturbance has to gain.
_BLUNDER_COST = 6.0
_COMPONENT_COST = 4.5  # a wrong wind may spoil one component or both
_LEAST_GAIN = 4.0
_LINE_COST = 2.0  # for a direction that is taken from the data

_ON_THE_LINE = 5  # so many stations give the direction of a line


@dataclass(frozen=True)
class _Evidence:
    """What a Dask task gets to judge one cluster by."""

    cluster: Cluster
    batch: Batch  # one volume: the cluster's earlier data, and then its present ones
    stations: Integers  # for each present datum, the number of stations in it
    is_vouched_for: Booleans  # likewise: whether it has a say, however far it departs


@dataclass(frozen=True)
class _Fit:
    disturbance: Disturbance
    gain: float  # in log-likelihood, over the explanation by blunders


def find_disturbances(
    data: Departures,
    points: Points,
    among: Booleans,
    covariance: Covariance,
    run: TaskMap,
) -> tuple[Disturbance, ...]:
    """The disturbances that the suspects `among` the checked data bear out."""
    clusters = find_clusters(data, points, among, is_wind=False)
    clusters += find_clusters(data, points, among, is_wind=True)
    if not clusters:
        return ()
    is_vouched_for = (data.stations > 1) | is_suspect_in_both_kinds(data, points)

    def proven(chosen: list[Cluster], witnesses_needed: int) -> list[_Fit]:
        calls = []
        for cluster in chosen:
            present = cluster.present_rows
            slots = np.append(cluster.earlier_rows, present)[None]
            batch = batch_of(data, points, slots, covariance)
            evidence = _Evidence(cluster, batch, data.stations[present], is_vouched_for[present])
            calls.append((evidence, witnesses_needed))
        fits = run(_best_fit, calls) if calls else []
        return [fit for fit in fits if fit]

    well_witnessed = [cluster for cluster in clusters if cluster.witnesses >= WITNESSES]
    fits = proven(well_witnessed, WITNESSES)
    # One witness fewer will do where the wind bears out the pressure, or the reverse.
    borne_out = [cluster for cluster in clusters if _is_borne_out(cluster, fits)]
    fits += proven(borne_out, WITNESSES - 1)
    return _without_overlaps(fits)


def _is_borne_out(cluster: Cluster, fits: list[_Fit]) -> bool:
    """Whether it lies in a disturbance of the other kind, and in none of its own."""
    around = [fit.disturbance for fit in fits if _lies_within(cluster.centre, fit.disturbance)]
    is_in_own_kind = any(disturbance.is_wind == cluster.is_wind for disturbance in around)
    return bool(around) and not is_in_own_kind


def _lies_within(place: Floats, disturbance: Disturbance) -> bool:
    return disturbance.from_centre_km(place[None]).item() < disturbance.radius_km


def _without_overlaps(fits: list[_Fit]) -> tuple[Disturbance, ...]:
    """Each was fitted alone, so two in one place would count the same weather twice."""
    kept: list[Disturbance] = []
    for fit in sorted(fits, key=lambda fit: -fit.gain):
        new = fit.disturbance
        same_kind = [old for old in kept if old.is_wind == new.is_wind]
        if not any(_lies_within(new.centre, old) for old in same_kind):
            kept.append(new)
    return tuple(kept)


def _best_fit(evidence: _Evidence, witnesses_needed: int) -> _Fit | None:
    """The likeliest disturbance, if one is proven."""
    cluster = evidence.cluster
    earlier_count = len(cluster.earlier_rows)
    departure, covariance = _given_earlier_data(evidence.batch, earlier_count)
    points = evidence.batch.points[0, earlier_count:]
    size, rank = _station_departures(cluster, departure, points)
    has_a_say = evidence.is_vouched_for | (rank >= witnesses_needed - 1)
    if not size[has_a_say].any():
        return None

    axis = line_through(points.position, weights=np.where(rank < _ON_THE_LINE, size, 0))
    candidates = candidate_disturbances(cluster, points, size[has_a_say].max(), axis)
    usual = cluster.calmness**2 * covariance
    disturbed = usual + covariances_of(candidates, points)
    is_line = np.array([candidate.stretch > 1 for candidate in candidates])
    line_costs = np.where(is_line, _LINE_COST, 0)
    cost_per_station = _COMPONENT_COST if cluster.is_wind else _BLUNDER_COST
    blunder_costs = cost_per_station * np.minimum(evidence.stations, WITNESSES)

    def likelihood(covariances: Floats, counts: Booleans) -> Floats:
        among_those = covariances[:, counts][:, :, counts]
        return likelihood_with_blunders(among_those, departure[counts], blunder_costs[counts])

    by_disturbance = likelihood(disturbed, has_a_say) - line_costs
    by_blunders = likelihood(usual[None], has_a_say).item()
    gain = by_disturbance.max() - by_blunders
    if gain <= _LEAST_GAIN:
        return None
    # Now that it is proven, all stations have a say in its shape.
    by_all_stations = likelihood(disturbed, np.ones_like(has_a_say)) - line_costs
    return _Fit(candidates[by_all_stations.argmax()], gain)


def _given_earlier_data(batch: Batch, earlier_count: int) -> tuple[Floats, Floats]:
    """The present data less what the earlier ones predict, and the covariance of that."""
    earlier = slice(None, earlier_count)
    present = slice(earlier_count, None)
    covariance = batch.covariance(batch.model.anchor(batch.points))
    departure = batch.increment[0, present]
    among_present = covariance[0, present, present]
    if earlier_count == 0:
        return departure, among_present

    # Whitened, the earlier data are independent, and each predicts its own part.
    factors = Factors.of(covariance[:, earlier, earlier], batch.trusted[:, earlier])
    links = factors.whiten(covariance[:, present, earlier])[0]
    known = factors.whiten(batch.increment[:, None, earlier])[0, 0]
    return departure - links @ known, among_present - links @ links.T


def _station_departures(
    cluster: Cluster, departure: Floats, points: Points
) -> tuple[Floats, Integers]:
    """For each datum: how far its station departs, and the station's rank in that, from zero.

    Only those of the cluster's neighbours count that depart the same way as the first.
    """
    _, place = sphere.distinct_places(points.position)
    by_datum = departure[:, None]
    if cluster.is_wind:
        # A wind is the sum of its two components, and so twice their mean.
        by_datum = 2 * by_datum * points.direction
    by_place = pd.DataFrame(by_datum).groupby(pd.Series(place)).mean().to_numpy()
    by_place = by_place - np.median(by_place, axis=0)

    is_neighbour = np.isin(np.arange(len(by_place)), place[cluster.is_neighbour])
    size = np.where(is_neighbour, np.linalg.norm(by_place, axis=1), 0)
    is_same_way = by_place @ by_place[size.argmax()] > 0
    size = np.where(is_same_way, size, 0)
    largest_first = np.argsort(-size, kind="stable")
    rank = np.argsort(largest_first)
    return size[place], rank[place]


def likelihood_with_blunders(covariances: Floats, departure: Floats, cost: Floats) -> Floats:
    """The log-likelihood under each covariance, if any datum may be called a blunder at a cost.

    The covariances lie on (candidate, datum, datum). A blunder gets just the variance that
    explains it. They are chosen one by one, worst first.
    """
    candidate = np.arange(len(covariances))
    factors = Factors.of(covariances, np.ones(covariances.shape[:2], dtype=bool))
    inverse = factors.inverse()
    likelihood = -0.5 * (factors.log_determinant() + inverse @ departure @ departure)
    while True:
        # The score is a datum's distance from the analysis of the others, in standard deviations.
        precision = np.diagonal(inverse, axis1=1, axis2=2)
        squared_score = np.maximum((inverse @ departure) ** 2 / precision, 1)
        gain = 0.5 * (squared_score - 1 - np.log(squared_score)) - cost
        worst = gain.argmax(axis=1)
        has_blunder = gain[candidate, worst] > 0
        if not has_blunder.any():
            return likelihood
        likelihood += np.where(has_blunder, gain[candidate, worst], 0)

        # Sherman and Morrison's formula, for a variance that grows by the factor `squared_score`.
        lost_share = np.where(has_blunder, 1 - 1 / squared_score[candidate, worst], 0)
        shrink = lost_share / precision[candidate, worst]
        column = inverse[candidate, worst]
        inverse = inverse - shrink[:, None, None] * column[:, :, None] * column[:, None, :]
