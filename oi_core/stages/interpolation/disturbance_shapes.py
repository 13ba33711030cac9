"""The disturbances that are tried on a cluster of suspect stations."""

from dataclasses import replace
from itertools import product

import numpy as np

from oi_core.base.arrays import Floats
from oi_core.covariance.disturbances import Disturbance, distance_km
from oi_core.covariance.points import Points
from oi_core.stages.interpolation.suspects import WITNESSES, Cluster

_RADII = 3  # so many are tried
_RADIUS_PER_DISTANCE = 0.7  # the radius that takes in a station at some distance from the centre
_SMALLEST_RADIUS_KM = 5.0
_LARGEST_RADIUS_KM = 300.0
_LEAST_RANGE_OF_RADII = 4  # the widest over the narrowest
_STRETCHES = (1.0, 6.0)  # a cell, and a line of the same area
_LENGTHS = (0.7, 2.0)  # in radii
_AMPLITUDES = (0.2, 0.5, 1.2)  # in the largest departure


def candidate_disturbances(
    cluster: Cluster, points: Points, largest_departure: float, axis: Floats
) -> list[Disturbance]:
    """Every combination of radius, stretch, length and amplitude. Lines lie along `axis`."""
    radii_km = _radii_km(cluster, points)
    candidates = []
    for radius_km, stretch, length, amplitude in product(
        radii_km, _STRETCHES, _LENGTHS, _AMPLITUDES
    ):
        candidate = Disturbance(
            centre=cluster.centre,
            radius_km=radius_km / np.sqrt(stretch),
            length_km=length * radius_km / np.sqrt(stretch),
            amplitude=amplitude * largest_departure,
            is_wind=cluster.is_wind,
            stretch=stretch,
            axis=axis,
        )
        candidates.append(candidate)
    return candidates


def line_through(places: Floats, weights: Floats) -> Floats:
    """The direction in which weighted places on (place, 3) spread most, as a unit vector."""
    offsets = places - np.average(places, axis=0, weights=weights)
    spread = (offsets.T * weights) @ offsets
    _, directions = np.linalg.eigh(spread)  # by rising spread
    return directions[:, -1]


def covariances_of(candidates: list[Disturbance], points: Points) -> Floats:
    """On (candidate, datum, datum). Each shape is worked out once, for all its amplitudes."""
    by_shape: dict[tuple[float, ...], Floats] = {}
    covariances = []
    for candidate in candidates:
        shape = (candidate.radius_km, candidate.length_km, candidate.stretch)
        if shape not in by_shape:
            by_shape[shape] = replace(candidate, amplitude=1).between(points, points)
        covariances.append(candidate.amplitude**2 * by_shape[shape])
    return np.stack(covariances)


def _radii_km(cluster: Cluster, points: Points) -> Floats:
    """From the size of the cluster's core to that of its surroundings."""
    from_centre_km = distance_km(points.position, cluster.centre[None])[:, 0]
    core_km = np.unique(from_centre_km)[:WITNESSES].max()
    narrowest = max(_RADIUS_PER_DISTANCE * core_km, _SMALLEST_RADIUS_KM)
    widest = max(_RADIUS_PER_DISTANCE * from_centre_km.max(), _LEAST_RANGE_OF_RADII * narrowest)
    return np.geomspace(narrowest, widest, _RADII).clip(max=_LARGEST_RADIUS_KM)
