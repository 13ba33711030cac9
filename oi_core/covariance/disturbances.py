"""Local additions to a covariance, for weather that is far rougher than its surroundings.

A disturbance is a random field under a bell-shaped envelope. Multiplying a covariance by the
envelope at both ends keeps it positive definite.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from oi_core.base.constants import EARTH_RADIUS_KM
from oi_core.covariance.points import Anchor, Covariance, Points, Sites, by_variable, every_variable

REACH = 3.5  # radii; there the envelope ends
FADING_HOURS = 2.0  # of one that is not seen again
_DRIFT_KM_PER_HOUR = 20.0  # an hour changes a disturbance as much as this distance does
_DETAIL = 0.1  # of the correlation length; finer detail may be interpolated


def distance_km(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The chords between two sets of unit vectors, on (..., first, second)."""
    cosine = first @ second.mT
    return EARTH_RADIUS_KM * np.sqrt(np.maximum(2 - 2 * cosine, 0))


def envelope(distance_km: np.ndarray, radius_km: np.ndarray | float) -> np.ndarray:
    """A Gaussian bell, lowered so that it reaches zero."""
    bell = np.exp(-0.5 * np.minimum(distance_km / radius_km, REACH + 1) ** 2)
    return np.maximum(bell - np.exp(-0.5 * REACH**2), 0)


def rough_correlation(distance_km: np.ndarray, length_km: np.ndarray | float) -> np.ndarray:
    """Matern's function of order 3/2. At a front it overshoots far less than a Gaussian."""
    scaled = np.minimum(np.sqrt(3) * distance_km / length_km, 40)
    return (1 + scaled) * np.exp(-scaled)


def alignment(first: Points, second: Points, is_wind: bool) -> np.ndarray:
    """Two wind components are correlated as far as they point the same way."""
    return first.direction @ second.direction.mT if is_wind else np.ones(1)


@dataclass(frozen=True)
class Disturbance:
    """Of mass or of wind, in the units by which the data are normalised. It fills all levels."""

    centre: np.ndarray  # a unit vector in the grid's frame
    radius_km: float  # of the envelope
    length_km: float  # of the correlation
    amplitude: float
    is_wind: bool
    age: float = 0.0  # hours since the cycle that found it
    lingering: float = 1.0  # the share of the amplitude that holds at the analysis time
    # Along a front or squall line, distances count `stretch` times less.
    stretch: float = 1.0
    axis: np.ndarray = field(default_factory=lambda: np.zeros(3))  # a unit vector, if stretched

    @property
    def reach_km(self) -> float:
        return REACH * self.stretch * self.radius_km

    def separation_km(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Like `distance_km`, but shortened along the axis."""
        along = (first @ self.axis)[..., :, None] - (second @ self.axis)[..., None, :]
        saved = (1 - self.stretch**-2) * (EARTH_RADIUS_KM * along) ** 2
        return np.sqrt(np.maximum(distance_km(first, second) ** 2 - saved, 0))

    def from_centre_km(self, places: np.ndarray) -> np.ndarray:
        return self.separation_km(places, self.centre[None])[..., 0]

    def deviation(self, points: Points) -> np.ndarray:
        """Its standard deviation at each point."""
        distance = self.from_centre_km(points.position)
        in_time = np.where(points.age == 0, self.lingering, np.abs(points.age - self.age) < 1e-6)
        is_own_kind = points.is_mass != self.is_wind
        return self.amplitude * envelope(distance, self.radius_km) * in_time * is_own_kind

    def between(self, first: Points, second: Points) -> np.ndarray:
        hours = first.age[..., :, None] - second.age[..., None, :]
        distance = self.separation_km(first.position, second.position)
        separation = np.hypot(distance, _DRIFT_KM_PER_HOUR * hours)
        correlation = rough_correlation(separation, self.length_km)
        deviations = self.deviation(first)[..., :, None] * self.deviation(second)[..., None, :]
        return deviations * correlation * alignment(first, second, self.is_wind)

    def touches(self, points: Points) -> np.ndarray:
        """For points on (volume, slot): the slots that it reaches in any volume."""
        least_cosine = 1 - 0.5 * (self.reach_km / EARTH_RADIUS_KM) ** 2
        near = np.flatnonzero((points.position @ self.centre > least_cosine).any(axis=0))
        return near[self.deviation(points[:, near]).any(axis=0)] if near.size else near


@dataclass(frozen=True)
class Disturbed:
    """A covariance with disturbances. Without `usual`, it is the disturbances alone."""

    usual: Covariance | None
    disturbances: tuple[Disturbance, ...]

    @property
    def shortest_km(self) -> float:
        detail_km = _DETAIL * min(disturbance.length_km for disturbance in self.disturbances)
        return min(detail_km, self.usual.shortest_km) if self.usual else detail_km

    def by_scale(self) -> list[Covariance]:
        usual_scales = self.usual.by_scale() if self.usual else []
        return [*usual_scales, Disturbed(None, self.disturbances)]

    def anchor(self, data: Points) -> "DisturbedAnchor":
        return DisturbedAnchor(self, data)

    def variance(self, points: Points) -> np.ndarray:
        total = self.usual.variance(points) if self.usual else np.zeros(points.age.shape)
        for disturbance in self.disturbances:
            total = total + disturbance.deviation(points) ** 2
        return total


def disturbed(usual: Covariance, disturbances: tuple[Disturbance, ...]) -> Covariance:
    return Disturbed(usual, disturbances) if disturbances else usual


class DisturbedAnchor:
    """Each disturbance is worked out only for the data and targets that it reaches."""

    def __init__(self, model: Disturbed, data: Points) -> None:
        self._data = data
        self._usual: Anchor | None = model.usual.anchor(data) if model.usual else None
        reached = [(one, one.touches(data)) for one in model.disturbances]
        self._reached = [(one, slots) for one, slots in reached if slots.size]

    def towards(self, targets: Points) -> np.ndarray:
        if self._usual:
            total = self._usual.towards(targets)
        else:
            total = np.zeros((*targets.age.shape, self._data.age.shape[-1]))
        for disturbance, slots in self._reached:
            rows = disturbance.touches(targets)
            if rows.size:
                block = disturbance.between(targets[:, rows], self._data[:, slots])
                total[:, rows[:, None], slots] += block
        return total

    def spread(self, weights: np.ndarray, pieces: Iterable[Sites], levels: int) -> np.ndarray:
        parts = []
        for sites in pieces:
            part = self._spread_disturbances(weights, sites).repeat(levels, axis=-2)
            if self._usual:
                part += self._usual.spread(weights, [sites], levels)
            parts.append(part)
        return np.concatenate(parts, axis=-1)

    def _spread_disturbances(self, weights: np.ndarray, sites: Sites) -> np.ndarray:
        """On (volume, case, variable, 1, site), since all levels are alike."""
        total = np.zeros((*weights.shape[:2], 3, 1, sites.latitude.shape[1]))
        for disturbance, slots in self._reached:
            distance = disturbance.from_centre_km(sites.position)
            near = np.flatnonzero((distance < REACH * disturbance.radius_km).any(axis=0))
            if near.size:
                targets = every_variable(sites[:, near], levels=1, variables=3)
                links = disturbance.between(targets, self._data[:, slots])
                increments = weights[..., slots] @ links.mT
                total[..., near] += by_variable(increments, levels=1, variables=3)
        return total
