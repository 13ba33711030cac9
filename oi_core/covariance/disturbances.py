"""Local additions to a covariance, for weather that is far rougher than its surroundings.

A disturbance is a random field under a bell-shaped envelope. Multiplying a covariance by the
envelope at both ends keeps it positive definite.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from oi_core.base.arrays import Booleans, Floats, Integers
from oi_core.base.components import MASS, U, V
from oi_core.base.constants import EARTH_RADIUS_KM
from oi_core.covariance.points import (
    GRIDDED_COMPONENTS,
    Anchor,
    Covariance,
    Points,
    Sites,
)

REACH = 3.5  # radii; there the envelope ends
FADING_HOURS = 2.0  # of one that is not seen again
_DRIFT_KM_PER_HOUR = 20.0  # an hour changes a disturbance as much as this distance does
_DETAIL = 0.1  # of the correlation length; finer detail may be interpolated
_SAME_TIME_HOURS = 1e-6
_LARGEST_EXPONENT = 40  # denormal numbers would slow every product that follows


def distance_km(first: Floats, second: Floats) -> Floats:
    """The chords between two sets of unit vectors, on (..., first, second)."""
    cosine = first @ second.mT
    return EARTH_RADIUS_KM * np.sqrt(np.maximum(2 - 2 * cosine, 0))


def envelope(distance_km: Floats, radius_km: Floats | float) -> Floats:
    """A Gaussian bell, lowered so that it reaches zero at `REACH` radii."""
    radii = np.minimum(distance_km / radius_km, REACH + 1)
    bell = np.exp(-0.5 * radii**2)
    return np.maximum(bell - np.exp(-0.5 * REACH**2), 0)


def rough_correlation(distance_km: Floats, length_km: Floats | float) -> Floats:
    """Matern's function of order 3/2. At a front it overshoots far less than a Gaussian."""
    scaled = np.minimum(np.sqrt(3) * distance_km / length_km, _LARGEST_EXPONENT)
    return (1 + scaled) * np.exp(-scaled)


def alignment(first: Points, second: Points, is_wind: bool) -> Floats:
    """Two wind components are correlated as far as they point the same way.

    It broadcasts to (..., first, second).
    """
    if is_wind:
        return first.direction @ second.direction.mT
    return np.ones(1)


@dataclass(frozen=True)
class Disturbance:
    """Of mass or of wind, in the units by which the data are normalised. It fills all levels."""

    centre: Floats  # a unit vector in the grid's frame
    radius_km: float  # of the envelope
    length_km: float  # of the correlation
    amplitude: float
    is_wind: bool
    age: float = 0.0  # hours since the cycle that found it
    lingering: float = 1.0  # the share of the amplitude that holds at the analysis time
    # Along a front or squall line, distances count `stretch` times less.
    stretch: float = 1.0
    axis: Floats = field(default_factory=lambda: np.zeros(3))  # a unit vector, if stretched

    @property
    def reach_km(self) -> float:
        """No place further from the centre is affected."""
        return REACH * self.stretch * self.radius_km

    def separation_km(self, first: Floats, second: Floats) -> Floats:
        """Like `distance_km`, but shortened along the axis."""
        if self.stretch == 1:
            return distance_km(first, second)
        along = (first @ self.axis)[..., :, None] - (second @ self.axis)[..., None, :]
        shortening = (1 - self.stretch**-2) * (EARTH_RADIUS_KM * along) ** 2
        return np.sqrt(np.maximum(distance_km(first, second) ** 2 - shortening, 0))

    def from_centre_km(self, places: Floats) -> Floats:
        """The separation of each unit vector from the centre."""
        return self.separation_km(places, self.centre[None])[..., 0]

    def deviation(self, points: Points) -> Floats:
        """Its standard deviation at each point."""
        in_space = envelope(self.from_centre_km(points.position), self.radius_km)
        # It holds in full at the time that it was found, lingers now, and is absent at other times.
        is_own_time = np.abs(points.age - self.age) < _SAME_TIME_HOURS
        in_time = np.where(points.age == 0, self.lingering, np.where(is_own_time, 1.0, 0.0))
        is_own_kind = ~points.is_mass if self.is_wind else points.is_mass
        return np.where(is_own_kind, self.amplitude * in_space * in_time, 0.0)

    def between(self, first: Points, second: Points) -> Floats:
        """Covariances on (..., first, second)."""
        hours_apart = first.age[..., :, None] - second.age[..., None, :]
        distance = self.separation_km(first.position, second.position)
        separation = np.sqrt(distance**2 + (_DRIFT_KM_PER_HOUR * hours_apart) ** 2)
        correlation = rough_correlation(separation, self.length_km)
        deviations = self.deviation(first)[..., :, None] * self.deviation(second)[..., None, :]
        return deviations * correlation * alignment(first, second, self.is_wind)

    def spread(self, weights: Floats, data: Points, sites: Sites) -> Floats:
        """The sum of `between` times weights, on (volume, solution, component, site)."""
        distance = self.separation_km(data.position, sites.position)
        separation = np.sqrt(distance**2 + (_DRIFT_KM_PER_HOUR * data.age[..., None]) ** 2)
        at_sites = envelope(self.from_centre_km(sites.position), self.radius_km)
        reach = rough_correlation(separation, self.length_km) * at_sites[:, None]
        sources = self.amplitude * self.lingering * self.deviation(data)[:, None] * weights

        total = np.zeros((*weights.shape[:2], GRIDDED_COMPONENTS, reach.shape[-1]))
        if not self.is_wind:
            total[:, :, MASS] = sources @ reach
            return total
        # On (volume, solution, site, 3): the wind as a vector in space.
        wind = reach.mT[:, None] @ (sources[..., None] * data.direction[:, None])
        total[:, :, U] = np.vecdot(wind, sites.east[:, None])
        total[:, :, V] = np.vecdot(wind, sites.north[:, None])
        return total

    def touches(self, points: Points) -> Booleans:
        """Whether it adds to the variance at each point."""
        least_cosine = 1 - 0.5 * (self.reach_km / EARTH_RADIUS_KM) ** 2
        is_touched: Booleans = points.position @ self.centre > least_cosine
        if is_touched.any():
            is_touched[is_touched] = self.deviation(points[is_touched]) > 0
        return is_touched


@dataclass(frozen=True)
class Disturbed:
    """A `Covariance` with disturbances. Without `usual`, it is the disturbances alone."""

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

    def variance(self, points: Points) -> Floats:
        total = self.usual.variance(points) if self.usual else np.zeros(points.age.shape)
        for disturbance in self.disturbances:
            total = total + disturbance.deviation(points) ** 2
        return total


def disturbed(usual: Covariance, disturbances: tuple[Disturbance, ...]) -> Covariance:
    """The model with its disturbances, or the model itself if there are none."""
    return Disturbed(usual, disturbances) if disturbances else usual


class _Reached(NamedTuple):
    """A disturbance, and the volumes and slots that hold the data which it touches."""

    disturbance: Disturbance
    volumes: Integers
    slots: Integers


class DisturbedAnchor:
    """An `Anchor` that works out each disturbance only for the data and targets that it reaches."""

    def __init__(self, model: Disturbed, data: Points) -> None:
        self._data = data
        self._usual: Anchor | None = model.usual.anchor(data) if model.usual else None
        self._reached: list[_Reached] = []
        for disturbance in model.disturbances:
            is_touched = disturbance.touches(data)
            if is_touched.any():
                volumes = np.flatnonzero(is_touched.any(axis=1))
                slots = np.flatnonzero(is_touched.any(axis=0))
                self._reached.append(_Reached(disturbance, volumes, slots))
        felt = tuple(reached.disturbance for reached in self._reached)
        self.model = disturbed(model.usual, felt) if model.usual else model

    def towards(self, targets: Points) -> Floats:
        if self._usual:
            total = self._usual.towards(targets)
        else:
            total = np.zeros((*targets.age.shape, self._data.age.shape[-1]))
        for disturbance, volumes, slots in self._reached:
            rows = np.flatnonzero(disturbance.touches(targets[volumes]).any(axis=0))
            if rows.size:
                data = self._data[np.ix_(volumes, slots)]
                block = disturbance.between(targets[np.ix_(volumes, rows)], data)
                total[np.ix_(volumes, rows, slots)] += block
        return total

    def spread(self, weights: Floats, pieces: Iterable[Sites], levels: int) -> Floats:
        parts = []
        for sites in pieces:
            part = self._spread_disturbances(weights, sites).repeat(levels, axis=-2)
            if self._usual:
                part += self._usual.spread(weights, [sites], levels)
            parts.append(part)
        return np.concatenate(parts, axis=-1)

    def _spread_disturbances(self, weights: Floats, sites: Sites) -> Floats:
        """On (volume, solution, component, 1, site), since all levels are alike."""
        volumes, solutions, _ = weights.shape
        total = np.zeros((volumes, solutions, GRIDDED_COMPONENTS, 1, sites.latitude.shape[1]))
        for disturbance, _, slots in self._reached:
            distance = disturbance.from_centre_km(sites.position)
            near = np.flatnonzero((distance < REACH * disturbance.radius_km).any(axis=0))
            if near.size:
                data = self._data[:, slots]
                increments = disturbance.spread(weights[..., slots], data, sites[:, near])
                total[:, :, :, 0, near] += increments
        return total
